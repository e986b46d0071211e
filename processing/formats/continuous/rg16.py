"""Fairfield's receiver gathers, version 1.6: slices of equal length behind SEG-D headers.

ObsPy visits every slice of a file to reach one, so slices are found and read here.
"""

from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np

from processing.errors import InputError
from processing.formats.continuous.blocks import (
    HEADER,
    SECOND,
    BlockFile,
    Channel,
    Headers,
    Segment,
)

_BLOCK, _TRACE_HEADER = 32, 20
_PLACE, _COUNT, _SENSOR, _TIME = slice(20, 27), slice(27, 30), 40, slice(84, 92)
"""In a slice: the line, point and index; the samples; the sensor's type; microseconds UTC."""
_COMPONENTS = {3: "N", 4: "E"}
"""By SEG-D's sensor type, for a node that faces north. Any other is a vertical, positive down."""
_LATEST_US = 2**52


class Rg16(BlockFile):
    """Its blocks are slices of ``count`` samples."""

    rate: Fraction
    count: int

    @classmethod
    def open(cls, path: Path, size: int, head: bytes) -> Self:
        channel_sets = 10 * (head[28] >> 4) + (head[28] & 15)
        extra = channel_sets + int.from_bytes(head[37:39]) + int.from_bytes(head[39:42])
        file = cls(path, size, _BLOCK * (2 + extra), 0)
        first = file._read([file.first], _TIME.stop)[0].tobytes()
        file.count = int.from_bytes(first[_COUNT])
        file.stride = _TRACE_HEADER + _BLOCK * first[9] + 4 * file.count
        if not (head[22] and file.count and first[9] >= 3 and file.first + file.stride <= size):
            raise InputError.at(path, "its first slice is damaged or cut short; copy it again")
        file.rate = Fraction(16_000, head[22])  # The interval is in sixteenths of a millisecond.
        return file

    def headers(self, offsets: Iterable[int]) -> Headers:
        places = [offset for offset in offsets if offset + self.stride <= self.size]
        rows = self._read(places, _TIME.stop)
        microseconds = rows[:, _TIME].copy().view(">u8")[:, 0]
        found = np.zeros(len(places), HEADER)
        found["offset"], found["size"], found["rate"] = places, self.stride, float(self.rate)
        found["code"] = np.column_stack([rows[:, _PLACE], rows[:, _SENSOR]]).view("S8")[:, 0]
        found["start"] = 1000 * np.minimum(microseconds, _LATEST_US)
        found["end"] = found["start"] + int(self.count * SECOND / self.rate)
        whole = (rows[:, _COUNT] == list(self.count.to_bytes(3))).all(axis=1)
        return found[whole & (microseconds < _LATEST_US)]

    def channel(self, code: bytes) -> Channel:
        """The line is the network and the point is the station, as in ObsPy."""
        code = code.ljust(8, b"\0")
        line, point, index = (str(int.from_bytes(b)) for b in (code[:3], code[3:6], code[6:7]))
        band = "G" if self.rate >= 1000 else "D"
        return Channel(line, point, index, f"{band}P{_COMPONENTS.get(code[7], 'Z')}")

    def segments(self, blocks: Headers, start: int, end: int) -> list[Segment]:
        length = 4 * self.count
        slices = self._read((blocks["offset"] + self.stride - length).tolist(), length).view(">f4")
        if blocks["code"][0].ljust(8, b"\0")[7] not in _COMPONENTS:
            slices = -slices
        times = blocks["start"].tolist()
        return [Segment(time, self.rate, row) for time, row in zip(times, slices, strict=True)]
