"""Gathers from SEG-Y and Seismic Unix files, one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Integers, Labels
from processing.errors import InputError, warn
from processing.formats import records
from processing.formats.projection import is_geographic, project
from processing.formats.records import Record
from processing.formats.segy.notes import Notes
from processing.formats.segy.structure import Structure, scan
from processing.formats.tables import FOOT
from processing.formats.text import AnyPath
from processing.formats.utc import nanoseconds
from processing.gather import Gather

DEAD, _DUMMY = 2, 3
_AUXILIARY = range(4, 11)  # time break, uphole, sweep and the like
_COMPONENTS = {13: "Y", 14: "X", 16: "T", 17: "R"}
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4
_POWERS_OF_TEN = (0, 1, 10, 100, 1000, 10000)
_CLOCK = ("year", "day", "hour", "minute", "second")


def read_segy(path: AnyPath, structure: Structure) -> Iterator[Record]:
    """The file's gathers. Only the headers, and the samples of one gather, are ever in memory."""
    with Path(path).open("rb") as file:
        values, positions, counts = scan(path, file, structure)
        edges, common = _gather_edges(_Headers(path, structure, values))
        if len(values) < structure.traces_per_gather:
            doubt = f"the header promises {structure.traces_per_gather} traces to a gather"
            warn(path, f"{doubt}, but the file has {len(values)}; it may be truncated")
        names = _shot_names(path, structure, values["record"][edges[:-1]].tolist())
        for name, (first, end) in zip(names, pairwise(edges), strict=True):
            records.require_room(path, end - first, counts[first:end].max())
            traces = []
            for position, count in zip(positions[first:end], counts[first:end], strict=True):
                file.seek(position)
                traces.append(structure.decode(file.read(count * structure.sample_bytes)))
            headers = _Headers(path, structure, values[first:end])
            yield _record(headers, traces, name, common, np.arange(first, end), len(values))


def _shot_names(path: AnyPath, structure: Structure, numbers: list[float]) -> list[str]:
    """Each gather's name: as we wrote it, or else its file's, its field record's or its place."""
    if len(numbers) == 1 and not structure.notes:
        return [Path(path).stem]
    if len(set(numbers)) < len(numbers):
        numbers = list(range(1, len(numbers) + 1))
    written = (structure.notes or Notes()).shots
    return [written.get(f"{number:.0f}", f"{number:.0f}") for number in numbers]


@dataclass(frozen=True)
class _Headers:
    """Some traces' headers. A field comes back in metres or seconds, or as 0 if there is none."""

    path: AnyPath
    structure: Structure
    values: NDArray[np.void]

    def __contains__(self, name: str) -> bool:
        return name in self.structure.layout

    def __getitem__(self, name: str) -> Floats:
        if name not in self:
            return np.zeros(len(self.values))
        with np.errstate(invalid="ignore"):
            values = np.nan_to_num(self.values[name].astype(float), posinf=0, neginf=0)
        return values / (1 / (self.structure.layout[name].scale or 1))

    def text(self, name: str) -> list[str]:
        cells = self.values[name].tolist() if name in self else [b""] * len(self.values)
        return [
            cell.decode(errors="replace").strip("\0 ")
            if isinstance(cell, bytes)
            else f"{cell:.12g}"
            for cell in cells
        ]

    def scaled(self, name: str, scalar: str) -> Floats:
        """A field times its scalar, which divides if it is negative."""
        scalars = self[scalar]
        if scalar != "time_scalar" and self.structure.layout[name].scale is not None:
            return self[name]
        usable = np.isin(np.abs(scalars), _POWERS_OF_TEN)
        if not usable.all() and self[name].any():
            byte = self.structure.layout[scalar].byte
            doubt = f"bytes {byte}-{byte + 1} hold {scalars[~usable][0]:g}, which is no scalar"
            warn(self.path, f"{doubt}, and are ignored; check the dialect")
        scalars = np.where(usable, scalars, 1)
        return self[name] * np.maximum(scalars, 1) / np.maximum(-scalars, 1)


def _gather_edges(headers: _Headers) -> tuple[list[int], str]:
    """Where each gather starts, and what its traces share: a source, a receiver or neither."""
    count = len(headers.values)
    for common, names in (
        ("source", ["record", "source_x", "source_y"]),
        ("source", ["source_x", "source_y"]),
        ("receiver", ["receiver_x", "receiver_y"]),
        ("", ["record"]),
    ):
        keys = np.column_stack([headers[name] for name in names])
        edges = [0, *(1 + np.flatnonzero(np.diff(keys, axis=0).any(axis=1))).tolist(), count]
        runs = count >= 2 * (len(edges) - 1) or count == 1 or bool(headers.structure.notes)
        if runs and (keys.any() or common != "receiver"):
            return edges, common
    return [0, count], ""


def _record(
    headers: _Headers,
    traces: list[NDArray[Any]],
    name: str,
    common: str,
    places: Integers,
    total: int,
) -> Record:
    ours, notes = bool(headers.structure.notes), headers.structure.notes or Notes()
    rate = _sample_rate(headers)
    starts, shot_time = _timing(headers)
    corrections = np.full(len(traces), np.nan)
    history = notes.history
    if "applied_correction" in headers:
        corrections = headers.values["applied_correction"].astype(float)
    elif "pending_correction" in headers:
        corrections = headers["pending_correction"]
        starts = starts + corrections
        history = ("clock corrections from the trace headers",)
    data, live = records.on_one_axis(headers.path, traces, starts, rate)
    channels = records.distinct_channels(headers["channel"])
    source, receivers, doubt = _positions(headers, common)
    stations = headers.text("station")
    gather = Gather(
        data,
        rate,
        source,
        receivers,
        start=float(starts.min()),
        shot=name,
        stations=np.array(stations if any(stations) else channels, str),
        components=_components(headers),
        live=(live | ours) & ~np.isin(headers["kind"], [DEAD, _DUMMY, *_AUXILIARY]),
        clock_corrections=corrections,
        shot_time=shot_time,
        units=notes.units,
        traces=places,
        history=history,
        source_depth=0.0 if common == "receiver" else _source_depth(headers),
        sensor_frequency=notes.sensor_frequency,
    )
    shot_point = headers["shot_point"][0] or headers["record"][0]
    return Record(gather, channels, total, f"{shot_point:.0f}", doubt, timed=ours)


def _sample_rate(headers: _Headers) -> Fraction:
    structure = headers.structure
    intervals = np.where(
        headers["long_interval"] > 0, headers["long_interval"], headers["interval"]
    )
    stated = np.unique(intervals[intervals > 0]) if intervals.any() else [structure.interval / 1e6]
    # A program that resamples our file leaves its exact interval stale. Revision 2's is binding.
    exact = structure.exact_rate
    if exact and (structure.revision == 2 or abs(stated[0] - 1 / exact) < 2e-6):
        return exact
    if len(stated) != 1 or not stated[0] > 0:
        found = ", ".join(f"{1e6 * interval:g}" for interval in stated[:4])
        problem = f"a gather needs one sample interval, and the headers give {found} microseconds"
        raise InputError.at(headers.path, f"{problem}; check the dialect, or export the file again")
    if (
        structure.interval
        and abs(1e6 * stated[0] - structure.interval) >= 1
        and "long_interval" not in headers
    ):
        doubt = f"the file header's sample interval is {structure.interval} microseconds"
        warn(headers.path, f"{doubt}; the traces' own {1e6 * stated[0]:g} is used")
    return records.exact_rate(f"{stated[0]:.12g}")


def _timing(headers: _Headers) -> tuple[Floats, int | None]:
    """Seconds from the shot to each trace's first sample, and the time of the shot."""
    recorded, shots = _clock(headers, ""), _clock(headers, "shot_")
    starts = headers.scaled("delay", "time_scalar")
    if "exact_start" in headers:
        # Another program may have changed the standard's delay since we wrote both.
        exact = headers["exact_start"]
        starts = np.where(abs(exact - starts) <= 1e-3 * headers["time_scalar"], exact, starts)
        return starts, None if recorded[0] is None else recorded[0] - round(1e9 * starts[0])
    for row, (first, shot) in enumerate(zip(recorded, shots, strict=True)):
        if first is not None and shot is not None:
            starts[row] = (first - shot) / 1e9
    return starts, recorded[0] if shots[0] is None else shots[0]


def _clock(headers: _Headers, prefix: str) -> list[int | None]:
    parts = np.column_stack([headers[prefix + part] for part in _CLOCK]).clip(-1, 9999).astype(int)
    wholes = [nanoseconds(*row) for row in parts.tolist()]
    return [
        None if whole is None else whole + round(1e9 * fraction)
        for whole, fraction in zip(wholes, headers[prefix + "fraction"].tolist(), strict=True)
    ]


def _positions(headers: _Headers, common: str) -> tuple[Floats, Floats, str]:
    """The point that the traces share, their own points, and any doubt about them."""
    sources, receivers = (
        np.column_stack(
            [
                headers.scaled(f"{end}_x", "coordinate_scalar"),
                headers.scaled(f"{end}_y", "coordinate_scalar"),
                0.0 - headers.scaled(f"{end}_elev", "elevation_scalar"),
            ]
        )
        for end in ("source", "receiver")
    )
    sources[:, 2] += headers.scaled("source_depth", "elevation_scalar")
    doubt = ""
    if common == "receiver":  # by reciprocity, as for an ocean-bottom instrument
        sources, receivers = receivers, sources
    elif not common:
        doubt = "the traces share neither a source nor a receiver, so they are no shot gather"
        receivers = receivers if receivers[:, :2].any() else sources
    points = np.vstack([sources[:1], receivers])
    metres = FOOT if headers.structure.feet else 1.0
    if not np.ptp(receivers[:, :2], axis=0).any() and np.ptp(headers["offset"]):
        points[1:, :2] = points[0, :2] + np.outer(headers["offset"], [1, 0])
        return metres * points[0], metres * points[1:], "the headers give offsets but no positions"
    degrees = _degrees(points[:, :2], int(headers["coordinate_units"][0]))
    if degrees is not None and degrees.any() and is_geographic(degrees):
        points = project(np.column_stack([degrees, metres * points[:, 2]]))
    else:
        points *= metres
    return points[0], points[1:], doubt


def _source_depth(headers: _Headers) -> float:
    metres = FOOT if headers.structure.feet else 1.0
    return metres * float(headers.scaled("source_depth", "elevation_scalar")[0])


def _degrees(values: Floats, units: int) -> Floats | None:
    if units == _SEXAGESIMAL:
        size = np.abs(values)
        return np.sign(values) * (size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600)
    return {_ARC_SECONDS: values / 3600, _DEGREES: values}.get(units)


def _components(headers: _Headers) -> Labels:
    names = headers.text("component")
    if not headers.structure.notes:  # a channel's code, such as EPZ
        names = [name[-1:].upper() for name in names]
    kinds = headers["kind"].astype(int).tolist()
    return np.array([name or _COMPONENTS.get(k, "Z") for name, k in zip(names, kinds, strict=True)])
