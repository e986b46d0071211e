"""What became of each pair of a shot and a station."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.merging.problems import ProblemKind
from acquisition.scoring.finished import Run
from acquisition.survey import Placement, Shot
from acquisition.times import SECOND
from processing.arrays import Flags, Floats, Labels
from processing.picks import FIRST, Picks


@dataclass(frozen=True)
class Outcomes:
    """A row for the vertical trace of each pair. Times are seconds, positive when late.

    Attributes
    ----------
    problem : the worst that the merge found, or ``""``.
    healthy : the unit was in place and recording, and no fault struck it in this deployment.
    timing_error, uncorrected_error : how late the trace shows an arrival, and how late it would
        without the drift correction. The first is NaN if the merge made no correction.
    pick_error, pick_sigma : NaN where there is no pick.
    """

    shot: Labels
    station: Labels
    instrument: Labels
    in_line: Flags
    offset: Floats
    problem: Labels
    healthy: Flags
    timing_error: Floats
    uncorrected_error: Floats
    pick_error: Floats
    pick_sigma: Floats

    @property
    def picked(self) -> Flags:
        return np.isfinite(self.pick_error)


def compare(run: Run) -> Outcomes:
    return Outcomes(*map(np.array, zip(*_rows(run), strict=True)))


def clock_kinds(notes: FieldNotes, outcomes: Outcomes) -> Labels:
    """What timed each trace: ``free``, ``gps`` or ``trigger``."""
    return np.array([notes.profiles[name].timing for name in outcomes.instrument.tolist()])


def _rows(run: Run) -> Iterator[tuple[Any, ...]]:
    notes, truth = run.notes, run.truth
    arrivals, picks = _first_breaks(truth.arrivals), _first_breaks(run.picks)
    severity = get_args(ProblemKind).index
    problems = {
        (p.shot, p.station): p.problem
        for p in sorted(run.problems, key=lambda p: -severity(p.problem))
        if p.component == "Z"
    }
    for shot in notes.shots:
        for placement in (p for p in notes.placements if p.deployment == shot.deployment):
            station, pair = notes.stations[placement.station], (shot.name, placement.station)
            problem = problems.get(pair, "")
            time, sigma = picks.get(pair, (np.nan, np.nan))
            yield (
                *pair,
                placement.instrument,
                station.line == shot.line,
                np.hypot(station.x - shot.x, station.y - shot.y),
                problem,
                problem != "missing" and (shot.deployment, station.name) not in truth.faults,
                *timing_errors(run, shot, placement),
                # A pick where no wave arrives is as wrong as a pick can be.
                time - arrivals.get(pair, (notes.record.end,))[0],
                sigma,
            )


def timing_errors(run: Run, shot: Shot, placement: Placement) -> tuple[float, float]:
    """Seconds by which a trace shows an arrival late: with the merge's correction, and without."""
    logged = run.notes.shot_time(shot)
    log_error = (logged - run.truth.shot_times[shot.name]) / SECOND
    uncorrected = run.truth.clock_errors[shot.name, placement.station] - log_error
    return uncorrected + run.harvests[placement].timing(logged).correction, uncorrected


def _first_breaks(picks: Picks) -> dict[tuple[str, str], tuple[float, float]]:
    first = picks.select(picks.phase == FIRST)
    pairs = zip(first.shot.tolist(), first.station.tolist(), strict=True)
    return dict(zip(pairs, zip(first.time, first.sigma, strict=True), strict=True))
