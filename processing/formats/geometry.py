"""Positions and start times from a crew's own tables, in place of those in the headers."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.errors import warn
from processing.formats.geometry_table import GeometryTable, read_geometry_table
from processing.formats.plausibility import SAME_PLACE
from processing.formats.records import Record
from processing.formats.reduced_time import is_restored
from processing.formats.tables import write_table
from processing.formats.text import AnyPath, listed
from processing.gather import Gather

_AXES = (("x", 1.0), ("y", 1.0), ("elev", -1.0))


@dataclass(frozen=True)
class Geometry:
    """Tables that place shots and receivers. Make one with ``read_geometry``."""

    tables: Sequence[GeometryTable] = ()

    def apply(self, record: Record, path: AnyPath) -> Record:
        """The record as the tables describe it: names first, and topography once x is settled."""
        for table in sorted(self.tables, key=lambda t: (bool(t.values), t.is_topography)):
            if table.is_topography:
                record = _drape(record, table, path)
            elif len(rows := table.rows_for(record)):
                record = _place_receivers(_place_shot(record, table, rows), table, rows, path)
            else:
                warn(path, f"no row of {table.path} is for it, so its headers are used")
        return record


def read_geometry(*paths: AnyPath) -> Geometry:
    """Read tables of traces, shots, stations or topography. Later ones overrule earlier ones."""
    return Geometry([read_geometry_table(path) for path in paths])


def write_geometry(path: AnyPath, gathers: Iterable[Gather]) -> None:
    """Write a row for each trace, which a user can correct and ``read_geometry`` can read."""
    columns: dict[str, list[object]] = defaultdict(list)
    for gather in gathers:
        values: dict[str, ArrayLike] = {
            "file": gather.file,
            "trace": gather.traces,
            "shot": gather.shot,
            "station": gather.stations,
        }
        for end, points in (("source", gather.source), ("receiver", gather.receivers.T)):
            for (axis, sign), metres in zip(_AXES, points, strict=True):
                values[f"{end}_{axis}_m"] = np.round(sign * metres, 4)
        # A table's start is that of the file, which a restored gather no longer shares.
        values["start_ms"] = np.nan if is_restored(gather) else 1000 * gather.start
        for name, value in values.items():
            columns[name] += np.broadcast_to(value, len(gather)).tolist()
    write_table(path, columns)


def _place_shot(record: Record, table: GeometryTable, rows: Integers) -> Record:
    gather = record.gather
    source = gather.source.copy()
    for index, (axis, sign) in enumerate(_AXES):
        if (value := table.one_value(f"source_{axis}", rows)) is not None:
            source[index] = sign * value + 0.0
    if table.has("source_x") and table.has("receiver_x") and not table.has("source_y"):
        source[1] = 0.0
    if (depth := table.one_value("source_depth", rows)) is not None:
        at_ground = table.one_value("source_elev", rows) is not None
        source[2] += depth if at_ground else depth - gather.source_depth
        gather = replace(gather, source_depth=depth)
    gather = replace(gather, source=source)
    if table.shot_key == "file" and "shot" in table.names:
        gather = replace(gather, shot=table.names["shot"][rows[0]] or gather.shot)
    if (start := table.one_value("start", rows)) is not None:
        return replace(record, gather=replace(gather, start=start), time_doubt="", timed=True)
    return replace(record, gather=gather)


def _place_receivers(record: Record, table: GeometryTable, rows: Integers, path: AnyPath) -> Record:
    gather = record.gather
    receivers = gather.receivers.copy()
    first, spacing = (table.one_value(name, rows) for name in ("first_receiver_x", "spacing"))
    if first is not None and spacing is not None:
        receivers[:, 0] = first + spacing * (record.channels - record.channels.min())
        receivers[:, 1] = 0.0
        record = replace(record, position_doubt="")
    if not table.trace_key:
        return replace(record, gather=replace(gather, receivers=receivers))
    row_of = table.row_of_each_trace(record, rows)
    guessed = np.zeros(len(gather), bool)
    for index, (axis, sign) in enumerate(_AXES):
        given = sign * table.column(f"receiver_{axis}", row_of) + 0.0
        known = np.isfinite(given)
        if not known.any():
            continue
        if not np.allclose(given[known], receivers[known, index], rtol=0, atol=SAME_PLACE):
            # Headers that the table contradicts cannot place the traces that it leaves out.
            receivers[:, index] = _continued(given)
            guessed |= ~known
        receivers[known, index] = given[known]
        if axis == "x":
            record = replace(record, position_doubt="")
            if table.has("source_x") and not table.has("receiver_y"):
                receivers[:, 1] = 0.0
    if guessed.any():
        which = listed(gather.traces[guessed], 8)
        doubt = f"{table.path} leaves out traces {which}, which are placed by their neighbours"
        warn(path, f"{doubt}; add rows for them")
    stations = gather.stations.tolist()
    if table.trace_key != "station" and "station" in table.names:
        names = [table.names["station"][row] if row >= 0 else "" for row in row_of]
        stations = [name or old for name, old in zip(names, stations, strict=True)]
    return replace(record, gather=replace(gather, receivers=receivers, stations=np.array(stations)))


def _continued(values: Floats) -> Floats:
    """Values with their gaps filled linearly, and carried on past the ends at the usual step."""
    places = np.arange(len(values))
    known = places[np.isfinite(values)]
    step = np.median(np.diff(values[known]) / np.diff(known)) if len(known) > 1 else 0.0
    beyond = places - np.clip(places, known[0], known[-1])
    return np.interp(places, known, values[known]) + step * beyond


def _drape(record: Record, table: GeometryTable, path: AnyPath) -> Record:
    x, elevation = table.profile
    points = np.vstack([record.gather.source, record.gather.receivers])
    overhang = max(x[0] - points[:, 0].min(), points[:, 0].max() - x[-1])
    if overhang > 0.1 * (x[-1] - x[0]):
        doubt = f"it reaches {overhang:g} m beyond the topography in {table.path}"
        warn(path, f"{doubt}, which is continued level; check the units, or extend the table")
    points[:, 2] = 0.0 - np.interp(points[:, 0], x, elevation)
    points[0, 2] += record.gather.source_depth
    return replace(record, gather=replace(record.gather, source=points[0], receivers=points[1:]))
