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
gain, when the sample before it had ``previous``. The board caps the answer at its top gain.
It is called once for each channel of each sample, in order, so it may keep a state."""


def choose_gain(reading: int, previous: int) -> int:
    """The most doublings that keep the sample, and its rounding, inside 95% of the range."""
    return max((3900 // (2 * abs(reading) + 1)).bit_length() - 1, 0)


@functools.lru_cache(maxsize=64)
def _standard_gains(steps: int) -> NDArray[np.uint8]:
    answers = [choose_gain(reading, 0) for reading in range(LOWEST, HIGHEST + 1)]
    return np.minimum(answers, steps - 1).astype(np.uint8)


def chosen_gains(rule: GainRule, readings: NDArray[np.int16], steps: int) -> NDArray[np.uint8]:
    """The gain of each of some ``(samples, channels)`` of readings. Each channel starts from 0.

    Only the standard rule is known to have no state, so only its answers are looked up.
    """
    if rule is choose_gain:
        return _standard_gains(steps)[readings - LOWEST]
    channels, top = readings.shape[1], steps - 1
    gains = [0] * channels
    for reading in readings.ravel().tolist():
        gains.append(min(max(int(rule(reading, gains[-channels])), 0), top))
    return np.array(gains[channels:], np.uint8).reshape(readings.shape)


def unpack(words: Words) -> tuple[Counts, NDArray[np.bool_]]:
    """Counts, and where the converter was at the end of its range. A blank word reads as 0."""
    reading = (words << 4).view(np.int16) >> 4
    counts = reading.astype(np.int32, order="C") << (words >> 12).astype(np.int32, order="C")
    counts[words == BLANK] = 0
    return counts, (reading == LOWEST) | (reading == HIGHEST)
