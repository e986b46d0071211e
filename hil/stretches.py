"""Finding chosen stretches of time in a unit's memory, from a few of its headers.

A month of continuous recording is half a million records. They lie at a fixed stride, so the end
of each unbroken run is found by bisection, and any time in it by arithmetic.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from firmware_sim.messages import LONGEST_READ
from firmware_sim.records import HEADER_BYTES, MARK, Header, Kind
from hil.exchange import Procedure

Span = tuple[int, int]
"""A start and an end."""
Reader = Callable[[int, int], Procedure[bytes]]
"""``read(address, length)``."""

_LONGEST_PART = 2**22
"""The bytes under one checksum, which a unit must compute well within the host's deadline."""


class Run(NamedTuple):
    """Records that follow one another without a break. A window is a run of one."""

    address: int
    first: Header
    records: int


def find_runs(read: Reader, used: int) -> Procedure[list[Run]]:
    """All that a memory holds. A damaged header costs only its own record."""
    runs, address = [], 0
    while address + HEADER_BYTES <= used:
        first = Header.unpack((yield from read(address, HEADER_BYTES)))
        if first is None:
            block = yield from read(address + 1, min(LONGEST_READ, used - address - 1))
            found = block.find(MARK)
            address += 1 + (found if found >= 0 else len(block) - len(MARK))
            continue
        good, bad = 0, (used - address) // first.size if first.kind is Kind.CONTINUOUS else 1
        probe = bad - 1  # Most often there is one run, to the very end.
        while bad - good > 1:
            header = yield from read(address + probe * first.size, HEADER_BYTES)
            good, bad = (probe, bad) if header == first.later(probe).pack() else (good, probe)
            probe = (good + bad) // 2
        runs.append(Run(address, first, good + 1))
        address += (good + 1) * first.size
    return runs


def parts_within(runs: Sequence[Run], spans: Sequence[Span], used: int) -> list[Span]:
    """The addresses of the whole records that touch any of some times, in parts to be checked."""
    parts = []
    for address, first, records in runs:
        length, size = max(first.end_ns - first.start_ns, 1), first.size
        numbers = (
            (max((start - first.start_ns) // length, 0), -((first.start_ns - end) // length))
            for start, end in spans
        )
        stride = max(_LONGEST_PART // size, 1)
        for low, high in joined((low, min(high, records)) for low, high in numbers):
            parts += [
                (address + at * size, min(address + min(at + stride, high) * size, used))
                for at in range(low, high, stride)
            ]
    return parts


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch made one and those of no length left out."""
    result: list[Span] = []
    for start, end in sorted(span for span in spans if span[0] < span[1]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result
