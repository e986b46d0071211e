"""Everything that would ruin a survey, found in seconds."""

import tomllib
from dataclasses import asdict, dataclass
from typing import Any

from acquisition.design import field_checks, wave_checks
from acquisition.design.editing import change_source
from acquisition.design.findings import Finding
from acquisition.design.forecast import Forecast
from acquisition.plan.loading import Plan, load_plan
from acquisition.plan.schedule import FleetShortage
from acquisition.plan.source import Source
from acquisition.scoring.scores import TIMING_TOLERANCE
from acquisition.survey import MOST_STATIONS
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent


@dataclass(frozen=True)
class Check:
    """A plan's findings, faults first, and what they rest on."""

    findings: tuple[Finding, ...]
    forecast: Forecast
    rays: list[wave_checks.Ray]

    @property
    def faults(self) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.fault)

    @property
    def verdict(self) -> str:
        count = len(self.faults)
        return f"{count or 'No'} fault{'s' * (count != 1)} found."

    def summary(self) -> dict[str, Any]:
        plan = self.forecast.plan
        return {
            "name": plan.name,
            "faults": len(self.faults),
            "findings": [asdict(finding) for finding in self.findings],
            "stations": len(plan.stations),
            "shots": len(plan.shots),
            "explosives_kg": sum(shot.charge for shot in plan.shots),
            "recorders": max(len(deployment.placements) for deployment in plan.deployments),
            "crew_days": self.forecast.timetable.crew_days,
        }


def check_plan(
    plan: Plan | AnyPath, *, tolerance: float = TIMING_TOLERANCE, progress: Progress = silent
) -> Check:
    """Look for faults in a plan. ``tolerance`` is the seconds by which a trace may be mistimed."""
    if not 0 < tolerance < 60:
        raise InputError(f"the tolerance is {1000 * tolerance:g} ms; give one above 0, under 60 s")
    plan, findings = (plan, []) if isinstance(plan, Plan) else _with_enough_units(Source.open(plan))
    forecast = Forecast.of(plan, progress)
    timetable, rays = forecast.timetable, wave_checks.expected_rays(forecast)
    findings += [
        *field_checks.memory(timetable),
        *field_checks.batteries(timetable),
        *field_checks.windows(plan),
        *field_checks.schedule(timetable),
        *field_checks.clocks(timetable, tolerance),
        *wave_checks.clipping(plan),
        *wave_checks.pn(forecast, rays),
        *wave_checks.depth(plan, rays),
    ]
    return Check(tuple(sorted(findings, key=lambda finding: not finding.fault)), forecast, rays)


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
