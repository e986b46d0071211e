"""A mesh's geometry and materials, laid out as the kernel reads them."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.eikonal.lanes import WIDTH
from processing.parallel import Threads
from processing.waves import layout, stencils
from processing.waves.attenuation import Relaxation
from processing.waves.materials import cell_materials
from processing.waves.mesh import MARGIN, Mesh, damping
from processing.waves.stencils import HALF, TAPS, WHOLE

IDLE_ROWS = 3
"""Beneath the mesh, for the last rows to read."""
_BATCH = 4
"""Blocks whose materials are found at once: few, so that the work stays in the cache."""


@dataclass(frozen=True)
class Widths:
    """What the columns stand for, in a plane or around an axis."""

    radius: Floats
    """Of whole columns, in column spacings; 1 in a plane."""
    whole: Floats
    """Metres across a whole column."""
    half: Floats
    """Metres across a half column, times its radius."""

    @classmethod
    def of(cls, mesh: Mesh) -> "Widths":
        whole, half = mesh.distances[::2], mesh.distances[1::2]
        radius = np.abs(whole) / mesh.spacing if mesh.section.axis else np.ones(len(whole))
        # As the scheme's own derivative sees it, so that it finds uniform dilatation exactly.
        swept = whole * radius / 2 if mesh.section.axis else whole
        return cls(
            radius,
            np.pad(stencils.along(half), (4, 3), "edge"),
            np.pad(stencils.along(swept), (3, 4), "edge"),
        )


def column_table(mesh: Mesh) -> Floats:
    widths, count = Widths.of(mesh), len(mesh.distances)
    first, end = WIDTH * np.array(mesh.plain_blocks)
    place = np.arange(count) / 2
    inward = np.maximum(place - end, 0 if mesh.section.axis else first - 0.5 - place)
    drag = damping(inward).reshape(-1, 2).T
    relief = (mesh.line - mesh.section.drape.datum).reshape(-1, 2).T
    slopes = mesh.slopes.reshape(-1, 2).T
    radius = np.maximum(widths.radius, 1)
    table = np.array(
        [
            [widths.radius / widths.whole, relief[0], slopes[0], drag[0] / radius],
            [1 / widths.half, relief[1], slopes[1], drag[1] * radius],
        ]
    )
    flat = layout.aligned_zeros(table.size)
    flat[:] = table.reshape(8, mesh.blocks, WIDTH).swapaxes(0, 1).ravel()
    return flat


def row_table(mesh: Mesh) -> Floats:
    levels, heights = mesh.levels[:-1], mesh.heights[:-1]
    drag = damping(np.arange(len(levels)) / 2 - (mesh.rows - MARGIN))
    table = np.column_stack([heights, heights * mesh.section.drape.share_slope(levels), drag])
    return table.reshape(mesh.rows, -1).astype(np.float32)


def derivative_table(mesh: Mesh) -> Floats:
    rows, drape = mesh.bent_rows, mesh.section.drape
    to_half, to_whole, *own = stencils.strain_matrices()
    forces = [
        stencils.transposed(to_whole, HALF, WHOLE),
        stencils.transposed(to_half, WHOLE, HALF),
        *(stencils.transposed(own[kind], kind, kind) for kind in (WHOLE, HALF)),
    ]
    table = np.array(
        [
            [stencils.by_row(each, rows) for each in half]
            for half in ([to_half, to_whole, *own], forces)
        ]
    )
    if (floor := mesh.floor_row) is not None:
        strains = stencils.floor_corrections()
        for half, order in enumerate((strains, [-strains[kind].T for kind in (1, 0, 2, 3)])):
            for derivative, matrix in enumerate(order):
                for row, weights in enumerate(np.pad(matrix, [(0, 0), (2, TAPS)])):
                    at = half, derivative, floor - stencils.FLOOR_ROW + row
                    table[at] += weights[row : row + TAPS]
    read = stencils.first_tap(np.arange(rows))[:, np.newaxis] + np.arange(TAPS)
    for kind in (WHOLE, HALF):  # The rows' slope is taken where the stress is.
        share = np.pad(drape.share(mesh.levels[kind::2]), (0, TAPS))
        table[0, layout.ACROSS_WHOLE + kind] *= share[:rows, np.newaxis]
        table[1, layout.ACROSS_WHOLE + kind] *= share[read]
    return np.ascontiguousarray(table.swapaxes(1, 2), np.float32)


def zeros(mesh: Mesh, length: int) -> Floats:
    """An array with ``length`` numbers for each block."""
    return layout.aligned_zeros((mesh.rows + IDLE_ROWS) * mesh.blocks * length)


def by_block(mesh: Mesh, flat: Floats) -> Floats:
    """A view of such an array as ``(row, block, quantity, column)``."""
    return flat.reshape(mesh.rows + IDLE_ROWS, mesh.blocks, -1, WIDTH)[: mesh.rows]


def material_tables(mesh: Mesh, relaxation: Relaxation, threads: int) -> tuple[Floats, Floats]:
    """The kernel's moduli, and its losses with room for the memory variables."""
    lossy = mesh.section.ground.grid.qp is not None
    moduli, losses = zeros(mesh, layout.MODULI), zeros(mesh, layout.RELAXATION * lossy)
    at_once = relaxation.stepped(mesh.time_step)[1]
    # The column and row, whole or half, of c11, c13, c33, c55 and the two buoyancies.
    places = [(HALF, WHOLE)] * 3 + [(WHOLE, HALF), (WHOLE, WHOLE), (HALF, HALF)]

    def fill(first: int) -> None:
        blocks = range(first, min(first + _BATCH, mesh.blocks - 1))
        columns = 2 * np.arange(WIDTH * blocks.start, WIDTH * blocks.stop)[:, np.newaxis]
        rows = 2 * np.arange(mesh.rows)
        scales = {
            (i, j): mesh.time_step / mesh.cell_heights(columns + i, rows + j)
            for i, j in set(places)
        }

        def put(flat: Floats, quantity: int, values: Floats) -> None:
            scaled = (values * scales[places[quantity]]).T.reshape(mesh.rows, -1, WIDTH)
            by_block(mesh, flat)[:, blocks.start : blocks.stop, quantity] = scaled

        unrelaxed, relaxed, densities = cell_materials(mesh, blocks, relaxation)
        for quantity, least in enumerate(relaxed):
            loss = unrelaxed[quantity] - least
            put(losses, quantity, loss)
            unrelaxed[quantity] -= at_once * loss
        for quantity, values in enumerate([*unrelaxed, *(1 / each for each in densities)]):
            put(moduli, quantity, values)

    for _ in Threads(threads).completed(fill, range(1, mesh.blocks - 1, _BATCH)):
        pass
    return moduli, losses
