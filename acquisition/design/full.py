"""A full rehearsal in a scratch folder, of which only the measures are kept."""

import math
import tempfile
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from acquisition.design.measures import MOHO_WITH_FANS, Measures, Sounding, measure
from acquisition.design.switches import switch_off
from acquisition.motion.method import choose_waves
from acquisition.motion.waves import solve_sections
from acquisition.plan.loading import Plan
from acquisition.run import SOLVED
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import timing_errors
from acquisition.scoring.scores import score
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from acquisition.simulation.season import simulate
from acquisition.workflows.flow import process
from processing.arrays import rms
from processing.parallel import Progress, silent
from processing.picks import Picks


@dataclass(frozen=True, eq=False)
class FullModel:
    """A plan with the contents of the files that it names, so that any machine can run it.

    Its waves are the same in every season, so it carries them too.
    """

    plan: Plan
    files: Mapping[str, bytes]
    solved: Mapping[str, bytes]

    @classmethod
    def of(cls, plan: Plan, progress: Progress = silent) -> "FullModel":
        files = {name: path.read_bytes() for name, path in plan.source.files.items()}
        with tempfile.TemporaryDirectory(prefix="shotpoint-") as scratch:
            if waves := choose_waves(plan):
                solve_sections(waves, Path(scratch), progress)
            return cls(plan, files, {p.name: p.read_bytes() for p in Path(scratch).iterdir()})

    def run(
        self, seed: int, off: Collection[str] = (), tolerances: Tolerances = CRUSTAL
    ) -> Measures:
        with tempfile.TemporaryDirectory(prefix="shotpoint-") as scratch:
            paths = {name: Path(scratch, str(number)) for number, name in enumerate(self.files)}
            for name, path in paths.items():
                path.write_bytes(self.files[name])
            (kept := Path(scratch, "run", SOLVED)).mkdir(parents=True)
            for name, content in self.solved.items():
                (kept / name).write_bytes(content)
            source = replace(self.plan.source, files=paths)
            plan = replace(switch_off(self.plan, off), seed=seed, source=source)
            return full_run(plan, Path(scratch, "run"), "picking" in off, tolerances)


def full_run(
    plan: Plan, folder: Path, exact_picks: bool = False, tolerances: Tolerances = CRUSTAL
) -> Measures:
    """A rehearsal without its 3-D model and its report, which no measure needs."""
    simulate(plan, folder)
    run = Run(folder)
    process(folder, volume=False, revise=_corrector(run) if exact_picks else lambda picks: picks)
    return measure_run(run, tolerances)


def measure_run(run: Run, tolerances: Tolerances = CRUSTAL) -> Measures:
    scores = score(run)
    moho, soundings = scores.moho, []
    for line in run.plan.lines.values():
        if moho and len(own := moho.cells.on(line)):
            soundings.append(Sounding(line.along(own.places), moho.errors(own)))
    measures = measure(run.plan, scores.outcomes, scores.sections, soundings, tolerances)
    return measures | {MOHO_WITH_FANS: rms(moho.errors(moho.cells)) if moho else math.nan}


def _corrector(run: Run) -> Callable[[Picks], Picks]:
    """Moves each pick to where its wave truly begins on the trace, however that is mistimed."""
    arrivals, notes = by_trace(run.truth.arrivals), run.notes
    late = {
        (shot.name, placement.station): timing_errors(run, shot, placement)[0]
        for shot in notes.shots
        for placement in notes.placements
        if placement.deployment == shot.deployment
    }

    def correct(picks: Picks) -> Picks:
        keys = zip(picks.shot.tolist(), picks.station.tolist(), picks.phase.tolist(), strict=True)
        times = np.array([arrivals.get(key, (math.nan,))[0] + late[key[:2]] for key in keys])
        return replace(picks, time=times).select(np.isfinite(times))

    return correct


def by_trace(picks: Picks) -> dict[tuple[str, str, str], tuple[float, float]]:
    """Times and uncertainties, by shot, station and phase."""
    keys = zip(picks.shot.tolist(), picks.station.tolist(), picks.phase.tolist(), strict=True)
    return dict(zip(keys, zip(picks.time, picks.sigma, strict=True), strict=True))
