"""The grid on which times are solved, sized from the survey."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from processing.arrays import Flags, Floats
from processing.errors import InputError
from processing.tomography.layout import Layout
from processing.tomography.settings import Settings

MAX_NODES = 60_000_000

# For a section and a volume: the fewest and most cells along the survey, and the most nodes.
_SIZES = {2: (200, 1200, 300_000), 3: (60, 1000, 1_000_000)}
_COARSE = {2: (200, 1000, 40_000), 3: (60, 1000, 400_000)}
_ROUND_NUMBERS = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_BORDER = 2  # Cells.
_ROOM = 0.15  # Of the longest offset: how far rays may bend past the sensors in a well.


@dataclass(frozen=True, eq=False)
class Grid:
    """Equally spaced nodes, with the z of the ground over each column.

    Waves travel in the nodes marked ``solid``. Those include a skin just above the surface, so
    that the cell around a point on the ground is whole and the surface has no steps to climb.
    Without ``air``, all are solid, and ``surface`` is only the level that depths count from.
    """

    axes: tuple[Floats, ...]
    spacing: float
    surface: Floats
    solid: Flags
    air: bool

    @classmethod
    def around(
        cls, layout: Layout, turning_depth: float, settings: Settings, coarse: bool = False
    ) -> "Grid":
        """A grid that holds the survey and, with room to spare, its deepest ray.

        A ``coarse`` one will do where the grid gives only the rays, and not their times.
        """
        points = layout.points
        if settings.extent:
            _require_inside(points.min(axis=0), points.max(axis=0), np.array(settings.extent))
            low, high = np.array(settings.extent, float).T
        else:
            low, high = _box(layout, turning_depth, settings.depth)
        spacing = settings.spacing or _spacing(high - low, layout.interval, coarse)
        if not settings.extent:
            low, high = (np.floor(low / spacing) - _BORDER) * spacing, high + _BORDER * spacing
        counts = np.maximum(np.ceil((high - low) / spacing - 1e-6) + 1, 2)
        if counts.prod() > MAX_NODES:
            raise InputError(
                f"a spacing of {spacing:g} m makes {counts.prod():.3g} nodes, and the limit is "
                f"{MAX_NODES:,}; use a wider spacing or a smaller depth"
            )
        axes = tuple(first + spacing * np.arange(n) for first, n in zip(low, counts, strict=True))
        surface = layout.surface(axes)
        air = layout.ground.air
        top = np.minimum(surface, 0) if layout.ground.flooded else surface
        solid = solid_nodes(axes, spacing, top if air else top - np.inf, points)
        return cls(axes, spacing, surface, solid, air)

    @property
    def corner(self) -> Floats:
        return np.array([axis[0] for axis in self.axes])

    @property
    def roof(self) -> Floats:
        """The z at which rock begins in each column: the ground, or else the top of the grid."""
        top = self.axes[-1][0]
        return np.maximum(self.surface, top) if self.air else np.full_like(self.surface, top)

    @property
    def depths(self) -> Floats:
        """How far each node lies below the surface; negative in air."""
        return self.axes[-1] - self.surface[..., np.newaxis]

    def in_ground(self, values: Floats, air: float = np.nan) -> Floats:
        """``values`` with ``air`` above the surface."""
        return np.where(
            self.axes[-1] >= self.roof[..., np.newaxis] - 1e-6 * self.spacing, values, air
        )


def _box(layout: Layout, turning_depth: float, depth: float | None) -> tuple[Floats, Floats]:
    """The corners of the ground that rays may cross."""
    points, ground, reach = layout.points, layout.ground, layout.distances.max()
    low, high = points.min(axis=0), points.max(axis=0)
    inside = np.all((ground.marks >= low)[:, :-1] & (ground.marks <= high)[:, :-1], axis=1)
    over = points[:, -1] - layout.depths.T.ravel()
    levels = np.append(ground.marks[inside, -1], over)
    if not layout.downhole:
        depth = depth or np.clip(1.6 * turning_depth, reach / 6, reach / 2)
        low[-1] = min(low[-1], levels.min(), 0 if ground.flooded else np.inf)
        high[-1] = max(high[-1] + depth / 10, levels.max() + depth)
        return low, high
    room = _ROOM * np.linalg.norm((layout.receivers - layout.sources)[:, :-1], axis=1).max()
    # A ground far above deep wells is left out, since no first arrival goes near it.
    near = ground.air and levels.max() > low[-1] - reach / 2
    low[-1] = min(low[-1], levels.min()) if near else low[-1] - room
    deepest = levels.max() + (depth or min(1.3 * turning_depth, turning_depth + room))
    high[-1] = max(high[-1] + (0 if depth else room), deepest)
    return low, high


def _spacing(size: Floats, interval: float, coarse: bool) -> float:
    """A round number near a quarter of the station interval, as far as the work allows."""
    fewest, most, nodes = (_COARSE if coarse else _SIZES)[len(size)]
    wanted = np.clip(interval / 4, size.max() / most, size.max() / fewest)
    wanted = max(wanted, (size.prod() / nodes) ** (1 / len(size)))
    choices = _ROUND_NUMBERS * 10 ** np.floor(np.log10(wanted))
    return float(choices[np.argmin(np.abs(np.log(choices / wanted)))])


def _require_inside(low: Floats, high: Floats, extent: Floats) -> None:
    if len(extent) != len(low) or (low < extent[:, 0]).any() or (high > extent[:, 1]).any():
        raise InputError(
            f"the extent {extent.tolist()} does not hold the survey, which fills "
            f"{np.column_stack([low, high]).round(1).tolist()} (m, with z down)"
        )


def solid_nodes(axes: tuple[Floats, ...], spacing: float, surface: Floats, points: Floats) -> Flags:
    """The nodes under a surface, a skin above it, and the whole cell of each of some points."""
    top = surface.copy()
    cells = (points[:, :-1] - [axis[0] for axis in axes[:-1]]) / spacing
    first = np.minimum(cells.astype(int), np.subtract(top.shape, 2))
    for corner in product((0, 1), repeat=top.ndim):
        np.minimum.at(top, tuple((first + corner).T), points[:, -1])
    return axes[-1] > top[..., np.newaxis] - spacing * (1 - 1e-6)
