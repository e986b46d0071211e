"""The order in which cells are updated: skewed in time, so that most work is done in the cache."""

from typing import NamedTuple

from processing.arrays import Integers
from processing.compiling import njit
from processing.eikonal.lanes import WIDTH, prefetch
from processing.waves.cells import INTERNAL, inlined, update_stress, update_velocity
from processing.waves.layout import FIELDS, MODULI, RELAXATION, SOURCE, VX, VZ, XX, XZ, Solver
from processing.waves.stencils import ALONG, EDGE_ROWS

_PARTS = 1024
Fetch = tuple[int, int]
"""What to fetch at block 0, and how much further on at each block, in ``_PARTS`` of a block."""


class Tile(NamedTuple):
    """The work that stays in the second-level cache."""

    steps: int
    blocks: int
    rows: int
    """So many move at once, sharing their neighbours."""


@njit(cache=True, nogil=True, _nrt=False, no_cfunc_wrapper=True)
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


@inlined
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


@inlined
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


@njit(**INTERNAL)
def _update_any(solver: Solver, half: int, row: int, first: int, end: int, fetch: Fetch) -> None:
    _update_blocks(solver, half, row, first, end, fetch, False)


@inlined
def _update_blocks(
    solver: Solver, half: int, row: int, first: int, end: int, fetch: Fetch, plain: bool
) -> None:
    if half:
        for block in range(first, end):
            _prefetch(solver, fetch[0] + fetch[1] * block)
            update_velocity(solver, row, block, plain)
    else:
        for block in range(first, end):
            _prefetch(solver, fetch[0] + fetch[1] * block)
            update_stress(solver, row, block, plain)


@inlined
def _prefetch(solver: Solver, place: int) -> None:
    """A few cache lines for each block, so that memory works while the processor does."""
    prefetch(solver.fields, place * FIELDS // _PARTS)
    prefetch(solver.moduli, place * MODULI // _PARTS)
    if len(solver.relaxation):
        for line in range(3):
            prefetch(solver.relaxation, place * RELAXATION // _PARTS + line * WIDTH)


@inlined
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
