"""A whole rehearsal of an array."""

from pathlib import Path
from typing import Any

from acquisition.earthquakes.imaging import process
from acquisition.earthquakes.plan import EarthquakePlan, load
from acquisition.earthquakes.recording import simulate
from acquisition.earthquakes.report import report
from acquisition.field import FIELD
from acquisition.plan.loading import holds_plan
from acquisition.run import IMAGES, REPORT
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


def rehearse(
    plan: EarthquakePlan | AnyPath,
    out: AnyPath,
    *,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Simulate, process and report, and return what ``summary.json`` holds.

    A rehearsal of the same plan and seed that was stopped goes on after its last finished step.
    """
    plan, run = plan if isinstance(plan, EarthquakePlan) else load(plan), Path(out)
    resuming = not force and holds_plan(run, plan) and not (run / REPORT).exists()
    if not (resuming and (run / FIELD).exists()):
        simulate(plan, run, force=force or resuming, progress=progress)
    if not (run / IMAGES).exists():
        process(run, force=resuming, progress=progress)
    return report(run, force=resuming, progress=progress)
