"""Where a shot and its receivers stand along a profile, and for how long they listen."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, freeze
from processing.earth import ElasticGrid
from processing.earth.elastic import Materials
from processing.errors import InputError, caution, require
from processing.formats.records import RECIPROCITY
from processing.gather import Gather
from processing.modelling.profile import Profile

MOST_TRACES = 20_000
TOWED = 8.0
"""Metres under the sea's surface of an airgun or a streamer whose depth is not given."""

_ON_THE_GROUND = 0.01
"""A recorded position within this share of the longest offset of the model's ground is on it."""
_OVERHANG = 0.1
"""The share of a model's length by which a spread may pass its ends without a warning."""
_IN_LINE = math.radians(15)


@dataclass(frozen=True, eq=False)
class Layout:
    """A shot and its receivers. ``Layout.like`` takes them from a recorded gather.

    Attributes
    ----------
    shot : float
        Metres along the profile.
    offsets : (n,) array_like
        Metres from there to each receiver; negative towards lesser x. Receivers are on the
        ground or the sea floor.
    depth : float, optional
        Metres from the surface down to the source; by default 0 on land, and 8 at sea.
    reciprocal : bool
        A receiver gather: one instrument stands at ``shot``, and a source at each offset.
    recorded : Gather, optional
        Its positions, names and time axis become the synthetic gather's.
    """

    shot: float
    offsets: Floats
    depth: float | None = None
    reciprocal: bool = False
    recorded: Gather | None = None

    def __post_init__(self) -> None:
        freeze(self, "offsets", float)
        count = self.offsets.size
        enough = self.offsets.ndim == 1 and 1 <= count <= MOST_TRACES
        require(enough, f"there are {count:,} traces; give from 1 to {MOST_TRACES:,}")
        require(np.isfinite(self.x).all(), "a position is NaN or infinite; give numbers")
        require(self.reach > 0, "every offset is 0; give positions with --geometry")
        require(0 <= (self.depth or 0) < math.inf, "give a depth of 0 m or more")

    @classmethod
    def like(
        cls,
        recorded: Gather,
        shot: float | None = None,
        *,
        reverse: bool = False,
        depth: float | None = None,
        reciprocal: bool = False,
    ) -> "Layout":
        """The layout of a recorded gather, with each trace at its true distance.

        Parameters
        ----------
        recorded : Gather
            A receiver gather is known by its history, or else by ``reciprocal``.
        shot : float, optional
            Metres along the profile; by default the gather's own x, if it lies along x.
        reverse : bool
            The profile's x runs west (or south), not east.
        depth : float, optional
            Metres of the source under the surface; by default the gather's own.
        """
        offsets = recorded.signed_offsets * (-1 if reverse else 1)
        plan = (recorded.receivers - recorded.source)[:, :2]
        across, along = np.sqrt(np.abs(np.linalg.eigvalsh(plan.T @ plan)))
        if across > math.tan(_IN_LINE) * along:
            caution("the traces are not in line with the shot; each is put on the one profile")
        if shot is None:
            along_x = np.abs(plan[:, 1]).max() <= _ON_THE_GROUND * np.abs(offsets).max()
            require(along_x, f"the gather does not lie along x; {_SAY_WHERE}")
            shot = float(recorded.source[0])
        reciprocal = reciprocal or RECIPROCITY in recorded.history
        if depth is None and not reciprocal:
            depth = recorded.source_depth or None
        return cls(shot, offsets, depth, reciprocal, recorded)

    @property
    def x(self) -> Floats:
        """Metres along the profile: of the shot, and then of each trace."""
        return self.shot + np.append(0, self.offsets)

    @property
    def reach(self) -> float:
        """The longest offset, in metres."""
        return float(np.abs(self.offsets).max())


_SAY_WHERE = "say where its shot is in the model with --shot-m or --shot-km"


def require_within(layout: Layout, profile: Profile) -> None:
    """Refuse a shot that misses the model, and doubt a spread that runs far past it."""
    first, last = profile.span
    allowed, span = _OVERHANG * (last - first), f"which runs from {first:g} to {last:g} m"
    if not first - allowed <= layout.shot <= last + allowed:
        raise InputError(f"the shot, at {layout.shot:g} m, misses the model, {span}; {_SAY_WHERE}")
    if (past := max(first - layout.x.min(), layout.x.max() - last)) > allowed:
        caution(
            f"the traces reach {past:g} m past the model, {span} and is continued level; check "
            "the shot's place, and whether you need --reverse"
        )


@dataclass(frozen=True, eq=False)
class Places:
    """The shot, and then each trace, in a profile.

    Attributes
    ----------
    x, z : metres along the profile, and down from sea level.
    depth : metres under the surface.
    afloat : in the water, and clear of its floor.
    on_floor : on the floor of the sea.
    """

    x: Floats
    z: Floats
    depth: Floats
    afloat: Flags
    on_floor: Flags

    @classmethod
    def of(cls, layout: Layout, profile: Profile) -> "Places":
        """Instruments are on the model's own ground, unless their records put them well off it."""
        x, points = layout.x, points_at(layout.x)
        surface = profile.surface(points)
        floor = profile.first_level(lambda *at: profile.materials_at(*at).vs > 0, points)
        require(not np.isnan(floor).any(), "the model is all water here; give it a floor")
        water, slack = floor - surface, _ON_THE_GROUND * layout.reach
        at_sea = water > 1e-6 * layout.reach
        stated = np.full(len(x), np.nan)
        if (gather := layout.recorded) is not None:
            z = np.append(gather.source[2], gather.receivers[:, 2])
            stated = z - surface if z.any() else stated

        fired = (np.arange(len(x)) == 0) != layout.reciprocal
        towed = at_sea & (fired | (stated < water / 2))
        depth = np.where(stated > water + slack, stated, water)
        depth[towed] = np.where(stated > 0, stated, np.minimum(TOWED, water / 2))[towed]
        if layout.depth is not None:
            depth[fired] = layout.depth
        elif (off := np.nanmax(np.abs(stated - depth), initial=0)) > slack + TOWED * towed.any():
            caution(f"positions are up to {off:.3g} m off the model's ground, and are put on it")
        if sunk := np.count_nonzero(~fired & (depth > water)):
            caution(f"by their elevations {sunk} instruments are under the model's ground")
        return cls(x, surface + depth, depth, depth < water * at_sea, at_sea & (depth == water))

    def in_grid(self, grid: ElasticGrid, left: float, wet: bool) -> Floats:
        """``(n, 2)`` positions in a grid from x = ``left``. ``wet`` lifts any on a sea floor."""
        assert grid.surface is not None
        x = self.x - left
        z = np.interp(x, grid.spacing * np.arange(len(grid.vp)), grid.surface) + self.depth
        first_solid = np.argmax(grid.vs[np.rint(x / grid.spacing).astype(int)] > 0, axis=1)
        floor = grid.spacing * np.maximum(first_solid - (1 if wet else 0.5), 0)
        return np.column_stack([x, np.where(self.on_floor, floor, z)])


def points_at(x: ArrayLike) -> Floats:
    """Distances along a profile, as its map positions."""
    return np.outer(np.asarray(x, float), [1.0, 0.0])


def levelled(grid: ElasticGrid, x: float, radius: float) -> ElasticGrid:
    """A grid whose sea floor is level within ``radius`` of ``x``, and its own from twice as far."""
    floor, rows = np.argmax(grid.vs > 0, axis=1)[:, np.newaxis], np.arange(grid.vp.shape[1])
    distance = np.abs(grid.spacing * np.arange(len(floor)) - x)[:, np.newaxis]
    own = np.clip(distance / radius - 1, 0, 1)
    own[~np.any(grid.vs == 0, axis=1)] = 1
    moved = np.rint(own * floor + (1 - own) * floor[np.argmin(distance)])
    taken = np.where(rows < moved, np.minimum(rows, floor - 1), np.maximum(rows, floor))
    moving: dict[str, Any] = {
        name: np.take_along_axis(getattr(grid, name), taken, axis=1) for name in Materials._fields
    }
    return replace(grid, **moving)
