"""The main job: simulate a plan, process what it brings home, and score the result."""

from pathlib import Path
from typing import Any

from acquisition.field import FIELD
from acquisition.plan import Plan, load_plan
from acquisition.plan.loading import holds_plan
from acquisition.processing_flow import process
from acquisition.reporting import report
from acquisition.run import PICKS, REPORT
from acquisition.simulation import simulate
from processing.formats.output import discard_drafts
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


def rehearse(
    plan: Plan | AnyPath, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Run every step into the folder ``out``, and return what ``summary.json`` holds.

    A rehearsal of the same plan and seed that was stopped goes on after its last finished step.
    ``force`` starts afresh.
    """
    plan = plan if isinstance(plan, Plan) else load_plan(plan)
    run = Path(out)
    # What a step writes last shows that the step is whole.
    resuming = not force and holds_plan(run, plan) and not (run / REPORT).exists()
    if not (resuming and (run / FIELD).exists()):
        simulate(plan, run, force=force or resuming, progress=progress)
    if not (run / PICKS).exists():
        process(run, force=resuming, progress=progress)
    summary = report(run, force=resuming, progress=progress)
    discard_drafts(run)
    return summary
