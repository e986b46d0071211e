"""The unified data format of pyGIMLi and Refrapy: a list of points, then times between them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.formats.tables import Table
from processing.formats.text import AnyPath, read_text
from processing.formats.units import UNITS, column_name
from processing.picks import Picks

_Line = tuple[int, list[str], list[str]]
"""A line's number, its values, and the words of its comment."""


def read_sgt(path: AnyPath) -> Picks:
    """Read first breaks. Shots and stations are named by their points' numbers."""
    lines = [_split(number, line) for number, line in enumerate(read_text(path).split("\n"), 1)]
    points, rest = _section(path, lines, "points", ["x", "y", "z"], required=1)
    data, _ = _section(path, rest, "picks", ["s", "g", "t", "err"], required=3)
    positions = _positions(points)
    shot, station = (_point_numbers(data, column, len(points)) for column in "sg")
    sigma = _seconds(data, "err", np.nan)
    picks = Picks(
        shot=shot.astype(str),
        station=station.astype(str),
        source=positions[shot - 1],
        receiver=positions[station - 1],
        time=_seconds(data, "t", None),
    )
    picks = replace(picks, sigma=np.where(sigma > 0, sigma, np.nan))
    return picks.select(data.numbers("valid", 1.0) != 0)


def write_sgt(path: AnyPath, picks: Picks) -> None:
    """Write picks, with points as x and elevation if they lie on a line of constant y."""
    ends = np.round(np.vstack([picks.source, picks.receiver]) * [1, 1, -1], 4) + 0.0
    points, index = np.unique(ends, axis=0, return_inverse=True)
    if len(set(points[:, 1])) <= 1:
        points = points[:, ::2]
    columns = [*np.split(index.ravel() + 1, 2), np.round(picks.time, 7)]
    if np.isfinite(picks.sigma).any():
        columns.append(np.round(np.nan_to_num(picks.sigma), 7))
    lines = []
    for what, names, rows in (
        ("shot/geophone points", ["x", "y", "z"], points),
        ("measurements", ["s", "g", "t", "err"], np.column_stack(columns)),
    ):
        lines += [f"{len(rows)} # {what}", "#" + "\t".join(names[: rows.shape[1]])]
        lines += ["\t".join(f"{value:.12g}" for value in row) for row in rows]
    Path(path).write_text("\n".join(lines) + "\n", encoding="ascii", newline="")


def _split(number: int, line: str) -> _Line:
    values, _, comment = line.replace(";", " ").partition("#")
    if "." in values or len(values.split()) == 1:
        values = values.replace(",", " ")
    return number, values.split(), comment.lower().replace(",", " ").split()


def _section(
    path: AnyPath, lines: list[_Line], what: str, names: list[str], required: int
) -> tuple[Table, list[_Line]]:
    """A count, perhaps a comment that names the columns, and that many rows; and what follows."""
    filled = [index for index, (_, values, _) in enumerate(lines) if values]
    while what == "points" and filled and not re.match(r"[+\-.\d]", lines[filled[0]][1][0]):
        del filled[0]  # a title
    if not filled:
        raise InputError.at(path, f"the file ends before its {what}; export it again")
    number, count, _ = lines[filled[0]]
    if len(count) != 1 or not re.fullmatch(r"\d{1,12}", count[0]):
        problem = f"expected the number of {what}, but found {' '.join(count)[:60]!r}"
        raise InputError.at(path, f"{problem}; check the counts against the rows", number)
    rows = filled[1 : 1 + int(count[0])]
    if len(rows) < int(count[0]):
        problem = f"{count[0]} {what} are announced, but only {len(rows)} rows follow"
        raise InputError.at(path, f"{problem}; correct the count or export the file again", number)
    end = rows[-1] + 1 if rows else filled[0] + 1
    following = filled[1 + len(rows) :]
    if what == "picks" and following and len(lines[following[0]][1]) >= required:
        problem = f"more picks follow than the {count[0]} announced on line {number}"
        raise InputError.at(path, f"{problem}; correct the count", lines[following[0]][0])
    for _, _, words in lines[filled[0] + 1 : rows[0] if rows else end]:
        if {word.split("/")[0] for word in words} >= set(names[:required]):
            names = words
    width = min(len(lines[rows[0]][1]), len(names)) if rows else len(names)
    columns = {
        name: ["".join(lines[row][1][place : place + 1]) for row in rows]
        for place, name in enumerate(names[: max(width, required)])
    }
    return Table(path, columns, [lines[row][0] for row in rows], " "), lines[end:]


def _positions(points: Table) -> Floats:
    x, y, z = (points.measures(axis, None if axis in points else 0.0) for axis in "xyz")
    if not z.any():  # a profile, whose second column is elevation
        y, z = z, y
    return np.column_stack([x, y, 0.0 - z])


def _point_numbers(data: Table, column: str, count: int) -> Integers:
    numbers = data.numbers(column)
    wrong = (numbers < 1) | (numbers > count) | (numbers % 1 != 0)
    if wrong.any():
        row = int(np.argmax(wrong))
        problem = f"{column} is point {numbers[row]:g}, but the points are numbered 1 to {count}"
        raise data.error(row, f"{problem}; correct it or add the point")
    return numbers.astype(int)


def _seconds(data: Table, column: str, default: float | None) -> Floats:
    for name in data.columns:
        if name.startswith(f"{column}/"):
            unit = UNITS.get(column_name(name.partition("/")[2]))
            if unit is None or unit.quantity != "time":
                raise InputError.at(data.path, f"{name} is in no unit of time; write {column}/s")
            return float(unit.size) * data.measures(name, default)
    return data.measures(column, default)
