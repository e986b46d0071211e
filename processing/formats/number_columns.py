"""Columns of numbers, as survey programs and spreadsheets export them; the header is optional."""

import csv
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.tables import COMMENT, METRES_IN, Table, column_name
from processing.formats.text import AnyPath, parse_number, read_text

_SEPARATORS = (";", "\t", "|", ",", " ")
_DATA_WITHIN = 500
_REMARK = re.compile(
    rf"{COMMENT.pattern}|[/%]|(line|tie|trend|base|test|random)\s+[\w.:-]+$", re.IGNORECASE
)
_BLANKS = ("*", "")
_DUMMY_BEYOND = 1e30
_LENGTHS = ("", *(f"_{unit}" for unit in METRES_IN))


@dataclass(frozen=True)
class NumberColumns:
    """A table whose columns go by their names if it has a header, and else by "1", "2"..."""

    table: Table

    @property
    def names(self) -> list[str]:
        return list(self.table.columns)

    def find(self, words: Collection[str]) -> str | None:
        """The column that has one of these names, with or without a unit of length."""
        wanted = [word + unit for word in words for unit in _LENGTHS]
        return next((name for name in wanted if name in self.table), None)

    def metres(self, name: str) -> Floats:
        """A column of lengths, in the unit that ends its name; NaN where blank."""
        return self.values(name) * METRES_IN.get(name.rpartition("_")[2], 1.0)

    def values(self, name: str) -> Floats:
        """A column, with NaN for blanks and for dummies such as -1e32."""
        values = self.table.numbers(name, np.nan)
        return np.where(np.abs(values) < _DUMMY_BEYOND, values, np.nan)

    def choose(self, given: str | None, taken: Collection[str | None]) -> str:
        """The column of values: the one asked for, or else the only one of numbers left."""
        if given is not None:
            numbered = {str(place): name for place, name in enumerate(self.names, start=1)}
            name = numbered.get(given, column_name(given))
            if name in self.table:
                return name
            problem = f"no column {given}; choose from {', '.join(self.names)}"
            raise InputError.at(self.table.path, problem)
        left = [
            name
            for name, cells in self.table.columns.items()
            if name not in taken and any(map(_is_number, cells))
        ]
        if len(left) == 1:
            return left[0]
        problem = f"the values could be in {', '.join(left)}; name one with --column"
        raise InputError.at(self.table.path, problem if left else "no column of values; add one")


def read_number_columns(path: AnyPath) -> NumberColumns:
    """Read a table, passing over titles, remarks, and the "Line 10" rows of a Geosoft XYZ file."""
    lines = [line.strip(" ") for line in read_text(path).split("\n")]
    start, separator = _first_row(path, lines)
    kept = [
        index
        for index in range(start, len(lines))
        if lines[index].strip(' \t,;|"') and not _REMARK.match(lines[index].lstrip('\t"'))
    ]
    rows = [_split(lines[index], separator) for index in kept]
    names = _header(lines[:start], separator, rows)
    for index, row in zip(kept, rows, strict=True):
        if any(row[len(names) :]) or (separator == " " and len(row) < len(names)):
            problem = f"{len(row)} values, where the other lines have {len(names)}"
            raise InputError.at(path, f"{problem}; correct it, and mark blanks with *", index + 1)
    columns = {
        name: ["" if place >= len(row) or row[place] in _BLANKS else row[place] for row in rows]
        for place, name in enumerate(names)
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return NumberColumns(Table(path, filled, [index + 1 for index in kept], separator))


def _first_row(path: AnyPath, lines: Sequence[str]) -> tuple[int, str]:
    """The first line that is mostly numbers, and the separator that makes it so."""
    for index, line in enumerate(lines[:_DATA_WITHIN]):
        if _REMARK.match(line.lstrip('\t"')):
            continue
        for separator in _SEPARATORS:
            cells = [cell for cell in _split(line[:5000], separator) if cell not in _BLANKS]
            numbers = sum(map(_is_number, cells))
            spaced = separator == "," and any(" " in c and _is_number(c.split()[0]) for c in cells)
            if numbers >= 2 and 2 * numbers >= len(cells) + (separator == " ") and not spaced:
                return index, separator
    raise InputError.at(path, "no rows of numbers; give one point a line, as in 1200 3400 -5.2")


def _header(above: Sequence[str], separator: str, rows: Sequence[Sequence[str]]) -> list[str]:
    """The nearest line above the data with a distinct name for each column, or else numbers."""
    width = max(place for row in rows[:20] for place, cell in enumerate(row, start=1) if cell)
    for line in reversed(above):
        if _REMARK.match(line) and line[0].isalpha():
            continue
        text = re.sub(r"\s+(?=[(\[])", "", line.lstrip("#/% "))
        for mark in (separator, " "):
            cells = _split(text, mark)
            if any(map(_is_number, cells)):
                continue
            names = [column_name(cell) for cell in cells]
            named = [name for name in names if name]
            fits = len(names) == width or (len(names) > width and mark != " ")
            if fits and len(set(named)) == len(named) >= max(width - 1, 2):
                return [name or str(place) for place, name in enumerate(names, start=1)]
    return [str(place + 1) for place in range(width)]


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else [c.strip() for c in line.split(separator)]
    cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    for decimal_comma in (False, True):
        with suppress(ValueError):
            parse_number(cell, decimal_comma)
            return True
    return False
