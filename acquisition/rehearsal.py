"""The main job: simulate a plan, process what it brings home, and score the result."""

from typing import Any

from acquisition.plan import Plan
from acquisition.processing_flow import process
from acquisition.reporting import report
from acquisition.simulation import simulate
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


def rehearse(
    plan: Plan | AnyPath, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Run every step into the folder ``out``, and return what ``summary.json`` holds.

    Each step is written whole, so a rehearsal that is stopped can be finished by the later steps.
    """
    simulate(plan, out, force=force, progress=progress)
    process(out, progress=progress)
    return report(out, progress=progress)
