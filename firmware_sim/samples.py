"""The forms in which a sample is stored. A profile names one, and so does each record's header.

A fixed-gain word is offset binary: the count plus half the range. That leaves a word of all ones,
which is what erased memory holds, free to mean no sample, as it does in the gain-ranged form.
"""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_sim import words as gain_ranged
from firmware_sim.words import Counts

AnyWords = NDArray[np.unsignedinteger[Any]]


class SampleFormat(IntEnum):
    """A gain-ranged word of 16 bits, or a fixed-gain one of 16, 24 or 32."""

    GAIN_RANGED = 0
    FIXED_16 = 1
    FIXED_24 = 2
    FIXED_32 = 3

    @property
    def width(self) -> int:
        """The bytes in a word."""
        return max(self + 1, 2)

    @property
    def blank(self) -> int:
        return (1 << 8 * self.width) - 1

    def encode(self, counts: NDArray[np.float64]) -> AnyWords:
        """Fixed-gain words for an input, rounded and held within the range."""
        words = np.rint(counts) + self._zero
        return np.clip(words, 0, self.blank - 1, out=words).astype(np.uint32)

    def decode(self, words: AnyWords) -> tuple[Counts, NDArray[np.bool_]]:
        """Counts, and where the converter was at the end of its range. A blank word reads as 0."""
        if self is SampleFormat.GAIN_RANGED:
            return gain_ranged.unpack(words.astype(np.uint16, copy=False))
        words = np.ascontiguousarray(words, np.uint32)
        counts = (words - np.uint32(self._zero)).view(np.int32)
        counts[words == self.blank] = 0
        return counts, (words == 0) | (words == self.blank - 1)

    def pack(self, words: AnyWords) -> bytes:
        """Each word little-endian, row by row."""
        if self.width != 3:
            return words.astype(f"<u{self.width}").tobytes()
        packed = np.empty(words.shape, _THREE_BYTES)
        packed["low"], packed["high"] = words & 0xFFFF, words >> 16
        return packed.tobytes()

    def unpack(self, data: bytes | memoryview, count: int) -> AnyWords:
        """The first ``count`` words."""
        if self.width != 3:
            return np.frombuffer(data, f"<u{self.width}", count)
        packed = np.frombuffer(data, _THREE_BYTES, count)
        return packed["high"].astype(np.uint32) << 16 | packed["low"]

    @property
    def _zero(self) -> int:
        return 1 << 8 * self.width - 1


_THREE_BYTES = np.dtype([("low", "<u2"), ("high", "u1")])

BY_BITS = dict(zip((12, 16, 24, 32), SampleFormat, strict=True))
"""The format of each size of converter."""
