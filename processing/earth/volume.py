"""Layers under a map, from which a section can be cut between any two points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, Integers, freeze, require_axis
from processing.earth.density import WATER_DENSITY, nafe_drake
from processing.earth.elastic import Materials
from processing.earth.interface import Earth
from processing.earth.layered import LayeredModel, Rock, check_layers, crustal_layers, locate
from processing.errors import InputError

_CLOSEST_NODES = 1e-5
"""Nodes of a section nearer than this share of its length are one node."""


@dataclass(frozen=True, eq=False)
class LayeredVolume(Earth):
    """The 3-D form of :class:`LayeredModel`: bilinear between nodes, and constant beyond them.

    The nodes lie on a lattice whose axes need not be at right angles, so that each can follow a
    survey line and reproduce that line's section exactly.

    Attributes
    ----------
    origin : (2,) map position, in metres, of ``u = v = 0``.
    directions : (2, 2) unit vectors on the map of the ``u`` and ``v`` axes.
    u, v : node coordinates along those axes, in metres.
    depth : (layers + 1, u, v) metres below sea level.
    vp_top, vp_bottom : (layers, u, v) m/s.
    rocks : one for each layer.
    """

    origin: Floats
    directions: Floats
    u: Floats
    v: Floats
    depth: Floats
    vp_top: Floats
    vp_bottom: Floats
    rocks: tuple[Rock, ...]

    def __post_init__(self) -> None:
        freeze(self, "origin", float, (2,))
        freeze(self, "directions", float, (2, 2))
        if abs(np.linalg.det(self.directions)) < 1e-3:
            raise InputError("the two axes of a layered volume cannot be parallel")
        for name in ("u", "v"):
            freeze(self, name, float)
            require_axis(getattr(self, name), f"LayeredVolume.{name}")
        shape = (len(self.rocks), len(self.u), len(self.v))
        freeze(self, "depth", float, (shape[0] + 1, *shape[1:]))
        freeze(self, "vp_top", float, shape)
        freeze(self, "vp_bottom", float, shape)
        check_layers(self.depth, self.vp_top, self.vp_bottom)

    @classmethod
    def extrude(cls, section: LayeredModel, origin: Floats, direction: Floats) -> "LayeredVolume":
        """A section laid along a unit ``direction`` with x = 0 at ``origin``, and drawn out."""
        across = np.array([-direction[1], direction[0]])
        return cls(
            origin,
            np.array([direction, across]),
            section.x,
            np.array([-1e9, 1e9]),
            section.depth[..., np.newaxis],
            section.vp_top[..., np.newaxis],
            section.vp_bottom[..., np.newaxis],
            section.rocks,
        )

    def surface(self, points: ArrayLike) -> Floats:
        """z of the ground at ``(n, 2)`` map positions."""
        return self.boundary(0, points)

    def boundary(self, number: int, points: ArrayLike) -> Floats:
        """z of a boundary, counted from 0 at the ground, at ``(n, 2)`` map positions."""
        lattice = self._lattice(points)
        own = self._sample(lattice.reshape(-1, 2), self.depth[[number]])
        return own.reshape(lattice.shape[:-1])

    def boundaries(self, points: ArrayLike) -> Floats:
        """z of the ground and of every layer's base: ``(layers + 1, n)``."""
        return np.array([self.boundary(number, points) for number in range(len(self.depth))])

    def base(self, points: ArrayLike) -> Floats:
        """z of the last layer's base."""
        return self.boundary(-1, points)

    def moho(self, points: ArrayLike) -> Floats:
        """z of the mantle's top, by its name or else by its velocity; with no mantle, the base."""
        places = np.asarray(points, float)[..., :2].reshape(-1, 2)
        across = self.section(places.min(axis=0), places.max(axis=0) + 1)
        return self.boundary(crustal_layers(across)[1], points)

    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s: NaN in air, and the basal velocity below the model."""
        return self._locate(x, y, z)[1]

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """Each layer's own rock. One that has no density lies on the Nafe-Drake curve."""
        layer, vp = self._locate(x, y, z)
        ratio, density, qp, qs = (
            np.where(np.isnan(vp), np.nan, np.array(values, float)[layer])
            for values in zip(*((r.vp_vs, r.density, r.qp, r.qs) for r in self.rocks), strict=True)
        )
        usual = np.where(np.isinf(ratio), WATER_DENSITY, nafe_drake(vp))
        return Materials(vp, vp / ratio, np.where(np.isnan(density), usual, density), qp, qs)

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the layers that have one."""
        return tuple(dict.fromkeys(rock.name for rock in self.rocks if rock.name))

    def horizon(self, name: str, points: ArrayLike) -> Floats:
        """z of the top of the first layer of this name, at ``(n, 2)`` map positions."""
        if name not in self.names:
            return super().horizon(name, points)
        return self.boundary([rock.name for rock in self.rocks].index(name), points)

    def inside(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which of some points lie in a layer of this name."""
        if name not in self.names:
            return super().inside(name, x, y, z)
        layer, vp = self._locate(x, y, z)
        return np.array([rock.name == name for rock in self.rocks])[layer] & ~np.isnan(vp)

    def section(self, start: ArrayLike, end: ArrayLike, margin: float = 0.0) -> LayeredModel:
        """The vertical slice with x = 0 at ``start``, reaching ``margin`` metres past both ends."""
        step = np.asarray(end, float)[:2] - np.asarray(start, float)[:2]
        length = float(np.hypot(*step))
        first = self._lattice(np.asarray(start, float)[:2])
        rate = (step / length if length else self.directions[0]) @ self._inverse
        crossings = [
            (nodes - first[axis]) / rate[axis]
            for axis, nodes in enumerate((self.u, self.v))
            if abs(rate[axis]) > 1e-9
        ]
        # Both ends are nodes, so that the section's ground passes through them exactly.
        fixed = np.unique([-margin, 0.0, length, length + margin])
        closest = _CLOSEST_NODES * (fixed[-1] - fixed[0])
        inner = np.sort(np.concatenate(crossings))
        keep = (
            (inner > fixed[0]) & (inner < fixed[-1]) & (np.diff(inner, prepend=-np.inf) > closest)
        )
        keep &= np.abs(inner[:, np.newaxis] - fixed).min(axis=1) > closest
        x = np.sort(np.concatenate([fixed, inner[keep]]))
        rows = self._sample(first + x[:, np.newaxis] * rate)
        layers = len(self.rocks)
        depth = np.maximum.accumulate(rows[: layers + 1])  # rounding must not cross boundaries
        return LayeredModel(x, depth, rows[layers + 1 : -layers], rows[-layers:], self.rocks)

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(self.directions)

    @cached_property
    def _stack(self) -> Floats:
        return np.concatenate([self.depth, self.vp_top, self.vp_bottom])

    def _locate(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> tuple[Integers, Floats]:
        points = np.stack(np.broadcast_arrays(x, y), axis=-1)
        down = np.asarray(z, float)
        shape = (1,) * (down.ndim - points.ndim + 1) + points.shape[:-1]
        rows = self._sample(self._lattice(points.reshape(-1, 2))).reshape(-1, *shape)
        return locate(down, *np.split(rows, [len(self.rocks) + 1, -len(self.rocks)]))

    def _lattice(self, points: ArrayLike) -> Floats:
        return (np.asarray(points, float)[..., :2] - self.origin) @ self._inverse

    def _sample(self, lattice: Floats, rows: Floats | None = None) -> Floats:
        """Some ``rows``, or else every depth and velocity, at ``(n, 2)`` lattice positions."""
        at_u = np.interp(lattice[:, 0], self.u, np.arange(len(self.u)))
        at_v = np.interp(lattice[:, 1], self.v, np.arange(len(self.v)))
        i = np.minimum(at_u.astype(int), len(self.u) - 2)
        j = np.minimum(at_v.astype(int), len(self.v) - 2)
        rows = self._stack if rows is None else rows
        near = rows[:, i, j] + (at_v - j) * (rows[:, i, j + 1] - rows[:, i, j])
        far = rows[:, i + 1, j] + (at_v - j) * (rows[:, i + 1, j + 1] - rows[:, i + 1, j])
        return near + (at_u - i) * (far - near)
