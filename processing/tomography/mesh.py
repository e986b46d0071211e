"""The unknowns: values at the nodes of a mesh that hangs from the surface.

The mesh is coarser than the grid, and below the deepest well its rows thicken as resolution fades.
Because it follows the ground, it has no nodes in air and its smoothing runs along a weathered
layer, not across it. As in the eikonal solver, a section is held as a single plane of a volume.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal import Rays
from processing.tomography.grid import Grid

_GROWTH = 0.1  # Each row is thicker than the one above by this share.

Frame = tuple[float, float, float, int, tuple[int, int, int]]
"""For kernels: the grid's spacing, and the mesh's cell, thickness, even rows and shape."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """Columns ``cell`` apart. The first ``even`` rows are ``thickness`` apart, and others more."""

    grid: Grid
    cell: float
    thickness: float
    even: int
    shape: tuple[int, int, int]

    @classmethod
    def under(cls, grid: Grid, cell: float, even_depth: float = 0) -> "Mesh":
        """A mesh whose rows are of one thickness down to ``even_depth`` below the grid's roof."""
        cell = max(cell, grid.spacing)
        thickness = max(cell / 2, grid.spacing)
        even = int(even_depth / thickness)
        spans = [int(np.ceil(np.ptp(axis) / cell - 1e-6)) for axis in grid.axes[:-1]]
        level = [fft.next_fast_len(span + 1, real=True) for span in spans]  # For the smoothing.
        rows = int(_row(grid.axes[-1][-1] - grid.roof.min(), thickness, even)) + 2
        return cls(grid, cell, thickness, even, (1, *level, rows)[-3:])  # type: ignore[arg-type]

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def depths(self) -> Floats:
        """Of the rows, below the surface."""
        even = np.minimum(np.arange(self.shape[2]), self.even)
        return self.thickness * (even + (self.stretch - 1) / _GROWTH)

    @property
    def stretch(self) -> Floats:
        """How much thicker each row is than the first."""
        return np.exp(_GROWTH * (np.arange(self.shape[2]) - self.even).clip(min=0))

    @property
    def shares(self) -> Floats:
        """How many nodes of the grid a node in each row stands for."""
        spacing, heights = self.grid.spacing, self.thickness * self.stretch
        heights[0] /= 2
        return heights / spacing * (self.cell / spacing) ** self.grid.surface.ndim

    @property
    def positions(self) -> Floats:
        """Of the nodes, ``(size, ndim)``. The last few columns may lie beyond the grid."""
        grid = self.grid
        ground = self.from_grid(np.broadcast_to(grid.roof[..., np.newaxis], grid.solid.shape))
        plane, column, row = np.indices(self.shape).reshape(3, -1)
        level = self.cell * np.column_stack([plane, column])[:, -grid.surface.ndim :]
        return np.column_stack([level + grid.corner[:-1], ground + self.depths[row]])

    def rows_to(self, depths: Floats) -> Floats:
        """How many rows lie above each depth."""
        return np.interp(depths, self.depths, np.arange(self.shape[2]))

    def to_grid(self, values: Floats) -> Floats:
        """Values at the mesh's nodes, interpolated to the grid's."""
        surface = np.atleast_2d(self.grid.roof - self.grid.axes[-1][0])
        out = np.empty((*surface.shape, len(self.grid.axes[-1])))
        _interpolate(np.asarray(values, float).ravel(), surface, self._frame, out)
        return out.reshape(self.grid.solid.shape)

    def from_grid(self, values: Floats) -> Floats:
        """The value of the grid's nearest node, at each of the mesh's."""
        grid = self.grid
        surface = np.atleast_2d(grid.roof - grid.axes[-1][0])
        volume = values.reshape(*surface.shape, -1)

        def nearest(places: Floats, axis: int) -> Integers:
            return np.rint(places / grid.spacing).astype(int).clip(0, volume.shape[axis] - 1)

        i, j = np.ix_(*(nearest(self.cell * np.arange(self.shape[n]), n) for n in (0, 1)))
        k = nearest(surface[i, j, np.newaxis] + self.depths, 2)
        return volume[i[..., np.newaxis], j[..., np.newaxis], k].ravel()

    def sensitivity(self, rays: Rays) -> sparse.csr_array:
        """The seconds that each ray spends at each node: d(time) / d(log slowness)."""
        surface = np.atleast_2d(self.grid.roof - self.grid.axes[-1][0])
        parts = _integrate(rays.points, rays.clock, rays.starts, surface, self._frame)
        return sparse.csr_array(parts, shape=(len(rays), self.size))

    @property
    def _frame(self) -> Frame:
        spacing, cell, thickness = map(float, (self.grid.spacing, self.cell, self.thickness))
        return spacing, cell, thickness, self.even, self.shape


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _row(depth: float, thickness: float, even: int) -> float:
    rows = max(depth, 0.0) / thickness
    return min(rows, even) + np.log(1 + _GROWTH * max(rows - even, 0.0)) / _GROWTH


@njit(cache=True, nogil=True, forceinline=True)
def _split(place: float, count: int) -> tuple[int, int, float]:
    """The nodes on either side of a place, and the share of the second."""
    low = max(min(int(place), count - 2), 0)
    return low, min(low + 1, count - 1), min(place - low, 1.0)


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _corners(
    x: float, y: float, depth: float, frame: Frame
) -> tuple[tuple[int, ...], tuple[float, ...], float]:
    """The upper nodes of the cell around a point, their weights, and the lower nodes' share."""
    _, cell, thickness, even, (planes, columns, rows) = frame
    a, b, u = _split(x / cell, planes)
    c, d, v = _split(y / cell, columns)
    k, _, w = _split(_row(depth, thickness, even), rows)
    a, b, c, d = a * columns * rows + k, b * columns * rows + k, c * rows, d * rows
    return (a + c, a + d, b + c, b + d), ((1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v), w


@njit(cache=True, nogil=True, error_model="numpy")
def _interpolate(values: Floats, surface: Floats, frame: Frame, out: Floats) -> None:
    spacing = frame[0]
    for i, j, k in np.ndindex(out.shape):
        nodes, weights, w = _corners(i * spacing, j * spacing, k * spacing - surface[i, j], frame)
        total = 0.0
        for n in range(4):
            total += weights[n] * ((1 - w) * values[nodes[n]] + w * values[nodes[n] + 1])
        out[i, j, k] = total


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _ground(surface: Floats, x: float, y: float) -> float:
    a, b, u = _split(x, surface.shape[0])
    c, d, v = _split(y, surface.shape[1])
    near, far = (1 - v) * surface[a, c] + v * surface[a, d], (1 - v) * surface[b, c]
    return (1 - u) * near + u * (far + v * surface[b, d])


@njit(cache=True, nogil=True, error_model="numpy")
def _integrate(
    points: Floats, clock: Floats, starts: Integers, surface: Floats, frame: Frame
) -> tuple[Floats, Integers, Integers]:
    """Share each step's time among the nodes around its middle, as compressed sparse rows."""
    spacing, (planes, columns, rows) = frame[0], frame[4]
    seconds, owners = np.empty(8 * len(points), np.float32), np.empty(8 * len(points), np.int32)
    ends = np.zeros(len(starts), np.int32)
    slots = np.zeros(planes * columns * rows, np.int32)  # One past each node's latest entry.
    used = 0
    for ray in range(len(starts) - 1):
        for p in range(starts[ray], starts[ray + 1] - 1):
            if clock[p] == clock[p + 1]:
                continue
            x, y = (points[p, 0] + points[p + 1, 0]) / 2, (points[p, 1] + points[p + 1, 1]) / 2
            depth = (points[p, 2] + points[p + 1, 2]) / 2 - _ground(
                surface, x / spacing, y / spacing
            )
            nodes, weights, w = _corners(x, y, depth, frame)
            for n in range(8 if planes > 1 else 4):
                node = nodes[n // 2] + n % 2
                part = (clock[p] - clock[p + 1]) * weights[n // 2] * (w if n % 2 else 1 - w)
                if slots[node] > ends[ray]:
                    seconds[slots[node] - 1] += part
                elif part > 0:
                    seconds[used], owners[used] = part, node
                    used += 1
                    slots[node] = used
        ends[ray + 1] = used
    return seconds[:used].copy(), owners[:used].copy(), ends
