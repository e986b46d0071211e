"""A line inverted again with its true times, to see which step lost what."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.tolerances import Tolerances
from acquisition.survey import Shot
from acquisition.workflows.imaging import fit_volume, invert_line
from processing.arrays import Floats
from processing.errors import InputError, InputWarning
from processing.parallel import Progress, silent
from processing.picks import FIRST, Picks
from processing.tomography import Tomogram

PMP = "PmP"
Times = Literal["own", "picked", "planned"]
"""The survey's own picks; true times on the traces that it picked; or on all that it planned."""

_TASK = "Inverting the true times"


@dataclass(frozen=True)
class Replay:
    """One line's picks and true times. No inversion is made twice.

    ``reflecting`` is the offset, in metres, from which PmP is strong enough to count on.
    """

    run: Run
    outcomes: Outcomes
    line: str
    reflecting: float
    progress: Progress
    _made: dict[Times, Tomogram | None] = field(default_factory=dict)

    @cached_property
    def tolerances(self) -> Tolerances:
        return Tolerances.of(self.run.plan.scale)

    @cached_property
    def own(self) -> Picks:
        return self._mine(self.run.picks)

    @cached_property
    def errors(self) -> Floats:
        """Seconds by which each of its own picks is late; NaN where no such wave arrives."""
        true = dict(zip(keys(self._truth), self._truth.time, strict=True))
        return self.own.time - [true.get(key, np.nan) for key in keys(self.own)]

    @cached_property
    def picked(self) -> Picks:
        return replace(self.own, time=self.own.time - self.errors).select(np.isfinite(self.errors))

    @cached_property
    def unpicked(self) -> Picks:
        """The true first arrivals and strong reflections that have no pick."""
        true, have = self._truth, set(keys(self.picked))
        wanted = (true.phase == FIRST) | (true.phase == PMP) & (true.offsets >= self.reflecting)
        true = true.select(wanted & np.array([key not in have for key in keys(true)], bool))
        sigma = np.median(self.own.sigma) if len(self.own) else self.tolerances.pick / 2
        return replace(true, sigma=np.array(sigma))

    @cached_property
    def planned(self) -> Picks:
        return Picks.concatenate([self.picked, self.unpicked])

    @cached_property
    def longest(self) -> float:
        """The longest offset, in metres, whether or not any wave goes so far."""
        outcomes, shots = self.outcomes, [shot.name for shot in self._shots]
        own = outcomes.in_line & np.isin(outcomes.shot, shots)
        return float(outcomes.offset[own].max(initial=0))

    @cached_property
    def shot_gap(self) -> float:
        """The usual metres between shot points; infinite if there is only one."""
        line = self.run.notes.lines[self.line]
        gaps = np.diff(np.sort([line.along(shot.position) for shot in self._shots]))
        gaps = gaps[gaps > self.run.plan.scale.spacing / 10]
        return float(np.median(gaps)) if len(gaps) else np.inf

    def invert(self, times: Times) -> Tomogram | None:
        """None if there is too little to invert."""
        if times not in self._made:
            self.progress(_TASK, 0, 1)
            # The line's own picks have had their warnings, and these times are nobody's input.
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                try:
                    self._made[times] = self._invert(getattr(self, times))
                except InputError:
                    self._made[times] = None
            self.progress(_TASK, 1, 1)
        return self._made[times]

    def _mine(self, picks: Picks) -> Picks:
        return self.run.notes.in_line(picks, self.line)

    def _invert(self, picks: Picks) -> Tomogram:
        return invert_line(self.run.notes, self.line, picks)

    @property
    def _shots(self) -> list[Shot]:
        return [shot for shot in self.run.notes.shots if shot.line == self.line]

    @cached_property
    def _truth(self) -> Picks:
        return self._mine(self.run.truth.arrivals)

    def of_traces(self, picks: Picks, column: str) -> np.ndarray:
        """A column of the outcomes, for the trace of each pick."""
        outcomes = self.outcomes
        traces = zip(outcomes.shot.tolist(), outcomes.station.tolist(), strict=True)
        rows = {trace: row for row, trace in enumerate(traces)}
        values: np.ndarray = getattr(outcomes, column)
        return values[[rows[key[:2]] for key in keys(picks)]]


class VolumeReplay(Replay):
    """The same for the first breaks of every line and fan, which give the volume."""

    def _mine(self, picks: Picks) -> Picks:
        return picks.select(picks.phase == FIRST)

    def _invert(self, picks: Picks) -> Tomogram:
        return fit_volume(self.run.notes, picks, silent)


def keys(picks: Picks) -> list[tuple[str, str, str]]:
    return list(zip(picks.shot.tolist(), picks.station.tolist(), picks.phase.tolist(), strict=True))
