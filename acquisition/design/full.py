"""A full rehearsal in a scratch folder, of which only the measures are kept."""

import tempfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from acquisition.design.measures import Measures, measure
from acquisition.design.switches import switch_off
from acquisition.plan import Plan
from acquisition.processing_flow import process
from acquisition.run import Run
from acquisition.scoring import score
from acquisition.simulation import simulate


@dataclass(frozen=True, eq=False)
class FullModel:
    """A plan with the contents of the files that it names, so that any machine can run it."""

    plan: Plan
    files: Mapping[str, bytes]

    @classmethod
    def of(cls, plan: Plan) -> "FullModel":
        return cls(plan, {name: path.read_bytes() for name, path in plan.source.files.items()})

    def run(self, seed: int, off: Collection[str] = ()) -> Measures:
        with tempfile.TemporaryDirectory(prefix="shotpoint-") as scratch:
            paths = {name: Path(scratch, str(number)) for number, name in enumerate(self.files)}
            for name, path in paths.items():
                path.write_bytes(self.files[name])
            source = replace(self.plan.source, files=paths)
            run = Path(scratch, "run")
            simulate(replace(switch_off(self.plan, off), seed=seed, source=source), run)
            process(run)
            return measure_run(Run(run))


def measure_run(run: Run) -> Measures:
    scores = score(run)
    return measure(run.plan, scores.outcomes, scores.sections, [])
