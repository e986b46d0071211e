"""Frames on the wire, without I/O: bytes go in and checked frames come out.

    C3 5A | sequence | type | length (2) | header check (2) | payload | CRC-32 (4)

Nothing is escaped, so a payload costs only its own bytes. The header has a check of its own, so
that a damaged length cannot hold up the frames behind it.
"""

import struct
import zlib
from typing import NamedTuple

from firmware_sim.records import is_sealed, sealed

SYNC = b"\xc3\x5a"
OVERHEAD = 12
BITS_PER_BYTE = 10
GAP_NS = 200_000_000
"""After this much silence a unit forgets an unfinished frame."""

_START = struct.Struct("<2sBBH")
_HEADER = struct.Struct("<2sBBHH")


class Frame(NamedTuple):
    sequence: int
    type: int
    payload: bytes = b""

    def encode(self) -> bytes:
        start = _START.pack(SYNC, self.sequence, self.type, len(self.payload))
        return sealed(start + _check(start).to_bytes(2, "little") + self.payload)


class Deframer:
    """Finds the frames in a noisy stream. It never keeps more than one frame's worth of bytes."""

    def __init__(self, longest_payload: int) -> None:
        self._longest = longest_payload
        self._buffer = b""

    @property
    def inside_frame(self) -> bool:
        """Whether a good header has come, and the rest of its frame has not."""
        return len(self._buffer) >= _HEADER.size

    def reset(self) -> None:
        """Forget an unfinished frame."""
        self._buffer = b""

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that ``data`` completes. After a bad one, the hunt resumes a byte later."""
        buffer, frames, at = self._buffer + data, [], 0
        while 0 <= (at := buffer.find(SYNC[0], at)) <= len(buffer) - _HEADER.size:
            sync, sequence, kind, length, check = _HEADER.unpack_from(buffer, at)
            end = at + length + OVERHEAD
            if sync != SYNC or length > self._longest or check != _check(buffer[at : at + 6]):
                at += 1
            elif end > len(buffer):
                break
            elif is_sealed(memoryview(buffer)[at:end]):
                frames.append(Frame(sequence, kind, buffer[at + _HEADER.size : end - 4]))
                at = end
            else:
                at += 1
        self._buffer = buffer[at:] if at >= 0 else b""
        return frames


def wire_ns(size: int, baud: int) -> int:
    """How long ``size`` bytes take, with one start bit and one stop bit each."""
    return size * BITS_PER_BYTE * 10**9 // baud


def _check(start: bytes) -> int:
    return zlib.crc32(start) & 0xFFFF
