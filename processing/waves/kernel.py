"""The time step: velocity and stress on a staggered mesh (Virieux 1986), sixteen columns at once.

Arrays are ``(row, block, quantity, 16)``. A block is sixteen columns, so a row is one stream for
the cache, and its neighbours in x come from registers. The first and last block and the last rows
are never updated. vx and the shear stress lie at whole columns, and are stored multiplied by the
radius; vz and the normal stresses lie half a column further on. Factors for each column then make
one kernel serve for plane strain, for a cylinder and for the stretched margins.

Moduli and buoyancy come multiplied by the time step and divided by the height of their cell.
"""

from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal.lanes import WIDTH, Lanes, fused, load, prefetch, root, store, windows
from processing.waves.attenuation import MECHANISMS
from processing.waves.stencils import ALONG, DOWN, EDGE_ROWS, MIDPOINT, TAPS

# Where each quantity begins within a block, and the block's length.
VX, VZ, XX, ZZ, XZ, FIELDS = range(0, 6 * WIDTH, WIDTH)
C11, C13, C33, C55, BX, BZ, MODULI = range(0, 7 * WIDTH, WIDTH)
MEMORY = 4 * WIDTH  # The losses of the four moduli come first, in the same order.
RELAXATION = MEMORY + 3 * MECHANISMS * WIDTH
VX_ALONG, VZ_ALONG, VX_DOWN, VZ_DOWN, DRAGS = range(0, 5 * WIDTH, WIDTH)
# A column's numbers, at its whole position and then at its half position.
SCALE, RELIEF, SLOPE, DRAG, HALF_COLUMN = range(0, 5 * WIDTH, WIDTH)
COLUMNS = 2 * HALF_COLUMN
# A row's numbers, likewise.
HEIGHT, FADING, ROW_DRAG, HALF_ROW = range(4)
# A row's derivatives, for the stress and then for the velocity.
OF_WHOLE, OF_HALF, ACROSS_WHOLE, ACROSS_HALF = range(4)

SOURCE = -1
"""The channel of a tap that drives the mesh."""

_FLOOR = 1e-12
"""Added to each derivative, to keep subnormal numbers away. Sources are scaled far above it."""

_PARTS = 1024
Fetch = tuple[int, int]
"""What to fetch at block 0, and how much further on at each block, in ``_PARTS`` of a block."""

_inlined = njit(nogil=True, forceinline=True, _nrt=False)


class Tile(NamedTuple):
    """The work that stays in the second-level cache."""

    steps: int
    blocks: int
    rows: int
    """So many move at once, sharing their neighbours."""


class Solver(NamedTuple):
    """All that the kernel reads and writes."""

    fields: Floats
    moduli: Floats
    relaxation: Floats
    """Losses and memory variables; empty in elastic ground."""
    drag: Floats
    columns: Floats
    rows: Floats
    derivatives: Floats
    """``(half step, row, 4, TAPS)``, for the rows that are not plain."""
    mechanisms: Floats
    """``(MECHANISMS, 2)``: how much of a memory variable lasts a step, and its weight."""
    blocks: int
    plain_rows: tuple[int, int]
    """The first row beneath the surface's influence, and the first of the margin."""
    plain_blocks: tuple[int, int]
    """The blocks between the margins."""
    axis: bool
    tap_starts: Integers
    """``(half step, row * blocks + block)``: the number of the first tap there or later."""
    tap_places: Integers
    tap_weights: Floats
    tap_channels: Integers
    drive: Floats
    traces: Floats
    """``(sample, channel)``, with a sample every ``stride`` steps."""
    stride: int


@njit(cache=True, nogil=True, _nrt=False)
def advance(
    solver: Solver, spans: Integers, step: int, steps: int, top: int, bottom: int, tile: Tile
) -> None:
    """Carry a slab of rows through several time steps, a tile at a time.

    Each half step works two rows higher and one block further left than the one before, on
    numbers that are finished and still in the cache. ``top`` and ``bottom`` bound the first half
    step's rows, and ``spans`` gives the blocks of each row that matter now.
    """
    left, right = solver.blocks, 0
    for row in range(max(top - 4 * steps - EDGE_ROWS, 0), min(bottom, len(spans))):
        if spans[row, 0] < spans[row, 1]:
            left, right = min(left, spans[row, 0]), max(right, spans[row, 1])
    for start in range(left, right + 2 * steps, tile.blocks):
        for begun in range(0, steps, tile.steps):
            ended = min(begun + tile.steps, steps)
            for front in range(top, bottom, tile.rows):
                _sweep(solver, spans, step, 2 * begun, 2 * ended, front, start, tile)


@_inlined
def _sweep(
    solver: Solver,
    spans: Integers,
    step: int,
    begun: int,
    ended: int,
    front: int,
    start: int,
    tile: Tile,
) -> None:
    """Move a tile down by its few rows in each half step, while fetching the rows beneath it."""
    pace = _PARTS * (tile.blocks + 2 * tile.steps) // (2 * tile.steps * tile.blocks)
    for half in range(begun, ended):
        upper, lower = front - 2 * half, front - 2 * half + tile.rows
        # The edge rows read each other freely, so they move together.
        upper, lower = upper * (upper >= EDGE_ROWS), lower * (lower >= EDGE_ROWS)
        for row in range(upper, min(lower, len(spans))):
            first = max(start - half, spans[row, 0])
            end = min(start + tile.blocks - half, spans[row, 1])
            if first < end:
                coming = (row + 2 * (half - begun) + tile.rows + 2) * solver.blocks + start - ended
                ahead = _PARTS * coming + pace * ((half - begun) * tile.blocks - start + half)
                _update(solver, half % 2, row, first, end, (ahead, pace))
                _finish(solver, step + half // 2, half % 2, row, first, end)


@_inlined
def _update(solver: Solver, half: int, row: int, first: int, end: int, fetch: Fetch) -> None:
    """Most cells are plain, and get a loop of their own that fits in the registers."""
    start = stop = end
    if solver.plain_rows[0] <= row < solver.plain_rows[1]:
        start = min(max(first, solver.plain_blocks[0]), end)
        stop = max(min(end, solver.plain_blocks[1]), start)
    if first < start:
        _update_any(solver, half, row, first, start, fetch)
    _update_blocks(solver, half, row, start, stop, fetch, True)
    if stop < end:
        _update_any(solver, half, row, stop, end, fetch)


@njit(nogil=True, _nrt=False)
def _update_any(solver: Solver, half: int, row: int, first: int, end: int, fetch: Fetch) -> None:
    _update_blocks(solver, half, row, first, end, fetch, False)


@_inlined
def _update_blocks(
    solver: Solver, half: int, row: int, first: int, end: int, fetch: Fetch, plain: bool
) -> None:
    if half:
        for block in range(first, end):
            _prefetch(solver, fetch[0] + fetch[1] * block)
            _update_velocity(solver, row, block, plain)
    else:
        for block in range(first, end):
            _prefetch(solver, fetch[0] + fetch[1] * block)
            _update_stress(solver, row, block, plain)


@_inlined
def _prefetch(solver: Solver, place: int) -> None:
    """A few cache lines for each block, so that memory works while the processor does."""
    prefetch(solver.fields, place * FIELDS // _PARTS)
    prefetch(solver.moduli, place * MODULI // _PARTS)
    if len(solver.relaxation):
        for line in range(3):
            prefetch(solver.relaxation, place * RELAXATION // _PARTS + line * WIDTH)


@_inlined
def _update_stress(solver: Solver, row: int, block: int, plain: bool) -> None:
    fields, moduli, relaxation = solver.fields, solver.moduli, solver.relaxation
    cell = row * solver.blocks + block
    xx, xz, shear, zz = _gradients(solver, 0, row, block, plain)
    xz = xz + shear
    at, own = cell * FIELDS, cell * MODULI
    c13 = load(moduli, own + C13)
    sxx = fused(load(moduli, own + C11), xx, fused(c13, zz, load(fields, at + XX)))
    szz = fused(load(moduli, own + C33), zz, fused(c13, xx, load(fields, at + ZZ)))
    sxz = fused(load(moduli, own + C55), xz, load(fields, at + XZ))
    if len(relaxation):
        own = cell * RELAXATION
        xx = _remember(solver, own + MEMORY, xx)
        zz = _remember(solver, own + MEMORY + MECHANISMS * WIDTH, zz)
        xz = _remember(solver, own + MEMORY + 2 * MECHANISMS * WIDTH, xz)
        c13 = load(relaxation, own + C13)
        sxx = fused(load(relaxation, own + C11), xx, fused(c13, zz, sxx))
        szz = fused(load(relaxation, own + C33), zz, fused(c13, xx, szz))
        sxz = fused(load(relaxation, own + C55), xz, sxz)
    store(fields, at + XX, sxx)
    store(fields, at + ZZ, szz)
    store(fields, at + XZ, sxz)
    if not plain and _in_margin(solver, row, block):
        _find_drag(solver, row, block)


@_inlined
def _update_velocity(solver: Solver, row: int, block: int, plain: bool) -> None:
    fields, moduli = solver.fields, solver.moduli
    cell = row * solver.blocks + block
    fz, fx, normal, shear = _gradients(solver, 1, row, block, plain)
    fx, fz = fx + shear, fz + normal
    if not plain and _in_margin(solver, row, block):
        drag, at, below = solver.drag, cell * DRAGS, solver.blocks * DRAGS
        scale = block * COLUMNS + SCALE
        fx = fx - load(solver.columns, scale) * _bend_along(drag, at + VX_ALONG, DRAGS)
        fz = fz - load(solver.columns, scale + HALF_COLUMN) * _bend_along(
            drag, at + VZ_ALONG, DRAGS
        )
        if row >= solver.plain_rows[1]:
            fx = fx - _bend_down(drag, at + VX_DOWN, below)
            fz = fz - _bend_down(drag, at + VZ_DOWN, below)
    at, own = cell * FIELDS, cell * MODULI
    store(fields, at + VX, fused(load(moduli, own + BX), fx, load(fields, at + VX)))
    store(fields, at + VZ, fused(load(moduli, own + BZ), fz, load(fields, at + VZ)))


@_inlined
def _gradients(
    solver: Solver, half: int, row: int, block: int, plain: bool
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Derivatives along x of two fields, and down the mesh of two, each times its cell's height.

    ``left`` lies at whole columns and ``right`` at half ones; ``upper`` lies at whole rows and
    ``lower`` at half ones.
    """
    left, right, upper, lower = (XZ, XX, ZZ, XZ) if half else (VX, VZ, VX, VZ)
    fields, below = solver.fields, solver.blocks * FIELDS
    at, column = row * below + block * FIELDS, block * COLUMNS
    if plain or row >= solver.plain_rows[0]:
        of_left = _difference(_around(fields, at + left, FIELDS), 1)
        of_right = _difference(_around(fields, at + right, FIELDS), 0)
        of_left = of_left * solver.rows[row, HEIGHT + half * HALF_ROW]
        of_right = of_right * solver.rows[row, HEIGHT + (1 - half) * HALF_ROW]
        of_upper = _difference_down(fields, at + upper, below)
        of_lower = _difference_down(fields, at + lower - below, below)
    else:
        top = at - (row if row < EDGE_ROWS else 2) * below
        of_left = _level(solver, half, row, block, at + left, top + left, half, 1)
        of_right = _level(solver, half, row, block, at + right, top + right, 1 - half, 0)
        of_upper = _weighted(solver, half, row, OF_WHOLE, top + upper)
        of_lower = _weighted(solver, half, row, OF_HALF, top + lower)
    of_left = of_left * load(solver.columns, column + HALF_COLUMN + SCALE)
    return of_left, of_right * load(solver.columns, column + SCALE), of_upper, of_lower


@_inlined
def _level(
    solver: Solver, half: int, row: int, block: int, at: int, top: int, low: int, ahead: int
) -> Lanes:
    """A horizontal derivative where the rows follow the ground.

    The field lies at half rows if ``low``, and the result at half columns if ``ahead``. The
    mesh's shape is taken where the stress is: after the derivative for a strain, and before it
    for a force, which is its transpose.
    """
    fields, columns, across = solver.fields, solver.columns, ACROSS_WHOLE + low
    column = block * COLUMNS + (ahead ^ half) * HALF_COLUMN
    height = solver.rows[row, HEIGHT + low * HALF_ROW]
    fading = solver.rows[row, FADING + low * HALF_ROW]
    a, b, c = load(fields, at - FIELDS), load(fields, at), load(fields, at + FIELDS)
    p = _weighted(solver, half, row, across, top - FIELDS)
    q = _weighted(solver, half, row, across, top)
    r = _weighted(solver, half, row, across, top + FIELDS)
    here, slope = (
        fused(load(columns, column + RELIEF), fading, height),
        load(columns, column + SLOPE),
    )
    if not half:
        tilt = _midpoint(windows(p, q, r), ahead)
        return here * _difference(windows(a, b, c), ahead) - slope * tilt
    a = a * fused(load(columns, column + RELIEF - COLUMNS), fading, height)
    c = c * fused(load(columns, column + RELIEF + COLUMNS), fading, height)
    p, r = p * load(columns, column + SLOPE - COLUMNS), r * load(columns, column + SLOPE + COLUMNS)
    tilt = _midpoint(windows(p, q * slope, r), ahead)
    return _difference(windows(a, b * here, c), ahead) - tilt


@_inlined
def _around(array: Floats, at: int, block: int) -> Any:
    return windows(load(array, at - block), load(array, at), load(array, at + block))


@_inlined
def _difference(near: Any, ahead: int) -> Lanes:
    """The derivative half a column ahead, or half a column behind."""
    total = ALONG[3] * (near[7 + ahead] - near[ahead])
    total = fused(ALONG[2], near[6 + ahead] - near[1 + ahead], total)
    total = fused(ALONG[1], near[5 + ahead] - near[2 + ahead], total)
    return fused(ALONG[0], near[4 + ahead] - near[3 + ahead], total)


@_inlined
def _midpoint(near: Any, ahead: int) -> Lanes:
    total = MIDPOINT[3] * (near[7 + ahead] + near[ahead])
    total = fused(MIDPOINT[2], near[6 + ahead] + near[1 + ahead], total)
    total = fused(MIDPOINT[1], near[5 + ahead] + near[2 + ahead], total)
    return fused(MIDPOINT[0], near[4 + ahead] + near[3 + ahead], total)


@_inlined
def _difference_down(array: Floats, at: int, below: int) -> Lanes:
    """The derivative half a row down."""
    far = fused(DOWN[1], load(array, at + 2 * below) - load(array, at - below), _FLOOR)
    return fused(DOWN[0], load(array, at + below) - load(array, at), far)


@_inlined
def _weighted(solver: Solver, half: int, row: int, derivative: int, top: int) -> Lanes:
    weights, below = solver.derivatives, solver.blocks * FIELDS
    total = fused(weights[half, row, derivative, 0], load(solver.fields, top), _FLOOR)
    for tap in range(1, TAPS):
        value = load(solver.fields, top + tap * below)
        total = fused(weights[half, row, derivative, tap], value, total)
    return total


@_inlined
def _remember(solver: Solver, at: int, strain: Lanes) -> Lanes:
    """Add a strain to its memory variables, and return their weighted sum from before."""
    total = strain * 0.0
    for mechanism in range(MECHANISMS):
        memory = load(solver.relaxation, at + mechanism * WIDTH)
        total = fused(solver.mechanisms[mechanism, 1], memory, total)
        memory = fused(solver.mechanisms[mechanism, 0], memory, strain)
        store(solver.relaxation, at + mechanism * WIDTH, memory)
    return total


@_inlined
def _in_margin(solver: Solver, row: int, block: int) -> bool:
    first, end = solver.plain_blocks
    return (row >= solver.plain_rows[1]) | (block < first) | (block >= end)


@_inlined
def _find_drag(solver: Solver, row: int, block: int) -> None:
    """The inner half of a fourth difference, which damps waves that the margin has shortened."""
    fields, moduli, rows, drag = solver.fields, solver.moduli, solver.rows, solver.drag
    cell, column = row * solver.blocks + block, block * COLUMNS + DRAG
    at, own, out, below = cell * FIELDS, cell * MODULI, cell * DRAGS, solver.blocks * FIELDS
    bx, bz, c55 = load(moduli, own + BX), load(moduli, own + BZ), load(moduli, own + C55)
    if not solver.plain_blocks[0] <= block < solver.plain_blocks[1]:
        grip = root(load(moduli, own + C11) / bx) * load(solver.columns, column) * rows[row, HEIGHT]
        store(drag, out + VX_ALONG, grip * _bend_along(fields, at + VX, FIELDS))
        grip = root(c55 / bz) * load(solver.columns, column + HALF_COLUMN)
        grip = grip * rows[row, HALF_ROW + HEIGHT]
        store(drag, out + VZ_ALONG, grip * _bend_along(fields, at + VZ, FIELDS))
    if row >= solver.plain_rows[1]:
        grip = root(c55 / bx) * rows[row, ROW_DRAG]
        store(drag, out + VX_DOWN, grip * _bend_down(fields, at + VX, below))
        grip = root(load(moduli, own + C33) / bz) * rows[row, HALF_ROW + ROW_DRAG]
        store(drag, out + VZ_DOWN, grip * _bend_down(fields, at + VZ, below))


@_inlined
def _bend_along(array: Floats, at: int, block: int) -> Lanes:
    near = _around(array, at, block)
    return fused(-2.0, near[4], near[3] + near[5])


@_inlined
def _bend_down(array: Floats, at: int, below: int) -> Lanes:
    return fused(-2.0, load(array, at), load(array, at - below) + load(array, at + below))


@_inlined
def _finish(solver: Solver, step: int, half: int, row: int, first: int, end: int) -> None:
    """Drive and record a stretch of a row, and mirror it in the axis."""
    fields, cell = solver.fields, row * solver.blocks
    for tap in range(solver.tap_starts[half, cell + first], solver.tap_starts[half, cell + end]):
        place, channel = solver.tap_places[tap], solver.tap_channels[tap]
        if channel == SOURCE:
            fields[place] += solver.tap_weights[tap] * solver.drive[step]
        elif step % solver.stride == 0:
            solver.traces[step // solver.stride, channel] += solver.tap_weights[tap] * fields[place]
    if solver.axis and first == 1:
        odd, even = (VX, VZ) if half else (XZ, XX)
        inside, outside = (cell + 1) * FIELDS, cell * FIELDS + WIDTH - 1
        for column in range(len(ALONG)):
            fields[outside + odd - column] = -fields[inside + odd + column + 1]
            fields[outside + even - column] = fields[inside + even + column]


def aligned_zeros(size: int) -> Floats:
    """Single-precision zeros that begin on a cache line."""
    spare = np.zeros(size + WIDTH, np.float32)
    return spare[-spare.ctypes.data // 4 % WIDTH :][:size]
