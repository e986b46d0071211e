"""The steps of a rehearsal, for every kind of plan."""

import ctypes
import gc
import sys
from pathlib import Path
from typing import Any

from acquisition.kinds import SHOTS, kind_of_plan, kind_of_run
from acquisition.plan.loading import holds_plan
from acquisition.plan.source import AnyPlan, PlanLike, Source
from acquisition.run import FIELD, PLAN_FILE, REPORT, TRUTH
from processing.errors import InputError
from processing.formats.inputs import watching_inputs
from processing.formats.output import discard_drafts, holds_result
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


def load_plan(plan: PlanLike, *, seed: int | None = None) -> Any:
    """Read a TOML file, or the bundled scenario of that name. ``seed`` replaces the plan's own.

    A survey of shots gives a ``Plan``. A cabled line or an array gives an object to pass on to
    ``simulate`` and ``rehearse``, of which ``name``, ``seed`` and ``len(stations)`` are promised.
    """
    source = Source.open(plan)
    return kind_of_plan(source).load_plan(source, seed)


def simulate(
    plan: PlanLike, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Act out a plan, write ``plan.toml``, ``field/`` and ``truth/``, and count what came home.

    With ``force`` these replace an earlier run, and whatever was made from that run goes too.
    """
    plan = _loaded(plan)
    return kind_of_plan(plan).simulate(plan, out, force=force, progress=progress)


@watching_inputs()
def process(
    run: AnyPath, *, mseed: bool = False, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Make images of the Earth from a run's ``field/`` alone, and say what came of it.

    Shots give ``gathers/``, ``problems.csv``, ``picks.csv``, ``tomography/`` and ``layers/``, and
    with ``mseed`` also miniSEED and StationXML. A cabled line gives ``tomography/``, and an array
    ``receiver_functions/`` and ``images/``. With ``force`` these replace earlier ones, and a report
    on those goes too.
    """
    kind = kind_of_run(run)
    if mseed and kind is not SHOTS:
        raise InputError.at(run, "only shots give gathers to write as miniSEED; leave out --mseed")
    return kind.process(run, force=force, progress=progress, **({"mseed": True} if mseed else {}))


@watching_inputs()
def report(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Score a processed run, write ``summary.json`` and ``report.html``, and return the summary."""
    kind = kind_of_run(run)
    for name, command in ((PLAN_FILE, "simulate"), (kind.processed, "process")):
        if not Path(run, name).exists():
            raise InputError.at(run, f"there is no {name}; `shotpoint {command}` makes it")
    return kind.report(run, force=force, progress=progress)


def rehearse(
    plan: PlanLike, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Run every step into the folder ``out``, and return what ``summary.json`` holds.

    A rehearsal of the same plan and seed that was stopped goes on after its last finished step.
    ``force`` starts afresh.
    """
    plan, run = _loaded(plan), Path(out)
    # What a step writes last shows that the step is whole.
    resuming = not force and holds_plan(run, plan) and not (run / REPORT).exists()
    if not (resuming and holds_result(run, FIELD)):
        begun = resuming and holds_result(run, TRUTH)  # The plan alone may be the user's own.
        simulate(plan, run, force=force or begun, progress=progress)
        _free_the_recorders()
    if not holds_result(run, kind_of_plan(plan).processed):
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


def _loaded(plan: PlanLike) -> AnyPlan:
    return plan if isinstance(plan, AnyPlan) else load_plan(plan)
