"""Everything that would ruin a survey, found in seconds."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from acquisition.design import array_checks, cable_checks, field_checks, record_checks, wave_checks
from acquisition.design.editing import change_source
from acquisition.design.findings import Finding
from acquisition.design.forecast import Forecast
from acquisition.design.timetable import Timetable
from acquisition.plan.loading import Plan, load_plan
from acquisition.plan.schedule import FleetShortage
from acquisition.plan.source import PlanLike, Source
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from acquisition.survey import MOST_STATIONS
from processing.earth import LayeredVolume
from processing.errors import InputError
from processing.parallel import Progress, silent

CHECK_VERSION = 1

_NO_RAYS = Finding(
    "not_checked",
    False,
    "Rays cannot cross a model, bodies or heterogeneity, so nothing was checked that needs them: "
    "the record's length and rate, clipping, weak shots, Pn and the depth reached.",
    "Rehearse the plan, or check a copy whose Earth is plain layers.",
)


@dataclass(frozen=True)
class Check:
    """A plan's findings, faults first. ``size`` counts what the survey takes, by name and unit."""

    name: str
    findings: tuple[Finding, ...]
    size: Mapping[str, float]

    @property
    def faults(self) -> tuple[Finding, ...]:
        """The findings that would ruin part of the survey."""
        return tuple(finding for finding in self.findings if finding.fault)

    @property
    def verdict(self) -> str:
        """The number of faults, in a sentence."""
        count = len(self.faults)
        return f"{count or 'No'} fault{'s' * (count != 1)} found."

    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds."""
        return {
            "version": CHECK_VERSION,
            "name": self.name,
            "faults": len(self.faults),
            "findings": [asdict(finding) for finding in self.findings],
            **self.size,
        }


@dataclass(frozen=True)
class ShotsCheck(Check):
    """That of a survey of shots, with what its pictures and sheets are made from."""

    forecast: Forecast
    rays: list[wave_checks.Ray]


def check_plan(
    plan: PlanLike, *, tolerance: float | None = None, progress: Progress = silent
) -> Check:
    """Look for faults in a plan of any kind.

    A trace may be mistimed by ``tolerance`` seconds: by default 5 ms, or in a plan of version 2
    what suits its size.
    """
    if tolerance is not None and not 0 < tolerance < 60:
        raise InputError(f"the tolerance is {1000 * tolerance:g} ms; give one above 0, under 60 s")
    plan, findings = (plan, []) if isinstance(plan, Plan) else _with_enough_units(Source.open(plan))
    size = {"stations": len(plan.stations)}
    if plan.teleseisms:
        findings += [*array_checks.earthquakes(plan), *array_checks.hearing(plan, progress)]
        size["earthquakes"] = len({ray.earthquake for own in plan.p_waves.values() for ray in own})
    if model := plan.pick_model:
        shots, stations, offsets = model.traces(plan.stations, plan.seed)
        findings += cable_checks.coverage(plan, model, shots, stations)
        findings += cable_checks.depth(plan, model, offsets.max(initial=0))
        size["shots"] = len({*shots})
    elif plan.shots:
        usual = CRUSTAL if plan.version == 1 else Tolerances.of(plan.scale)
        return _check_shots(plan, findings, size, tolerance or usual.timing, progress)
    return Check(plan.name, _faults_first(findings), size)


def _check_shots(
    plan: Plan,
    known: list[Finding],
    counts: Mapping[str, float],
    tolerance: float,
    progress: Progress,
) -> Check:
    layered = isinstance(plan.earth, LayeredVolume)
    forecast = Forecast.of(plan, progress) if layered else Forecast(Timetable.of(plan), {}, ())
    timetable, rays = forecast.timetable, wave_checks.expected_rays(forecast)
    findings = _faults_first(
        known,
        field_checks.memory(timetable),
        field_checks.batteries(timetable),
        field_checks.windows(plan),
        field_checks.schedule(timetable),
        field_checks.clocks(timetable, tolerance),
        _by_rays(forecast, rays) if layered else [_NO_RAYS],
    )
    size = {
        **counts,
        "shots": len(plan.shots),
        "explosives_kg": sum(shot.charge for shot in plan.shots),
        "recorders": max(len(deployment.placements) for deployment in plan.deployments),
        "crew_days": timetable.crew_days,
    }
    return ShotsCheck(plan.name, findings, size, forecast, rays)


def _by_rays(forecast: Forecast, rays: list[wave_checks.Ray]) -> Iterator[Finding]:
    yield from record_checks.record(forecast)
    yield from wave_checks.clipping(forecast.plan)
    yield from wave_checks.weak_shots(forecast)
    yield from wave_checks.pn(forecast, rays)
    yield from wave_checks.depth(forecast.plan, rays)
    yield from wave_checks.horizon(forecast.plan, rays)


def _faults_first(*checks: Iterable[Finding]) -> tuple[Finding, ...]:
    findings = (finding for check in checks for finding in check)
    return tuple(sorted(findings, key=lambda finding: not finding.fault))


def _with_enough_units(source: Source) -> tuple[Plan, list[Finding]]:
    """A plan that is short of recorders borrows some, so that the rest of it can be checked."""
    try:
        return load_plan(source), []
    except FleetShortage:
        fleet = tomllib.loads(source.text)["fleet"]
    commonest, owned = max(fleet, key=fleet.__getitem__), sum(fleet.values())

    def with_more(extra: int) -> Plan:
        more = fleet | {commonest: min(fleet[commonest] + extra, MOST_STATIONS)}
        return load_plan(change_source(source, {"fleet": more}))

    needed = max(len(deployment.placements) for deployment in with_more(MOST_STATIONS).deployments)
    problem = f"{needed} stations are to record at once, and the fleet has {owned} recorders."
    remedy = f"Add {needed - owned} recorders, or give each deployment fewer lines or stations."
    return with_more(needed - owned), [Finding("too_few_units", True, problem, remedy)]
