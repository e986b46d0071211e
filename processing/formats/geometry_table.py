"""One table of a geometry: what its columns mean, and which rows are for which traces."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path, PureWindowsPath

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.formats.records import Record
from processing.formats.tables import METRES_IN, SECONDS_IN, Table, read_bare_table, read_table
from processing.formats.text import AnyPath

_KEYS = {
    "file": ("file", "filename", "file_name"),
    "shot": ("shot", "shot_point", "shotpoint", "sp", "source", "ffid", "record"),
    "trace": ("trace",),
    "channel": ("channel", "chan"),
    "station": ("station", "receiver", "geophone"),
}
_ENDS = {
    "source_": ("source_", "shot_", "src_", "s"),
    "receiver_": ("receiver_", "geophone_", "station_", "rec_", "group_", "g", "r"),
    "": ("",),
}
_AXES = {
    "x": ("x", "easting", "position", "distance"),
    "y": ("y", "northing"),
    "elev": ("elev", "elevation", "z", "height", "altitude"),
}
_LENGTHS = {
    **{
        end + axis: [prefix + word for prefix, word in product(prefixes, words)]
        for (end, prefixes), (axis, words) in product(_ENDS.items(), _AXES.items())
    },
    "source_depth": ["source_depth", "shot_depth"],
    "first_receiver_x": [
        "first_receiver_x",
        "first_geophone_x",
        "first_receiver",
        "first_geophone",
    ],
    "spacing": ["receiver_spacing", "geophone_spacing", "spacing"],
}
_COLUMNS = {
    **{
        f"{word}_{unit}".rstrip("_"): (name, metres)
        for name, words in _LENGTHS.items()
        for word, (unit, metres) in product(words, (METRES_IN | {"": 1.0}).items())
    },
    **{f"start_{unit}": ("start", seconds) for unit, seconds in SECONDS_IN.items()},
}
"""What each column's name measures, and the metres or seconds in its unit."""

_ALIASES = {
    word + ending: name
    for name, words in _KEYS.items()
    for word, ending in product(words, ("", "_no", "_number", "_id", "_name"))
}


@dataclass(frozen=True)
class GeometryTable:
    """Lengths and times in SI units (NaN where blank), and the names that say whose they are."""

    cells: Table
    names: Mapping[str, Sequence[str]]
    values: Mapping[str, Floats]

    @property
    def path(self) -> AnyPath:
        return self.cells.path

    @property
    def shot_key(self) -> str:
        """The column that tells which shot a row is for, if any does."""
        return next((name for name in ("file", "shot") if name in self.names), "")

    @property
    def trace_key(self) -> str:
        """The column that tells which trace a row is for, if any does."""
        return next((name for name in ("trace", "channel", "station") if name in self.names), "")

    @property
    def is_topography(self) -> bool:
        return not self.names and self.has("x") and self.has("elev")

    def has(self, name: str) -> bool:
        return name in self.values

    def column(self, name: str, rows: Integers) -> Floats:
        """Values in some rows: NaN for a blank, an absent column or row -1."""
        return np.where(rows >= 0, self.values[name][rows] if self.has(name) else np.nan, np.nan)

    def one_value(self, name: str, rows: Integers) -> float | None:
        """The value on which some rows must agree, or None if none gives it."""
        rows = rows[np.isfinite(self.column(name, rows))]
        values = self.column(name, rows)
        if not len(rows):
            return None
        if (differs := np.abs(values - values[0]) > 1e-6).any():
            problem = f"{name} is {values[differs][0]:.12g}, but line {self.cells.lines[rows[0]]}"
            remedy = "correct one, or tell them apart with a column file, shot or trace"
            raise self.cells.error(rows[differs][0], f"{problem} says {values[0]:.12g}; {remedy}")
        return float(values[0])

    def profile(self) -> tuple[Floats, Floats]:
        """The x and elevation of a table of topography, in order of x."""
        x, elevation = self.values["x"], self.values["elev"]
        rows = np.flatnonzero(np.isfinite(x + elevation))
        if not len(rows):
            raise InputError.at(self.path, "no row has both x and elevation; fill them in")
        rows = rows[np.argsort(x[rows])]
        return x[rows], elevation[rows]

    def rows_for(self, record: Record) -> Integers:
        """The rows that speak of a record's shot, or of its traces."""
        gather = record.gather
        shot_names = [gather.shot, record.shot_point]
        names = {"file": [gather.file, Path(gather.file).stem], "shot": shot_names, "": [""]}
        rows = next(
            filter(None, (self.rows_by_shot.get(_key(name)) for name in names[self.shot_key])), []
        )
        if self.shot_key == "file" and "shot" in self.names and self.trace_key != "trace":
            shots = {_key(self.names["shot"][row]) for row in rows}
            if len(shots) > 1:  # the file holds several
                shot = next((name for name in map(_key, shot_names) if name in shots), None)
                rows = [row for row in rows if _key(self.names["shot"][row]) == shot]
        if self.trace_key:
            if self.trace_key == "trace":
                self._require_traces(rows, record)
            wanted = set(self._trace_keys(record))
            rows = [row for row in rows if _key(self.names[self.trace_key][row]) in wanted]
        return np.array(rows, dtype=int)

    def row_of_each_trace(self, record: Record, rows: Integers) -> Integers:
        """For each trace, its row among ``rows`` or -1. Rows for one trace must agree."""
        groups = defaultdict(list)
        for row in rows.tolist():
            groups[_key(self.names[self.trace_key][row])].append(row)
        for group, axis in product(groups.values(), _AXES):
            if len(group) > 1:
                self.one_value(f"receiver_{axis}", np.array(group))
        return np.array([groups.get(name, [-1])[0] for name in self._trace_keys(record)])

    @cached_property
    def rows_by_shot(self) -> Mapping[str, list[int]]:
        """The rows of each file or shot; all go under "" if the table names neither."""
        rows = defaultdict(list)
        for row, name in enumerate(self.names.get(self.shot_key, [""] * len(self.cells))):
            rows[_key(PureWindowsPath(name).name if self.shot_key == "file" else name)].append(row)
        return rows

    def _trace_keys(self, record: Record) -> list[str]:
        gather = record.gather
        names = {"trace": gather.traces, "channel": record.channels, "station": gather.stations}
        return [_key(str(name)) for name in names[self.trace_key]]

    def _require_traces(self, rows: Sequence[int], record: Record) -> None:
        for row in rows:
            trace = _key(self.names["trace"][row])
            if not trace.isdecimal() or int(trace) >= record.traces_in_file:
                last = record.traces_in_file - 1
                problem = f"{record.gather.file} has no trace {trace[:40]!r}, only 0 to {last}"
                raise self.cells.error(row, f"{problem}; to count from 1, call the column channel")


def read_geometry_table(path: AnyPath) -> GeometryTable:
    """Read a table of traces, shots, stations or topography; other columns are ignored."""
    cells = _bare_table(path) or read_table(path, [], _ALIASES, known=[*_KEYS, *_COLUMNS])
    names = {name: cells.text(name, "").tolist() for name in _KEYS if name in cells}
    # A plain x belongs to whatever the rows are about.
    owner = "receiver_" if names.keys() - {"file", "shot"} else "source_" if names else ""
    values = {}
    for column in sorted(filter(_COLUMNS.__contains__, cells.columns), key=_vagueness):
        name, unit = _COLUMNS[column]
        name = owner + name if name in _AXES else name
        if name not in values:
            values[name] = unit * cells.measures(column, np.nan)
    if values and not len(cells):
        raise InputError.at(path, "no rows follow the header; fill them in")
    if not (values or names.keys() >= {"file", "shot"}):
        columns = "source_x_m and receiver_x_m, or x_m and elev_m"
        raise InputError.at(
            path, f"no positions are given; put them under columns such as {columns}"
        )
    if ("first_receiver_x" in values) != ("spacing" in values):
        raise InputError.at(path, "a spread needs both first_receiver_x_m and receiver_spacing_m")
    table = GeometryTable(cells, names, values)
    if not table.trace_key and "receiver_x" in values:  # then each shot's rows are in trace order
        order = {
            row: place for rows in table.rows_by_shot.values() for place, row in enumerate(rows)
        }
        names["trace"] = [str(order[row]) for row in range(len(cells))]
    if not table.is_topography and values.keys() & _AXES.keys():
        remedy = "add a column file, shot, channel or station, or elev_m for topography"
        raise InputError.at(path, f"nothing says whose positions these are; {remedy}")
    return table


def _vagueness(column: str) -> int:
    """Which column is believed first: ``x_m``, then ``easting``, then ``distance``."""
    words = set(column.split("_"))
    return len(words & {"easting", "northing"}) + 2 * len(
        words & {"distance", "position", "height"}
    )


def _bare_table(path: AnyPath) -> Table | None:
    """A table without a header: topography, or PyRefra's ``shots.geo`` and ``receivers.geo``."""
    table = read_bare_table(path)
    if table is None:
        return None
    name = Path(path).name.lower()
    if len(table.columns) == 2:
        names = ["x", "elev"]
    elif len(table.columns) >= 4 and name.endswith(".geo") and re.search("shot|rec", name):
        names = ["shot" if "shot" in name else "station", "x", "y", "elev"]
    else:
        problem = f"its {len(table.columns)} columns have no names"
        raise InputError.at(path, f"{problem}; add a header row, such as station, x_m, y_m, elev_m")
    return Table(path, dict(zip(names, table.columns.values(), strict=False)), table.lines, " ")


def _key(name: str) -> str:
    """A name as it is compared: without case, and 7 whether written 007 or 7.0."""
    number = re.fullmatch(r"0*(\d{1,18})([.,]0*)?", name)
    return number[1] if number else name.casefold()
