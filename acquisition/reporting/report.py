"""A run's ``summary.json`` and ``report.html``: a chapter for each kind of data that it holds."""

from pathlib import Path
from typing import Any

from acquisition.plan.resolved import Plan
from acquisition.reporting.cable import cable_chapter
from acquisition.reporting.headlines import headlines
from acquisition.reporting.pages import Chapter, write_report
from acquisition.reporting.shots import shots_chapter
from acquisition.reporting.teleseismic import earthquakes_chapter
from acquisition.reporting.verdict import doubts, rows, title
from acquisition.run import FIELD, IMAGES, PICKS, PLAN_FILE, SCORED, TOMOGRAPHY
from acquisition.scoring.finished import Run
from acquisition.scoring.scores import identity
from acquisition.scoring.verdict.judging import verdict
from acquisition.workflows.trust import read_trust
from processing.errors import InputError
from processing.formats.inputs import watching_inputs
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


@watching_inputs()
def report(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Score a processed run against its truth, and write ``summary.json`` and ``report.html``.

    Parameters
    ----------
    run : path
        A folder that ``simulate`` and ``process`` have written.
    force : bool
        Replace an earlier report.
    progress : callable
        Called with a task's name, the steps done and the steps in all.

    Returns
    -------
    dict
        What ``summary.json`` holds. Its ``verdict`` says whether the target was reached.
    """
    finished = Run(Path(run))
    _require(run, FIELD, "simulate")
    _require(run, PLAN_FILE, "simulate")
    plan = finished.plan
    _require(run, last_result(plan), "process")
    with result_folder(run, SCORED, force) as draft:
        whole = Chapter({})
        if plan.shots:
            whole += (cable_chapter if plan.pick_model else shots_chapter)(finished, progress)
        if plan.teleseisms:
            whole += earthquakes_chapter(finished, progress)
        judged, trust = verdict(plan, whole.findings), read_trust(finished.notes, finished.folder)
        summary = identity(finished) | {"verdict": judged, "trust": trust} | whole.summary
        values = {
            "plan": plan,
            "parts": whole.parts,
            "headlines": headlines(summary),
            "verdict": {"title": title(judged), "rows": rows(judged), "doubts": doubts(trust)},
        }
        write_report(draft, "rehearsal.html", summary, **values, **whole.values)
    return summary


def last_result(plan: Plan) -> str:
    """What ``process`` writes last for a plan, and so shows that it has finished."""
    return TOMOGRAPHY if plan.pick_model else PICKS if plan.shots else IMAGES


def _require(run: AnyPath, name: str, command: str) -> None:
    if not Path(run, name).exists():
        raise InputError.at(run, f"there is no {name}; `shotpoint {command}` makes it")
