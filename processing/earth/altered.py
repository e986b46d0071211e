"""Bodies, faults and random heterogeneity, laid over any other Earth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.earth.density import nafe_drake
from processing.earth.elastic import Materials, usual_q, usual_vs
from processing.earth.heterogeneity import VonKarman
from processing.earth.interface import Earth

_DENSITY_SHARE = 0.8
"""Density varies by this share of what velocity does, after Birch's law (Sato and Fehler, 1998)."""
_MOST_DEVIATIONS = 3.5
"""Heterogeneity is clipped here, so that one freak cell does not set a solver's mesh."""
_JUST_INSIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Prism:
    """A polygon under a line, drawn out across it.

    Attributes
    ----------
    origin, direction : the map position of the line's start, and its unit vector.
    corners : (n, 2) metres along the line, and z.
    across : the least and the most metres to the left of the line.
    """

    origin: tuple[float, float]
    direction: tuple[float, float]
    corners: Floats
    across: tuple[float, float] = (-np.inf, np.inf)

    def contains(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which points have an odd number of edges above them. Its ends and top count as in."""
        east, north = np.subtract(x, self.origin[0]), np.subtract(y, self.origin[1])
        along = east * self.direction[0] + north * self.direction[1]
        left = north * self.direction[0] - east * self.direction[1]
        ends = self.corners[:, 0].min(), self.corners[:, 0].max()
        within = np.clip(along, ends[0] + _JUST_INSIDE, ends[1] - _JUST_INSIDE)
        odd = np.zeros(np.broadcast(along, z).shape, bool)
        for (u, top), (v, bottom) in zip(self.corners, np.roll(self.corners, 1, 0), strict=True):
            if np.any(spans := (u <= within) != (v <= within)):
                odd ^= spans & (z >= top + (np.clip(along, *ends) - u) * (bottom - top) / (v - u))
        beside = np.abs(along - within) <= 2 * _JUST_INSIDE
        return odd & beside & (self.across[0] <= left) & (left <= self.across[1])


@dataclass(frozen=True)
class Body:
    """A prism of its own rock, whose Vp in m/s is ``vp + gradient * z``.

    The usual laws supply any property that is None.
    """

    name: str
    prism: Prism
    vp: float
    gradient: float = 0.0
    vp_vs: float | None = None
    density: float | None = None
    qp: float | None = None
    qs: float | None = None

    def materials_at(self, z: Floats) -> Materials:
        vp = self.vp + self.gradient * z
        vs = vp / self.vp_vs if self.vp_vs else usual_vs(vp)
        given, usual = (self.density, self.qp, self.qs), (nafe_drake(vp), *usual_q(vs))
        rest = (
            np.full_like(vp, own) if own else law for own, law in zip(given, usual, strict=True)
        )
        return Materials(vp, vs, *rest)


@dataclass(frozen=True)
class Block:
    """A prism whose rock has come there by a ``slip``: metres along the line, and down."""

    name: str
    prism: Prism
    slip: tuple[float, float]


@dataclass(frozen=True)
class Heterogeneity:
    """Velocities that vary by ``rms``, as a share, in the layer ``name``, or else in all."""

    name: str | None
    rms: float
    field: VonKarman


class _Origin(NamedTuple):
    """Where the rock at some points lay before any slip, and which of them each prism holds."""

    x: Floats
    y: Floats
    z: Floats
    held: list[Flags]
    in_body: Flags


@dataclass(frozen=True, eq=False)
class AlteredEarth(Earth):
    """A ``host`` under the same surface. Each of the ``prisms`` cuts or moves those before it."""

    host: Earth
    prisms: tuple[Body | Block, ...] = ()
    heterogeneity: tuple[Heterogeneity, ...] = ()

    def surface(self, points: ArrayLike) -> Floats:
        """z of the host's ground at ``(n, 2)`` map positions."""
        return self.host.surface(points)

    def base(self, points: ArrayLike) -> Floats:
        """z of the host's base, or of the deepest prism's if that is lower."""
        deepest = max((each.prism.corners[:, 1].max() for each in self.prisms), default=-np.inf)
        return np.maximum(self.host.base(points), deepest)

    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s; NaN in air."""
        return self.materials_at(x, y, z).vp

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """Every property. Heterogeneity keeps Vp/Vs and Q, and leaves water alone."""
        origin = self._origin(x, y, z)
        rock = np.array(np.broadcast_arrays(*self.host.materials_at(*origin[:3])))
        ground = ~np.isnan(rock[0])
        for each, held in zip(self.prisms, origin.held, strict=True):
            if isinstance(each, Body):
                own = held & ground
                rock[:, own] = each.materials_at(np.broadcast_to(origin.z, own.shape)[own])
        for rough in self.heterogeneity:
            own = (rock[1] > 0) & (rough.name is None or self._inside(rough.name, origin))
            field = rough.field.at(*(np.broadcast_to(at, own.shape)[own] for at in (x, y, z)))
            change = rough.rms * np.clip(field, -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
            rock[:3, own] *= 1 + np.outer([1, 1, _DENSITY_SHARE], change)
        return Materials(*rock)

    @property
    def names(self) -> tuple[str, ...]:
        """The host's, and then the prisms'."""
        own = (each.name for each in self.prisms if each.name)
        return tuple(dict.fromkeys([*self.host.names, *own]))

    def inside(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which of some points lie in a layer or prism of this name."""
        if name not in self.names:
            return super().inside(name, x, y, z)
        ground = np.asarray(z) >= self.surface(np.stack(np.broadcast_arrays(x, y), axis=-1))
        return self._inside(name, self._origin(x, y, z)) & ground

    def horizon(self, name: str, points: ArrayLike) -> Floats:
        """z of a name's top, where faults have put it; if they repeat it, of the highest."""
        if name in self.host.names:
            return self._moved(partial(self.host.horizon, name), points)
        return self.first_level(partial(self.inside, name), points)

    def moho(self, points: ArrayLike) -> Floats:
        """z of the host's Moho, where faults have put it."""
        return self._moved(self.host.moho, points)

    def boundaries(self, points: ArrayLike) -> Floats:
        """The host's, where faults have put them."""

        def level(number: int, places: ArrayLike) -> Floats:
            return self.host.boundaries(places)[number]

        count = len(self.host.boundaries(points))
        moved = (self._moved(partial(level, number), points) for number in range(1, count))
        return np.array([self.surface(points), *moved])

    def _moved(self, level: Callable[[ArrayLike], Floats], points: ArrayLike) -> Floats:
        if not any(isinstance(each, Block) for each in self.prisms):
            return level(points)

        def beneath(x: Floats, y: Floats, z: Floats) -> Flags:
            east, north, down, *_ = self._origin(x, y, z)
            # Down a column the rock comes from only a few places.
            places, which = np.unique(east + 1j * north, return_inverse=True)
            levels = level(np.column_stack([places.real, places.imag]))
            return down >= levels[which].reshape(east.shape)

        found = self.first_level(beneath, points)
        return np.where(np.isnan(found), level(points), found)

    def _inside(self, name: str, origin: _Origin) -> Flags:
        within = np.zeros_like(origin.in_body)
        if name in self.host.names:
            within = self.host.inside(name, *origin[:3]) & ~origin.in_body
        for each, held in zip(self.prisms, origin.held, strict=True):
            within = within | (held & (each.name == name))
        return within

    def _origin(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> _Origin:
        east, north, down = (np.asarray(each, float) for each in (x, y, z))
        in_body, held = np.zeros(np.broadcast(x, y, z).shape, bool), list[Flags]()
        for each in reversed(self.prisms):
            held.insert(0, own := each.prism.contains(east, north, down) & ~in_body)
            if isinstance(each, Body):
                in_body = in_body | own
            elif own.any():
                own = own & (down >= self._ground(east, north))
                to_east, to_north = np.multiply(each.slip[0], each.prism.direction)
                east, north = east - own * to_east, north - own * to_north
                # Where a block has dropped, its topmost rock fills the hollow.
                sunk = np.maximum(down - each.slip[1], self._ground(east, north) + _JUST_INSIDE)
                down = np.where(own, sunk, down)
        return _Origin(east, north, down, held, in_body)

    def _ground(self, x: Floats, y: Floats) -> Floats:
        return self.surface(np.stack(np.broadcast_arrays(x, y), axis=-1))
