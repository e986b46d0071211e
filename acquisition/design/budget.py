"""What a survey may spend, and where it may shoot."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count
from pathlib import Path

import numpy as np

from acquisition.design.timetable import Timetable
from acquisition.plan import schema
from acquisition.plan.layout import lay_out
from acquisition.plan.loading import Plan
from acquisition.survey import MOST_SHOTS, MOST_STATIONS, ShotSite
from firmware_sim.settings import parse_settings
from processing.errors import InputError
from processing.formats.text import AnyPath

MOST_SITES = 500

_SITES_A_LINE = 17
_MOST = {"explosives": 1e7, "largest_charge": 1e5, "shots": MOST_SHOTS, "recorders": MOST_STATIONS}


@dataclass(frozen=True)
class Budget:
    """Limits on a survey. One that is None is what the plan itself spends.

    Attributes
    ----------
    explosives, largest_charge : kilograms in all, and in one shot.
    shots : how many may be drilled; if None, as many as the deployments can record.
    recorders : how many there are.
    crew_days : ten-hour days of driving, planting and lifting.
    sites : a table, in the form of a shots file, of the only places where shots are permitted; its
        ``charge_kg`` is the most that each allows. Without it, they may go all along the lines.
    """

    explosives: float | None = None
    largest_charge: float | None = None
    shots: int | None = None
    recorders: int | None = None
    crew_days: float | None = None
    sites: AnyPath | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self) if field.name != "sites"):
            value, most = getattr(self, name), _MOST.get(name, 1e6)
            if value is not None and not 0.1 <= value <= most:
                what = name.replace("_", " ")
                raise InputError(
                    f"the budget for {what} is {value:g}; give up to {most:,.0f}, above 0"
                )


@dataclass(frozen=True)
class Spending:
    explosives: float
    largest_charge: float
    shots: int
    recorders: int
    crew_days: float

    @classmethod
    def of(cls, plan: Plan) -> "Spending":
        charges = [shot.charge for shot in plan.shots]
        recorders = max(len(deployment.placements) for deployment in plan.deployments)
        return cls(
            sum(charges), max(charges), len(charges), recorders, Timetable.of(plan).crew_days
        )

    def overruled(self, budget: Budget) -> "Spending":
        given = {name: getattr(budget, name) for name in vars(self)}
        return replace(self, **{name: value for name, value in given.items() if value is not None})


@dataclass(frozen=True)
class Permit:
    """A place where up to ``most`` kg may be fired, ``at`` metres along a line."""

    name: str
    line: str
    at: float
    point: tuple[float, float]
    depth: float
    site: ShotSite
    most: float


def plan_keys(plan: Plan) -> schema.PlanFile:
    return parse_settings(plan.source.text, schema.PlanFile, plan.source.name)


def permits(plan: Plan, budget: Budget, spans: Mapping[str, tuple[float, float]]) -> list[Permit]:
    """The permitted sites on some lines. By default: the plan's own, and rock in between."""
    largest = budget.largest_charge or math.inf
    if budget.sites is not None:
        return _listed(plan, Path(budget.sites), largest, spans)
    largest = budget.largest_charge or max(shot.charge for shot in plan.shots)
    depth = float(np.median([shot.depth for shot in plan.shots]))
    taken = {shot.name.casefold() for shot in plan.shots}
    names = (f"new{number}" for number in count(1) if f"new{number}" not in taken)
    found = []
    for name, span in spans.items():
        line = plan.lines[name]
        own = [
            Permit(
                s.name, name, float(line.along(s.position)), (s.x, s.y), s.depth, s.site, largest
            )
            for s in plan.shots
            if s.line == name
        ]
        places, step = np.linspace(*span, _SITES_A_LINE, retstep=True)
        found += own + [
            Permit(next(names), name, at, line.at(at), depth, "rock", largest)
            for at in places.round(-1 if step > 100 else 0).tolist()
            if all(abs(at - permit.at) > step / 3 for permit in own)
        ]
    return found


def _listed(plan: Plan, path: Path, largest: float, lines: Mapping[str, object]) -> list[Permit]:
    if not path.is_file():
        raise InputError.at(path, "no such file; give a table of permitted sites")
    keys = plan_keys(plan).model_copy(update={"shots": (), "shots_file": str(path.resolve())})
    sites = lay_out(keys, replace(plan.source, files={})).shots
    if len(sites) > MOST_SITES:
        raise InputError.at(path, f"{len(sites)} sites are past the limit of {MOST_SITES}")
    for site in sites:
        if site.line not in lines:
            raise site.blame(
                f"{site.keys.name} is on none of the lines that are shot; name its line"
            )
    return [
        Permit(k.name, s.line, at, s.point, k.depth_m, k.site, min(k.charge_kg, largest))
        for s in sites
        for k, at in [(s.keys, float(plan.lines[s.line].along(np.array(s.point))))]
    ]


@dataclass(frozen=True)
class Nights:
    """The lines that each deployment occupies, and how many more shots it has room for."""

    lines: Mapping[int, frozenset[str]]
    room: Mapping[int, int]

    @classmethod
    def of(cls, plan: Plan, kept: Sequence[int]) -> "Nights":
        """``kept`` lists the deployment of each shot that stays as it is."""
        stations = {station.name: station.line for station in plan.stations}
        lines, room = {}, {}
        for deployment, keys in zip(plan.deployments, plan_keys(plan).deployments, strict=True):
            profiles = {plan.profiles[p.instrument].name for p in deployment.placements}
            memory = min(
                p.windows_that_fit(p.window_s) for p in map(plan.profiles.__getitem__, profiles)
            )
            minutes = (keys.retrieve - keys.first_shot).total_seconds() / 60
            fit = min(memory, math.ceil(minutes / keys.shot_interval_min))
            lines[deployment.number] = frozenset(stations[p.station] for p in deployment.placements)
            room[deployment.number] = fit - kept.count(deployment.number)
        return cls(lines, room)

    def share_out(self, shots: Sequence[Permit]) -> list[int] | None:
        """A deployment for each shot, as evenly as may be; None if they do not all fit."""
        load: Counter[int] = Counter()
        numbers = []
        for shot in shots:
            free = [
                n for n, own in self.lines.items() if shot.line in own and load[n] < self.room[n]
            ]
            if not free:
                return None
            numbers.append(min(free, key=load.__getitem__))
            load[numbers[-1]] += 1
        return numbers
