"""What can be known of a plan before chance has its say: its timetable and its waves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.design.audibility import Listeners, between, clarity
from acquisition.design.reach import Reach, Slice, Wave, slices
from acquisition.design.timetable import Timetable
from acquisition.motion.shooting import fire, usual_source
from acquisition.motion.sites import Site
from acquisition.plan.loading import Plan
from acquisition.survey import Shot, Station
from acquisition.times import SECOND
from processing.arrays import Flags, Floats, Integers
from processing.parallel import Progress, map_jobs, silent
from processing.picks import FIRST
from processing.synthetics.scattering import coda_seconds

_FASTEST, _SLOWEST, _CODA_SHARE = 7000.0, 3000.0, 1 / 22
"""A shot shakes a station from its distance over one speed until that over the other, and
for a share of its coda's whole length after that."""


@dataclass(frozen=True, eq=False)
class Spread:
    """A shot and the stations of its own line.

    ``rows`` are their places among the deployment's stays. ``along`` puts each on the line at its
    true distance from the shot, and ``waves`` and ``behind_pn`` are those at these places.
    """

    shot: Shot
    reach: Reach
    stations: tuple[Station, ...]
    rows: Integers
    along: Floats
    waves: Mapping[str, Wave]
    behind_pn: Wave

    @property
    def offsets(self) -> Floats:
        return np.abs(self.along - self.reach.source[0])

    def clarities(self, plan: Plan, sites: Mapping[str, Site]) -> dict[str, Floats]:
        """Each phase's clarity at each station, with the weather and the luck of this seed."""
        return self._clarities(plan, sites, self.waves)

    def clarity_behind_pn(self, plan: Plan, sites: Mapping[str, Site]) -> Floats:
        return self._clarities(plan, sites, {FIRST: self.behind_pn})[FIRST]

    def _clarities(
        self, plan: Plan, sites: Mapping[str, Site], waves: Mapping[str, Wave]
    ) -> dict[str, Floats]:
        placements = plan.deployments[self.shot.deployment - 1].placements
        instruments = [placements[row].instrument for row in self.rows]
        own = [sites[station.name] for station in self.stations]
        noise = Listeners.at(plan, self.shot.time, own, instruments).noise
        luck = fire(plan, self.shot).strength
        return {
            phase: np.where(
                self._drowned(plan, wave),
                -np.inf,
                clarity(luck * wave.peak, luck * wave.coda, noise),
            )
            for phase, wave in waves.items()
        }

    def _drowned(self, plan: Plan, wave: Wave) -> Flags:
        """Where a wave is absent, or another shot's waves come before it in the record."""
        drowned, coda = np.isnan(wave.time), _CODA_SHARE * coda_seconds(plan.scale.frequency)
        for other in plan.shots:
            delay = (other.time - self.shot.time) / SECOND
            if other.name != self.shot.name and abs(delay) < 600:
                distance = np.array([np.hypot(s.x - other.x, s.y - other.y) for s in self.stations])
                begun = delay + distance / _FASTEST < wave.time
                over = delay + other.duration + distance / _SLOWEST + coda
                drowned |= begun & (over > plan.record.start)
        return drowned


@dataclass(frozen=True, eq=False)
class Forecast:
    """A plan's timetable, the Earth under its lines, and a spread for each shot that is on one."""

    timetable: Timetable
    slices: Mapping[str, Slice]
    spreads: tuple[Spread, ...]

    @classmethod
    def of(cls, plan: Plan, progress: Progress = silent) -> "Forecast":
        under = slices(plan)
        shots = [shot for shot in plan.shots if shot.line in under]
        spreads = map_jobs(
            lambda s: _spread(plan, s, under[s.line]), shots, "Tracing rays", progress
        )
        return cls(Timetable.of(plan), under, tuple(spread for spread in spreads if spread))

    @property
    def plan(self) -> Plan:
        return self.timetable.plan


def reseed(plan: Plan, seed: int) -> tuple[Plan, dict[str, Site]]:
    """The plan under another seed, and the sites that a full rehearsal of it would meet."""
    sites = {station.name: Site.draw(plan.sites, seed, station.name) for station in plan.stations}
    return replace(plan, seed=seed), sites


def _spread(plan: Plan, shot: Shot, under: Slice) -> Spread | None:
    stations = {station.name: station for station in plan.stations if station.line == shot.line}
    placements = plan.deployments[shot.deployment - 1].placements
    rows = [row for row, placement in enumerate(placements) if placement.station in stations]
    if not rows:
        return None
    own = tuple(stations[placements[row].station] for row in rows)
    positions = np.array([station.position for station in own])
    at = float(under.line.along(shot.position))
    offsets = np.hypot(*(positions - shot.position)[:, :2].T)
    along = at + np.copysign(offsets, under.line.along(positions) - at)
    reach = under.reach(at, shot.depth, (along.min(), along.max()))
    source = usual_source(shot, reach.rock)
    waves = reach.waves(source, shot.blows)
    there = {phase: between(wave, reach.x, along) for phase, wave in waves.items()}
    behind_pn = between(reach.behind_pn(source, shot.blows), reach.x, along)
    return Spread(shot, reach, own, np.array(rows), along, there, behind_pn)
