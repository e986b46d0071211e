"""How the mesh lies in memory.

Arrays are ``(row, block, quantity, 16)``. A block is sixteen columns, so a row is one stream for
the cache, and its neighbours in x come from registers. The first and last block and the last rows
are never updated. vx and the shear stress lie at whole columns, and are stored multiplied by the
radius; vz and the normal stresses lie half a column further on. Factors for each column then make
one kernel serve for plane strain, for a cylinder and for the stretched margins.

Moduli and buoyancy come multiplied by the time step and divided by the height of their cell.
"""

from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.eikonal.lanes import WIDTH
from processing.waves.attenuation import MECHANISMS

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


def aligned_zeros(size: int) -> Floats:
    """Single-precision zeros that begin on a cache line."""
    spare = np.zeros(size + WIDTH, np.float32)
    return spare[-spare.ctypes.data // 4 % WIDTH :][:size]
