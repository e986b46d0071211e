"""One shot's gather from any units: each blow is cut and equalised, and the blows are stacked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import accumulate

import numpy as np

from acquisition.merging.common import UNITS
from acquisition.merging.equalise import Equaliser, Excerpt, Target
from acquisition.merging.problems import TraceProblem
from acquisition.merging.traces import Checks, Cut, Missing, Unit
from acquisition.survey import Shot
from processing.arrays import Floats
from processing.gather import Gather
from processing.parallel import map_threads

_BLOCK = 32
"""Units whose traces are equalised together."""


@dataclass(frozen=True)
class Stacker:
    """Makes gathers one at a time, and holds no more than that one.

    Attributes
    ----------
    history : what has been done to the traces before they are equalised.
    slack : the share of a record that a trace's ends may lack without remark.
    """

    target: Target
    history: tuple[str, ...]
    slack: float = 0.0
    _equalisers: dict[object, Equaliser] = field(default_factory=dict)

    def gather(
        self, shot: Shot, time: int, units: Sequence[Unit]
    ) -> tuple[Gather, list[TraceProblem]]:
        """The gather of a shot whose first blow truly fell at ``time``, and its problems."""
        target = replace(self.target, sweep=shot.sweep)
        record, common = target.record, target.common
        rows = [0, *accumulate(len(unit.components) for unit in units)]
        data = np.zeros((rows[-1], record.samples), np.float32)

        def fill(first: int) -> list[Checks]:
            block = units[first : first + _BLOCK]
            out = data[rows[first] : rows[first + len(block)]]
            return self._stack(shot, time, target, block, out)

        checks = [
            each for block in map_threads(fill, range(0, len(units), _BLOCK)) for each in block
        ]
        traces = [
            (unit, component, own, own.findings(channel))
            for unit, own in zip(units, checks, strict=True)
            for channel, component in enumerate(unit.components)
        ]
        kinds = [{problem for problem, _ in findings} for *_, findings in traces]
        gather = Gather(
            data,
            record.rate,
            shot.position,
            np.array([unit.station.position for unit, *_ in traces]),
            start=record.start,
            shot=shot.name,
            stations=np.array([unit.station.name for unit, *_ in traces]),
            components=np.array([component for _, component, *_ in traces]),
            live=np.array([found.isdisjoint(("missing", "dead")) for found in kinds]),
            clock_corrections=np.array([own.correction for _, _, own, _ in traces]),
            shot_time=time,
            units=UNITS if common else "counts",
            history=self._history(shot),
            source_depth=shot.depth,
            sensor_frequency=common.low if common else None,
        )
        return gather, [
            TraceProblem(shot.name, unit.station.name, component, *unit.label, *finding)
            for unit, component, _, findings in traces
            for finding in findings
        ]

    def _history(self, shot: Shot) -> tuple[str, ...]:
        steps = list(self.history)
        if shot.blows > 1:
            steps.append(f"mean of {shot.blows} {'sweeps' if shot.sweep else 'blows'}")
        if shot.sweep:
            band = f"{shot.sweep.low:g} to {shot.sweep.high:g} Hz"
            steps.append(f"correlated with {band}, minimum phase")
        return (*steps, f"{float(self.target.record.rate):g} samples/s")

    def _stack(
        self, shot: Shot, time: int, target: Target, units: Sequence[Unit], out: Floats
    ) -> list[Checks]:
        """Put in ``out`` each sample's mean over the blows that hold it."""
        checks = [Checks(unit, self.slack) for unit in units]
        firsts = [0, *accumulate(len(unit.components) for unit in units)]
        fold = np.zeros(out.shape, np.uint8)
        for blow, fired in enumerate(shot.firing_times):
            kinds: dict[Equaliser, dict[int, Excerpt]] = defaultdict(dict)
            for unit, own, first in zip(units, checks, firsts, strict=False):
                if unit.triggered and blow:
                    continue
                # A trigger knows when the source went, whatever the shot box was set to.
                when = fired if unit.triggered else fired + time - shot.time
                try:
                    cut = Cut.of(unit, target, when)
                    excerpts = self._excerpts(cut)
                except Missing as cause:
                    own.add_absence(str(cause))
                    continue
                own.add(cut)
                for row, excerpt in enumerate(excerpts, first):
                    kinds[excerpt.equaliser][row] = excerpt
            for equaliser, by_row in kinds.items():
                traces, held = equaliser.traces(list(by_row.values()))
                out[list(by_row)] += traces
                fold[list(by_row)] += held
        np.divide(out, fold, out=out, where=fold > 1)
        return checks

    def _excerpts(self, cut: Cut) -> list[Excerpt]:
        stretch = cut.stretch
        return [
            Excerpt(
                self._equaliser(cut, component, stretch.rate), counts, stretch.held, cut.fraction
            )
            for component, counts in zip(cut.unit.components, stretch.counts, strict=True)
        ]

    def _equaliser(self, cut: Cut, component: str, rate: Fraction) -> Equaliser:
        response = cut.unit.response(component, rate, cut.time)
        key = response, rate, cut.target.sweep
        if key not in self._equalisers:  # Threads must agree on one.
            self._equalisers.setdefault(key, Equaliser(response, rate, cut.target))
        return self._equalisers[key]

    def slowest(self) -> Fraction | None:
        """The lowest rate of any record that has been used."""
        return min((each.rate for each in self._equalisers.values()), default=None)
