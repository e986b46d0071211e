"""Raw earthquakes from SAC, or from miniSEED with StationXML and QuakeML."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.errors import InputError
from processing.formats.seismology import is_mseed, is_sac, read_traces
from processing.formats.text import AnyPath, require_file
from processing.formats.utc import utc_text
from processing.parallel import Progress, silent
from processing.receiver_functions.recordings import Channel, Recording, Rejection, Unusable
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


def sort_files(paths: Iterable[AnyPath]) -> dict[str, list[Path]]:
    """Files by their content: SAC, MSEED, STATIONXML or QUAKEML. Folders are searched."""
    found: dict[str, list[Path]] = defaultdict(list)
    seen = set()
    for path in map(Path, paths):
        inside = sorted(p for p in path.rglob("*") if p.is_file()) if path.is_dir() else [path]
        if not path.is_dir():
            require_file(path)
        kinds = [(file, kind) for file in inside if (kind := _kind(file))]
        if not kinds:
            raise InputError.at(path, "found no SAC, miniSEED, StationXML or QuakeML here")
        for file, kind in kinds:
            if file.resolve() not in seen:
                seen.add(file.resolve())
                found[kind].append(file)
    return found


def read_recordings(
    paths: Iterable[AnyPath], conventions: Conventions | None = None, progress: Progress = silent
) -> Archive:
    """Pair the components of each earthquake at each station. Files may come in any order.

    With QuakeML the traces are matched to its earthquakes by time; without, SAC headers say all.
    """
    files, archive = sort_files(paths), Archive()
    waveforms = [(path, kind) for kind in ("SAC", "MSEED") for path in files[kind]]
    if not waveforms:
        raise InputError("there are no waveforms among the files; add SAC or miniSEED")
    for kind, name in (("QUAKEML", "QuakeML"), ("STATIONXML", "StationXML")):
        if files["MSEED"] and not files[kind]:
            raise InputError.at(files["MSEED"][0], f"miniSEED needs {name} too; name that file")
    earthquakes = [quake for path in files["QUAKEML"] for quake in _earthquakes(path)]
    inventory = _Inventory(files["STATIONXML"])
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
                archive.recordings.append(_recording(label, group, quake, inventory))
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


def _parse(path: Path, kind: str) -> Any:
    import obspy

    read = obspy.read_events if kind == "QUAKEML" else obspy.read_inventory
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return read(file, format=kind)
        except Exception as error:  # ObsPy raises many kinds, plain Exception among them
            reason = str(error).partition("\n")[0][:120]
            if reason.startswith("Could not parse"):  # The rest is the repr of a file object.
                reason = "the XML is cut short or malformed"
            raise InputError.at(path, f"damaged ({reason}); download it again") from None


def _earthquakes(path: Path) -> list[Earthquake]:
    found = []
    for event in _parse(path, "QUAKEML"):
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        if origin and all(origin[key] is not None for key in ("time", "latitude", "longitude")):
            values = origin.latitude, origin.longitude, origin.depth, size.mag if size else None
            found.append(Earthquake(origin.time.ns, *np.array(values, float).tolist()))
    if not found:
        raise InputError.at(path, "no earthquake here has an origin time and place")
    return found


class _Inventory:
    """StationXML's channels, by their codes."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._epochs = defaultdict(list)
        for network in (network for path in paths for network in _parse(path, "STATIONXML")):
            for station in network:
                self._epochs[f"{network.code}.{station.code}"].append(station)
                for channel in station:
                    codes = network.code, station.code, channel.location_code, channel.code
                    self._epochs[".".join(codes)].append(channel)

    def find(self, code: str, trace: "Trace") -> Any:
        active = (e for e in self._epochs.get(code, ()) if e.is_active(time=trace.stats.starttime))
        return next(active, None)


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
    name: str, pieces: Sequence[_Piece], earthquake: Earthquake | None, inventory: _Inventory
) -> Recording:
    joined = _joined(pieces)
    axes = {piece: _orientation(piece, inventory) for piece in joined}
    upright = [piece for piece in joined if abs(axes[piece][1]) > 60]
    if not upright:
        raise Unusable("no vertical component")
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
    channels = [
        Channel(
            np.ma.filled(p.trace.data.astype(np.float32), np.nan),
            p.trace.stats.delta,
            start,
            *axes[p],
        )
        for p in (vertical, *_horizontals(vertical, axes))
        for start in [(p.trace.stats.starttime.ns - ray.onset) / SECOND]
    ]
    return Recording(name, ray, tuple(channels))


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


def _orientation(piece: _Piece, inventory: _Inventory) -> tuple[float, float]:
    """Azimuth and dip: from the inventory, the header, or the component's letter."""
    header, letter = piece.header, piece.header.letter
    known = inventory.find(piece.trace.id, piece.trace)
    if known and known.azimuth is not None and known.dip is not None:
        return float(known.azimuth), float(known.dip)
    away = header.bearing()[1] + 180
    usual = {**COMPASS, "R": (away, 0.0), "T": (away + 90, 0.0)}
    azimuth, dip = usual.get(letter, (math.nan, 0.0))
    tilt = header.number("cmpinc", dip + 90) - 90
    # Some programs write SEED's dip where SAC wants the angle from the vertical.
    if tilt == dip - 90 and letter:
        tilt = dip
    return header.number("cmpaz", 0.0 if abs(tilt) == 90 else azimuth), tilt


def _horizontals(vertical: _Piece, axes: dict[_Piece, tuple[float, float]]) -> list[_Piece]:
    level = [piece for piece in axes if abs(axes[piece][1]) < 30]
    level = [piece for piece in level if piece.trace.id[:-1] == vertical.trace.id[:-1]] or level
    if not level:
        raise Unusable("no horizontal component")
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
