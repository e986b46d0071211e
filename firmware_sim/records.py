"""How windows lie in a recorder's memory: a header, interleaved sample words, and their CRC."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_sim.samples import SampleFormat
from firmware_sim.words import Counts

MARK = b"WNDW"
_FIELDS = struct.Struct("<4sqIHBB")
HEADER_BYTES = _FIELDS.size + 4


class Kind(IntEnum):
    """Why a window was recorded."""

    TIMED = 0
    CALIBRATION = 1
    TRIGGERED = 2
    CONTINUOUS = 3


def sealed(data: bytes) -> bytes:
    """``data`` followed by its CRC-32."""
    return data + zlib.crc32(data).to_bytes(4, "little")


def is_sealed(data: bytes | bytearray | memoryview) -> bool:
    """Whether ``data`` ends with the CRC-32 of the rest. The whole then has a fixed CRC."""
    return zlib.crc32(data) == 0x2144DF1C


def record_size(count: int, channels: int, form: SampleFormat = SampleFormat.GAIN_RANGED) -> int:
    return HEADER_BYTES + form.width * count * channels + 4


@dataclass(frozen=True)
class Header:
    start_ns: int
    count: int
    rate: int
    channels: int
    kind: Kind
    form: SampleFormat = SampleFormat.GAIN_RANGED

    @property
    def size(self) -> int:
        """The bytes of the whole record."""
        return record_size(self.count, self.channels, self.form)

    @property
    def end_ns(self) -> int:
        """When the sample after the last would be taken."""
        return self.start_ns + self.count * 10**9 // self.rate

    def later(self, records: int) -> Self:
        """The header that comes so many records later in an unbroken run."""
        return replace(self, start_ns=self.start_ns + records * (self.end_ns - self.start_ns))

    def pack(self) -> bytes:
        fields = self.start_ns, self.count, self.rate, self.channels, self.form << 4 | self.kind
        return sealed(_FIELDS.pack(MARK, *fields))

    @classmethod
    def unpack(cls, data: bytes) -> Self | None:
        """None unless ``data`` is a sound header."""
        if len(data) != HEADER_BYTES or not is_sealed(data):
            return None
        mark, start, count, rate, channels, code = _FIELDS.unpack_from(data)
        form, kind = divmod(code, 16)
        if mark == MARK and rate and channels and kind < len(Kind) and form < len(SampleFormat):
            return cls(start, count, rate, channels, Kind(kind), SampleFormat(form))
        return None


@dataclass(frozen=True, eq=False)
class Record:
    """One window as it was recorded. ``counts`` and ``clipped`` are ``(channels, samples)``."""

    start_ns: int
    """The first sample's time by the recorder's own, uncorrected clock."""
    rate: Fraction
    kind: Kind
    counts: Counts
    clipped: NDArray[np.bool_]
    planned: int
    """The samples that the window was to have."""
    complete: bool
    """Every planned sample is there. A sample lost inside a window reads as 0."""
    intact: bool
    """The samples still have the CRC that they were stored with."""


def find_headers(image: bytes) -> Iterator[tuple[int, Header]]:
    """Each record's address and header. A damaged header costs only its own record."""
    address = image.find(MARK)
    while 0 <= address <= len(image) - HEADER_BYTES:
        if header := Header.unpack(image[address : address + HEADER_BYTES]):
            yield address, header
        address = image.find(MARK, address + (header.size if header else 1))


def decode_records(image: bytes) -> list[Record]:
    """The windows in a recorder's memory, in the order in which they were stored."""
    view = memoryview(image)
    return [
        _decode(header, view[address + HEADER_BYTES : address + header.size])
        for address, header in find_headers(image)
    ]


def _decode(header: Header, body: memoryview) -> Record:
    form = header.form
    frames = min(header.count, len(body) // (form.width * header.channels))
    words = form.unpack(body, frames * header.channels).reshape(frames, header.channels)
    intact = frames == header.count and is_sealed(body)
    complete = frames == header.count and (intact or not (words == form.blank).any())
    if not complete:
        written = np.flatnonzero((words != form.blank).all(axis=1))
        words = words[: written[-1] + 1 if len(written) else 0]
    counts, clipped = form.decode(words.T)
    rate = Fraction(header.rate)
    return Record(
        header.start_ns, rate, header.kind, counts, clipped, header.count, complete, intact
    )
