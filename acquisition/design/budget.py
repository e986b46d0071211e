"""What a survey may spend, and where it may shoot."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count
from pathlib import Path

import numpy as np

from acquisition.design.timetable import Timetable
from acquisition.plan import schema
from acquisition.plan.defaults import hole_depth
from acquisition.plan.layout import lay_out
from acquisition.plan.loading import Plan
from acquisition.survey import MOST_SHOTS, MOST_STATIONS, Shot, ShotSite
from firmware_sim.settings import parse_settings
from processing.errors import InputError
from processing.formats.text import AnyPath

MOST_SITES = 500

_SITES_A_LINE = 17
_MOST = {
    "explosives": 1e7,
    "largest_charge": 1e5,
    "shot_count": MOST_SHOTS,
    "recorder_count": MOST_STATIONS,
}

Stretch = tuple[float, float]
"""Metres along a line of its first and last station."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """Limits on a survey. One that is None is what the plan itself spends.

    Attributes
    ----------
    explosives, largest_charge : kilograms in all, and in one shot.
    shot_count : how many may be drilled; if None, as many as the deployments can record.
    recorder_count : how many there are.
    crew_days : ten-hour days of driving, planting and lifting.
    sites : a table, in the form of a shots file, of the only places where shots are permitted; its
        ``charge_kg`` is the most that each allows. Without it, they may go all along the lines.
    """

    explosives: float | None = None
    largest_charge: float | None = None
    shot_count: int | None = None
    recorder_count: int | None = None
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
    """What a plan takes, under the names and in the units of a ``Budget``."""

    explosives: float
    largest_charge: float
    shot_count: int
    recorder_count: int
    crew_days: float

    @classmethod
    def of(cls, plan: Plan) -> "Spending":
        charges = [shot.charge for shot in plan.shots]
        recorders = max(len(deployment.placements) for deployment in plan.deployments)
        return cls(
            sum(charges), max(charges), len(charges), recorders, Timetable.of(plan).crew_days
        )

    def summary(self) -> dict[str, float]:
        return {
            "shots": self.shot_count,
            "recorders": self.recorder_count,
            "explosives_kg": self.explosives,
            "largest_charge_kg": self.largest_charge,
            "crew_days": self.crew_days,
        }

    def overruled(self, budget: Budget) -> "Spending":
        given = {name: getattr(budget, name) for name in vars(self)}
        return replace(self, **{name: value for name, value in given.items() if value is not None})


@dataclass(frozen=True)
class Permit:
    """A place where up to ``most`` kg may be fired, ``at`` metres along a line.

    ``spread`` is the stretch of the line that listens. Where deployments occupy different
    stretches, a place has a permit for each.
    """

    name: str
    line: str
    at: float
    point: tuple[float, float]
    depth: float
    site: ShotSite
    most: float
    spread: Stretch


def plan_keys(plan: Plan) -> schema.PlanFile:
    return parse_settings(plan.source.text, schema.PlanFile, plan.source.name)


@dataclass(frozen=True)
class Nights:
    """For each deployment: the stretch of each line that it occupies, and its room for shots."""

    spreads: Mapping[int, Mapping[str, Stretch]]
    room: Mapping[int, int]

    @classmethod
    def of(cls, plan: Plan) -> "Nights":
        stations = {station.name: station for station in plan.stations}
        spreads, room = {}, {}
        for deployment, keys in zip(plan.deployments, plan_keys(plan).deployments, strict=True):
            places: dict[str, list[float]] = defaultdict(list)
            for station in (stations[p.station] for p in deployment.placements):
                places[station.line].append(float(plan.lines[station.line].along(station.position)))
            spreads[deployment.number] = {
                line: (min(own), max(own)) for line, own in places.items() if min(own) < max(own)
            }
            profiles = [
                plan.profiles[name] for name in {p.instrument for p in deployment.placements}
            ]
            minutes = (keys.retrieve - (keys.first_shot or keys.retrieve)).total_seconds() / 60
            room[deployment.number] = min(
                math.ceil(minutes / keys.shot_interval_min),
                *(profile.windows_that_fit(profile.window_s) for profile in profiles),
            )
        return cls(spreads, room)

    def hears_in_line(self, shot: Shot) -> bool:
        return shot.line in self.spreads[shot.deployment]

    def stretches(self, line: str) -> list[Stretch]:
        return sorted({own[line] for own in self.spreads.values() if line in own})

    def share_out(self, shots: Sequence[Permit], kept: Sequence[Shot]) -> list[int] | None:
        """A deployment for each shot, as evenly as may be; None if they do not all fit."""
        load = Counter(shot.deployment for shot in kept)
        numbers = []
        for shot in shots:
            own = (n for n, lines in self.spreads.items() if lines.get(shot.line) == shot.spread)
            if not (free := [n for n in own if load[n] < self.room[n]]):
                return None
            numbers.append(min(free, key=load.__getitem__))
            load[numbers[-1]] += 1
        return numbers


def planned_permits(plan: Plan, nights: Nights, most: float) -> dict[Permit, float]:
    """The plan's own shots that their lines record, and their charges."""
    return {
        Permit(s.name, s.line, at, (s.x, s.y), s.depth, s.site, most, spread): s.charge
        for s in filter(nights.hears_in_line, plan.shots)
        for at in [float(plan.lines[s.line].along(s.position))]
        for spread in [nights.spreads[s.deployment][s.line]]
    }


def permits(
    plan: Plan, budget: Budget, nights: Nights, spans: Mapping[str, Stretch]
) -> list[Permit]:
    """The permitted sites on some lines. By default: the plan's own, and rock in between."""
    if budget.sites is not None:
        listed = _listed(plan, Path(budget.sites), budget.largest_charge or math.inf, spans)
        return _for_every_spread(plan, [], listed, nights)
    largest = budget.largest_charge or max(shot.charge for shot in plan.shots)
    depth = float(np.median([shot.depth for shot in plan.shots]))
    own, names = list(planned_permits(plan, nights, largest)), _unused("new", plan)
    between = []
    for name, span in spans.items():
        places, step = np.linspace(*span, _SITES_A_LINE, retstep=True)
        between += [
            Permit(next(names), name, at, plan.lines[name].at(at), depth, "rock", largest, span)
            for at in places.round(-1 if step > 100 else 0).tolist()
            if all(abs(at - permit.at) > step / 3 for permit in own if permit.line == name)
        ]
    return _for_every_spread(plan, own, between, nights)


def _for_every_spread(
    plan: Plan, own: list[Permit], others: list[Permit], nights: Nights
) -> list[Permit]:
    """``own`` as they are, and each place again for each stretch into which it is not yet fired."""
    found = list(own)
    for permit in [*own, *others]:
        heard = {p.spread for p in found if (p.line, p.point) == (permit.line, permit.point)}
        stretches = nights.stretches(permit.line)
        names = _unused(f"{permit.name}-", plan) if len(stretches) > 1 else iter([permit.name])
        found += [
            replace(permit, name=next(names), spread=spread)
            for spread in stretches
            if spread not in heard
        ]
    return found


def _unused(stem: str, plan: Plan) -> Iterator[str]:
    taken = {shot.name.casefold() for shot in plan.shots}
    return (name for number in count(1) if (name := f"{stem}{number}").casefold() not in taken)


def _listed(plan: Plan, path: Path, largest: float, spans: Mapping[str, Stretch]) -> list[Permit]:
    if not path.is_file():
        raise InputError.at(path, "no such file; give a table of permitted sites")
    keys = plan_keys(plan).model_copy(update={"shots": (), "shots_file": str(path.resolve())})
    sites = lay_out(keys, replace(plan.source, files={})).shots
    if len(sites) > MOST_SITES:
        raise InputError.at(path, f"{len(sites)} sites are past the limit of {MOST_SITES}")
    for site in sites:
        if site.line not in spans:
            raise site.blame(
                f"{site.keys.name} is on none of the lines that are shot; name its line"
            )
    return [
        Permit(
            k.name, s.line, at, s.point, hole_depth(k, plan.version), k.site, most, spans[s.line]
        )
        for s in sites
        for k, at in [(s.keys, float(plan.lines[s.line].along(np.array(s.point))))]
        for most in [min(k.charge_kg or 0, largest)]
    ]
