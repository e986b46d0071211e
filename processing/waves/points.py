"""Sources and receivers between nodes.

A receiver is a Lagrange interpolation, one-sided at the surface and at the sea floor. A source is
its transpose, so the two may change places.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.eikonal.lanes import WIDTH
from processing.waves import layout
from processing.waves.assembly import Widths, by_block
from processing.waves.layout import BX, BZ, VX, VZ, XX, ZZ
from processing.waves.mesh import Mesh
from processing.waves.stencils import HALF, WHOLE, lagrange, quadrature

CHANNELS = 3
"""For each receiver: vx, vz and pressure."""

_COLUMNS, _ROWS, _ROWS_AT_EDGE = 8, 6, 4
_PLACES = {VX: (WHOLE, WHOLE), VZ: (HALF, HALF), XX: (HALF, WHOLE), ZZ: (HALF, WHOLE)}
"""The kind of column and of row at which each field lies."""


class Taps(NamedTuple):
    """Weighted nodes of one field, each belonging to a channel."""

    field: int
    columns: Integers
    rows: Integers
    weights: Floats
    channels: Integers


@dataclass(frozen=True, eq=False)
class Sampler:
    """Makes the taps of a mesh whose kernel has these ``moduli``."""

    mesh: Mesh
    moduli: Floats

    @cached_property
    def _widths(self) -> Widths:
        return Widths.of(self.mesh)

    def receivers(self, points: Floats) -> list[Taps]:
        taps = []
        for component, field in enumerate((VX, VZ, ZZ)):
            _, columns, rows, weights, owners = self._interpolation(field, points)
            if field == VX:
                weights = self.mesh.section.sign * weights / self._widths.radius[columns]
            sign = -1 if field == ZZ else 1
            taps.append(Taps(field, columns, rows, sign * weights, CHANNELS * owners + component))
        return taps

    def force(self, point: Floats, direction: Floats) -> list[Taps]:
        """Taps to be driven by a force in newtons."""
        taps = []
        for field, buoyancy, share in ((VX, BX, direction[0]), (VZ, BZ, direction[1])):
            if not share:
                continue
            spread = self._density(field, point)
            block, lane = np.divmod(spread.columns, WIDTH)
            scale = by_block(self.mesh, self.moduli)[spread.rows, block, buoyancy // WIDTH, lane]
            taps.append(spread._replace(weights=share * scale * spread.weights))
        return taps

    def explosion(self, point: Floats) -> list[Taps]:
        """Taps to be driven by the growth of a moment in each step."""
        mesh, ground = self.mesh, self.mesh.section.ground
        spread = self._density(XX, point)
        glut = -spread.weights / mesh.cell_heights(2 * spread.columns + 1, 2 * spread.rows)
        # The first row can hold only a stress that is parallel to the ground.
        column = ground.column_at(point[0])
        top = column, ground.first_rows[column]
        shear = (ground.grid.vs[top] / ground.grid.vp[top]) ** 2
        ratio = mesh.surface_slopes[2 * spread.columns + 1] ** 2
        held = 2 * shear * (1 + ratio) / np.maximum((1 - ratio) ** 2 + 4 * shear * ratio, 1e-6)
        return [
            spread._replace(field=field, weights=glut * np.where(spread.rows, 1, share))
            for field, share in ((XX, held), (ZZ, ratio * held))
        ]

    def _density(self, field: int, point: Floats) -> Taps:
        """A delta function, times the height of each cell."""
        mesh, (column_kind, row_kind) = self.mesh, _PLACES[field]
        _, columns, rows, weights, owners = self._interpolation(field, point[np.newaxis])
        width = (self._widths.half if column_kind else self._widths.whole)[columns]
        turn = 2 * np.pi * mesh.spacing if mesh.section.axis else 1
        weights = weights / (turn * width * quadrature(row_kind, mesh.rows)[rows])
        return Taps(field, columns, rows, weights, np.full_like(owners, layout.SOURCE))

    def _interpolation(self, field: int, points: Floats) -> Taps:
        """Weights whose channels are the points' numbers."""
        mesh, (column_kind, row_kind) = self.mesh, _PLACES[field]
        column, row = mesh.index(mesh.section.locate(points))
        column, row = column - column_kind / 2, row[:, np.newaxis] - row_kind / 2
        first = np.floor(column).astype(int) - _COLUMNS // 2 + 1
        columns, along = (
            first[:, np.newaxis] + np.arange(_COLUMNS),
            lagrange(column - first, _COLUMNS),
        )
        if mesh.section.axis:
            along = along if column_kind else along * np.sign(columns - WIDTH)
            columns = np.where(columns < WIDTH, 2 * WIDTH - column_kind - columns, columns)

        # Keep to the point's own side of the sea floor, across which vx jumps.
        block, lane = np.divmod(columns, WIDTH)
        rigid = by_block(mesh, self.moduli)[:, block, layout.C55 // WIDTH, lane] > 0
        floor = np.where(rigid.any(axis=0), rigid.argmax(axis=0), mesh.rows)
        afloat = mesh.section.ground.in_water(points)[:, np.newaxis]
        top = np.where(afloat | (floor == mesh.rows), 0, np.maximum(floor - row_kind, 0))
        end = np.where(afloat & (floor >= _ROWS_AT_EDGE), floor, mesh.rows)
        row = np.clip(row, top - 1, end)
        start = np.floor(row).astype(int) - _ROWS // 2 + 1
        roomy = (start >= top) & (start + _ROWS <= end)
        start = np.where(roomy, start, np.clip(start + 1, top, end - _ROWS_AT_EDGE))
        short = np.pad(lagrange(row - start, _ROWS_AT_EDGE), [(0, 0), (0, 0), (0, 2)])
        down = np.where(roomy[..., np.newaxis], lagrange(row - start, _ROWS), short)

        weights = along[..., np.newaxis] * down
        owner, across, offset = np.nonzero(weights)
        rows = start[owner, across] + offset
        return Taps(field, columns[owner, across], rows, weights[owner, across, offset], owner)


def tap_tables(mesh: Mesh, taps: list[Taps]) -> tuple[Integers, Integers, Floats, Integers]:
    """The kernel's starts, places, weights and channels. Taps that drive must be listed first."""
    fields = np.concatenate([np.full(len(each.rows), each.field) for each in taps])
    columns, rows, weights, channels = map(np.concatenate, list(zip(*taps, strict=True))[1:])
    cells, count = rows * mesh.blocks + columns // WIDTH, mesh.rows * mesh.blocks
    keys = np.isin(fields, (VX, VZ)) * count + cells
    order = np.argsort(keys, kind="stable")
    starts = np.searchsorted(keys[order], np.arange(2 * count)).reshape(2, count)
    places = cells * layout.FIELDS + fields + columns % WIDTH
    return (
        starts.astype(np.int32),
        places[order],
        weights[order].astype(np.float32),
        channels[order],
    )
