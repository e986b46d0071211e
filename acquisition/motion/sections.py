"""The vertical sections, each from a shot outward, in which waves are solved."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.motion.paths import MARGIN, NEAREST
from acquisition.plan.loading import Plan
from acquisition.survey import Shot, Station
from processing.arrays import Floats
from processing.earth import Earth, ElasticGrid
from processing.earth.sounding import sample_section, sound
from processing.eikonal import first_arrivals

_WIDEST_ANGLE = math.radians(2)
"""Stations share a section if they are within this angle of it, or half the usual spacing."""
_SKIN = 1.5
"""Cells by which rock is carried up into the air, so that the eikonal solver finds the ground."""


@dataclass(frozen=True, eq=False)
class Section:
    """Stations that lie nearly one way from a shot. Each is put at its own distance.

    Attributes
    ----------
    heading : (2,) the unit vector on the map, away from the shot.
    distances : metres to each of the ``stations``.
    length : metres, to a little past the farthest.
    """

    shot: Shot
    heading: Floats
    stations: tuple[Station, ...]
    distances: Floats
    length: float

    def at(self, distances: Floats) -> Floats:
        """``(n, 2)`` map positions along it."""
        return np.outer(distances, self.heading) + self.shot.position[:2]

    def sound(self, earth: Earth, duration: float) -> tuple[float, float]:
        """The z to which waves matter in ``duration`` seconds, and the slowest speed above that."""
        return sound(earth, self._ends, self.length, duration, self.shot.depth)

    def sample(self, earth: Earth, bottom: float, spacing: float, most_nodes: float) -> "Sampled":
        """The Earth down to ``bottom``, at this spacing or else the finest that will fit."""
        grid, _ = sample_section(earth, self._ends, bottom, spacing, most_nodes)
        assert grid.surface is not None
        ground = np.interp(self.distances, grid.spacing * np.arange(len(grid.vp)), grid.surface)
        source = np.array([0, grid.surface[0] + self.shot.depth])
        return Sampled(grid, source, np.column_stack([self.distances, ground]))

    @property
    def _ends(self) -> Floats:
        return self.at(np.array([0, self.length]))


@dataclass(frozen=True, eq=False)
class Sampled:
    """A section's grid, and the x and z in it of the shot and of the ground at each station."""

    grid: ElasticGrid
    source: Floats
    receivers: Floats

    def first_arrivals(self) -> Floats:
        """Seconds to each station, by the eikonal equation."""
        vp, rows = self.grid.vp, np.arange(self.grid.vp.shape[1])
        first = np.argmin(np.isnan(vp), axis=1)[:, np.newaxis]
        skinned = np.take_along_axis(vp, np.maximum(rows, first), axis=1)
        skinned[rows < first - _SKIN] = np.nan
        return first_arrivals(skinned, self.grid.spacing, self.source, self.receivers)


def cut_sections(plan: Plan, shot: Shot) -> Iterator[Section]:
    """Sections that hold every station which listens to a shot: one each way for a line."""
    listening = {p.station for p in plan.deployments[shot.deployment - 1].placements}
    stations = [station for station in plan.stations if station.name in listening]
    steps = np.array([(station.x - shot.x, station.y - shot.y) for station in stations])
    distances, scale = np.hypot(*steps.T), plan.scale
    allowed = np.maximum(_WIDEST_ANGLE * distances, max(scale.spacing / 2, NEAREST))
    waiting = np.ones(len(stations), bool)
    while waiting.any():
        farthest = np.flatnonzero(waiting)[np.argmax(distances[waiting])]
        reach = float(distances[farthest])
        heading = steps[farthest] / reach if reach else np.array([1.0, 0.0])
        own = waiting & (np.hypot(*(steps - np.outer(distances, heading)).T) <= allowed)
        yield Section(
            shot,
            heading,
            tuple(stations[row] for row in np.flatnonzero(own)),
            np.maximum(distances[own], NEAREST),
            reach + NEAREST + min(MARGIN[0] * scale.reach, MARGIN[1]),
        )
        waiting &= ~own
