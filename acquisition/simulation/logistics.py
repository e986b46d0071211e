"""Crews and field computers in SimPy, who share out the recorders.

A deployment is a set of stretches, each a truckload of units. A stretch is programmed, driven out
and planted; it waits for the shots; then it is lifted, driven home and harvested. Every step waits
its turn for a crew or a computer, so a plan with too few of either misses its shots. The
channels of a seismograph never see a bench: a crew lays their cable on foot, and takes it up again.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import simpy

from acquisition.field.notes import Operation
from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Bench, Steps
from acquisition.simulation.logbook import Logbook
from acquisition.survey import Deployment, Placement
from firmware_sim import ReferenceClock

_TRUCKLOAD = 45
_WALKING_M_S = 1.0
"""With a reel of cable. Assumed."""
_ROAD_FACTOR = 1.3
"""How much longer a road is than the straight line."""


def drive_seconds(plan: Plan, metres: float) -> int:
    """How long a crew takes between two places that are so far apart in a straight line."""
    return round(_ROAD_FACTOR * metres / (plan.crews.speed_km_h / 3.6))


class Logistics(ABC):
    """Who does what and when. A subclass says what happens to a unit at the bench."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._env = simpy.Environment()
        self._log = Logbook(self._env, plan.deployments[0].start)
        self._stations = {station.name: station for station in plan.stations}
        self._base = np.mean([station.position for station in plan.stations], axis=0)
        self._crews = self._pool([f"crew {n + 1}" for n in range(plan.crews.count)])
        self._computers = self._pool(
            [
                Bench(
                    f"computer {n}", ReferenceClock(plan.crews.clock, plan.seed, n), plan, self._log
                )
                for n in range(1, plan.crews.field_computers + 1)
            ]
        )
        self._visited: dict[Placement, Placement] = {}

    def run(self) -> None:
        self._env.run(self._env.process(self._season()))

    @property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(self._log.operations)

    @property
    def placements(self) -> tuple[Placement, ...]:
        return tuple(self._visited[p] for d in self._plan.deployments for p in d.placements)

    @abstractmethod
    def _program(self, placement: Placement) -> Steps:
        """Wait for a computer, and make a unit ready."""

    @abstractmethod
    def _harvest(self, placement: Placement) -> Steps:
        """Wait for a computer, and empty a unit."""

    @abstractmethod
    def _record_cable(self, channels: Sequence[Placement]) -> None:
        """A seismograph's channels, in their order along the cable, have all been taken up."""

    def _pool(self, members: Sequence[object]) -> simpy.Store:
        pool = simpy.Store(self._env)
        pool.items.extend(members)
        return pool

    def _season(self) -> Steps:
        for deployment in self._plan.deployments:
            yield self._log.until(deployment.start)
            self._log.deployment = deployment.number
            yield self._all(self._stretch(deployment, s) for s in self._stretches(deployment))
            for name, profile in self._plan.profiles.items():
                if profile.cabled and (own := self._in_order(deployment, name)):
                    self._record_cable(own)

    def _in_order(self, deployment: Deployment, instrument: str) -> list[Placement]:
        own = [p for p in deployment.placements if p.instrument == instrument]
        return sorted(own, key=lambda p: (self._stations[p.station].line, self._along(p)))

    def _along(self, placement: Placement) -> float:
        station = self._stations[placement.station]
        return float(self._plan.lines[station.line].along(station.position))

    def _cabled(self, placement: Placement) -> bool:
        return self._plan.profiles[placement.instrument].cabled

    def _all(self, processes: Generator[Steps, None, None]) -> simpy.Event:
        return self._env.all_of([self._env.process(steps) for steps in processes])

    def _stretches(self, deployment: Deployment) -> list[list[Placement]]:
        """Runs of neighbouring stations, about one for each crew; the farthest come first."""
        load = min(math.ceil(len(deployment.placements) / self._plan.crews.count), _TRUCKLOAD)
        stretches = []
        for line, cabled in product(self._plan.lines, (False, True)):
            own = [p for p in deployment.placements if self._stations[p.station].line == line]
            own = sorted((p for p in own if self._cabled(p) == cabled), key=self._along)
            parts = max(round(len(own) / load), math.ceil(len(own) / _TRUCKLOAD), 1)
            cuts = [len(own) * part // parts for part in range(parts + 1)]
            stretches += [own[cuts[part] : cuts[part + 1]] for part in range(parts) if own]
        return sorted(stretches, key=lambda s: -self._drive_time(None, s[len(s) // 2]))

    def _stretch(self, deployment: Deployment, stretch: Sequence[Placement]) -> Steps:
        boxes = [placement for placement in stretch if not self._cabled(placement)]
        yield self._all(self._program(placement) for placement in boxes)
        yield from self._tour(stretch, "plant", self._plan.crews.plant_min, self._plant)
        yield self._log.until(deployment.retrieve)
        yield from self._tour(stretch, "lift", self._plan.crews.lift_min, self._lift)
        yield self._all(self._harvest(placement) for placement in boxes)

    def _tour(
        self,
        stretch: Sequence[Placement],
        action: str,
        minutes: float,
        visit: Callable[[Placement], Any],
    ) -> Steps:
        """A crew drives from the base to a stretch, stops at each station, and drives back."""
        crew = yield self._crews.get()
        with self._log.doing(crew, "drive"):
            yield self._env.timeout(self._drive_time(None, stretch[0]))
        for last, placement in zip([stretch[0], *stretch], stretch, strict=False):
            with self._log.doing(crew, action, placement.station):
                yield self._env.timeout(self._drive_time(last, placement) + 60 * minutes)
            visit(placement)
        with self._log.doing(crew, "drive"):
            yield self._env.timeout(self._drive_time(None, stretch[-1]))
        yield self._crews.put(crew)

    def _drive_time(self, start: Placement | None, end: Placement) -> float:
        here = self._base if start is None else self._stations[start.station].position
        metres = math.dist(here, self._stations[end.station].position)
        on_foot = start is not None and self._cabled(end)
        return metres / _WALKING_M_S if on_foot else drive_seconds(self._plan, metres)

    def _plant(self, placement: Placement) -> None:
        self._visited[placement] = replace(placement, planted=self._log.second)

    def _lift(self, placement: Placement) -> None:
        self._visited[placement] = replace(self._visited[placement], lifted=self._log.second)
