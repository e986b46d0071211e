"""Picks as columns of numbers without a header, as small picking programs save them."""

from pathlib import Path

import numpy as np

from processing.arrays import Floats, Labels
from processing.errors import InputError
from processing.formats.geometry_table import read_geometry_table
from processing.formats.tables import Table, read_bare_table
from processing.formats.text import AnyPath
from processing.picks import Picks, numbered

_PYREFRA_TABLES = ("shots.geo", "receivers.geo")


def read_pick_columns(path: AnyPath) -> Picks:
    """Read rows of source x, receiver x (m) and time (s), or PyRefra's ``picks.dat``.

    PyRefra's rows are shot point, receiver, time and its two bounds (s), and its positions stand
    in ``shots.geo`` and ``receivers.geo`` in the same folder.
    """
    table = read_bare_table(path)
    if table is not None and len(table.columns) == 3:
        source, receiver = (np.outer(table.measures(x), [1, 0, 0]) + 0.0 for x in "01")
        return Picks(numbered(source), numbered(receiver), source, receiver, table.measures("2"))
    beside = [Path(path).with_name(name) for name in _PYREFRA_TABLES]
    if table is None or len(table.columns) != 5 or not all(file.is_file() for file in beside):
        raise InputError.at(
            path,
            "these columns have no names; add a header row with source_x_m, receiver_x_m and "
            f"time_s or, for PyRefra's picks, put {' and '.join(_PYREFRA_TABLES)} beside them",
        )
    shot, source = _placed(table, "0", beside[0], "shot", "source")
    station, receiver = _placed(table, "1", beside[1], "station", "receiver")
    sigma = (table.measures("4") - table.measures("3")) / 2
    return Picks(
        shot, station, source, receiver, table.measures("2"), np.where(sigma > 0, sigma, np.nan)
    )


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
