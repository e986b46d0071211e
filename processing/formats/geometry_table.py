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
from processing.errors import InputError, warn
from processing.formats import picks_csv
from processing.formats.records import Record
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath

_KEYS = ("file", "shot", "trace", "channel", "station")
_AXES = ("x", "y", "elev")
_MEASURES = (
    *(f"{end}{axis}_m" for end in ("source_", "receiver_", "") for axis in _AXES),
    *("source_depth_m", "first_receiver_x_m", "spacing_m", "start_s"),
)
_ALIASES = {
    alias: column
    for column, aliases in {
        "trace": "trace_no trace_number trace_id",
        "x_m": "position distance dist chainage",
        "elev_m": "z height",
        "source_x_m": "source_distance shot_distance",
        "receiver_x_m": "receiver_distance geophone_distance station_distance",
        "source_elev_m": "source_z shot_z src_z sz source_height shot_height",
        "receiver_elev_m": "receiver_z geophone_z station_z rec_z group_z gz rz receiver_height "
        "geophone_height station_height",
        "source_depth_m": "shot_depth hole_depth",
        "first_receiver_x_m": "first_geophone_x first_receiver first_geophone",
        "spacing_m": "receiver_spacing geophone_spacing",
    }.items()
    for alias in aliases.split()
}
_Rows = Mapping[str, list[int]]
"""Rows by the name of their trace; all go under "" if the table names none."""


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

    @cached_property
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
        shot_names = [_key(gather.shot), _key(record.shot_point)]
        files = [_key(gather.file), _key(Path(gather.file).stem)]
        names = {"file": files, "shot": shot_names, "": [""]}[self.shot_key]
        owner = next((name for name in names if name in self._index), None)
        if owner is None:
            return np.empty(0, int)
        shots = self._index[owner]
        if len(shots) > 1:  # the file holds several
            by_trace = next((shots[name] for name in shot_names if name in shots), {})
        else:
            (by_trace,) = shots.values()
        if self.trace_key == "trace":
            self._require_traces(self._last_traces[owner], record)
        wanted = set(self._trace_keys(record)) if self.trace_key else {""}
        return np.array(sorted(row for name in wanted for row in by_trace.get(name, ())), int)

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

    @cached_property
    def _index(self) -> Mapping[str, Mapping[str, _Rows]]:
        """Rows by file or shot, by shot within a file, and by trace, so that none is searched."""
        within = self.shot_key == "file" and "shot" in self.names and self.trace_key != "trace"
        index: dict[str, dict[str, dict[str, list[int]]]] = {}
        for owner, rows in self.rows_by_shot.items():
            shots = index[owner] = {}
            for row in rows:
                shot = _key(self.names["shot"][row]) if within else ""
                trace = _key(self.names[self.trace_key][row]) if self.trace_key else ""
                shots.setdefault(shot, {}).setdefault(trace, []).append(row)
        return index

    @cached_property
    def _last_traces(self) -> Mapping[str, int]:
        """For each file or shot, the row of the highest trace."""
        return {
            owner: max(rows, key=self._trace_number) for owner, rows in self.rows_by_shot.items()
        }

    def _trace_number(self, row: int) -> float:
        trace = _key(self.names["trace"][row])
        return float(trace) if trace.isdecimal() else np.inf

    def _trace_keys(self, record: Record) -> list[str]:
        gather = record.gather
        names = {"trace": gather.traces, "channel": record.channels, "station": gather.stations}
        return [_key(str(name)) for name in names[self.trace_key]]

    def _require_traces(self, row: int, record: Record) -> None:
        if self._trace_number(row) >= record.traces_in_file:
            trace, last = _key(self.names["trace"][row]), record.traces_in_file - 1
            problem = f"{record.gather.file} has no trace {trace[:40]!r}, only 0 to {last}"
            raise self.cells.error(row, f"{problem}; to count from 1, call the column channel")


def read_geometry_table(path: AnyPath) -> GeometryTable:
    """Read a table of traces, shots, stations or topography."""
    known = [*_KEYS, *_MEASURES]
    cells = read_table(path, [], _ALIASES, known=known, ignored=picks_csv.COLUMNS, headless=True)
    cells = cells if cells.headed else _by_position(cells)
    names = {name: cells.text(name, "").tolist() for name in _KEYS if name in cells}
    # A plain x belongs to whatever the rows are about.
    owner = "receiver_" if names.keys() - {"file", "shot"} else "source_" if names else ""
    values = {}
    for column in filter(cells.__contains__, _MEASURES):
        name = column.rpartition("_")[0]
        name = owner + name if name in _AXES else name
        if name in values:
            warn(path, f"column {cells.heading(column)} is not used, as another gives {name}")
        else:
            values[name] = cells.measures(column, np.nan)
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
    if not table.is_topography and values.keys() & {*_AXES}:
        remedy = "add a column file, shot, channel or station, or elev_m for topography"
        raise InputError.at(path, f"nothing says whose positions these are; {remedy}")
    return table


def _by_position(table: Table) -> Table:
    """A table without a header: topography, or PyRefra's ``shots.geo`` and ``receivers.geo``."""
    name = Path(table.path).name.lower()
    if len(table.columns) == 2:
        names = ["x_m", "elev_m"]
    elif len(table.columns) >= 4 and name.endswith(".geo") and re.search("shot|rec", name):
        names = ["shot" if "shot" in name else "station", "x_m", "y_m", "elev_m"]
    else:
        problem = f"its {len(table.columns)} columns have no names"
        remedy = "add a header row, such as station, x_m, y_m, elev_m"
        raise InputError.at(table.path, f"{problem}; {remedy}")
    return table.use(dict(zip(table.columns, names, strict=False)))


def _key(name: str) -> str:
    """A name as it is compared: without case, and 7 whether written 007 or 7.0."""
    number = re.fullmatch(r"0*(\d{1,18})([.,]0*)?", name)
    return number[1] if number else name.casefold()
