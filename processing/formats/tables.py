"""Tables with a header row, read the same however a spreadsheet saved them."""

import csv
import difflib
import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats, Labels
from processing.errors import InputError, warn
from processing.formats.text import AnyPath, parse_number, read_text

FOOT = 0.3048
METRES_IN = {"m": 1.0, "km": 1000.0, "ft": FOOT}
SECONDS_IN = {"s": 1.0, "ms": 1e-3}
"""The units that may end a column's name."""

LARGEST = 1e12
"""Beyond any length or time of a survey, in any unit, and safe to square."""

_Row = Mapping[str, object] | Sequence[object]
_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
COMMENT = re.compile(r"\s*#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # not a failed formula
_UNIT = re.compile(f"_({'|'.join(METRES_IN | SECONDS_IN)})$")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
# A mark that cannot be grouping thousands settles which one a file uses for decimals.
_DECIMAL = (
    r"[+-]?(0{0}\d+|\d{{4,}}{0}\d+|[\d{1} ']*{0}(\d{{1,2}}|\d{{4,}})|\d[\d{1}]*{1}\d{{3}}{0}\d+)"
)
_COMMA_DECIMAL = re.compile(_DECIMAL.format(",", r"\."))
_POINT_DECIMAL = re.compile(_DECIMAL.format(r"\.", ","))


@dataclass(frozen=True)
class Table:
    """Cells by column name, which remember the line that they came from."""

    path: AnyPath
    columns: Mapping[str, Sequence[str]]
    lines: Sequence[int]
    separator: str

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def error(self, row: int, problem: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError.at(self.path, problem, self.lines[row])

    def text(self, column: str, default: str | None = None) -> Labels:
        """A column of text. Without a ``default``, a blank cell is an error."""
        cells = [_unguard(cell) or default for cell in self._cells(column, default)]
        if None in cells:
            raise self.error(cells.index(None), f"{column} is blank; fill it in")
        return np.array(cells, dtype=str)

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """A column of finite numbers. Without a ``default``, a blank cell is an error."""
        cells = self._cells(column, default)
        decimal_comma = self._decimal_comma(cells)
        if not decimal_comma and (plain := _plain_numbers(cells, default)) is not None:
            return plain
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            if default is not None and cell.lower() in _MISSING:
                values[row] = default
                continue
            try:
                values[row] = parse_number(_unguard(cell), decimal_comma)
            except ValueError:
                found = repr(cell[:40]) if cell else "blank"
                raise self.error(row, f"{column} is {found}; write a plain number") from None
        return values

    def measures(self, column: str, default: float | None = None) -> Floats:
        """As ``numbers``, for lengths and times. A program's dummy, such as 1e30, is an error."""
        values = self.numbers(column, default)
        if (absurd := np.abs(values) > LARGEST).any():
            row = int(np.argmax(absurd))
            raise self.error(row, f"{column} is {values[row]:g}, which is absurd; correct it")
        return values

    def _cells(self, column: str, default: object) -> Sequence[str]:
        if column in self.columns:
            return self.columns[column]
        if default is None:
            raise InputError.at(self.path, _absent([column], list(self.columns)))
        return [""] * len(self)

    def _decimal_comma(self, cells: Sequence[str]) -> bool:
        """Whether commas mark decimals, judged by this column first and then by the others."""
        for column in (cells, *self.columns.values()):
            for cell in islice(column, 200):
                if _COMMA_DECIMAL.fullmatch(cell):
                    return True
                if _POINT_DECIMAL.fullmatch(cell):
                    return False
        if any("," in cell for cell in cells):
            return self.separator != ","
        return False


def read_table(
    path: AnyPath,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    *,
    known: Collection[str] = (),
    lookalikes: Mapping[str, str] | None = None,
) -> Table:
    """Read a table whose header holds the ``required`` columns, and most of the ``known`` ones.

    Titles above the header, blank rows and ``#`` comments are passed over. Column names lose their
    case and punctuation, so that "Elev (m)" is ``elev_m``, and then go through ``aliases``. A name
    that is nearly a ``known`` one gives a warning, since its column would be ignored; so does one
    that matches the pattern which ``lookalikes`` gives for an absent column.
    """
    lines = read_text(path).split("\n")
    start, separator, names = _find_header(path, lines, required, aliases or {}, set(known))
    repeated = [name for name in names if name and names.count(name) > 1]
    if repeated:
        raise InputError.at(path, f"two columns are called {repeated[0]}; rename one", start + 1)
    for name in sorted(set(names) - {*required, *known}):
        if meant := _meant(name, names, known, lookalikes or {}):
            warn(path, f"column {name} is ignored; rename it if it is {meant}")
    reader = _rows(lines[start + 1 :], separator)
    rows, numbers, widths = [], [], []
    try:
        for cells in reader:
            row = [cell.strip() for cell in cells]
            line = start + 1 + reader.line_num
            if not any(row) or COMMENT.match(lines[line - 1]):
                continue
            if any(row[len(names) :]):
                problem = f"{len(row)} values under {len(names)} columns"
                raise InputError.at(path, f"{problem}; quote text that holds {separator!r}", line)
            rows.append(row + [""] * (len(names) - len(row)))
            numbers.append(line)
            widths.append(len(row))
    except csv.Error as error:
        line = start + 1 + reader.line_num
        raise InputError.at(path, f"{error}; look for an unclosed quote", line) from None
    if lines[-1].strip() and len(rows) > 1 and widths[-1] < min(widths[:-1]):
        warn(path, "the last row is short and unfinished; the file may be truncated", numbers[-1])
    columns = {name: [row[i] for row in rows] for i, name in enumerate(names) if name}
    return Table(path, columns, numbers, separator)


def read_bare_table(path: AnyPath) -> Table | None:
    """Read rows of numbers into columns "0", "1"...; or None if the file holds anything else."""
    lines = [line.partition("#")[0].strip(" \t;,") for line in read_text(path).split("\n")]
    numbers = [number for number, line in enumerate(lines, start=1) if line]
    text = "\n".join(filter(None, lines))
    if not re.fullmatch(r"[\d\s.,;+\-\u2212eE]+", text):
        return None
    commas = "." in text or not re.search(r"[ \t;]", text.replace(", ", ","))
    rows = [re.split(r"[\s;,]+" if commas else r"[\s;]+", line) for line in text.split("\n")]
    for row, number in zip(rows, numbers, strict=True):
        if len(row) != len(rows[0]):
            problem = f"{len(row)} values, where line {numbers[0]} has {len(rows[0])}"
            raise InputError.at(path, f"{problem}; complete or delete the line", number)
    return Table(
        path, {str(i): cells for i, cells in enumerate(zip(*rows, strict=True))}, numbers, " "
    )


def column_name(heading: str) -> str:
    """A heading without its case and punctuation."""
    return re.sub(r"[\W_]+", "_", heading.lower()).strip("_")


def _meant(
    name: str, names: Collection[str], known: Collection[str], lookalikes: Mapping[str, str]
) -> str | None:
    """The absent column that an unknown one may stand for, in whatever unit."""
    given = {_UNIT.sub("", column) for column in names if column in known}
    for column, pattern in lookalikes.items():
        if re.fullmatch(pattern, _UNIT.sub("", name)):
            return None if _UNIT.sub("", column) in given else column
    return next(iter(difflib.get_close_matches(name, {*known} - {*names}, n=1, cutoff=0.88)), None)


def _plain_numbers(cells: Sequence[str], default: float | None) -> Floats | None:
    """The quick way through a column that a program wrote; None if it needs a closer look."""
    blank = np.array([not cell for cell in cells], bool)
    try:
        values = np.array([float(cell or 0) for cell in cells])
    except ValueError:
        return None
    if "_" in "".join(cells) or not np.isfinite(values).all() or (default is None and blank.any()):
        return None
    return np.where(blank, default or 0.0, values)


def _rows(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.strip().replace("\t", " ") for line in lines)
    return csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _find_header(
    path: AnyPath,
    lines: Sequence[str],
    required: Sequence[str],
    aliases: Mapping[str, str],
    known: set[str],
) -> tuple[int, str, list[str]]:
    """The row, separator and names of the widest header with the most required columns."""
    best: tuple[tuple[int, int, int], int, str, list[str]] = ((-1, 0, 0), 0, ",", [])
    for index, line in enumerate(lines[:_HEADER_WITHIN]):
        for separator in _SEPARATORS:
            cells: list[str] = next(_rows([line[:20_000].lstrip("#")], separator), [])
            names = [aliases.get(name, name) for name in map(column_name, cells)]
            # Spaces separate columns only as a last resort, and never in a sentence of the title.
            width = 0 if separator == " " else sum(map(bool, names))
            merit = (len(set(required) & set(names)), len(known & set(names)), width)
            if merit > best[0]:
                best = (merit, index, separator, names)
        if required and best[0][0] == len(required) and best[0][2] > 1:
            break
    _, index, separator, names = best
    missing = [name for name in required if name not in names]
    if missing:
        spare = [name for name in names if name not in required]
        raise InputError.at(path, _absent(missing, spare), index + 1)
    return index, separator, names


def _absent(missing: Sequence[str], names: Sequence[str]) -> str:
    near = difflib.get_close_matches(missing[0], names, n=1, cutoff=0.7)
    remedy = f"rename {near[0]} if that is {missing[0]}" if near else "name it in the header row"
    return f"no column {', '.join(missing)}; {remedy}"


def write_table(path: AnyPath, columns: Mapping[str, Iterable[object]]) -> None:
    """Write UTF-8 CSV. NaN and None are blank; text cannot turn into a spreadsheet formula."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    quoter = csv.writer(buffer, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(columns)
    for cells in zip(*map(_cells, columns.values()), strict=True):
        (quoter if cells[0].startswith("#") else writer).writerow(cells)
    Path(path).write_text(buffer.getvalue(), encoding="utf-8", newline="")


def write_rows(path: AnyPath, rows: Iterable[_Row], names: Sequence[str] = ()) -> None:
    """Write CSV from rows that give their cells by name, or in the order of ``names``."""
    named = [r if isinstance(r, Mapping) else dict(zip(names, r, strict=True)) for r in rows]
    write_table(path, {name: [row[name] for row in named] for name in names or named[0]})


def _cells(column: Iterable[object]) -> Iterable[str]:
    if not isinstance(column, np.ndarray) or column.dtype == object:
        return map(_cell, column)
    values, places = np.unique(column, return_inverse=True)  # Positions and names repeat.
    return np.array([_cell(value) for value in values.tolist()], object)[places].tolist()


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else f"{value + 0.0:.12g}"
    text = "" if value is None else str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
