"""The ground under a map, however it was described."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.earth.elastic import ElasticGrid, Materials
from processing.earth.grid import GridModel
from processing.earth.layered import MANTLE_VP
from processing.errors import InputError

_DEEPEST = 200e3
"""Metres under the ground at which an Earth ends, unless it says otherwise."""
_SCANNED = np.linspace(0, 1, 1001) ** 2
"""The levels at which a column is searched, as shares of its height."""
_NODES_AT_ONCE = 100_000


class Earth(ABC):
    """What a rehearsal may ask of an Earth. Positions are metres, with z down from sea level.

    An Earth need only give its surface and its P velocity; the rest then follows from laws.
    """

    @abstractmethod
    def surface(self, points: ArrayLike) -> Floats:
        """z of the ground at ``(n, 2)`` map positions."""

    @abstractmethod
    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s at coordinates that broadcast together; NaN in air."""

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """Every elastic property at coordinates that broadcast together."""
        return Materials.from_vp(self.velocity_at(x, y, z))

    def base(self, points: ArrayLike) -> Floats:
        """z at ``(n, 2)`` map positions beneath which nothing more is described."""
        return self.surface(points) + _DEEPEST

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the layers and bodies that ``horizon`` and ``inside`` know."""
        return ()

    def horizon(self, name: str, points: ArrayLike) -> Floats:
        """z of the top of a named layer or body at ``(n, 2)`` map positions."""
        raise InputError(f"this Earth has no horizon called {name!r}")

    def inside(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which of some points lie in a named layer or body."""
        raise InputError(f"this Earth has no body called {name!r}")

    def moho(self, points: ArrayLike) -> Floats:
        """z of the mantle's top, by its name or else by its velocity; with no mantle, the base."""
        for name in self.names:
            if "mantle" in name.lower() or "moho" in name.lower():
                return self.horizon(name, points)
        found = self.first_level(lambda x, y, z: self.velocity_at(x, y, z) >= MANTLE_VP, points)
        return np.where(np.isnan(found), self.base(points), found)

    def boundaries(self, points: ArrayLike) -> Floats:
        """z of the ground and of every boundary beneath it: ``(boundaries, n)``."""
        return np.array([self.surface(points), *(self.horizon(n, points) for n in self.names)])

    def first_level(
        self, holds: Callable[[Floats, Floats, Floats], Flags], points: ArrayLike
    ) -> Floats:
        """The least z at which ``holds(x, y, z)`` under ``(n, 2)`` map positions; NaN if none."""
        places = np.asarray(points, float)[..., :2].reshape(-1, 2)
        x, y = places.T[..., np.newaxis]
        top, bottom, found = self.surface(places), self.base(places), np.ones(len(places), bool)
        for shares in (_SCANNED, *[np.linspace(0, 1, 33)] * 3):
            z = top[:, np.newaxis] + np.outer(bottom - top, shares)
            z[:, -1] = bottom
            inside = holds(x, y, z)
            first, rows = np.argmax(inside, axis=1), np.arange(len(z))
            found &= inside.any(axis=1)
            top, bottom = z[rows, np.maximum(first - 1, 0)], z[rows, first]
        return np.where(found, bottom, np.nan).reshape(np.shape(points)[:-1])

    def to_grid(self, x: Floats, y: Floats, z: Floats) -> GridModel:
        """The P velocity at the nodes of a volume."""
        return GridModel((x, y, z), self.velocity_at(*np.ix_(x, y, z)))

    def sample(
        self, start: ArrayLike, end: ArrayLike, levels: tuple[float, float], spacing: float
    ) -> ElasticGrid:
        """The vertical section between two map positions.

        Parameters
        ----------
        start, end : (2,) array_like
            Metres. The grid's first column is at ``start``, and its last at or just past ``end``.
        levels : tuple of float
            z of the grid's first row, and the least z of its last.
        spacing : float
            Metres between nodes.
        """
        origin = np.asarray(start, float)[:2]
        step = np.asarray(end, float)[:2] - origin
        length = float(np.hypot(*step))
        along, down = (
            spacing * np.arange(np.ceil(span / spacing - 1e-9) + 1)
            for span in (length, levels[1] - levels[0])
        )
        x, y = (origin + np.outer(along, step / length)).T[..., np.newaxis]
        rock = np.empty((len(Materials._fields), len(along), len(down)))
        stride = _NODES_AT_ONCE // len(down) + 1
        for columns in (slice(first, first + stride) for first in range(0, len(along), stride)):
            rock[:, columns] = self.materials_at(x[columns], y[columns], levels[0] + down)
        vp, vs, density, qp, qs = rock
        first = down[np.argmin(np.isnan(vp), axis=1)]
        surface = np.clip(self.surface(np.hstack([x, y])) - levels[0], first - spacing, first)
        return ElasticGrid(vp, vs, density, spacing, qp, qs, np.maximum(surface, 0))
