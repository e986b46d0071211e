"""Waves that turn in, and reflect off, the layers of a gridded model.

Each is solved in stages (Rawlinson and Sambridge 2004). The first goes down from the source, with
all that lies beneath the wave's deepest layer masked. The second starts from the times which that
leaves on a surface, and comes up. A ray is followed back through both, and timed by ``paths``.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.eikonal.field import Solver, TimeField
from processing.eikonal.paths import join, time_paths
from processing.eikonal.rays import Rays, descend, times_at

_SKIN = 2  # Rows beneath a surface in which the layer above goes on, so that cells are whole.
_MARGIN, _LEAST_MARGIN = 0.08, 8  # Around a spread: a share of its longest offset, and cells.
_CELLS = np.ones(3)


class Wave(NamedTuple):
    """It goes no deeper than ``layer``, and comes up from ``surface``; -1 for none.

    From the top of its layer it is the wave that turns there, or the head wave. Short of the
    critical distance that becomes the reflection. From any other surface it is a reflection.
    """

    layer: int
    surface: int

    @classmethod
    def turning(cls, layer: int) -> "Wave":
        return cls(layer, layer - 1)

    @property
    def reflects(self) -> bool:
        return self.surface >= self.layer


@dataclass(frozen=True, eq=False)
class Paths:
    """The rays of one wave to the receivers ``rows`` of a spread, in metres and seconds.

    Attributes
    ----------
    times : NaN where the wave does not arrive.
    points, starts : as in ``Rays``.
    seconds, layers : of the step that starts at each point.
    touches : (n, 6) wherever a ray meets a surface: the ray, the surface, x, y, the derivative of
        its time by the surface's depth there, and whether it crosses, reflects or glides.
    """

    wave: Wave
    rows: Integers
    times: Floats
    points: Floats
    starts: Integers
    seconds: Floats
    layers: Integers
    touches: Floats

    def within(self, layer: int, kept: Flags) -> Rays:
        """The rays with a clock that runs only in one layer, and only for those ``kept``."""
        counted = (self.layers == layer) & np.repeat(kept, np.diff(self.starts))
        clock = np.cumsum((self.seconds * counted)[::-1])[::-1]
        return Rays(self.times, self.points, np.ascontiguousarray(clock), self.starts)


@dataclass(frozen=True, eq=False)
class Strata:
    """Layers on a grid whose first node is at the origin. A section is one plane, ``(1, x, z)``.

    Attributes
    ----------
    velocity : (layers, planes, columns, rows) m/s. Each layer's goes on smoothly past its bounds.
    surfaces : (surfaces, planes, columns) z in metres: the boundaries between the layers from the
        top down, and then any floating reflectors.
    solid : (planes, columns, rows) the nodes that are not air.
    """

    velocity: Floats
    surfaces: Floats
    solid: Flags
    spacing: float

    def reflection(self, surface: int) -> Wave:
        """The wave off a surface. A floating one lies in the deepest layer that it reaches."""
        jumps = self.surfaces[: len(self.velocity) - 1]
        if surface < len(jumps):
            return Wave(surface, surface)
        return Wave(int(np.sum((jumps < self.surfaces[surface]).any(axis=(1, 2)))), surface)

    def paths(
        self, source: Floats, receivers: Floats, wanted: Mapping[Wave, Integers]
    ) -> Iterator[Paths]:
        """The rays of each wave from a source to some rows of ``(n, 3)`` receivers."""
        points = np.vstack([source, receivers]) / self.spacing
        margin = max(_MARGIN * np.linalg.norm(points - points[0], axis=1).max(), _LEAST_MARGIN)
        low = np.maximum(points.min(axis=0) - margin, 0).astype(int) * [1, 1, 0]
        high = np.ceil(points.max(axis=0) + margin).astype(int) + 1
        box = _Box(self, (slice(low[0], high[0]), slice(low[1], high[1])), points[0] - low)
        for wave, rows in wanted.items():
            for found in box.paths(wave, rows, points[1:] - low):
                found.touches[:, 2:4] = (found.touches[:, 2:4] + low[:2]) * self.spacing
                yield replace(found, points=(found.points + low) * self.spacing)

    @cached_property
    def blends(self) -> list[Floats]:
        """For each layer, the slowness of the model in which that one is the last."""
        slowness = np.where(self.solid, 1 / self.velocity, np.nan).astype(np.float32)
        blends, rows = [slowness[0]], np.arange(self.solid.shape[2], dtype=np.float32)
        for beneath, top in zip(slowness[1:], self.surfaces, strict=False):
            above = ((top / self.spacing).astype(np.float32)[..., np.newaxis] - rows + 0.5).clip(
                0, 1
            )
            blends.append(beneath + above * (blends[-1] - beneath))
        return blends


class _Box:
    """The columns around one spread, and the fields solved in them. Lengths are in cells."""

    def __init__(self, strata: Strata, columns: tuple[slice, slice], source: Floats) -> None:
        self._strata, self._columns, self._source = strata, columns, source
        self._velocity = np.ascontiguousarray(strata.velocity[:, *columns], np.float32)
        self._surfaces = strata.surfaces[:, *columns] / strata.spacing
        self._downward: dict[tuple[int, int], TimeField | None] = {}

    def paths(self, wave: Wave, rows: Integers, receivers: Floats) -> Iterator[Paths]:
        if not len(rows):
            return
        floor = wave.surface if wave.reflects else wave.layer
        if not wave.reflects and wave.layer == len(self._velocity) - 1:
            floor = -1
        down = self._down(wave.layer, floor)
        if down is None:
            return
        rows = rows[receivers[rows, 2] <= down.pace.shape[2] - 1]
        above = np.zeros(len(rows), bool)
        if wave.surface >= 0:
            i, j = np.rint(receivers[rows, :2]).astype(int).T
            above = receivers[rows, 2] < self._surfaces[wave.surface][i, j]
        if not (wave.reflects or above.all()):
            rays = descend(down, receivers[rows[~above]])
            joints = np.full(len(rays), -1)
            yield self._timed(wave, rows[~above], rays.times, rays.points, rays.starts, joints)
        if above.any() and (up := self._up(wave, down)):
            last = descend(up, receivers[rows[above]], self._surfaces[wave.surface])
            ends = np.vstack([last.points, self._source])[
                np.where(last.lost, 0, last.starts[1:]) - 1
            ]
            first = descend(down, ends)
            joined = join(last.points, last.starts, first.points, first.starts)
            yield self._timed(wave, rows[above], last.times, *joined)

    def _timed(
        self,
        wave: Wave,
        rows: Integers,
        rough: Floats,
        points: Floats,
        starts: Integers,
        joints: Integers,
    ) -> Paths:
        """A ray that was lost keeps the grid's ``rough`` time."""
        points, spacing = np.ascontiguousarray(points), self._strata.spacing
        seconds, layers, touches = time_paths(
            points, starts, joints, wave.surface, self._velocity[: wave.layer + 1], self._surfaces
        )
        totals = np.diff(np.append(0, np.cumsum(seconds))[starts])
        times = spacing * np.where(np.diff(starts) > 0, totals, rough)
        return Paths(wave, rows, times, points, starts, spacing * seconds, layers, touches)

    def _masked(self, layer: int, floor: int) -> Floats:
        """The slowness down to a layer, with nothing beneath the surface ``floor``."""
        slowness = self._strata.blends[layer][self._columns]
        if floor < 0:
            return slowness
        lowest = self._surfaces[floor][..., np.newaxis] + _SKIN
        slowness = slowness[..., : max(int(lowest.max()) + 1, 2)]
        return np.where(np.arange(slowness.shape[2]) <= lowest, slowness, np.float32(np.nan))

    def _down(self, layer: int, floor: int) -> TimeField | None:
        """None if the source lies beneath the floor."""
        if (layer, floor) not in self._downward:
            i, j = np.rint(self._source[:2]).astype(int)
            self._downward[layer, floor] = None
            if floor < 0 or self._source[2] <= self._surfaces[floor][i, j] + 0.5:
                solver = Solver(self._masked(layer, floor), _CELLS, "sweeping")
                self._downward[layer, floor] = solver.field(self._source)
        return self._downward[layer, floor]

    def _up(self, wave: Wave, down: TimeField) -> TimeField | None:
        """The wave that leaves a surface upwards, as a plane wave from each column's time."""
        surface = self._surfaces[wave.surface]
        slowness = self._masked(min(wave.layer, wave.surface), wave.surface)
        i, j = np.indices(surface.shape)
        # A wave from beneath is read a row down, clear of the cells that the boundary smears.
        level = np.minimum(surface + (not wave.reflects), down.pace.shape[2] - 1)
        times = times_at(down, np.stack([i, j, level], axis=-1).reshape(-1, 3)).reshape(i.shape)
        times[np.isinf(times)] = np.nan
        top = surface.astype(int).clip(0, slowness.shape[2] - 1)
        along, dip = _slopes(times), _slopes(surface)
        lean, tilt = np.sum(along * dip, axis=0), 1 + np.sum(dip**2, axis=0)
        square = lean**2 - tilt * (np.sum(along**2, axis=0) - slowness[i, j, top] ** 2)
        vertical = (lean - np.sqrt(np.fmax(square, 0))) / tilt
        k = np.minimum(top + np.arange(_SKIN + 1).reshape(-1, 1, 1), slowness.shape[2] - 1)
        seeds = times + vertical * (k - surface)
        known = np.isfinite(seeds * slowness[i, j, k])
        if not known.any():
            return None
        nodes = np.stack(np.broadcast_arrays(i, j, k), axis=-1)[known]
        x, y, z = self._source
        image = max(2 * surface[round(x), round(y)] - z, surface.max() + 2 * _SKIN)
        solver = Solver(slowness, _CELLS, "sweeping")
        # Beneath a shallow surface, times that are carried back would fall below zero.
        head_start = max(0.0, _SKIN * float(np.nanmax(slowness)) - float(seeds[known].min()))
        return solver.continued(np.array([x, y, image]), nodes, seeds[known] + head_start)


def _slopes(values: Floats) -> Floats:
    """Along both horizontal axes; none across a section."""
    return np.array(
        [np.gradient(values, axis=n) if values.shape[n] > 1 else 0 * values for n in (0, 1)]
    )
