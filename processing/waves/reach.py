"""When each part of a section matters.

A cell needs updating only once the fastest wave can have reached it, and only while a wave from it
could still reach a receiver in time. Both times come from shortest paths on a coarse lattice, and
err on the safe side.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from processing.arrays import Floats, Integers
from processing.waves.section import Section

_MOVES = ((1, 0), (0, 1), (1, 1), (1, -1), (2, 1), (2, -1), (1, 2), (1, -2))
_HASTE = 0.95
"""Paths of these moves are up to 2.8% too long, and time stepping hurries a wave by 1 or 2%."""


@dataclass(frozen=True)
class Reach:
    """Seconds at which each square of the lattice begins and ceases to matter."""

    width: float
    opens: Floats
    closes: Floats

    @classmethod
    def of(cls, section: Section, source: Floats, receivers: Floats, ends: Floats) -> "Reach":
        """For a source at time 0, and receivers that listen until ``ends``.

        Both are given as distance and level. With no receivers, the whole section is watched.
        """
        width = section.width
        starts = np.flatnonzero(np.diff(section.levels // width, prepend=-1))
        speed = ndimage.maximum_filter(np.maximum.reduceat(section.fastest, starts, axis=1), 3)
        blank = cls(width, speed, speed)
        z = section.drape.z(section.lines[:, np.newaxis], width * (np.arange(len(starts)) + 0.5))
        links = _links(speed, z, width)

        def earliest(points: Floats, delays: Floats) -> Floats:
            begun = np.full(speed.shape, np.inf)
            np.minimum.at(begun, blank.squares(points[:, 0], points[:, 1]), delays)
            begun = ndimage.minimum_filter(begun, 3).ravel()
            seeds = np.flatnonzero(np.isfinite(begun))
            # One more node leads to every seed. A link of no length would count as none.
            outset = (begun[seeds] + 1, np.full(len(seeds), speed.size), seeds)
            time, here, there = map(np.concatenate, zip(outset, *links, strict=True))
            graph = sparse.csr_matrix((time, (here, there)), (speed.size + 1,) * 2)
            times = dijkstra(graph, directed=True, indices=speed.size)[:-1] - 1
            return ndimage.minimum_filter(times.reshape(speed.shape), 3)

        closes = np.full(speed.shape, ends.max())
        if len(receivers):
            closes -= earliest(receivers, ends.max() - ends)
        return cls(width, earliest(source[np.newaxis], np.zeros(1)), closes)

    def squares(self, distance: Floats, level: Floats) -> tuple[Integers, Integers]:
        """Indices into the lattice. Beyond it, those of the nearest square."""
        along, down = (
            np.clip(values // self.width, 0, count - 1).astype(int)
            for values, count in zip((distance, level), self.opens.shape, strict=True)
        )
        return along, down

    def extent(self, points: Floats) -> tuple[float, float, float]:
        """The least and greatest distance, and the greatest level, that ever matter."""
        corners = self.width * np.argwhere(self.opens < self.closes)
        every = np.vstack([corners, corners + self.width, points])
        return every[:, 0].min(), every[:, 0].max(), every[:, 1].max()

    def over(self, distances: Floats, levels: Floats) -> tuple[Floats, Floats]:
        """``(level, distance)`` times of opening and closing, for the patches between edges."""
        along, down = self.squares(distances, levels)

        def least(times: Floats) -> Floats:
            for edges in (along, down):
                times = np.minimum(np.minimum.reduceat(times, edges)[:-1], times[edges[1:]]).T
            return times.T

        return least(self.opens), -least(-self.closes)


def _links(speed: Floats, z: Floats, width: float) -> list[tuple[Floats, Integers, Integers]]:
    """Seconds between neighbouring squares, and their numbers, both ways."""
    i, j = np.indices(speed.shape).reshape(2, -1)
    links = []
    for right, down in _MOVES:
        kept = (i + right < speed.shape[0]) & (j + down >= 0) & (j + down < speed.shape[1])
        here = np.flatnonzero(kept)
        there = here + right * speed.shape[1] + down
        length = np.hypot(right * width, z.flat[there] - z.flat[here])
        time = _HASTE * length / np.maximum(speed.flat[here], speed.flat[there])
        links += [(time, here, there), (time, there, here)]
    return links
