"""Half a time step for sixteen cells of a staggered mesh (Virieux 1986)."""

from typing import Any

from processing.arrays import Floats
from processing.compiling import njit
from processing.eikonal.lanes import WIDTH, Lanes, fused, load, root, store, windows
from processing.waves.attenuation import MECHANISMS
from processing.waves.layout import (
    ACROSS_WHOLE,
    BX,
    BZ,
    C11,
    C13,
    C33,
    C55,
    COLUMNS,
    DRAG,
    DRAGS,
    FADING,
    FIELDS,
    HALF_COLUMN,
    HALF_ROW,
    HEIGHT,
    MEMORY,
    MODULI,
    OF_HALF,
    OF_WHOLE,
    RELAXATION,
    RELIEF,
    ROW_DRAG,
    SCALE,
    SLOPE,
    VX,
    VX_ALONG,
    VX_DOWN,
    VZ,
    VZ_ALONG,
    VZ_DOWN,
    XX,
    XZ,
    ZZ,
    Solver,
)
from processing.waves.stencils import ALONG, DOWN, EDGE_ROWS, MIDPOINT, TAPS

_FLOOR = 1e-12
"""Added to each derivative, to keep subnormal numbers away. Sources are scaled far above it."""

INTERNAL: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Numba's options for a function that allocates nothing, and that only kernels call."""
inlined = njit(forceinline=True, **INTERNAL)


@inlined
def update_stress(solver: Solver, row: int, block: int, plain: bool) -> None:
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


@inlined
def update_velocity(solver: Solver, row: int, block: int, plain: bool) -> None:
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


@inlined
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


@inlined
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


@inlined
def _around(array: Floats, at: int, block: int) -> Any:
    return windows(load(array, at - block), load(array, at), load(array, at + block))


@inlined
def _difference(near: Any, ahead: int) -> Lanes:
    """The derivative half a column ahead, or half a column behind."""
    total = ALONG[3] * (near[7 + ahead] - near[ahead])
    total = fused(ALONG[2], near[6 + ahead] - near[1 + ahead], total)
    total = fused(ALONG[1], near[5 + ahead] - near[2 + ahead], total)
    return fused(ALONG[0], near[4 + ahead] - near[3 + ahead], total)


@inlined
def _midpoint(near: Any, ahead: int) -> Lanes:
    total = MIDPOINT[3] * (near[7 + ahead] + near[ahead])
    total = fused(MIDPOINT[2], near[6 + ahead] + near[1 + ahead], total)
    total = fused(MIDPOINT[1], near[5 + ahead] + near[2 + ahead], total)
    return fused(MIDPOINT[0], near[4 + ahead] + near[3 + ahead], total)


@inlined
def _difference_down(array: Floats, at: int, below: int) -> Lanes:
    """The derivative half a row down."""
    far = fused(DOWN[1], load(array, at + 2 * below) - load(array, at - below), _FLOOR)
    return fused(DOWN[0], load(array, at + below) - load(array, at), far)


@inlined
def _weighted(solver: Solver, half: int, row: int, derivative: int, top: int) -> Lanes:
    weights, below = solver.derivatives, solver.blocks * FIELDS
    total = fused(weights[half, row, derivative, 0], load(solver.fields, top), _FLOOR)
    for tap in range(1, TAPS):
        value = load(solver.fields, top + tap * below)
        total = fused(weights[half, row, derivative, tap], value, total)
    return total


@inlined
def _remember(solver: Solver, at: int, strain: Lanes) -> Lanes:
    """Add a strain to its memory variables, and return their weighted sum from before."""
    total = strain * 0.0
    for mechanism in range(MECHANISMS):
        memory = load(solver.relaxation, at + mechanism * WIDTH)
        total = fused(solver.mechanisms[mechanism, 1], memory, total)
        memory = fused(solver.mechanisms[mechanism, 0], memory, strain)
        store(solver.relaxation, at + mechanism * WIDTH, memory)
    return total


@inlined
def _in_margin(solver: Solver, row: int, block: int) -> bool:
    first, end = solver.plain_blocks
    return (row >= solver.plain_rows[1]) | (block < first) | (block >= end)


@inlined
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


@inlined
def _bend_along(array: Floats, at: int, block: int) -> Lanes:
    near = _around(array, at, block)
    return fused(-2.0, near[4], near[3] + near[5])


@inlined
def _bend_down(array: Floats, at: int, below: int) -> Lanes:
    return fused(-2.0, load(array, at), load(array, at - below) + load(array, at + below))
