"""Receiver functions as SAC files: ours, and those of other programs."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from processing.errors import InputError, warn
from processing.formats.seismology import read_traces
from processing.formats.text import AnyPath
from processing.formats.utc import utc_text
from processing.receiver_functions.functions import Frame, ReceiverFunctions
from processing.receiver_functions.reading import sort_files
from processing.receiver_functions.recordings import COARSEST
from processing.receiver_functions.sac_headers import Conventions, Header
from processing.receiver_functions.teleseisms import SECOND, Ray

Component = Literal["R", "T"]

_CHANNELS = {"zrt": ("RFR", "RFT"), "lqt": ("RFQ", "RFT"), "psv": ("RFV", "RFH")}
_FRAMES: Mapping[str, Frame] = {"Q": "lqt", "V": "psv", "SV": "psv", "H": "psv"}
_OTHER_LETTERS = frozenset("ZNEL12")
_ALIGNED = math.sin(math.radians(20))
"""How far ``cmpaz`` may stray from the radial or the transverse, as for a turned sensor."""


class NoFunctions(InputError):
    """None of the files holds the component that was asked for."""


def safe_name(station: str) -> str:
    """A station's name as part of a file's."""
    return re.sub(r"[^\w.-]|^\.", "_", station)


def file_stems(functions: ReceiverFunctions) -> list[str]:
    """A different name for each trace: its station, then its earthquake or else its direction."""
    stems, seen = [], Counter[str]()
    for ray in functions.rays:
        time = ray.earthquake.time or ray.onset
        what = f"baz{ray.back_azimuth:03.0f}_p{1e6 * ray.slowness:03.0f}"
        what = what if time is None else re.sub("[-:]", "", utc_text(time - time % SECOND)[:-1])
        stem = f"{safe_name(ray.station.name)}.{what}"
        seen[stem.lower()] += 1
        stems.append(stem if seen[stem.lower()] == 1 else f"{stem}_{seen[stem.lower()]}")
    return stems


def write_function(
    path: Path, functions: ReceiverFunctions, row: int, component: Component
) -> None:
    """Write one trace, with P at time 0 and at the reference time."""
    from obspy import UTCDateTime
    from obspy.io.sac import SACTrace

    ray = functions.rays[row]
    station, earthquake = ray.station, ray.earthquake
    reference = (ray.onset or 0) // 10**6 * 10**6
    network, _, code = station.name.encode("ascii", "replace").decode().rpartition(".")
    trace = SACTrace(data=functions.data[row].astype(np.float32), delta=functions.dt)
    trace.reftime = UTCDateTime(ns=reference)
    headers: dict[str, Any] = {
        "b": functions.start, "a": 0.0, "ka": "P", "iztype": "ia",
        "o": math.nan if earthquake.time is None else (earthquake.time - reference) / SECOND,
        "knetwk": network[:8] or None, "kstnm": code[:8], "kinst": functions.frame,
        "kcmpnm": _CHANNELS[functions.frame][component == "T"],
        "cmpaz": (ray.back_azimuth + (180 if component == "R" else 270)) % 360, "cmpinc": 90.0,
        "stla": station.latitude, "stlo": station.longitude, "stel": station.elevation,
        "evla": earthquake.latitude, "evlo": earthquake.longitude,
        "evdp": earthquake.depth / 1000, "mag": earthquake.magnitude,
        "baz": ray.back_azimuth, "gcarc": ray.distance,
        "user0": 1000 * ray.slowness, "kuser0": "rayp",
        "user1": functions.gauss, "kuser1": "gauss",
        "user2": float(functions.counts[row]), "kuser2": "events",
    }  # fmt: skip
    for name, value in headers.items():
        if not (isinstance(value, float) and math.isnan(value)):
            setattr(trace, name, value)
    trace.write(str(path))


def read_functions(
    paths: Iterable[AnyPath],
    *,
    component: Component = "R",
    conventions: Conventions | None = None,
    taken: Counter[str] | None = None,
) -> ReceiverFunctions:
    """Read one component from files and folders, passing over the other and any raw records.

    ``R`` stands for R, Q or SV. The conventions that were recognised are counted in ``taken``.
    """
    paths, taken = list(paths), Counter() if taken is None else taken
    files = [
        (Header(path, trace, conventions or Conventions(), taken), trace)
        for path in sort_files(paths)["SAC"]
        for trace in read_traces(path, "SAC")
    ]
    raw = _raw_records([header for header, _ in files])
    parts, seen = [], dict[tuple[object, ...], Path]()
    for header, trace in files:
        if (_record(header) in raw and not header.ending) or _component(header) != component:
            continue
        if not np.isfinite(trace.data).all():
            raise InputError.at(header.path, "some samples are not numbers; leave this file out")
        key = _record(header), header.number("baz", 0), hash(trace.data.tobytes())
        if (first := seen.setdefault(key, header.path)) != header.path:
            warn(header.path, f"this is a copy of {first}, and is left out")
        else:
            parts.append(_function(header, trace.data, trace.stats.delta))
    if not parts:
        kind = "radial" if component == "R" else "transverse"
        problem = f"found no {kind} receiver function in SAC; `shotpoint rf compute` makes them"
        if files and not (conventions and conventions.component):
            problem += ". If these are some, and their kcmpnm or cmpinc misleads, give --component"
        raise NoFunctions.at(paths[0] if paths else "no files", problem)
    _doubt_stacks(parts, list(seen.values()))
    return ReceiverFunctions.concatenate(parts)


def _doubt_stacks(parts: list[ReceiverFunctions], paths: list[Path]) -> None:
    """A search of a folder also finds the stacks that were saved beneath it."""
    files = [
        (part.rays[0].station.name, part.counts[0], path)
        for part, path in zip(parts, paths, strict=True)
    ]
    singles = {station: path.parent for station, count, path in files if count == 1}
    for station, count, path in files:
        if count > 1 and singles.get(station, path.parent) != path.parent:
            doubt = f"this stack is read with the traces in {singles[station]}"
            warn(path, f"{doubt}; if it was made of them they count twice, so move it")
            return


def _record(header: Header) -> tuple[str, int]:
    return header.station().name, header.utc(header.begin) // SECOND


def _raw_records(headers: list[Header]) -> set[tuple[str, int]]:
    """The records that have a vertical beside other components, and no time before their start."""
    letters = defaultdict(set)
    for header in headers:
        if header.begin >= 0 and not header.ending:
            letters[_record(header)].add(header.letter)
    return {record for record, found in letters.items() if found > {"Z"}}


def _component(header: Header) -> Component | None:
    """By the file's ending, its channel, the user's word or its direction; None for neither."""
    if header.ending:
        return header.ending
    if header.letter in ("R", "T", *_FRAMES):
        return "T" if header.letter in "TH" else "R"
    if stated := header.rules.component:
        return "T" if stated == "T" else "R"
    if header.letter in _OTHER_LETTERS:
        return None
    if header.number("cmpinc") == 0:
        header.note("passed over as verticals, since cmpinc is 0 (see --component)")
        return None
    across = abs(math.sin(math.radians(header.number("cmpaz") - header.bearing()[1])))
    if _ALIGNED < across < math.sqrt(1 - _ALIGNED**2):
        problem = "nothing names its component, and cmpaz is neither radial nor transverse"
        raise InputError.at(header.path, f"{problem}; give --component")
    return "T" if across > _ALIGNED else "R"


def _function(header: Header, data: np.ndarray, dt: float) -> ReceiverFunctions:
    if not 1e-3 <= dt <= COARSEST:
        problem = f"delta is {dt:g} s, outside 0.001 to {COARSEST:g}; correct it, or resample"
        raise InputError.at(header.path, problem)
    zero, earthquake = header.lag_zero(), header.earthquake()
    if not header.begin <= zero <= header.end:
        raise InputError.at(
            header.path, "nothing marks P in the trace; give --onset HEADER or SECONDS"
        )
    distance, back_azimuth = header.bearing()
    slowness = header.slowness(distance, earthquake.depth)
    if math.isnan(slowness):
        raise InputError.at(
            header.path,
            "no header gives the slowness; name one with --slowness-header, or set gcarc",
        )
    labelled = {header.label(f"user{n}"): header.number(f"user{n}") for n in range(3)}
    onset = None if earthquake.time is None else header.utc(zero)
    return ReceiverFunctions(
        data[np.newaxis],
        dt,
        round(header.begin - zero, 4),
        (Ray(header.station(), back_azimuth, slowness, distance, onset, earthquake),),
        header.number(header.gaussian or ""),
        next(
            (f for f in _FRAMES.values() if f == header.text("kinst")),
            _FRAMES.get(header.rules.component or header.letter, "zrt"),
        ),
        np.array([max(np.nan_to_num(labelled.get("events", 1)), 1)]),
    )
