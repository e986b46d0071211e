"""Gathers from SEG-Y and Seismic Unix files, one at a time."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Labels
from processing.errors import InputError, warn
from processing.formats import records
from processing.formats.projection import is_geographic, project
from processing.formats.records import Record
from processing.formats.segy.headers import CLOCK
from processing.formats.segy.notes import Notes
from processing.formats.segy.sorting import Common, Ensemble, whole_ensembles
from processing.formats.segy.structure import Structure, scan
from processing.formats.segy.trace_headers import TraceHeaders
from processing.formats.tables import FOOT
from processing.formats.text import AnyPath
from processing.formats.utc import nanoseconds
from processing.gather import Gather

DEAD, _DUMMY = 2, 3
_AUXILIARY = range(4, 11)  # time break, uphole, sweep and the like
_COMPONENTS = {13: "Y", 14: "X", 16: "T", 17: "R"}
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4


def read_segy(path: AnyPath, structure: Structure) -> Iterator[Record]:
    """The file's gathers. Only the headers, and the samples of one gather, are ever in memory."""
    with Path(path).open("rb") as file:
        index = scan(path, file, structure)
        for ensemble in whole_ensembles(TraceHeaders(path, structure, index.headers), index):
            positions, counts = index.positions[ensemble.rows], index.counts[ensemble.rows]
            records.require_room(path, len(counts), counts.max())
            traces = []
            for position, count in zip(positions, counts, strict=True):
                file.seek(position)
                traces.append(structure.decode(file.read(count * structure.sample_bytes)))
            headers = TraceHeaders(path, structure, index.headers[ensemble.rows])
            yield _record(headers, traces, ensemble, len(index.headers))


def _record(
    headers: TraceHeaders, traces: list[NDArray[Any]], ensemble: Ensemble, total: int
) -> Record:
    ours, notes = bool(headers.structure.notes), headers.structure.notes or Notes()
    metres = FOOT if headers.structure.feet else 1.0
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
    data, live, padding = records.on_one_axis(headers.path, traces, starts, rate)
    channels = records.distinct_channels(headers["channel"])
    source, receivers, doubt = _positions(headers, ensemble.common)
    stations = headers.text("station")
    if not any(stations) and headers["instrument"].all():
        stations = headers.text("instrument")
    gather = Gather(
        data,
        rate,
        source,
        receivers,
        start=float(starts.min()),
        shot=ensemble.name,
        stations=np.array(stations if any(stations) else channels, str),
        components=_components(headers),
        live=(live | ours) & ~np.isin(headers["kind"], [DEAD, _DUMMY, *_AUXILIARY]),
        clock_corrections=corrections,
        shot_time=shot_time,
        units=notes.units,
        traces=np.arange(ensemble.rows.start, ensemble.rows.stop),
        history=history,
        source_depth=metres * float(headers.scaled("source_depth", "elevation_scalar")[0]),
        sensor_frequency=notes.sensor_frequency,
        padding=_noted_padding(headers, data.shape[1], rate) if padding is None else padding,
    )
    shot_point = headers["shot_point"][0] or headers["record"][0]
    return Record(
        _by_reciprocity(gather, headers) if ensemble.common == "receiver" else gather,
        channels,
        total,
        f"{shot_point:.0f}",
        doubt,
        timed=ours,
        stated_offsets=metres * np.abs(headers["offset"]),
    )


def _noted_padding(headers: TraceHeaders, samples: int, rate: Fraction) -> Floats | None:
    counts = np.column_stack([headers["padding_before"], headers["padding_after"]])
    sound = counts.any() and counts.min() >= 0 and counts.sum(axis=1).max() <= samples
    return counts / float(rate) if sound else None


def _by_reciprocity(gather: Gather, headers: TraceHeaders) -> Gather:
    """A receiver gather, whose stations are named after their shots and share no shot time.

    A number that was used for a second place gets a suffix: 37570, then 37570-2.
    """
    numbers = max(headers.text("shot_point"), headers.text("record"), key=lambda n: len(set(n)))
    places: dict[str, dict[tuple[float, ...], int]] = defaultdict(dict)
    names = []
    for number, place in zip(numbers, gather.receivers.tolist(), strict=True):
        repeat = places[number].setdefault(tuple(place), len(places[number]))
        names.append(f"{number}-{repeat + 1}" if repeat else number)
    history = (records.RECIPROCITY, *gather.history)
    return replace(
        gather, stations=np.array(names), shot_time=None, source_depth=0, history=history
    )


def _sample_rate(headers: TraceHeaders) -> Fraction:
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


def _timing(headers: TraceHeaders) -> tuple[Floats, int | None]:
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


def _clock(headers: TraceHeaders, prefix: str) -> list[int | None]:
    parts = np.column_stack([headers[prefix + part] for part in CLOCK]).clip(-1, 9999).astype(int)
    wholes = [nanoseconds(*row) for row in parts.tolist()]
    return [
        None if whole is None else whole + round(1e9 * fraction)
        for whole, fraction in zip(wholes, headers[prefix + "fraction"].tolist(), strict=True)
    ]


def _positions(headers: TraceHeaders, common: Common) -> tuple[Floats, Floats, str]:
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


def _degrees(values: Floats, units: int) -> Floats | None:
    if units == _SEXAGESIMAL:
        size = np.abs(values)
        return np.sign(values) * (size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600)
    return {_ARC_SECONDS: values / 3600, _DEGREES: values}.get(units)


def _components(headers: TraceHeaders) -> Labels:
    names = headers.text("component")
    if not headers.structure.notes:  # a channel's code, such as EPZ
        names = [name[-1:].upper() for name in names]
    kinds = headers["kind"].astype(int).tolist()
    return np.array([name or _COMPONENTS.get(k, "Z") for name, k in zip(names, kinds, strict=True)])
