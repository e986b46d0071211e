"""Picks as columns of numbers without a header, as small picking programs save them."""

from pathlib import Path

import numpy as np

from processing.arrays import Floats, Labels
from processing.errors import InputError, warn
from processing.formats.geometry_table import read_geometry_table
from processing.formats.picks_csv import ALIASES, COLUMNS, read_picks_csv
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath
from processing.picks import Picks, numbered

_PYREFRA_TABLES = ("shots.geo", "receivers.geo")
_REFLEXW_WIDTHS = (7, 8)


def read_pick_columns(path: AnyPath) -> Picks:
    """Read rows of source x, receiver x (m) and time (s), or PyRefra's ``picks.dat``.

    PyRefra's rows are shot point, receiver, time and its two bounds (s), and its positions stand
    in ``shots.geo`` and ``receivers.geo`` in the same folder.
    """
    table = read_table(path, [], ALIASES, known=COLUMNS, headless=True, quiet=True)
    if not table.headed and len(table.columns) == 3:
        return _along_line(table.use({"1": "source_x_m", "2": "receiver_x_m", "3": "time_s"}))
    if table.headed:
        *ends, last = table.columns
        if ends != ["source_x_m", "receiver_x_m"] or last not in ("t", "time"):
            return read_picks_csv(path)
        warn(path, f"{last} is taken for seconds; head it time_s or time_ms")
        return _along_line(table.use({last: "time_s"}))
    beside = [Path(path).with_name(name) for name in _PYREFRA_TABLES]
    if len(table.columns) != 5 or not all(file.is_file() for file in beside):
        remedy = "add a header row with source_x_m, receiver_x_m and time_s (or time_ms)"
        if len(table.columns) in _REFLEXW_WIDTHS:
            remedy += " or, for ReflexW's picks, end the name with .PCK"
        else:
            remedy += f" or, for PyRefra's picks, put {' and '.join(_PYREFRA_TABLES)} beside them"
        raise InputError.at(path, f"these columns have no names; {remedy}")
    shot, source = _placed(table, "1", beside[0], "shot", "source")
    station, receiver = _placed(table, "2", beside[1], "station", "receiver")
    sigma = (table.measures("5") - table.measures("4")) / 2
    return Picks(
        shot, station, source, receiver, table.measures("3"), np.where(sigma > 0, sigma, np.nan)
    )


def read_pck(path: AnyPath) -> Picks:
    """Read ReflexW's rows of distance, time (ms), shot x, y and z, and receiver x, y (and z)."""
    table = read_table(path, [], headless=True, quiet=True)
    if len(table.columns) not in _REFLEXW_WIDTHS:
        problem = f"it has {len(table.columns)} columns, where ReflexW's picks have 7 or 8"
        columns = "distance, time, shot x, y and z, and receiver x and y"
        raise InputError.at(path, f"{problem}; export {columns}")
    if table.headed:
        problem = "ReflexW's picks have no header; delete it, or save the table as a picks CSV"
        raise InputError.at(path, problem)
    distance, milliseconds, *axes = map(table.measures, table.columns)
    if len(axes) == 5:
        if axes[2].any():
            warn(path, "the receivers have no z, so the shots' z is left out and the line is level")
        axes[2] = 0 * distance
        axes.append(axes[2])
    elif axes[2].any() or axes[5].any():
        warn(path, "z is taken for elevation; if it is depth, change its sign")
    source, receiver = (np.column_stack(axes[i : i + 3]) * [1, 1, -1] + 0.0 for i in (0, 3))
    if not receiver.any() and np.ptp(distance) > 0:
        warn(path, "the receivers have no positions, so the distances are taken for their x")
        receiver[:, 0] = distance
    return Picks(numbered(source), numbered(receiver), source, receiver, milliseconds / 1000)


def _along_line(table: Table) -> Picks:
    ends = (table.measures(f"{end}_x_m") for end in ("source", "receiver"))
    source, receiver = (np.outer(x, [1, 0, 0]) + 0.0 for x in ends)
    return Picks(numbered(source), numbered(receiver), source, receiver, table.measures("time_s"))


def _placed(table: Table, column: str, path: Path, key: str, end: str) -> tuple[Labels, Floats]:
    """The point numbers in a column, and the positions that another file gives them."""
    points = read_geometry_table(path)
    if key not in points.names:
        raise InputError.at(path, "PyRefra's positions need rows of number, x, y and z")
    row_of = {number: row for row, number in enumerate(points.cells.numbers(key))}
    numbers = table.numbers(column)
    rows = np.array([row_of.get(number, -1) for number in numbers])
    if (rows < 0).any():
        row = int(np.argmin(rows))
        raise table.error(row, f"{path.name} has no {key} {numbers[row]:g}; add it there")
    x, y, elevation = (np.nan_to_num(points.column(f"{end}_{a}", rows)) for a in ("x", "y", "elev"))
    return numbers.astype(int).astype(str), np.column_stack([x, y, 0.0 - elevation])
