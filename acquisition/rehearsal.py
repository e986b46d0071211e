"""Every step of a rehearsal, one after another."""

import ctypes
import gc
import sys
from pathlib import Path
from typing import Any

from acquisition.plan.copying import holds_plan
from acquisition.plan.loading import as_plan
from acquisition.plan.source import PlanLike
from acquisition.reporting.report import last_result, report
from acquisition.run import FIELD, REPORT, TRUTH
from acquisition.simulation.season import simulate
from acquisition.workflows.flow import process
from processing.formats.output import discard_drafts, holds_result
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


def rehearse(
    plan: PlanLike, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Run every step into the folder ``out``, and return what ``summary.json`` holds.

    A rehearsal of the same plan and seed that was stopped goes on after its last finished step.
    ``force`` starts afresh.
    """
    plan, run = as_plan(plan), Path(out)
    # What a step writes last shows that the step is whole.
    resuming = not force and holds_plan(run, plan) and not (run / REPORT).exists()
    if not (resuming and holds_result(run, FIELD)):
        begun = resuming and holds_result(run, TRUTH)  # The plan alone may be the user's own.
        simulate(plan, run, force=force or begun, progress=progress)
        _free_the_recorders()
    if not holds_result(run, last_result(plan)):
        process(run, force=resuming, progress=progress)
    summary = report(run, force=resuming, progress=progress)
    discard_drafts(run)
    return summary


def _free_the_recorders() -> None:
    """They refer to each other, and hold on to every ray of the survey."""
    gc.collect()
    # Their many small blocks stay with glibc, which cannot use them for large arrays.
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
