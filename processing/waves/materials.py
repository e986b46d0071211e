"""The moduli and density of each cell of a mesh.

Each node of the grid stands for the square around it. A cell that holds several kinds of rock
takes the moduli of a stack of them (Backus 1962), first down and then along, so a boundary acts
from where it lies within the cell (Kristek, Moczo, Chaljub and Kristekova 2017).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal.lanes import WIDTH
from processing.waves.attenuation import Relaxation
from processing.waves.mesh import Mesh
from processing.waves.section import Section
from processing.waves.stencils import HALF, WHOLE

Mean = Callable[[Floats], Floats]


def cell_materials(
    mesh: Mesh, blocks: range, relaxation: Relaxation
) -> tuple[list[Floats], list[Floats], list[Floats]]:
    """Unrelaxed moduli, relaxed moduli and densities of some blocks, each ``(column, row)``.

    The moduli are c11, c13, c33 and c55, and the densities are those at vx and at vz.
    """
    section, ground, grid = mesh.section, mesh.section.ground, mesh.section.ground.grid
    first, end = 2 * WIDTH * blocks.start, 2 * WIDTH * blocks.stop
    # A margin continues the cell at its inner edge.
    distances = np.clip(
        mesh.distances[first - 1 : end + 1],
        *mesh.distances[2 * WIDTH * np.array(mesh.plain_blocks)],
    )
    sides = section.x(distances) / grid.spacing
    span = ground.column_at(section.x([distances[0] - mesh.spacing, distances[-1] + mesh.spacing]))
    columns = np.arange(span[0], span[1] + section.sign, section.sign)
    sides = section.sign * (sides - columns[0]) + 0.5
    levels = np.concatenate([[0], mesh.levels])
    tops = _in_grid(section, columns, levels)
    down = [partial(_means, np.ascontiguousarray(tops[:, kind::2])) for kind in (WHOLE, HALF)]
    edges = [np.tile(sides[kind::2], (mesh.rows, 1)) for kind in (WHOLE, HALF)]
    along = [partial(_means, each) for each in edges]

    rows = np.arange(min(int(tops.max()) + 1, grid.vp.shape[1]))
    nodes = columns[:, np.newaxis], np.maximum(rows, ground.first_rows[columns, np.newaxis])
    density = grid.density[nodes]
    axial, shear = density * grid.vp[nodes] ** 2, density * grid.vs[nodes] ** 2
    sliding = _split_at_floor(tops, np.argmax(shear > 0, axis=1))
    slopes = mesh.surface_slopes[first + 1 : end : 2]

    def stacked(axial: Floats, shear: Floats) -> list[Floats]:
        c33, c13, c11 = _backus(down[WHOLE], sliding, axial, axial - 2 * shear, axial)
        c11, c13, c33 = _backus(along[HALF], along[HALF], c11, c13, c33)
        c11[:, 0], c13[:, 0], c33[:, 0] = _at_surface(c11[:, 0], c13[:, 0], c33[:, 0], slopes)
        with np.errstate(divide="ignore"):  # Any water in a cell leaves it no rigidity.
            return [c11, c13, c33, 1 / along[WHOLE](down[HALF](1 / shear))]

    densities = [along[WHOLE](sliding(density)), along[HALF](down[HALF](density))]
    if grid.qp is None or grid.qs is None:
        return stacked(axial, shear), [], densities
    p_limits = relaxation.limits(grid.qp[nodes])
    s_limits = relaxation.limits(np.where(shear > 0, grid.qs[nodes], np.inf))
    unrelaxed = axial * p_limits[0], shear * s_limits[0]
    shear_loss = unrelaxed[1] - shear * s_limits[1]
    # Compression may lose nothing, but may not gain.
    relaxed = np.minimum(axial * p_limits[1], unrelaxed[0] - shear_loss), shear * s_limits[1]
    return stacked(*unrelaxed), stacked(*relaxed), densities


def _in_grid(section: Section, columns: Integers, levels: Floats) -> Floats:
    """``(column, level)``: how far down the grid, in squares, each level lies.

    The grid has a sea floor in steps. Levels near one that follows it are moved onto the steps,
    so that the same rows are wet in every column.
    """
    ground, drape = section.ground, section.drape
    line, spacing = drape.line[columns, np.newaxis], ground.grid.spacing
    squares = drape.z(line, levels) / spacing + 0.5
    if not drape.water:
        return squares
    steps = ground.floor_rows[columns, np.newaxis] - (line / spacing + 0.5)
    near = np.maximum(1 - np.abs(levels - drape.water) / min(4 * spacing, drape.water), 0)
    return squares + near * steps * (ground.floor[columns, np.newaxis] == line)


def _split_at_floor(tops: Floats, floors: Integers) -> Mean:
    """The mean down whole rows for what goes with vx, which slides freely on a sea floor.

    The last row of water takes all the water, and the first row of rock all the rock. A row that
    held both would be a loose plate, with a false wave of its own.
    """
    edges = np.ascontiguousarray(tops[:, WHOLE::2])
    first_dry = np.sum(tops[:, HALF::2] < floors[:, np.newaxis] - 1e-9, axis=1)
    wet = np.flatnonzero((first_dry > 1) & (first_dry < edges.shape[1] - 1))
    if not len(wet):
        return partial(_means, edges)
    moved = edges.copy()
    moved[wet, first_dry[wet]] = floors[wet]
    shares = (np.diff(moved) / np.diff(edges)).T
    return lambda values: shares * _means(moved, values)


def _backus(
    mean: Mean, mean_within: Mean, across: Floats, mixed: Floats, within: Floats
) -> list[Floats]:
    """The moduli of a stack, from those across its layers, between the two ways, and within."""
    ratio = mixed / across
    stiffness, coupling = 1 / mean(1 / across), mean_within(ratio)
    sheet = mean_within(within - mixed * ratio)
    return [stiffness, coupling * stiffness, sheet + coupling**2 * stiffness]


def _at_surface(c11: Floats, c13: Floats, c33: Floats, slope: Floats) -> list[Floats]:
    """Moduli that keep the stress of the first row parallel to the ground."""
    ratio = slope**2
    compliance = c33 - 2 * ratio * c13 + ratio**2 * c11
    stiffness = np.maximum(c11 * c33 - c13**2, 0) / np.maximum(compliance, 1e-6 * c33)
    return [stiffness, ratio * stiffness, ratio**2 * stiffness]


@njit(cache=True, nogil=True)
def _means(edges: Floats, values: Floats) -> Floats:
    """The mean of each line of values between its edges, transposed.

    Value k holds from k to k + 1, and the first and last hold for ever.
    """
    lines, last = len(values), values.shape[1] - 1
    means = np.empty((edges.shape[1] - 1, lines))
    for line in range(lines):
        for cell in range(len(means)):
            low, high = edges[line, cell], edges[line, cell + 1]
            first = min(max(int(low + 1e-9), 0), last)
            final = min(max(int(high - 1e-9), first), last)
            if first == final:
                means[cell, line] = values[line, first]
                continue
            total = values[line, first] * (first + 1 - low) + values[line, final] * (high - final)
            for node in range(first + 1, final):
                total += values[line, node]
            means[cell, line] = total / (high - low)
    return means
