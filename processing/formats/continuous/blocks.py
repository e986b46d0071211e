"""A file of continuous records, seen as blocks that each hold one channel for a short time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Integers

SECOND = 10**9
HEADER = np.dtype(
    [(name, np.int64) for name in ("offset", "size", "start", "end")]
    + [("rate", float), ("code", "S12")]
)
"""A block's place and size in bytes, its span in nanoseconds UTC, its samples a second, and the
bytes that name its channel."""

Headers = NDArray[np.void]


class Channel(NamedTuple):
    """A channel's SEED codes."""

    network: str
    station: str
    location: str
    code: str

    def __str__(self) -> str:
        return ".".join(self)


class Segment(NamedTuple):
    """Unbroken samples from ``start`` (ns UTC). ``suspect`` ones failed their format's check."""

    start: int
    rate: Fraction
    samples: Floats | Integers
    suspect: bool = False


@dataclass(eq=False)
class BlockFile(ABC):
    """A file of ``size`` bytes, whose blocks lie ``stride`` apart from ``first`` on, as a rule."""

    path: Path
    size: int
    first: int
    stride: int

    @abstractmethod
    def headers(self, offsets: Iterable[int]) -> Headers:
        """The headers at some offsets, leaving out those at which no block begins."""

    def scan(self, low: int, high: int) -> Headers:
        """Every block that begins from one offset up to another."""
        return self.headers(range(low, high, self.stride))

    @abstractmethod
    def channel(self, code: bytes) -> Channel:
        """The channel that a header's ``code`` names."""

    @abstractmethod
    def segments(self, blocks: Headers, start: int, end: int) -> list[Segment]:
        """The samples of one channel's blocks: at least those from ``start`` to ``end``."""

    def _read(self, offsets: Iterable[int], length: int) -> NDArray[np.uint8]:
        """A row of bytes from each offset, padded with zeros past the end of the file."""
        rows = []
        with self.path.open("rb", buffering=0) as file:
            for offset in offsets:
                file.seek(offset)
                rows.append(file.read(length).ljust(length, b"\0"))
        return np.frombuffer(b"".join(rows), np.uint8).reshape(-1, length)


def overlapping(blocks: Headers, start: int, end: int) -> Headers:
    """The blocks that hold any of a span."""
    return blocks[(blocks["start"] < end) & (blocks["end"] > start)]
