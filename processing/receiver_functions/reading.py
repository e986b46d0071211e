"""Raw earthquakes from SAC, or from miniSEED with StationXML and QuakeML."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.errors import InputError
from processing.formats.inputs import note_input
from processing.formats.output import current_files
from processing.formats.seismology import is_mseed, is_sac, read_traces
from processing.formats.text import AnyPath, require_file
from processing.formats.utc import utc_text
from processing.parallel import Progress, silent
from processing.receiver_functions.metadata import Inventory, read_catalogues
from processing.receiver_functions.recordings import Channel, Recording, Rejection, Unusable
from processing.receiver_functions.responses import Responses
from processing.receiver_functions.sac_dips import LEVEL, UPRIGHT, dips
from processing.receiver_functions.sac_headers import Conventions, Header
from processing.receiver_functions.teleseisms import (
    SECOND,
    Earthquake,
    Ray,
    Station,
    first_p,
    predict_ray,
)

if TYPE_CHECKING:
    from obspy import Trace

_KEPT = (-120, 1200)
"""Seconds about an origin within which every P window lies."""
_KUSER0_BYTE = 576
"""Where SAC's header has the three labels that ``sac_files.write_function`` fills in."""
COMPASS = {"Z": (0.0, -90.0), "N": (0.0, 0.0), "E": (90.0, 0.0)}


@dataclass(frozen=True)
class Archive:
    """What some files hold. ``conventions`` counts the records that were read in each way."""

    recordings: list[Recording] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    conventions: Counter[str] = field(default_factory=Counter)


@dataclass(frozen=True, eq=False)
class _Piece:
    header: Header
    trace: "Trace"


def sort_files(paths: Iterable[AnyPath], *, raw: bool = False) -> dict[str, list[Path]]:
    """Files by their content: SAC, MSEED, STATIONXML or QUAKEML. Folders are searched.

    If ``raw`` records are wanted, our own receiver functions that lie among them are passed over.
    """
    found: dict[str, list[Path]] = defaultdict(list)
    seen = set()
    for path in map(Path, paths):
        inside = current_files(path) if path.is_dir() else [path]
        if not path.is_dir():
            require_file(path)
        kinds = [(file, kind) for file in inside if (kind := _kind(file))]
        if not kinds:
            raise InputError.at(path, "found no SAC, miniSEED, StationXML or QuakeML here")
        if raw:
            kinds = [pair for pair in kinds if not _is_our_function(pair[0])] or kinds
        for file, kind in kinds:
            if file.resolve() not in seen:
                seen.add(file.resolve())
                found[kind].append(file)
                note_input(file)
    return found


def read_recordings(
    paths: Iterable[AnyPath],
    *,
    conventions: Conventions | None = None,
    equalise: bool = True,
    progress: Progress = silent,
) -> Archive:
    """Pair the components of each earthquake at each station. Files may come in any order.

    With QuakeML the traces are matched to its earthquakes by time; without, SAC headers say all.
    Components whose responses differ in StationXML are brought to one, unless ``equalise`` is off
    or SAC says that they are ground motion already.
    """
    files, archive = sort_files(paths, raw=True), Archive()
    waveforms = [(path, kind) for kind in ("SAC", "MSEED") for path in files[kind]]
    if not waveforms:
        raise InputError("there are no waveforms among the files; add SAC or miniSEED")
    for kind, name in (("QUAKEML", "QuakeML"), ("STATIONXML", "StationXML")):
        if files["MSEED"] and not files[kind]:
            raise InputError.at(files["MSEED"][0], f"miniSEED needs {name} too; name that file")
    earthquakes = read_catalogues(files["QUAKEML"])
    inventory = Inventory(files["STATIONXML"])
    origins = np.array([quake.time for quake in earthquakes], np.int64)
    groups: dict[tuple[str, Any], list[_Piece]] = defaultdict(list)
    for done, (path, kind) in enumerate(waveforms, start=1):
        for trace in read_traces(path, kind):
            header = Header(path, trace, conventions or Conventions(), archive.conventions)
            name = header.station().name
            for index, part in _about_origins(trace, origins):
                groups[name, index].append(_Piece(header, part))
            if not earthquakes:
                groups[name, f"{header.number('evla'):.2f}"].append(_Piece(header, trace))
        progress("Reading", done, len(waveforms))
    for (name, key), pieces in sorted(groups.items()):
        for group in [pieces] if earthquakes else _overlapping(pieces):
            label = utc_text(int(origins[key]))[:19] if earthquakes else str(group[0].header.path)
            try:
                quake = earthquakes[key] if earthquakes else None
                archive.recordings.append(_recording(label, group, quake, inventory, equalise))
            except Unusable as reason:
                archive.rejections.append(Rejection(name, label, str(reason)))
    if earthquakes:
        archive.conventions["P and slowness are predicted by TauP"] = len(archive.recordings)
        if not groups:
            raise InputError.at(files["QUAKEML"][0], "no trace covers any of these earthquakes")
    return archive


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(4096)
    text = head.replace(b"\0", b"").lower()
    tests = {
        "SAC": is_sac(head),
        "MSEED": is_mseed(head),
        "STATIONXML": b"fdsnstationxml" in text,
        "QUAKEML": b"quakeml" in text and b"<" in text[:8],
    }
    return next((kind for kind, passed in tests.items() if passed), None)


def _is_our_function(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(_KUSER0_BYTE)
        return file.read(24).replace(b"\0", b" ").split() == [b"rayp", b"gauss", b"events"]


def _about_origins(trace: "Trace", origins: np.ndarray) -> Iterator[tuple[int, "Trace"]]:
    """The part of a trace that follows each origin, so that long records are not kept."""
    from obspy import UTCDateTime

    first, last = (origins + seconds * SECOND for seconds in _KEPT)
    stats = trace.stats
    for index in np.flatnonzero((first < stats.endtime.ns) & (last > stats.starttime.ns)).tolist():
        if first[index] <= stats.starttime.ns and stats.endtime.ns <= last[index]:
            yield index, trace
        else:
            yield index, trace.slice(*(UTCDateTime(ns=int(t[index])) for t in (first, last))).copy()


def _overlapping(pieces: Sequence[_Piece]) -> list[list[_Piece]]:
    groups: list[list[_Piece]] = []
    for piece in sorted(pieces, key=lambda piece: piece.trace.stats.starttime.ns):
        if not groups or piece.trace.stats.starttime > groups[-1][-1].trace.stats.endtime:
            groups.append([])
        groups[-1].append(piece)
    return groups


def _recording(
    name: str,
    pieces: Sequence[_Piece],
    earthquake: Earthquake | None,
    inventory: Inventory,
    equalise: bool,
) -> Recording:
    joined = _joined(pieces)
    own_dips = dips([piece.header for piece in joined])
    axes = {p: _orientation(p, dip, inventory) for p, dip in zip(joined, own_dips, strict=True)}
    upright = [piece for piece in joined if abs(axes[piece][1]) > UPRIGHT]
    if not upright:
        raise Unusable(f"no vertical component{_by_cmpinc(joined, 'Z')}")
    vertical = max(upright, key=lambda piece: piece.trace.stats.sampling_rate)
    station = vertical.header.station()
    if known := inventory.find(station.name, vertical.trace):
        place = known.latitude, known.longitude, known.elevation
        station = Station(station.name, *map(float, place))
    if earthquake and math.isnan(station.latitude):
        raise Unusable("no position: the StationXML does not have this station at this time")
    ray = predict_ray(station, earthquake) if earthquake else _ray(vertical.header, station)
    if ray.onset is None:
        raise Unusable(f"distance: no P wave reaches {ray.distance:.0f} degrees")
    chosen = [vertical, *_horizontals(vertical, axes)]
    channels = tuple(_channel(piece.trace, ray.onset, *axes[piece]) for piece in chosen)
    return Recording(name, ray, channels, _unlike(chosen, inventory) if equalise else None)


def _channel(trace: "Trace", onset: int, azimuth: float, dip: float) -> Channel:
    data = np.ma.filled(trace.data.astype(np.float32), np.nan)
    start = (trace.stats.starttime.ns - onset) / SECOND
    return Channel(data, trace.stats.delta, start, azimuth, dip)


def _unlike(pieces: Sequence[_Piece], inventory: Inventory) -> Responses | None:
    """The components' responses, if they differ and are still in the samples."""
    header, responses = pieces[0].header, inventory.responses([piece.trace for piece in pieces])
    if responses is None or header.is_ground_motion:
        return None
    if not responses.known:
        header.note("responses cannot be compared, and are taken to be alike")
    elif responses.differ:
        header.note("responses differ, and are equalised")
    return responses if responses.differ else None


def _joined(pieces: Sequence[_Piece]) -> list[_Piece]:
    """A miniSEED channel's pieces end to end, masked in the gaps."""
    from obspy import Stream

    channels = defaultdict(list)
    for piece in pieces:
        stats = piece.trace.stats
        apart = piece.header.path if "sac" in stats else stats.sampling_rate
        channels[piece.trace.id, apart].append(piece)
    joined = []
    for first, *others in channels.values():
        if others:
            stream = Stream([piece.trace.copy() for piece in (first, *others)])
            for trace in stream:
                trace.data = trace.data.astype(float)
            first = replace(first, trace=stream.merge(method=1)[0])
        joined.append(first)
    return joined


def _orientation(piece: _Piece, dip: float, inventory: Inventory) -> tuple[float, float]:
    """Azimuth and dip: from the inventory, the header, or the component's letter."""
    header, letter = piece.header, piece.header.letter
    known = inventory.find(piece.trace.id, piece.trace)
    if known and known.azimuth is not None and known.dip is not None:
        return float(known.azimuth), float(known.dip)
    away = header.bearing()[1] + 180
    azimuth, _ = {**COMPASS, "R": (away, 0), "T": (away + 90, 0)}.get(letter, (math.nan, 0))
    return header.number("cmpaz", 0.0 if abs(dip) == 90 else azimuth), dip


def _by_cmpinc(pieces: Sequence[_Piece], letters: str) -> str:
    """Why a channel with one of these letters was not taken for what its letter says."""
    for header in (piece.header for piece in pieces):
        if header.letter in set(letters) and math.isfinite(value := header.number("cmpinc")):
            remedy = "correct it, or say what it means with --cmpinc"
            return f": cmpinc is {value:g} in {header.path.name}; {remedy}"
    return ""


def _horizontals(vertical: _Piece, axes: dict[_Piece, tuple[float, float]]) -> list[_Piece]:
    level = [piece for piece in axes if abs(axes[piece][1]) < LEVEL]
    level = [piece for piece in level if piece.trace.id[:-1] == vertical.trace.id[:-1]] or level
    if not level:
        raise Unusable(f"no horizontal component{_by_cmpinc(list(axes), 'NERT12')}")
    if not (known := [piece for piece in level if math.isfinite(axes[piece][0])]):
        raise Unusable("no orientation: give the horizontals' azimuths in StationXML or cmpaz")
    first, *others = known
    others.sort(key=lambda piece: abs(math.cos(math.radians(axes[piece][0] - axes[first][0]))))
    return [first, *others[:1]]


def _ray(header: Header, station: Station) -> Ray:
    earthquake, (distance, back_azimuth) = header.earthquake(), header.bearing()
    if math.isnan(back_azimuth):
        raise Unusable("no back-azimuth: set baz, or stla, stlo, evla and evlo; or give QuakeML")
    slowness = header.slowness(distance, earthquake.depth)
    if math.isnan(slowness):
        raise Unusable("no slowness: set gcarc within P's reach, or user0 in s/km")
    onset = header.onset(first_p(distance, earthquake.depth)[0])
    if math.isnan(onset):
        raise Unusable("no P time: nothing puts it in the record; give --onset HEADER or SECONDS")
    return Ray(station, back_azimuth, slowness, distance, header.utc(onset), earthquake)
