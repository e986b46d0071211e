"""Binary SAC: one block, in which any sample can be reached directly."""

import math
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np

from processing.errors import InputError, warn
from processing.formats.continuous.blocks import (
    HEADER,
    SECOND,
    BlockFile,
    Channel,
    Headers,
    Segment,
)
from processing.formats.records import exact_rate
from processing.formats.seismology import SAC_HEADER_BYTES, sac_order
from processing.formats.utc import nanoseconds

_DELTA, _BEGIN, _INCLINATION = 0, 5, 58
"""Among the header's 70 floats."""
_VERSION, _COUNT, _EVEN = 6, 9, 35
"""Among its 40 integers, which begin with the reference time."""
_NAMES = 608, 440, 464, 600
"""The bytes at which the network, station, location and channel begin."""
_FOOTER = 22
"""Doubles that version 7 keeps after the samples, beginning with the interval and the start."""


class Sac(BlockFile):
    """A vertical whose ``cmpinc`` says that it points down is reversed."""

    _whole: Headers
    _channel: Channel
    _rate: Fraction
    _order: str
    _sign: int

    @classmethod
    def open(cls, path: Path, size: int, head: bytes) -> Self:
        file = cls(path, size, 0, size)
        file._order = order = str(sac_order(head))
        head = head.ljust(SAC_HEADER_BYTES, b"\0")
        floats = np.frombuffer(head, f"{order}f4", 70)
        integers = np.frombuffer(head, f"{order}i4", 40, 280).tolist()
        delta, begin, count = str(floats[_DELTA]), float(str(floats[_BEGIN])), integers[_COUNT]
        footer = SAC_HEADER_BYTES + 4 * count
        if integers[_VERSION] == 7 and count > 0 and size >= footer + 8 * _FOOTER:
            begin = float(file._read([footer], 16).view(f"{order}f8")[0, 1])
        year, day, hour, minute, second, milliseconds = integers[:6]
        reference = nanoseconds(year, day, hour, minute, second + milliseconds / 1000)
        if reference is None or not (abs(begin) < 1e9 and abs(reference) < 2**62):
            raise InputError.at(
                path, "its header has no date and time; set nzyear to nzmsec, and b"
            )
        if not (integers[_EVEN] and 1e-6 < float(delta) < 1e9 / max(count, 1)):
            raise InputError.at(path, "its samples are not evenly spaced in time; correct delta")
        if size < footer:
            warn(path, "this is cut short, so its last samples are lacking; copy it again")
            count = (size - SAC_HEADER_BYTES) // 4
        names = (head[at : at + 8].split(b"\0")[0].decode("latin-1").strip() for at in _NAMES)
        file._channel = Channel._make(name.replace("-12345", "") for name in names)
        file._rate, file._sign = exact_rate(delta), -1 if floats[_INCLINATION] == 180 else 1
        start = reference + round(SECOND * begin)
        end = start + max(count, 0) * SECOND // file._rate
        file._whole = np.array([(0, size, start, end, float(file._rate), b"")], HEADER)
        return file

    def headers(self, offsets: Iterable[int]) -> Headers:
        return self._whole

    def channel(self, code: bytes) -> Channel:
        return self._channel

    def segments(self, blocks: Headers, start: int, end: int) -> list[Segment]:
        begins, ends = int(blocks["start"][0]), int(blocks["end"][0])
        first = max(math.floor((start - begins) * self._rate / SECOND), 0)
        last = math.ceil((min(end, ends) - begins) * self._rate / SECOND)
        stored = self._read([SAC_HEADER_BYTES + 4 * first], 4 * (last - first))
        samples = self._sign * stored.view(f"{self._order}f4")[0]
        return [Segment(begins + round(first * SECOND / self._rate), self._rate, samples)]
