"""A better plan for a target, within a budget."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import tomlkit

from acquisition.design.annealing import Moves, anneal, station_counts
from acquisition.design.budget import (
    Budget,
    Nights,
    Permit,
    Spending,
    permits,
    plan_keys,
    planned_permits,
)
from acquisition.design.editing import change_plan, shot_plan
from acquisition.design.objective import Choice, Objective, trace_sites
from acquisition.design.picker import require_calibrated
from acquisition.design.reach import slices
from acquisition.design.targets import MOHO, VELOCITY, check_target
from acquisition.plan.loading import Plan
from acquisition.survey import MOST_STATIONS, Line, Shot
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.seeds import generator

_STEPS = 20_000
_CLEAR_PN = 0.6
_AS_PLANNED = Budget()


@dataclass(frozen=True)
class Optimum:
    """The new plan, and the errors expected of the old and new: metres for the Moho, else m/s."""

    plan: Plan
    target: str
    error_before: float
    error_after: float
    _limits: Spending

    def summary(self) -> dict[str, Any]:
        """The errors, the budget and what the new plan spends, with units in the keys."""
        unit = "m" if self.target == MOHO else "m_s"
        return {
            "target": self.target,
            f"expected_error_before_{unit}": self.error_before,
            f"expected_error_after_{unit}": self.error_after,
            "budget": self._limits.summary(),
            "spent": Spending.of(self.plan).summary(),
            "stations_by_line": Counter(station.line for station in self.plan.stations),
        }


def optimise(
    plan: Plan | AnyPath,
    target: str | None = None,
    *,
    budget: Budget = _AS_PLANNED,
    progress: Progress = silent,
) -> Optimum:
    """Move the shots, share out the explosives and respace the stations to see a target best.

    ``target`` is ``"moho"``, ``"velocity"`` or a layer's name; by default, the plan's own. Fan
    shots stay as they are, and so do stations that a file lists or that go out a span at a time.
    """
    plan = shot_plan(plan)
    require_calibrated(plan, "the optimiser", "try layouts with `plan compare --full`")
    target = target or (MOHO if plan.target.moho else plan.target.body or VELOCITY)
    rules = _Rules(plan, budget)
    shot = {shot.line for shot in plan.shots if rules.nights.hears_in_line(shot)}
    under = {name: each for name, each in slices(plan).items() if name in shot}
    sites = permits(plan, budget, rules.nights, {name: each.span for name, each in under.items()})
    planned = Choice(
        planned_permits(plan, rules.nights, rules.limits.largest_charge), rules.stations
    )
    check_target(target, list(under.values()))
    reaches = trace_sites(under, list(dict.fromkeys([*sites, *planned.shots])), progress)
    objective_like = partial(Objective, plan, target, under, reaches)
    error = objective_like(planned)
    before = error(planned)

    share = rules.affordable_share()
    counts = {name: station_counts(rules.stations[name], share) for name in rules.spaced}
    start = planned
    if not (set(planned.shots) <= set(sites) and rules.allow(planned)):
        start = Choice({}, rules.stations | {name: own[0] for name, own in counts.items()})
    random = generator(plan.seed, "optimiser")

    pn = min(error.pn_chance(planned), _CLEAR_PN) if plan.target.moho else 0
    depth = plan.target.depth_km and min(error.depth(planned), 1000 * plan.target.depth_km)

    def cost(choice: Choice) -> float:
        """A plan that loses Pn, or the depth that it is to reach, would fail its check."""
        fails = error.pn_chance(choice) < pn or (depth and error.depth(choice) < depth)
        return error(choice) * (2 if fails else 1)

    moves = Moves(sites, counts, rules.limits.explosives - sum(s.charge for s in rules.kept))
    best = anneal(start, moves, rules.allow, cost, _STEPS, random, progress)
    if not best.shots:
        problem = "no shot fits this budget with the plan's lines and deployments"
        raise InputError(f"{problem}; allow more explosives, recorders or crew-days")
    if target == MOHO:  # again, with the nodes that so many shots will be given
        error = objective_like(best)
        best = anneal(best, moves, rules.allow, cost, _STEPS, random, progress)
    # The search reckons crew-days by a rule of thumb; the timetable has the last word.
    while Spending.of(better := rules.plan_for(best)).crew_days > rules.limits.crew_days + 1e-9:
        fewer = {name: max(math.floor(0.99 * best.stations[name]), 2) for name in rules.spaced}
        if all(best.stations[name] == count for name, count in fewer.items()):
            raise InputError("driving the lines takes more than these crew-days; allow more")
        best = Choice(best.shots, {**best.stations, **fewer})
    return Optimum(better, target, before, error(best), rules.limits)


class _Rules:
    """Which choices a budget allows, and the plan that a choice comes to."""

    def __init__(self, plan: Plan, budget: Budget) -> None:
        self._plan, self._keys, self.nights = plan, plan_keys(plan), Nights.of(plan)
        self.kept = [shot for shot in plan.shots if not self.nights.hears_in_line(shot)]
        self._spent = Spending.of(plan)
        self.limits = replace(self._spent, shot_count=sum(self.nights.room.values())).overruled(
            budget
        )
        self.stations = dict(Counter(station.line for station in plan.stations))
        lines = {station.name: station.line for station in plan.stations}
        self._occupied = [Counter(lines[p.station] for p in d.placements) for d in plan.deployments]
        self.spaced = [
            keys.name
            for keys in self._keys.lines
            if keys.stations == self.stations.get(keys.name)
            and all(own[keys.name] in (0, keys.stations) for own in self._occupied)
        ]

    def allow(self, choice: Choice) -> bool:
        charges = [*choice.shots.values(), *(shot.charge for shot in self.kept)]
        return (
            len(charges) <= self.limits.shot_count
            and sum(charges) <= self.limits.explosives
            and all(charge <= site.most for site, charge in choice.shots.items())
            and self._recorders(choice) <= self.limits.recorder_count
            and self._visits(choice) <= self._affordable_visits()
            and self.nights.share_out(choice.sites, self.kept) is not None
        )

    def affordable_share(self) -> float:
        """Of the planned stations, as far as recorders and crew-days go."""
        visits = self._affordable_visits() / self._visits(Choice({}, self.stations))
        return min(self.limits.recorder_count / self._spent.recorder_count, visits)

    def _recorders(self, choice: Choice) -> int:
        return max(self._planted(choice))

    def _visits(self, choice: Choice) -> int:
        return sum(self._planted(choice))

    def _planted(self, choice: Choice) -> list[int]:
        """The stations of each deployment."""
        return [
            sum(choice.stations[line] if line in self.spaced else n for line, n in own.items())
            for own in self._occupied
        ]

    def _affordable_visits(self) -> float:
        days = max(self._plan.crews.plant_min + self._plan.crews.lift_min, 0.1) / 600
        spare = (self.limits.crew_days - self._spent.crew_days) / days
        return self._visits(Choice({}, self.stations)) + spare

    def plan_for(self, choice: Choice) -> Plan:
        sites = choice.sites
        numbers = self.nights.share_out(sites, self.kept) or []
        shots = tomlkit.array().multiline(True)
        for site, number in zip(sites, numbers, strict=True):
            line = self._plan.lines[site.line]
            shots.append(_entry(site, _place(site, line), choice.shots[site], number))
        for shot in self.kept:
            place = _on_map(shot.x, shot.y) | ({"line": shot.line} if shot.line else {})
            shots.append(_entry(shot, place, shot.charge, shot.deployment))
        changes: dict[str, Any] = {"shots_file": None, "shots": shots}
        changes |= {
            f"lines.{n}.stations": choice.stations[k.name]
            for n, k in enumerate(self._keys.lines, 1)
            if k.name in self.spaced
        }
        if self._plan.crs is not None:
            changes["crs"] = self._plan.crs
        if self._keys.faults.scripted and choice.stations != self.stations:
            changes["faults.scripted"] = None  # the stations that they name have moved
        fleet, needed = self._keys.fleet, self._recorders(choice)
        if (lacking := needed - sum(fleet.values())) > 0:
            commonest = max(fleet, key=fleet.__getitem__)
            changes["fleet"] = fleet | {commonest: min(fleet[commonest] + lacking, MOST_STATIONS)}
        return change_plan(self._plan, changes)


def _place(site: Permit, line: Line) -> dict[str, Any]:
    if math.dist(site.point, line.at(site.at)) < 1:
        return {"line": site.line, "at_km": round(site.at / 1000, 4) + 0.0}
    return {"line": site.line} | _on_map(*site.point)


def _on_map(x: float, y: float) -> dict[str, Any]:
    return {"x_m": round(x, 1), "y_m": round(y, 1)}


def _entry(site: Permit | Shot, place: dict[str, Any], charge: float, deployment: int) -> Any:
    entry = tomlkit.inline_table()
    rest = {"charge_kg": charge, "depth_m": site.depth, "site": site.site, "deployment": deployment}
    for key, value in ({"name": site.name} | place | rest).items():
        entry[key] = int(value) if isinstance(value, float) and value.is_integer() else value
    return entry
