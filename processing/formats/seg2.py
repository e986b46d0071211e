"""SEG-2, the format of engineering seismographs (Pullan, 1990).

A file is a block of pointers and then, for each trace, a block of free text and the samples.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.errors import InputError, warn
from processing.formats import records
from processing.formats.projection import look_like_degrees, project
from processing.formats.records import Record
from processing.formats.tables import FOOT, LARGEST
from processing.formats.text import AnyPath, parse_number, require_file
from processing.formats.utc import nanoseconds
from processing.gather import Gather

BYTE_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}

_Keywords = Mapping[str, str]
_TRACE_MARK = 0x4422
_PACKED = 3
_WIDEST_SPREAD = 0.2  # degrees
_SAMPLE_TYPES = {1: "i2", 2: "i4", _PACKED: "i2", 4: "f4", 5: "f8"}
_METRES_IN = {"FEET": FOOT, "FOOT": FOOT, "INCHES": 0.0254, "CENTIMETERS": 0.01}
_DATES = ("%d/%b/%Y", "%d/%m/%Y", "%d/%b/%y", "%d/%m/%y", "%Y/%m/%d", "%b/%d/%Y", "%d/%B/%Y")


def read_seg2(path: AnyPath) -> Iterator[Record]:
    """The file's one gather, with its samples as stored: ``DESCALING_FACTOR`` is not applied."""
    size = require_file(path)
    with Path(path).open("rb") as file:
        headers, traces = _read_traces(_Blocks(path, file, size))
    rate = _sample_rate(path, headers)
    starts, time_doubt = _starts(path, headers)
    data, live, padding = records.on_one_axis(path, traces, starts, rate)
    channels = records.distinct_channels(_numbers(path, headers, "CHANNEL_NUMBER")[:, 0].clip(0))
    stations = [header.get("RECEIVER_STATION_NUMBER", "") for header in headers]
    source, receivers, position_doubt = _positions(path, headers)
    gather = Gather(
        data,
        rate,
        source,
        receivers,
        start=float(starts.min()),
        shot=Path(path).stem,
        stations=np.array(stations if all(stations) and len(set(stations)) > 1 else channels, str),
        components=np.array([_component(header) for header in headers]),
        live=live & [header.get("TRACE_TYPE", "").upper() != "DEAD" for header in headers],
        shot_time=_shot_time(headers[0]),
        padding=padding,
    )
    shot_point = headers[0].get("SOURCE_STATION_NUMBER") or headers[0].get("SHOT_SEQUENCE_NUMBER")
    yield Record(gather, channels, len(gather), shot_point or "", position_doubt, time_doubt)


class _Blocks:
    """Parts of a file, each checked against its size before it is read."""

    def __init__(self, path: AnyPath, file: BinaryIO, size: int) -> None:
        self.path, self._file, self._size = path, file, size

    def read(self, start: int, length: int, what: str) -> bytes:
        if start + length > self._size:
            problem = (
                f"{what} should end at byte {start + length:,}, but the file has {self._size:,}"
            )
            raise InputError.at(
                self.path, f"{problem}; it is truncated or damaged, so copy it again"
            )
        self._file.seek(start)
        return self._file.read(length)


def _read_traces(blocks: _Blocks) -> tuple[list[_Keywords], list[NDArray[Any]]]:
    head = blocks.read(0, 32, "the file header")
    order = BYTE_ORDERS[head[:2]]
    pointer_bytes, count = struct.unpack_from(order + "HH", head, 4)
    if not 0 < count <= pointer_bytes // 4:
        problem = f"the header counts {count} traces, with room for {pointer_bytes // 4}"
        raise InputError.at(blocks.path, f"{problem}; it is empty or damaged, so export it again")
    pointers = struct.unpack(f"{order}{count}I", blocks.read(32, 4 * count, "the list of traces"))
    text_start = 32 + pointer_bytes
    text = blocks.read(text_start, max(min(pointers) - text_start, 0), "the file header")
    common = _keywords(text, order)
    headers: list[_Keywords] = []
    traces = []
    for number, pointer in enumerate(pointers, start=1):
        what = f"trace {number} of {count}"
        fixed = blocks.read(pointer, 32, f"the header of {what}")
        mark, length, _, samples, code = struct.unpack_from(order + "HHIIB", fixed)
        if mark != _TRACE_MARK or code not in _SAMPLE_TYPES or length < 32:
            raise InputError.at(
                blocks.path, f"the header of {what} is damaged; copy the file again"
            )
        text = blocks.read(pointer + 32, length - 32, f"the header of {what}")
        headers.append(common | _keywords(text, order))
        kind = np.dtype(order + _SAMPLE_TYPES[code])
        words = 5 * -(-samples // 4) if code == _PACKED else samples
        records.require_room(blocks.path, count, samples)
        raw = blocks.read(pointer + length, words * kind.itemsize, f"{what} ({samples:,} samples)")
        stored = np.frombuffer(raw, kind)
        traces.append(_unpack(stored)[:samples] if code == _PACKED else stored)
    return headers, traces


def _unpack(words: NDArray[Any]) -> NDArray[Any]:
    """20-bit samples: a word of four exponents, then their four mantissas in one's complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    exponents = (groups[:, :1] >> np.arange(0, 16, 4)) & 0xF
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)
    return (mantissas << exponents).ravel()


def _keywords(block: bytes, order: str) -> dict[str, str]:
    """A block's strings, each of which starts with its own length and then its keyword."""
    found = {}
    start = 0
    while start + 2 <= len(block):
        (length,) = struct.unpack_from(order + "H", block, start)
        if length < 2:
            break
        text = block[start + 2 : start + length].decode("latin-1")
        keyword, _, value = re.sub(r"[\x00-\x20]+", " ", text).strip().partition(" ")
        found[keyword.upper()] = value
        start += length
    return found


def _numbers(path: AnyPath, headers: Sequence[_Keywords], keyword: str) -> Floats:
    """Up to three numbers a trace, with zeros for those that are absent or unreadable."""
    values = np.zeros((len(headers), 3))
    unreadable = ""
    for row, header in zip(values, headers, strict=True):
        try:
            for column, word in enumerate(header.get(keyword, "").split()[:3]):
                if abs(value := parse_number(word.rstrip(",;"), "." not in word)) > LARGEST:
                    raise ValueError
                row[column] = value
        except ValueError:
            unreadable = unreadable if row.any() else header[keyword]
    if unreadable:
        warn(path, f"{keyword} is {unreadable[:40]!r}, which is no usable number; 0 is used")
    return values


def _sample_rate(path: AnyPath, headers: Sequence[_Keywords]) -> Fraction:
    intervals = _numbers(path, headers, "SAMPLE_INTERVAL")[:, 0]
    if not 1e-12 < intervals.min() == intervals.max() < 1e6:
        found = ", ".join(f"{interval:g}" for interval in np.unique(intervals)[:4])
        problem = f"the traces need one positive SAMPLE_INTERVAL, and have {found}"
        raise InputError.at(path, f"{problem}; export the record again")
    return records.exact_rate(str(intervals[0]))


def _starts(path: AnyPath, headers: Sequence[_Keywords]) -> tuple[Floats, str]:
    delays = _numbers(path, headers, "DELAY")[:, 0]
    # The standard makes a pre-trigger negative; DMT's Summit recorders write its length instead.
    if delays.min() > 0 and "SUMMIT" in headers[0].get("INSTRUMENT", "").upper():
        doubt = (
            f"DELAY is +{delays[0]:g} s, which on a Summit means recording began before the shot"
        )
        return -delays, f"{doubt}; the first sample is put at {-1000 * delays[0]:g} ms"
    return delays, ""


def _positions(path: AnyPath, headers: Sequence[_Keywords]) -> tuple[Floats, Floats, str]:
    source = _numbers(path, headers[:1], "SOURCE_LOCATION")
    points = np.vstack([source, _numbers(path, headers, "RECEIVER_LOCATION")])
    points[:, 2] = 0.0 - points[:, 2]
    receivers = points[1:]
    doubt = ""
    if look_like_degrees(receivers, _WIDEST_SPREAD):
        if not look_like_degrees(points, _WIDEST_SPREAD):
            doubt = "RECEIVER_LOCATION holds GPS fixes in degrees, and the shot has none to match"
            return np.zeros(3), np.zeros_like(receivers), doubt
        points = project(points)
        doubt = "the positions look like longitude and latitude, and are projected to UTM"
    else:
        stations = _numbers(path, headers, "RECEIVER_STATION_NUMBER")[:, 0]
        if len(set(stations)) > 2 and set(stations - receivers[:, 0]) in ({0}, {1}):
            doubt = "the positions count 1 to a station, so they may be station numbers, not metres"
        points *= _METRES_IN.get(headers[0].get("UNITS", "").upper(), 1.0)
    return points[0], points[1:], doubt


def _component(header: _Keywords) -> str:
    direction = header.get("REGISTRATION_DIRECTION", "").upper()
    return direction if direction in ("X", "Y", "N", "E") else "Z"


def _shot_time(header: _Keywords) -> int | None:
    """The time of acquisition: in UTC if the file gives that, and otherwise by its own clock."""
    zone = "_UTC" if "ACQUISITION_TIME_UTC" in header else ""
    date = re.sub(r"[-. ,]+", "/", header.get(f"ACQUISITION_DATE{zone}", ""))
    for form in _DATES:
        with suppress(ValueError):
            day = datetime.strptime(date, form).timetuple()
            hour, minute, second = header.get(f"ACQUISITION_TIME{zone}", "").split(":")
            fraction = 1e-6 * int(header.get(f"ACQUISITION_TIME_MICROSECONDS{zone}", "0"))
            return nanoseconds(
                day.tm_year, day.tm_yday, int(hour), int(minute) % 60, float(second) + fraction
            )
    return None
