"""The kinds of survey, and the one place that tells which a plan or a run is.

A kind's modules are imported when it is first asked for, so that no run pays for the others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from acquisition.plan.source import PlanLike, Source
from acquisition.run import FIELD, IMAGES, PICKS, TOMOGRAPHY
from processing.errors import InputError
from processing.formats.text import AnyPath

Step = Callable[..., dict[str, Any]]


@dataclass(frozen=True)
class Kind:
    """How to rehearse one kind of survey. Each step also takes ``force`` and ``progress``.

    Attributes
    ----------
    name : the value of the plan's ``kind``.
    load_plan : of a plan's source, and a seed or None.
    simulate : of a plan and a run's folder.
    process, report : of a run's folder.
    account : a summary in lines of text.
    processed : what ``process`` writes last, and so shows that it has finished.
    """

    name: str
    load_plan: Callable[[Source, int | None], Any]
    simulate: Step
    process: Step
    report: Step
    account: Callable[[dict[str, Any]], list[str]]
    processed: str


def kind_of_plan(plan: PlanLike) -> Kind:
    return _KINDS[Source.open(plan).kind][1]()


def kind_of_run(run: AnyPath) -> Kind:
    """A run is known by the file that heads its ``field/``."""
    field = Path(run) / FIELD
    if not field.is_dir():
        raise InputError.at(field, "no such folder; name a run that `shotpoint simulate` made")
    found = (kind for heading, kind in _KINDS.values() if (field / heading).exists())
    return next(found, _shots)()


def _shots() -> Kind:
    from acquisition.plan.loading import load_plan
    from acquisition.processing_flow import process
    from acquisition.reporting.headlines import account
    from acquisition.reporting.shots import report
    from acquisition.simulation.season import simulate

    return Kind("shots", load_plan, simulate, process, report, account, PICKS)


def _cabled() -> Kind:
    from acquisition.cabled.plan import load_plan
    from acquisition.cabled.report import account, report
    from acquisition.cabled.steps import process, simulate

    return Kind("cabled", load_plan, simulate, process, report, account, TOMOGRAPHY)


def _earthquakes() -> Kind:
    from acquisition.earthquakes.imaging import process
    from acquisition.earthquakes.plan import load
    from acquisition.earthquakes.recording import simulate
    from acquisition.earthquakes.report import account, report

    return Kind("earthquakes", load, simulate, process, report, account, IMAGES)


_KINDS = {
    "shots": ("survey.json", _shots),
    "cabled": ("line.json", _cabled),
    "earthquakes": ("array.json", _earthquakes),
}
