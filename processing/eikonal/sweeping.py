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
The opening sweeps keep to one side of the source each, and solve a smooth model between them.
"""

from typing import Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal.lanes import (
    WIDTH,
    any_lane,
    greatest,
    lane_numbers,
    least,
    load,
    store,
    where,
)
from processing.eikonal.stencil import UNREACHED, arrival, arrival_in_plane, upwind

Triple = tuple[float, float, float]
Shape = tuple[int, int, int]

_RIM = 2  # The stencil's reach, and so the padding.
# A smaller relative change does not wake a block's neighbours. It loosens from turn to turn.
_TOLERANCE, _LOOSEST = 3e-7, 2e-5
_FREE_TURNS = 24  # After these, times may only fall, which ends any flicker between stencils.
_FIXED = -1.0  # The slowness of a node that sweeps leave alone.
_OPENING = ((1,), (1, -1), (-1,))  # The ways through the diagonals, in the first three turns.


class Sweeper:
    """A 3-D grid laid out for sweeps, and the memory that they need. It serves one thread.

    ``slowness`` is float32, and NaN in air. A section is a grid of one plane.
    """

    def __init__(self, slowness: Floats, steps: Floats) -> None:
        # Shearing pads by the square of the lanes, so they take the shorter axis.
        self._axes = [0, 2, 1] if slowness.shape[2] > slowness.shape[1] else [0, 1, 2]
        planes, columns, lanes = slowness.transpose(self._axes).shape
        self._shape = planes, columns, lanes
        self._rim, blocks = _RIM if planes > 1 else 0, -(-lanes // WIDTH)
        rows = (2, planes + 2 * self._rim, columns + lanes - 1 + 2 * _RIM)
        # An odd number of blocks to a row spreads a column over the whole of the cache.
        row = (-(-(lanes + _RIM) // WIDTH) | 1) * WIDTH if blocks > 2 else blocks * WIDTH + _RIM
        # One large allocation gets huge pages, where two would fault a small page at a time.
        self._pace, self._medium = np.empty((2, *rows, row), np.float32)
        self._pending, self._changed = np.empty((2, *rows, blocks + 2), np.uint8)
        # Units of the widest step and the greatest slowness keep numbers within single precision.
        self._length, self._unit = steps.max(), np.fmax.reduce(slowness, axis=None)
        x, y, z = steps[self._axes] / self._length
        self._steps = x, y, z
        self._paces, self._media = self._unsheared(self._pace), self._unsheared(self._medium)
        self._medium[...] = _FIXED
        _lay_out(slowness.transpose(self._axes), self._unit, self._medium)
        self._answer = np.empty(slowness.shape, np.float32)

    def pace(self, source: Floats, seeds: Integers, seed_pace: Floats) -> Floats:
        """Time over distance from ``source`` at every node; infinite where no wave comes.

        ``seeds`` are the ``(n, 3)`` nodes around the source, whose pace is given. The next call
        overwrites the answer.
        """
        nodes = tuple(seeds.T)
        own = self._media[0][nodes]
        self._pace[...], self._pending[...], self._changed[...] = UNREACHED, 0, 0
        for medium, pace in zip(self._media, self._paces, strict=True):
            medium[nodes], pace[nodes] = _FIXED, seed_pace / self._unit
        _wake_seeds(self._pending[0], np.ascontiguousarray(seeds[:, self._axes]), self._rim)
        side = self._converge(source[self._axes] / self._length)
        for medium in self._media:
            medium[nodes] = own
        _collect(self._paces[side], self._unit, self._answer)
        return self._answer

    def _converge(self, source: Floats) -> int:
        """Sweep until nothing is pending. Returns the copy that holds the answer."""
        shape, steps = self._shape, self._steps
        x, y, z = source
        origins = (x, y, z), (x, (shape[1] - 1) * steps[1] - y, z)
        nearest = round(x / steps[0])
        outwards = np.append(np.arange(nearest, shape[0]), np.arange(nearest)[::-1])
        for turn in range(_FREE_TURNS + 4 * sum(shape)):
            side = turn % 2
            grid = self._pace[side], self._medium[side], self._pending[side], self._changed[side]
            tolerance = min(_TOLERANCE * 1.5 ** min(turn, _FREE_TURNS), _LOOSEST)
            fixed: Any = shape, steps, origins[side], tolerance, turn >= _FREE_TURNS
            for way in _OPENING[turn] if turn < len(_OPENING) else ():
                _sweep(*grid, outwards, way, True, *fixed)
            if turn >= len(_OPENING) - 1:
                for planes in (outwards, outwards[::-1].copy())[: min(shape[0], 2)]:
                    _sweep(*grid, planes, 1, False, *fixed)
                    _sweep(*grid, planes, -1, False, *fixed)
            if not _hand_over(self._pace, self._pending, self._changed, side, shape):
                break
        return side

    def _unsheared(self, copies: Floats) -> tuple[Floats, Floats]:
        """Views of the two sheared copies, indexed as the grid is."""
        side, plane, row, item = copies.strides
        direct, mirrored = np.lib.stride_tricks.as_strided(
            copies[:, self._rim :, _RIM:], (2, *self._shape), (side, plane, row, row + item)
        )
        return direct.transpose(self._axes), mirrored[:, ::-1].transpose(self._axes)


@njit(cache=True, nogil=True, error_model="numpy")
def _lay_out(slowness: Floats, unit: float, medium: Floats) -> None:
    """Shear the ground into both copies, in the order of their memory."""
    planes, columns, lanes = slowness.shape
    rim = (medium.shape[1] - planes) // 2
    for side, plane, diagonal in np.ndindex(2, planes, columns + lanes - 1):
        row = medium[side, plane + rim, diagonal + _RIM]
        for lane in range(max(diagonal - columns + 1, 0), min(diagonal + 1, lanes)):
            column = columns - 1 - diagonal + lane if side else diagonal - lane
            own = slowness[plane, np.uintp(column), np.uintp(lane)]
            row[np.uintp(lane)] = own / unit if own > 0 else _FIXED


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _sweep(
    pace: Floats,
    slowness: Floats,
    pending: Integers,
    changed: Integers,
    order: Integers,
    way: int,
    opening: bool,
    shape: Shape,
    step: Triple,
    source: Triple,
    tolerance: float,
    only_fall: bool,
) -> None:
    """Update the pending blocks, going through planes and diagonals in the given directions."""
    planes, diagonals = shape[0], shape[1] + shape[2] - 1
    rim, row, sheet = (len(pace) - planes) // 2, pace.shape[2], pace[0].size
    marks, notes, flag_row = pending.reshape(-1), changed.reshape(-1), pending.shape[2]
    flag_sheet = pending[0].size if rim else 0
    middle = round(source[1] / step[1])
    low = max(middle - 1, 0) if opening and way > 0 else 0
    high = middle + 1 if opening and way < 0 else shape[1] - 1
    for plane in order:
        x = 0 * lane_numbers() + (plane * step[0] - source[0])
        for d in range(diagonals):
            diagonal = d if way > 0 else diagonals - 1 - d
            # The lanes that lie in the grid and, in an opening sweep, away from the source.
            first, last = diagonal - high, min(diagonal - low, shape[2] - 1)
            for block in range(max(first, 0) // WIDTH, last // WIDTH + 1):
                flag = (plane + rim) * flag_sheet + (diagonal + _RIM) * flag_row + block + 1
                if not marks[np.uintp(flag)]:
                    continue
                marks[np.uintp(flag)] = 0
                at = (plane + rim) * sheet + (diagonal + _RIM) * row + block * WIDTH
                own = load(slowness, at)
                if not any_lane(own > 0):
                    continue
                lane = lane_numbers() + block * WIDTH
                y, z = (diagonal - lane) * step[1] - source[1], lane * step[2] - source[2]
                square = x * x + y * y + z * z
                along = upwind(pace, at, row, y, step[1], square)
                down = upwind(pace, at, row + 1, z, step[2], square)
                if rim:
                    across = upwind(pace, at, sheet, x, step[0], square)
                    new = arrival(across, along, down, own, square)
                else:
                    new = arrival_in_plane(along, down, own, square)
                old = load(pace, at)
                new = where(own < 0, old, least(new, old) if only_fall else new)
                store(pace, at, new)
                shift = greatest(new - old, old - new)
                notes[np.uintp(flag)] |= any_lane(shift > 0)
                if any_lane(tolerance * new < shift):
                    _wake(marks, flag, flag_row, flag_sheet)


@njit(cache=True, nogil=True, forceinline=True)
def _wake(marks: Integers, flag: int, row: int, sheet: int) -> None:
    """Mark every block whose stencil reads this one."""
    for reach in range(1, _RIM + 1):
        before, after = flag - reach * row, flag + reach * row
        marks[np.uintp(before - 1)] = marks[np.uintp(before)] = 1
        marks[np.uintp(after + 1)] = marks[np.uintp(after)] = 1
        if sheet:
            marks[np.uintp(flag - reach * sheet)] = marks[np.uintp(flag + reach * sheet)] = 1


@njit(cache=True, nogil=True)
def _wake_seeds(pending: Integers, seeds: Integers, rim: int) -> None:
    row, sheet = pending.shape[2], pending[0].size if rim else 0
    for plane, column, lane in seeds:
        flag = (plane + rim) * sheet + (column + lane + _RIM) * row + lane // WIDTH + 1
        _wake(pending.reshape(-1), flag, row, sheet)


@njit(cache=True, nogil=True)
def _hand_over(pace: Floats, pending: Integers, changed: Integers, side: int, shape: Shape) -> bool:
    """Pass new times and unfinished work to the mirror image. Returns whether there is work."""
    planes, columns, lanes = shape
    rim, row, flag_row = (pace.shape[1] - planes) // 2, pace.shape[3], pending.shape[3]
    unfinished = False
    for plane in range(rim, rim + planes):
        ours, theirs = pace[side, plane].reshape(-1), pace[1 - side, plane].reshape(-1)
        marks, notes = pending[side, plane].reshape(-1), changed[side, plane].reshape(-1)
        their_marks = pending[1 - side, plane].reshape(-1)
        for diagonal in range(columns + lanes - 1):
            here, image = diagonal + _RIM, columns - 1 - diagonal + _RIM
            for block in range(flag_row - 2):
                flag = np.uintp(here * flag_row + block + 1)
                if not (marks[flag] or notes[flag]):
                    continue
                first = max(block * WIDTH, diagonal - columns + 1)
                end = min((block + 1) * WIDTH, lanes, diagonal + 1)
                for lane in range(first, end if notes[flag] else 0):
                    there = np.uintp((image + 2 * lane) * row + lane)
                    theirs[there] = ours[np.uintp(here * row + lane)]
                for lane in range(first, end if marks[flag] else 0):
                    their_marks[np.uintp((image + 2 * lane) * flag_row + block + 1)] = 1
                    unfinished = True
                marks[flag] = notes[flag] = 0
    return unfinished


@njit(cache=True, nogil=True)
def _collect(view: Floats, unit: float, pace: Floats) -> None:
    for i in range(view.shape[0]):
        for j in range(view.shape[1]):
            for k in range(view.shape[2]):
                pace[i, j, k] = view[i, j, k] * unit if view[i, j, k] < UNREACHED else np.inf
