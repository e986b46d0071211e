"""Sharing time steps among threads.

Steps are taken in bands, and a band in slabs from the top down. Each thread takes the next band,
and keeps two slabs behind the thread that has the band before. Every number is then computed from
the same numbers, however many threads there are.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Executor

from processing.arrays import Integers
from processing.waves import kernel, layout

BAND = 16
"""Steps that a slab takes at once."""
SLAB = 128
"""Rows in a slab: more than four times ``BAND``, and a multiple of a tile's."""
_TILES = {False: kernel.Tile(8, 16, 4), True: kernel.Tile(4, 20, 4)}
"""For elastic and for lossy ground. They were the fastest with 1 MB of cache for each core."""


def march(
    solver: layout.Solver,
    spans: Callable[[int, int], Integers],
    steps: range,
    pool: Executor | None = None,
) -> None:
    """Take some steps, updating the blocks of each row that ``spans(first, end)`` gives."""
    firsts = steps[::BAND]
    starts = range(0, len(solver.rows) + 4 * BAND, SLAB)
    shape = _TILES[len(solver.relaxation) > 0]
    finished = [0] * len(firsts)  # Slabs, in each band.
    change = threading.Condition()

    def report(band: int, slabs: int) -> None:
        with change:
            finished[band] = slabs
            change.notify_all()

    def wait(band: int, slabs: int) -> None:
        with change:
            change.wait_for(lambda: band < 0 or finished[band] >= min(slabs, len(starts)))

    def take(band: int) -> None:
        try:
            step, count = firsts[band], min(BAND, steps.stop - firsts[band])
            active = spans(step, step + count)
            for slab, start in enumerate(starts):
                wait(band - 1, slab + 2)
                kernel.advance(solver, active, step, count, start, start + SLAB, shape)
                report(band, slab + 1)
        finally:
            report(band, len(starts))

    for _ in (pool.map if pool else map)(take, range(len(firsts))):
        pass
