"""miniSEED 2. Fixed headers are read here (SEED manual 2.4, chapter 8), and ObsPy decodes."""

import io
import struct
import warnings
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Integers
from processing.formats.continuous.blocks import (
    HEADER,
    SECOND,
    BlockFile,
    Channel,
    Headers,
    Segment,
)

_FIXED = np.dtype(
    [
        *(("number_and_quality", "V8"), ("code", "S12"), ("year", ">u2"), ("day", ">u2")),
        *(("hour", "u1"), ("minute", "u1"), ("second", "u1"), ("unused", "V1"), ("ticks", ">u2")),
        *(("count", ">u2"), ("factor", ">i2"), ("times", ">i2"), ("flags", "u1"), ("more", "V3")),
        *(("late", ">i4"), ("pointers", "V4")),
    ]
)
_SHORTEST, _LONGEST = 2**7, 2**16
"""The bytes in a record."""
_CHUNK = 2**24
_TICK = 100_000
"""Nanoseconds."""
_CORRECTION_APPLIED = 2
_YEARS = range(1900, 2200)
_NEW_YEARS = np.array([str(year) for year in _YEARS], "datetime64[s]").astype(np.int64)


def _allowing(letters: bytes) -> NDArray[np.bool_]:
    return np.isin(np.arange(256), list(letters))


_IN_NUMBER, _IN_QUALITY = _allowing(b"0123456789 \0"), _allowing(b"DRQM")
_IN_CODE = _allowing(bytes([0, *range(32, 127)]))


class MiniSeed(BlockFile):
    """Its blocks are records, which may differ in length."""

    @classmethod
    def open(cls, path: Path, size: int, head: bytes) -> Self:
        file = cls(path, size, 0, _record_length(head))
        last = max(size // file.stride - 1, 0) * file.stride
        file.stride = min(file.stride, _record_length(file._read([last], file.stride).tobytes()))
        return file

    def headers(self, offsets: Iterable[int]) -> Headers:
        places = list(offsets)
        found = _parse(self._read(places, _FIXED.itemsize), np.array(places, np.int64))
        found["size"] = self.stride
        return found

    def scan(self, low: int, high: int) -> Headers:
        """Each place where a record could begin is tried, so junk costs only itself."""
        parts, beyond = [np.empty(0, HEADER)], min(high + _LONGEST, self.size)
        with self.path.open("rb") as file:
            file.seek(low)
            for begins in range(low, beyond, _CHUNK):
                data = file.read(min(_CHUNK, beyond - begins))
                rows = np.frombuffer(data, np.uint8, len(data) // _SHORTEST * _SHORTEST)
                rows = rows.reshape(-1, _SHORTEST)[:, : _FIXED.itemsize]
                likely = np.flatnonzero(_IN_QUALITY[rows[:, 6]])
                parts.append(_parse(rows[likely], begins + _SHORTEST * likely))
        found = np.concatenate(parts)
        found["size"] = np.minimum(np.diff(found["offset"], append=beyond), _LONGEST)
        return found[found["offset"] < high]

    def channel(self, code: bytes) -> Channel:
        text = code.decode("ascii").replace("\0", " ").ljust(12)
        return Channel(text[10:].strip(), text[:5].strip(), text[5:7].strip(), text[7:10].strip())

    def segments(self, blocks: Headers, start: int, end: int) -> list[Segment]:
        records = []
        with self.path.open("rb") as file:
            for offset, size in np.sort(blocks, order="start")[["offset", "size"]].tolist():
                file.seek(offset)
                stored = file.read(size)
                if len(stored) >= (length := _record_length(stored)):
                    records.append(stored[:length])
        found = _decoded(b"".join(records))
        if found is None or any(segment.suspect for segment in found):
            # Damage then costs only its own record.
            return [segment for record in records for segment in _decoded(record) or ()]
        return found


def _record_length(head: bytes) -> int:
    """What a record's blockette 1000 says; without one, all that there is up to 4096 bytes."""
    order = ">" if int.from_bytes(head[20:22]) in _YEARS and head[22] < 2 else "<"
    at = 48
    following = int.from_bytes(head[46:48], "big" if order == ">" else "little")
    while at <= following <= len(head) - 8:
        at = following + 4
        kind, following, exponent = struct.unpack_from(f"{order}HH2xB", head, following)
        if kind == 1000 and _SHORTEST <= 2**exponent <= _LONGEST:
            return int(2**exponent)
    return min(max(len(head), _SHORTEST), 4096)


def _parse(rows: NDArray[np.uint8], offsets: Integers) -> Headers:
    """The rows that are fixed headers. A record of text has no rate, and ends as it starts."""
    fixed = np.ascontiguousarray(rows).view(_FIXED)[:, 0].copy()
    if (little := ~_is_dated(fixed)).any():
        fixed[little] = fixed[little].byteswap()
    good = _is_dated(fixed) & _IN_QUALITY[rows[:, 6]] & _IN_NUMBER[rows[:, :6]].all(axis=1)
    good &= _IN_CODE[rows[:, 7:20]].all(axis=1)
    fixed = fixed[good]
    found = np.zeros(len(fixed), HEADER)
    found["offset"], found["code"] = offsets[good], fixed["code"]
    seconds = _NEW_YEARS[fixed["year"] - _YEARS[0]] - 86400
    for name, length in (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1)):
        seconds += length * fixed[name].astype(np.int64)
    late = np.where(fixed["flags"] & _CORRECTION_APPLIED, 0, fixed["late"]).astype(np.int64)
    found["start"] = SECOND * seconds + _TICK * (fixed["ticks"] + late)
    # A negative factor or multiplier divides.
    parts = np.array([fixed["factor"], fixed["times"]], float)
    found["rate"] = rate = np.prod(np.abs(parts) ** np.where(parts < 0, -1, 1), axis=0)
    lengths = np.divide(fixed["count"], rate, out=np.zeros(len(rate)), where=rate > 1e-3)
    found["end"] = found["start"] + (SECOND * lengths).astype(np.int64)
    return found


def _is_dated(fixed: NDArray[np.void]) -> NDArray[np.bool_]:
    year, day = fixed["year"], fixed["day"]
    return (year >= _YEARS.start) & (year < _YEARS.stop) & (day >= 1) & (day <= 366)


def _decoded(records: bytes) -> list[Segment] | None:
    import obspy

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        try:
            stream = obspy.read(io.BytesIO(records), "MSEED", check_compression=False)
        except Exception:  # ObsPy raises many kinds, plain Exception among them
            return None
    suspect = any("integrity" in str(complaint.message) for complaint in complaints)
    return [
        Segment(trace.stats.starttime.ns, rate, trace.data, suspect)
        for trace in stream
        if (rate := Fraction(trace.stats.sampling_rate).limit_denominator(10**6)) > 0
        and trace.data.dtype.kind in "iuf"
    ]
