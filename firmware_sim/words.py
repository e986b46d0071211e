"""The 16-bit sample word: a 4-bit shift above a 12-bit two's-complement reading.

The value in counts is ``reading << shift``. The shift is how many doublings the gain was below
its top, so a word can be read without knowing the instrument.
"""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint16]
Counts = NDArray[np.int32]

LOWEST, HIGHEST = -2048, 2047
BLANK = 0xFFFF
"""What erased memory holds. No sample has a shift of 15."""

GainRule = Callable[[int, int], int]
"""``rule(reading, previous)``: the doublings of gain for a sample that read ``reading`` at unit
gain, when the sample before it had ``previous``. The board caps the answer at its top gain."""


def choose_gain(reading: int, previous: int) -> int:
    """The most doublings that keep the sample, and its rounding, inside 95% of the range."""
    return max((3900 // (2 * abs(reading) + 1)).bit_length() - 1, 0)


@functools.lru_cache(maxsize=64)
def gain_table(rule: GainRule, steps: int) -> NDArray[np.uint8]:
    """Every answer of ``rule``, by previous gain and reading, so that compiled code can use it."""
    readings = range(LOWEST, HIGHEST + 1)
    answers = [[rule(reading, previous) for reading in readings] for previous in range(steps)]
    return np.clip(answers, 0, steps - 1).astype(np.uint8)


def unpack(words: Words) -> tuple[Counts, NDArray[np.bool_]]:
    """Counts, and where the converter was at the end of its range. A blank word reads as 0."""
    reading = (words << 4).view(np.int16) >> 4
    counts = reading.astype(np.int32, order="C") << (words >> 12).astype(np.int32, order="C")
    counts[words == BLANK] = 0
    return counts, (reading == LOWEST) | (reading == HIGHEST)
