"""Fast sweeping (Zhao 2005), sixteen nodes at a time.

Nodes on one diagonal of a plane do not touch each other, so a sweep may update them together. The
grid ``(plane, column, lane)`` is therefore stored sheared, with each diagonal as a row in memory:

    column ->                 diagonal ->
    a b c d                   a b c d . .
    e f g h        becomes    . e f g h .
    i j k l                   . . i j k l

Running through the planes and the diagonals, forwards and backwards, gives half of the sweep
directions. The other half come from a second copy, sheared from the grid's mirror image. The two
copies take turns, and a block of sixteen nodes is visited only if a neighbour has changed.
"""

import numpy as np
from numba import njit

from processing.arrays import Floats, Integers
from processing.eikonal.lanes import (
    WIDTH,
    any_lane,
    greatest,
    lane_numbers,
    least,
    load,
    root,
    store,
    where,
)
from processing.eikonal.stencil import UNREACHED, arrival, upwind

Triple = tuple[float, float, float]
Shape = tuple[int, int, int]

_RIM = 2  # The stencil's reach, and so the padding.
_TOLERANCE = 4e-6  # A smaller relative change does not wake a block's neighbours.
_FREE_TURNS = 24  # After these, times may only fall, which ends any flicker between stencils.
_FIXED = -1.0  # The slowness of a node that sweeps leave alone.


def sweep_pace(
    slowness: Floats, steps: Floats, source: Floats, seeds: Integers, seed_pace: Floats
) -> Floats:
    """Time over distance from ``source`` at every node of a 3-D grid; infinite where unreached.

    ``slowness`` is float32, and NaN in air. ``seeds`` are the ``(n, 3)`` nodes around the source,
    whose pace is given. A section is a grid of one plane.
    """
    planes, columns, lanes = shape = slowness.shape
    if lanes > columns:  # Shearing pads by the square of the lanes, so they take the shorter axis.
        swap = [0, 2, 1]
        turned = np.ascontiguousarray(slowness.transpose(swap))
        pace = sweep_pace(turned, steps[swap], source[swap], seeds[:, swap], seed_pace)
        return np.ascontiguousarray(pace.transpose(swap))
    rim = _RIM if planes > 1 else 0
    blocks = -(-lanes // WIDTH)
    padded = (2, planes + 2 * rim, columns + lanes - 1 + 2 * _RIM)
    pace = np.full((*padded, blocks * WIDTH + _RIM), UNREACHED, np.float32)
    medium = np.full(pace.shape, _FIXED, np.float32)
    pending, changed = np.zeros((2, *padded, blocks + 2), np.uint8)
    # Units of the finest step and the source's slowness keep all numbers near one.
    length, unit = steps.min(), seed_pace.max()
    copies = [
        (_unsheared(pace[side], shape, side), _unsheared(medium[side], shape, side))
        for side in (0, 1)
    ]
    scaled = np.fmax(slowness * np.float32(1 / unit), np.float32(_FIXED))
    scaled[tuple(seeds.T)] = _FIXED
    for own_pace, own_medium in copies:
        own_medium[...] = scaled
        own_pace[tuple(seeds.T)] = seed_pace / unit
    for plane, column, lane in seeds:
        _wake(pending[0], plane + rim, column + lane + _RIM, lane // WIDTH + 1)
    step = tuple(steps / length)
    origin = source / length
    mirrored = (origin[0], (columns - 1) * step[1] - origin[1], origin[2])
    for turn in range(_FREE_TURNS + 4 * sum(shape)):
        side = turn % 2
        for forwards, onwards in ((1, 1), (-1, -1), (1, -1), (-1, 1))[: 4 if rim else 2]:
            _sweep(
                pace[side].ravel(), medium[side].ravel(), pending[side], changed[side], shape, step,
                mirrored if side else tuple(origin), forwards, onwards, turn >= _FREE_TURNS,
            )  # fmt: skip
        if not pending[side, rim : rim + planes, _RIM:-_RIM, 1:-1].any():
            break
        _hand_over(pace, pending, changed, side, shape)
    result = copies[side][0]
    return np.where(result < UNREACHED, result * np.float32(unit), np.float32(np.inf))


def _unsheared(sheared: Floats, shape: tuple[int, ...], mirror: int) -> Floats:
    """A view of a sheared copy, indexed as the grid is."""
    plane, row, item = sheared.strides
    inside = sheared[(len(sheared) - shape[0]) // 2 :, _RIM:]
    view = np.lib.stride_tricks.as_strided(inside, shape, (plane, row, row + item))
    return view[:, ::-1] if mirror else view


@njit(cache=True, nogil=True, error_model="numpy")
def _sweep(
    pace: Floats,
    slowness: Floats,
    pending: Integers,
    changed: Integers,
    shape: Shape,
    step: Triple,
    source: Triple,
    forwards: int,
    onwards: int,
    only_fall: bool,
) -> None:
    """Update the pending blocks, going through planes and diagonals in the given directions."""
    planes, columns, lanes = shape
    diagonals, blocks = columns + lanes - 1, pending.shape[2] - 2
    rim, row = (pending.shape[0] - planes) // 2, blocks * WIDTH + _RIM
    sheet = pending.shape[1] * row
    for p in range(planes):
        plane = p if forwards > 0 else planes - 1 - p
        for d in range(diagonals):
            diagonal = d if onwards > 0 else diagonals - 1 - d
            for block in range(blocks):
                flag = (plane + rim, diagonal + _RIM, block + 1)
                if not pending[flag]:
                    continue
                pending[flag] = 0
                at = flag[0] * sheet + flag[1] * row + block * WIDTH
                lane = lane_numbers() + block * WIDTH
                x = 0 * lane + (plane * step[0] - source[0])
                y = (diagonal - lane) * step[1] - source[1]
                z = lane * step[2] - source[2]
                distance = root(x * x + y * y + z * z)
                along = upwind(pace, at, row, y, step[1], distance)
                down = upwind(pace, at, row + 1, z, step[2], distance)
                if rim:
                    across = upwind(pace, at, sheet, x, step[0], distance)
                else:
                    across = (x + 1, x + UNREACHED, x)
                old, own = load(pace, at), load(slowness, at)
                new = where(own < 0, old, arrival(across, along, down, own))
                if only_fall:
                    new = least(new, old)
                store(pace, at, new)
                changed[flag] = 1
                if any_lane(_TOLERANCE * new < greatest(new - old, old - new)):
                    _wake(pending, flag[0], flag[1], flag[2])


@njit(cache=True, nogil=True, forceinline=True)
def _wake(pending: Integers, plane: int, diagonal: int, block: int) -> None:
    """Mark every block whose stencil reads this one."""
    for reach in range(1, _RIM + 1):
        pending[plane, diagonal - reach, block - 1] = pending[plane, diagonal - reach, block] = 1
        pending[plane, diagonal + reach, block + 1] = pending[plane, diagonal + reach, block] = 1
        if len(pending) > 1:
            pending[plane - reach, diagonal, block] = pending[plane + reach, diagonal, block] = 1


@njit(cache=True, nogil=True)
def _hand_over(pace: Floats, pending: Integers, changed: Integers, side: int, shape: Shape) -> None:
    """Pass new times and unfinished work from one copy to its mirror image."""
    _, columns, lanes = shape
    for plane in range(pending.shape[1]):
        for row in range(_RIM, pending.shape[2] - _RIM):
            diagonal = row - _RIM
            for block in range(1, pending.shape[3] - 1):
                flag = (side, plane, row, block)
                waiting = pending[flag]
                if not (waiting or changed[flag]):
                    continue
                pending[flag] = changed[flag] = 0
                first = max((block - 1) * WIDTH, diagonal - columns + 1)
                for lane in range(first, min(block * WIDTH, lanes, diagonal + 1)):
                    image = np.uintp(columns - 1 - diagonal + 2 * lane + _RIM)
                    pace[1 - side, plane, image, np.uintp(lane)] = pace[
                        side, plane, row, np.uintp(lane)
                    ]
                    pending[1 - side, plane, image, block] |= waiting
