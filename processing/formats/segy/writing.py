"""Gathers as SEG-Y, or as Seismic Unix."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Floats
from processing.errors import InputError, warn
from processing.formats.output import result_file
from processing.formats.segy import headers
from processing.formats.segy.notes import ROOM, Notes, text_cards, text_header
from processing.formats.segy.reading import DEAD
from processing.formats.segy.structure import FILE_HEADER_BYTES, IEEE
from processing.formats.text import AnyPath
from processing.formats.utc import EPOCH
from processing.gather import Gather

_LARGEST_INT16, _LARGEST_UINT16, _LARGEST_INT32 = 2**15 - 1, 2**16 - 1, 2**31 - 1
_SEISMIC, _AS_RECORDED, _METRES, _UTC = 1, 1, 1, 4
_STACKED = 4
_KINDS = {"Y": 13, "X": 14, "T": 16, "R": 17}


def write_segy(path: AnyPath, gathers: Gather | Iterable[Gather]) -> None:
    """Write big-endian IEEE floats, with all that ``read_gathers`` needs to give the gathers back.

    Gathers in one file must share their sample rate and length. Positions are kept to the
    millimetre, or to the centimetre beyond 2147 km; revision 2's exact sample interval stands
    beside the whole microseconds that older readers use. Traces too long for 16 bits to count need
    revision 2 itself, and give a warning. A file of the same name is replaced, once the new one is
    whole.
    """
    name = Path(path).name
    shots: dict[str, str] = {}
    sensors: set[float | None] = set()
    written = widest = 0
    with result_file(path, force=True) as draft, draft.open("wb") as file:
        file.seek(FILE_HEADER_BYTES)
        for record, gather in _numbered(name, gathers):
            if not written:
                first = gather
            file.write(_traces(name, gather, headers.OWN, ">", record, written).tobytes())
            if gather.shot != str(record):
                shots[str(record)] = gather.shot
            sensors.add(gather.sensor_frequency)
            written, widest = written + len(gather), max(widest, len(gather))
        file.seek(0)
        file.write(text_header(_notes(name, first, shots, sensors)))
        file.write(_binary_header(first, widest, written).tobytes())
    if (samples := first.data.shape[1]) > _LARGEST_INT16:
        doubt = f"the number of samples (bytes 115-116) is {samples:,}, past {_LARGEST_INT16:,}"
        warn(name, f"{doubt}; for ObsPy or older programs, shorten the traces or write miniSEED")


def write_stack(path: AnyPath, section: Gather, fold: ArrayLike) -> None:
    """Write a stacked section, whose receivers are its bins' centres at the datum."""
    traces = _traces(Path(path).name, section, headers.STACKED, ">", 1, 0)
    header, binary = traces["header"], _binary_header(section, 1)
    for axis in ("x", "y"):
        header[f"source_{axis}"] = header[f"cdp_{axis}"] = header[f"receiver_{axis}"]
    header["source_elev"], header["cdp"] = header["receiver_elev"], header["channel"]
    header["offset"], header["fold"] = 0, np.minimum(fold, _LARGEST_INT16)
    binary["sorting"] = _STACKED
    lines = [
        "SHOTPOINT SECTION. METRES. TWO-WAY TIME BELOW THE DATUM IN BYTES 41-44.",
        "CDP NUMBER 21-24, FOLD 33-34, CDP X AND Y 181-188. HISTORY:",
        *section.history,
    ]
    with Path(path).open("wb") as file:
        file.write(text_cards(lines) + binary.tobytes())
        file.write(traces.tobytes())


def write_su(path: AnyPath, gathers: Gather | Iterable[Gather]) -> None:
    """Write little-endian Seismic Unix, which keeps no names, and only rounded times."""
    name = Path(path).name
    written = 0
    with Path(path).open("wb") as file:
        for record, gather in _numbered(name, gathers):
            traces = _traces(name, gather, headers.SEISMIC_UNIX, "<", record, written)
            interval, delay = (int(traces["header"][key][0]) for key in ("interval", "delay"))
            if abs(interval - 1e6 * gather.dt) > 1e-6 or abs(delay - 1e3 * gather.start) > 1e-6:
                held = f"an interval of {interval} microseconds and a start at {delay} ms"
                warn(name, f"SU holds only {held}; write SEG-Y to keep them exact")
            file.write(traces.tobytes())
            written += len(gather)


def _numbered(name: str, gathers: Gather | Iterable[Gather]) -> Iterator[tuple[int, Gather]]:
    """Gathers that can share a file, each with a field record number of its own."""
    used: set[int] = set()
    shapes = set()
    for gather in [gathers] if isinstance(gathers, Gather) else gathers:
        if not gather.data.size:
            continue
        shapes.add(f"{gather.data.shape[1]} samples at {gather.sample_rate}/s in {gather.units}")
        if len(shapes) > 1:
            problem = f"one file cannot hold traces of both {' and '.join(sorted(shapes))}"
            raise InputError.at(name, f"{problem}; write a file for each shot")
        record = int(gather.shot) if gather.shot.isdecimal() and len(gather.shot) < 10 else 0
        if record == 0 or record in used:
            record = max(used, default=0) + 1
        used.add(record)
        yield record, gather
    if not used:
        raise InputError.at(name, "there are no samples to write")


def _traces(
    name: str, gather: Gather, layout: headers.Layout, order: str, record: int, written: int
) -> NDArray[np.void]:
    count, samples = gather.data.shape
    interval = round(1e6 * gather.dt)
    longest = _LARGEST_INT32 if layout is headers.OWN else _LARGEST_INT16
    for field, value, most, remedy in (
        ("number of samples (bytes 115-116)", samples, longest, "shorten the traces"),
        ("sample interval in microseconds (bytes 117-118)", interval, _LARGEST_INT16, "resample"),
    ):
        if not 0 < value <= most:
            problem = f"the {field} is {value:,}, and other programs read only 1 to {most:,}"
            raise InputError.at(name, f"{problem}; {remedy}, or write miniSEED")
    numbers = np.arange(1, count + 1)
    kinds = [_KINDS.get(component, _SEISMIC) for component in gather.components.tolist()]
    values: dict[str, ArrayLike] = {
        **dict.fromkeys(["sequence", "sequence_in_file"], written + numbers),
        **dict.fromkeys(["record", "shot_point"], record),
        "channel": numbers,
        "kind": np.where(gather.live, kinds, DEAD),
        "samples": samples if samples <= _LARGEST_UINT16 else 0,
        "interval": interval,
        "applied_correction": gather.clock_corrections,
        **_positions(name, gather),
        **_timing(name, gather, "time_scalar" in layout),
    }
    if gather.padding is not None:
        values["padding_before"], values["padding_after"] = np.rint(gather.padding / gather.dt).T
    for field, labels in (("station", gather.stations), ("component", gather.components)):
        if field in layout:
            values[field] = _names(name, field, labels.tolist(), layout[field])
    kind = [("header", headers.header_type(layout, order)), ("data", order + "f4", (samples,))]
    traces = np.zeros(count, kind)
    traces["data"] = gather.data
    for field in values.keys() & layout.keys():
        traces["header"][field] = values[field]
    return traces


def _positions(name: str, gather: Gather) -> dict[str, ArrayLike]:
    points = np.vstack([gather.source, gather.receivers])
    if not np.abs(points).max() + abs(gather.source_depth) < _LARGEST_INT32 / 4:
        raise InputError.at(name, "a position is not a finite number of metres; correct it")
    plan, coordinate_scalar = _whole(points[:, :2])
    surface = gather.source_depth - gather.source[2]
    heights, elevation_scalar = _whole(np.r_[surface, gather.source_depth, -gather.receivers[:, 2]])
    return {
        "source_x": plan[0, 0],
        "source_y": plan[0, 1],
        "source_elev": heights[0],
        "source_depth": heights[1],
        "receiver_x": plan[1:, 0],
        "receiver_y": plan[1:, 1],
        "receiver_elev": heights[2:],
        "offset": np.round(gather.signed_offsets),
        "coordinate_scalar": coordinate_scalar,
        "elevation_scalar": elevation_scalar,
        "coordinate_units": _METRES,
    }


def _whole(metres: Floats) -> tuple[Floats, int]:
    """Lengths in the finest unit that 32 bits allow, and the scalar that says which."""
    divisor = next(d for d in (1000, 100, 10, 1) if np.abs(metres).max() * d < _LARGEST_INT32)
    return np.round(metres * divisor), -divisor


def _timing(name: str, gather: Gather, scalable: bool) -> dict[str, ArrayLike]:
    scalars = (1, 10, 100, 1000, 10000) if scalable else (1,)
    scalar = next((s for s in scalars if abs(1e3 * gather.start / s) <= _LARGEST_INT16), None)
    if scalar is None:
        problem = f"a start at {gather.start:g} s overflows the delay (bytes 109-110)"
        raise InputError.at(name, f"{problem}; correct the start, or write miniSEED")
    values: dict[str, ArrayLike] = {
        "delay": round(1e3 * gather.start / scalar),
        "time_scalar": scalar,
        "exact_start": gather.start,
    }
    if gather.shot_time is not None:
        seconds, fraction = divmod(gather.shot_time + round(1e9 * gather.start), 10**9)
        clock = (EPOCH + timedelta(seconds=seconds)).timetuple()
        values |= {"year": clock.tm_year, "day": clock.tm_yday, "hour": clock.tm_hour}
        values |= {"minute": clock.tm_min, "second": clock.tm_sec, "fraction": fraction}
        values["time_basis"] = _UTC
    return values


def _names(name: str, what: str, labels: list[str], field: headers.Field) -> list[bytes]:
    encoded = [label.encode() for label in labels]
    longest, room = max(encoded, key=len), np.dtype(field.type).itemsize
    if len(longest) > room:
        problem = (
            f"the {what} name {longest.decode()[:60]!r} is longer than the header's {room} bytes"
        )
        raise InputError.at(name, f"{problem}; shorten it")
    return encoded


def _notes(name: str, first: Gather, shots: dict[str, str], sensors: set[float | None]) -> Notes:
    """The notes, less whatever a header has no room for."""
    sensor = first.sensor_frequency if len(sensors) == 1 else None
    notes = Notes(first.units, sensor, shots, first.history)
    for shorter, loss in (
        (replace(notes, history=()), "the history"),
        (Notes(first.units, sensor), "the shots' names"),
        (Notes(), "units"),
    ):
        if len(notes.encoded()) > ROOM:
            warn(name, f"the textual header has no room for {loss}")
            notes = shorter
    return notes


def _binary_header(gather: Gather, widest: int, traces: int = 0) -> NDArray[np.void]:
    header = np.zeros(1, headers.header_type(headers.BINARY, ">", headers.BINARY_BYTES))
    samples = gather.data.shape[1]
    extended = samples > _LARGEST_UINT16
    for field, value in {
        "traces_per_gather": min(widest, _LARGEST_INT16),
        "traces": traces,
        "interval": round(1e6 * gather.dt),
        "extended_interval": float(10**6 / gather.sample_rate),
        "extended_samples" if extended else "samples": samples,
        "format": IEEE,
        "sorting": _AS_RECORDED,
        "measurement_system": _METRES,
        # ObsPy does not recognise a file that says 2, and revision 1 leaves the bytes above free.
        "revision": 2 if extended else 1,
        "fixed_length": 1,
    }.items():
        header[field] = value
    return header
