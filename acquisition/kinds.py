"""The kinds of survey, and the one place that tells which a plan or a run is.

A step's module is imported when the step is first called, so that none pays for the others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from acquisition.plan.source import PlanLike, Source
from acquisition.run import FIELD, IMAGES, PICKS, SURVEY, TOMOGRAPHY
from firmware_sim.settings import nearest
from processing.errors import InputError
from processing.formats.text import AnyPath

Step = Callable[..., dict[str, Any]]


@dataclass(frozen=True)
class Kind:
    """How to rehearse one kind of survey. Each step also takes ``force`` and ``progress``.

    Attributes
    ----------
    name : the value of the plan's ``kind``.
    heading : the file in ``field/`` by which a run is known.
    processed : what ``process`` writes last, and so shows that it has finished.
    load_plan : of a plan's source, and a seed or None.
    simulate : of a plan and a run's folder.
    process, report : of a run's folder.
    account : a summary in lines of text.
    """

    name: str
    heading: str
    processed: str
    load_plan: Callable[[Source, int | None], Any]
    simulate: Step
    process: Step
    report: Step
    account: Callable[[dict[str, Any]], list[str]]


def _lazy(module: str, function: str) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        return getattr(import_module(f"acquisition.{module}"), function)(*arguments, **options)

    return call


SHOTS = Kind(
    "shots",
    SURVEY,
    PICKS,
    _lazy("plan.loading", "load_plan"),
    _lazy("simulation.season", "simulate"),
    _lazy("workflows.flow", "process"),
    _lazy("reporting.shots", "report"),
    _lazy("reporting.headlines", "account"),
)
CABLED = Kind(
    "cabled",
    "line.json",
    TOMOGRAPHY,
    _lazy("cabled.plan", "load_plan"),
    _lazy("cabled.steps", "simulate"),
    _lazy("cabled.steps", "process"),
    _lazy("cabled.report", "report"),
    _lazy("cabled.report", "account"),
)
EARTHQUAKES = Kind(
    "earthquakes",
    "array.json",
    IMAGES,
    _lazy("earthquakes.plan", "load"),
    _lazy("earthquakes.recording", "simulate"),
    _lazy("earthquakes.imaging", "process"),
    _lazy("earthquakes.report", "report"),
    _lazy("earthquakes.report", "account"),
)
_KINDS = {kind.name: kind for kind in (SHOTS, CABLED, EARTHQUAKES)}


def kind_of_plan(plan: PlanLike) -> Kind:
    source = Source.open(plan)
    if source.kind not in _KINDS:
        raise source.error(f"there is no such kind of plan; {nearest(source.kind, _KINDS)}", "kind")
    return _KINDS[source.kind]


def kind_of_run(run: AnyPath) -> Kind:
    field = Path(run, FIELD)
    if not field.is_dir():
        raise InputError.at(field, "no such folder; name a run that `shotpoint simulate` made")
    return next((kind for kind in _KINDS.values() if (field / kind.heading).exists()), SHOTS)
