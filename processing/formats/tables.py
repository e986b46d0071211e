"""The one reader of tables that people type, and the writer of ours.

Its policy: every row is read or named, every heading is used or named, units are converted, and
columns go by position only when there is no header. ``table_header`` finds the header,
``headings`` says what it means, ``table_rows`` cuts the rows, and ``table_columns`` reads values.
"""

import csv
import difflib
import io
import math
import operator
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.errors import InputError, warn
from processing.formats.headings import LABELS, Vocabulary, unit_advice
from processing.formats.table_columns import FORMULA
from processing.formats.table_columns import LARGEST as LARGEST
from processing.formats.table_columns import Table as Table
from processing.formats.table_header import Header, find_header, find_numbers, trimmed, uncommented
from processing.formats.table_rows import COMMENT, Lines, Row, unwrapped
from processing.formats.text import AnyPath, listed, read_text
from processing.formats.units import FOOT as FOOT
from processing.formats.units import UNITS, split_unit
from processing.formats.workbooks import is_workbook, read_workbook

_Row = Mapping[str, object] | Sequence[object]
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def read_table(
    path: AnyPath,
    required: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    *,
    known: Collection[str] = (),
    ignored: Collection[str] = (),
    quiet: bool = False,
    headless: bool = False,
    comment: re.Pattern[str] = COMMENT,
) -> Table:
    """Read a table from text or an ``.xlsx`` workbook.

    Parameters
    ----------
    required, known : the columns that it must have, and those that it may. A name ends in the unit
        that is wanted: ``elevation_m`` is also found, and converted, under "Elev (ft)".
    aliases : other headings for those columns, beyond the usual synonyms.
    ignored : columns that Shotpoint itself writes in such tables, which need no mention.
    quiet : do not name the unused columns, because the table is one of Shotpoint's results, or
        because the caller will choose among them and then call ``Table.name_unused``.
    headless : accept rows of numbers without a header, as columns "1", "2"...
    comment : matches the start of a line that is no row.
    """
    vocabulary = Vocabulary(list(dict.fromkeys([*required, *known])), aliases or {})
    sheets = read_workbook(path) if is_workbook(path) else {"": read_text(path).split("\n")}
    headers = {
        name: find_header(Lines(path, unwrapped(texts), ",", comment), required, vocabulary)
        for name, texts in sheets.items()
    }
    sheet = max(headers, key=lambda name: headers[name].merit[:2])
    header = headers.pop(sheet)
    if headers:
        warn(path, f"only sheet {sheet} is read, and not {listed(headers)}")
    if headless:
        header = find_numbers(header.lines, header)
    if header.names or not headless:
        table = _headed(header, required, vocabulary)
    else:
        table = _headless(header)
    table = replace(table, unused={k: v for k, v in table.unused.items() if k not in ignored})
    if table.headed and not quiet:
        table.name_unused()
    return table


def _headed(header: Header, required: Sequence[str], vocabulary: Vocabulary) -> Table:
    lines, names = header.lines, header.names
    matches = vocabulary.assign(names)
    given = {match.column: place for place, match in matches.items()}
    _require_columns(header, required, vocabulary, given)
    width = len(trimmed(names))
    _doubt_titles(header, width)
    rows = lines.rows(header.start, width, 0 not in matches or matches[0].column in LABELS)
    rows = lines.without_footer(
        _without_header(rows, lines.split(lines.texts[header.index])), width
    )
    lines.check_quotes(rows, matches)
    if len(names) > width:  # Values may stand under a blank heading.
        width = max(width, min(len(names), _widest(rows)))
    lines.check_widths(rows, width, len(names))
    columns, unused = {}, {}
    for place, cells in enumerate(_columns(rows, width)):
        if place in matches:
            columns[matches[place].column] = cells
        elif names[place] or any(cells):
            name = names[place] or str(place + 1)
            name += f"_{place + 1}" if name in given or name in columns else ""
            columns[name], unused[name] = cells, vocabulary.advice(name, given)
    headings = {column: names[place] for column, place in given.items()}
    units = {match.column: match.unit for match in matches.values() if match.unit}
    numbers = [row.line for row in rows]
    table = Table(lines.path, columns, numbers, lines.separator, headings, units, unused)
    _doubt_metres(table)
    return table


def _headless(header: Header) -> Table:
    lines = replace(header.lines, texts=[uncommented(text) for text in header.lines.texts])
    width = len(trimmed(lines.split(lines.texts[header.start])))
    _doubt_titles(header, width)
    rows = lines.without_footer(lines.rows(header.start, width, False), width)
    if lines.separator != " ":  # The first row may end in a blank.
        width = min(len(rows[0].cells), _widest(rows))
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            problem = f"{len(row.cells)} values, where line {rows[0].line} has {width}"
            raise InputError.at(lines.path, f"{problem}; correct it, or add a header", row.line)
    lines.check_quotes(rows, range(width))
    filled = filter(any, _columns(rows, width))
    columns = {str(place): cells for place, cells in enumerate(filled, start=1)}
    numbers, unused = [row.line for row in rows], dict.fromkeys(columns, "")
    return Table(lines.path, columns, numbers, lines.separator, unused=unused, headed=False)


def _without_header(rows: list[Row], headings: list[str]) -> list[Row]:
    """Where two files were joined, the header comes again, perhaps after a byte order mark."""

    def plain(cells: list[str]) -> Iterator[str]:
        return (cell.strip('\ufeff"').lower() for cell in cells)

    header = list(plain(headings))
    return [
        row
        for row in rows
        if len(row.cells) != len(header) or any(map(operator.ne, plain(row.cells), header))
    ]


def _widest(rows: Iterable[Row]) -> int:
    return max((len(trimmed(row.cells)) for row in rows), default=0)


def _columns(rows: Sequence[Row], width: int) -> list[list[str]]:
    padded = [r.cells if len(r.cells) >= width else r.cells + [""] * width for r in rows]
    return [[cells[place] for cells in padded] for place in range(width)]


def _require_columns(
    header: Header, required: Sequence[str], vocabulary: Vocabulary, given: Mapping[str, int]
) -> None:
    path, names, line = header.lines.path, header.names, header.index + 1
    for place in given.values():
        if names.count(names[place]) > 1:
            raise InputError.at(path, f"two columns are called {names[place]}; rename one", line)
    missing = [column for column in required if column not in given]
    if not missing:
        return
    spare = [name for place, name in enumerate(names) if place not in given.values()]
    near = difflib.get_close_matches(missing[0], spare, n=1, cutoff=0.7)
    remedy = f"rename {near[0]} if that is {missing[0]}" if near else "name it in the header row"
    for name in spare:
        if (match := vocabulary.match(name)) and match.column == missing[0] and not match.usable:
            remedy = f"if that is {name}, {unit_advice(missing[0])}"
    raise InputError.at(path, f"no column {', '.join(missing)}; {remedy}", line)


def _doubt_titles(header: Header, width: int) -> None:
    """Sorting a sheet can leave rows above its header."""
    lines = header.lines
    rows = [
        number
        for number, text in enumerate(lines.texts[: header.index], start=1)
        if not (text[:1].isalpha() and lines.comment.match(text))
        and lines.holds_data(text.lstrip(" #/%"), width)
    ]
    lines.doubt(rows, "this is left out as a title; if it is a row, move it among the others")


def _doubt_metres(table: Table) -> None:
    """A heading without a unit means metres, which its neighbours may belie."""
    metre = UNITS["m"]
    stated = [c for c, unit in table.units.items() if unit.quantity == "length" and unit != metre]
    bare = [c for c in table.headings if c not in table.units and split_unit(c)[1] == metre]
    if stated and bare:
        which = listed(map(table.heading, bare))
        doubt = f"metres are assumed for {which}, beside {table.heading(stated[0])}"
        warn(table.path, f"{doubt}; put the unit in each heading")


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
    return f"'{text}" if FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text
