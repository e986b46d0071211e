"""SAC, miniSEED and Fairfield's RG16, through ObsPy."""

import io
import re
import struct
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, warn
from processing.formats import records
from processing.formats.node_formats import is_rg16
from processing.formats.projection import is_geographic, project
from processing.formats.records import Record
from processing.formats.text import AnyPath
from processing.gather import Gather

if TYPE_CHECKING:
    from obspy import Stream, Trace

SAC_HEADER_BYTES, _SAC_VERSION_AT, _SAC_SAMPLES_AT = 632, 304, 316
_OPTIONS = {"RG16": {"contacts_north": True}}
_NODE_AXES = "vertical reversed, to be positive up; N and E hold if the node faced north"


def stream_format(head: bytes) -> str | None:
    """ObsPy's name for the format of a file that starts so: MSEED, SAC or RG16; else None."""
    tests = {"MSEED": is_mseed, "SAC": is_sac, "RG16": is_rg16}
    return next((format for format, test in tests.items() if test(head)), None)


def is_mseed(head: bytes) -> bool:
    """Whether a file starts with a record's sequence number, quality code and station."""
    return re.match(rb"[\d \0]{6}[DRQM][ \0][\w \0-]{12}", head) is not None


def is_sac(head: bytes) -> bool:
    """Whether a file has SAC's version number, and its mark for an unset value."""
    return sac_order(head) is not None


def sac_order(head: bytes) -> str | None:
    for order in "<>":
        versions = [struct.pack(order + "i", version) for version in (6, 7)]
        if (
            head[_SAC_VERSION_AT:][:4] in versions
            and struct.pack(order + "f", -12345) in head[:280]
        ):
            return order
    return None


def read_stream(path: AnyPath, format: str) -> Iterator[Record]:
    """A gather for each set of traces that share a sample rate and overlap in time."""
    traces = read_traces(path, format)
    place = _node_position(path, traces[0]) if format == "RG16" else np.zeros(3)
    groups: list[list[int]] = []
    end, rate = 0, Fraction(0)
    order = sorted(range(len(traces)), key=lambda i: (_rate(traces[i]), traces[i].stats.starttime))
    for index in order:
        stats = traces[index].stats
        if _rate(traces[index]) != rate or stats.starttime.ns > end:
            groups.append([])
            end, rate = stats.endtime.ns, _rate(traces[index])
        groups[-1].append(index)
        end = max(end, stats.endtime.ns)
    for number, group in enumerate(groups, start=1):
        name = Path(path).stem if len(groups) == 1 else str(number)
        gather = _gather(path, [traces[index] for index in sorted(group)], sorted(group), name)
        record = Record(gather, np.arange(1, len(group) + 1), len(traces))
        yield _at_node(record, place) if format == "RG16" else record


def write_sac(path: AnyPath, gather: Gather, row: int) -> None:
    """Write one trace, with the shot as its origin ``o`` and its distance and azimuth from it."""
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    names = {"kstnm": gather.stations[row], "kcmpnm": gather.components[row], "kevnm": gather.shot}
    for key, name in names.items():
        room = 16 if key == "kevnm" else 8
        names[key] = name.encode("ascii", "replace")[-room:].decode()
        if names[key] != name:
            warn(Path(path).name, f"SAC holds the name {str(name)!r} as {names[key]!r}")
    trace = SACTrace(data=gather.data[row].copy(), delta=gather.dt, **names)
    # The reference time has whole milliseconds only; the rest goes into the origin's offset.
    shot_time = gather.shot_time or 0
    trace.reftime = UTCDateTime(ns=shot_time - shot_time % 10**6)
    trace.o = shot_time % 10**6 / 1e9
    trace.b = trace.o + gather.start
    trace.dist, trace.az = gather.offsets[row] / 1000, np.degrees(gather.azimuths[row])
    trace.evel, trace.stel = 0.0 - gather.source[2], 0.0 - gather.receivers[row, 2]
    packed = io.BytesIO()  # ObsPy would hide why a write to a file failed.
    trace.write(packed)
    Path(path).write_bytes(packed.getvalue())


def read_traces(path: AnyPath, format: str) -> list["Trace"]:
    """A SAC, MSEED or RG16 file as ObsPy has it; damage is an error that names the file.

    A node's channels are Z (up), N and E, and its slices are joined where they follow each other.
    """
    import obspy

    with Path(path).open("rb") as file, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        if format == "SAC":
            _require_whole_sac(path, file.read(SAC_HEADER_BYTES))
            file.seek(0)
        elif format == "RG16":
            records.require_room(path, 1, Path(path).stat().st_size / 4)
        try:
            stream = obspy.read(file, format, **_OPTIONS.get(format, {}))
            if format == "RG16":
                stream = _joined_slices(stream)
            traces = [trace for trace in stream if trace.stats.sampling_rate > 0]
        except Exception as error:  # ObsPy raises many kinds, plain Exception among them
            reason = str(error).strip().partition("\n")[0][:200]
            raise InputError.at(path, f"damaged or truncated ({reason}); copy it again") from None
    if format == "MSEED":
        doubts = [str(c.message) for c in complaints if "MSEED" in c.category.__name__]
        if traces and (
            spare := Path(path).stat().st_size % min(t.stats.mseed.record_length for t in traces)
        ):
            doubts = [
                f"the file is truncated {spare} bytes into its last record, which is left out"
            ]
        for doubt in doubts[:1]:
            warn(path, doubt)
    traces = [trace for trace in traces if len(trace) and trace.data.dtype.kind in "iuf"]
    if not traces:
        raise InputError.at(path, "the file holds no samples; export it again")
    return traces


def _joined_slices(stream: "Stream") -> "Stream":
    from obspy import UTCDateTime

    if any(trace.stats.npts != len(trace.data) for trace in stream):
        raise EOFError("its last slice is cut short")
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
        # The file counts whole microseconds, which ObsPy blurs by passing them through a float.
        trace.stats.starttime = UTCDateTime(ns=round(trace.stats.starttime.ns, -3))
    return stream.merge(method=-1)


def _node_position(path: AnyPath, first: "Trace") -> Floats:
    """A node's x and y, or zeros. Its third number is a depth at sea but a height on land."""
    import obspy

    when = dict.fromkeys(["starttime", "endtime"], first.stats.starttime)
    # ObsPy's full reading of the headers fails on any code that it does not know.
    with Path(path).open("rb") as file, suppress(KeyError, IndexError, AttributeError):
        header = obspy.read(file, "RG16", details=True, **when)[0].stats.rg16.trace_headers
        return np.array([header.receiver_point_final_x, header.receiver_point_final_y, 0.0])
    return np.zeros(3)


def _at_node(record: Record, place: Floats) -> Record:
    gather = replace(record.gather, source=place, receivers=place, history=(_NODE_AXES,))
    return replace(record, gather=gather, position_doubt="a node's record places no shot")


def _require_whole_sac(path: AnyPath, head: bytes) -> None:
    size = Path(path).stat().st_size
    needed = SAC_HEADER_BYTES
    if len(head) == needed:
        needed += 4 * struct.unpack_from(f"{sac_order(head)}i", head, _SAC_SAMPLES_AT)[0]
    if size < needed:
        problem = f"the header and its samples need {needed:,} bytes, but the file has {size:,}"
        raise InputError.at(path, f"{problem}; it is truncated or damaged, so copy it again")


def _rate(trace: "Trace") -> Fraction:
    if "sac" in trace.stats:
        return records.exact_rate(str(np.float32(trace.stats.sac.delta)))
    return Fraction(trace.stats.sampling_rate).limit_denominator(10**6)


def _gather(path: AnyPath, traces: Sequence["Trace"], places: Sequence[int], name: str) -> Gather:
    times = [trace.stats.starttime.ns for trace in traces]
    lags = np.array([(time - min(times)) / 1e9 for time in times])
    rate = _rate(traces[0])
    data, live, padding = records.on_one_axis(path, [t.data for t in traces], lags, rate)
    # SAC counts from a reference time, on which the origin may or may not be marked.
    sac = traces[0].stats.get("sac", {})
    start = float(str(sac.get("b", 0))) - float(str(sac.get("o", 0)))
    if not np.isfinite(start) or abs(start) > 1e9:
        raise InputError.at(path, "the header's b or o is no time; correct it")
    source, receiver = _sac_positions(sac)
    origin = (
        min(times) - round(1e9 * float(sac.get("b", 0))) + round(1e9 * float(str(sac.get("o", 0))))
    )
    return Gather(
        data,
        rate,
        source,
        receiver,
        start=start,
        shot=sac.get("kevnm", "").strip() or name,
        stations=np.array([t.stats.station or str(n) for n, t in enumerate(traces, start=1)]),
        components=np.array([trace.stats.channel[-1:].upper() or "Z" for trace in traces]),
        live=live,
        shot_time=None if sac and "nzyear" not in sac else origin,
        traces=np.array(places),
        padding=padding,
    )


def _sac_positions(sac: dict[str, float]) -> Floats:
    """The source and the receiver, by their coordinates or else by distance and azimuth."""
    names = (("evlo", "evla", "evel"), ("stlo", "stla", "stel"))
    points = np.array([[sac.get(name, np.nan) for name in row] for row in names], dtype=float)
    points[:, 2] = 0.0 - np.nan_to_num(points[:, 2])
    if is_geographic(points):
        return project(points)
    distance, azimuth = 1000 * float(sac.get("dist", 0)), np.radians(float(sac.get("az", 90)))
    points[:, :2] = np.round(np.outer([0, distance], [np.sin(azimuth), np.cos(azimuth)]), 4)
    return np.nan_to_num(points)
