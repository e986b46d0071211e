"""The lines of a table as rows of cells. A line that may hold data is read, or else named."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from processing.errors import InputError, warn
from processing.formats.text import AnyPath, counted, parse_number

SEPARATORS = (",", ";", "\t", "|", " ")
COMMENT = re.compile(r"\s*#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)")  # not a failed formula

_RULE = re.compile(r"\s*```\w*\s*$|[\s|:+,;]*[-=]{3}[-=\s|:+,;]*$")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_ONE_CELL = re.compile(r'"(?=.*[,;\t])(?:[^"]|"")*+"')
_LINES_IN_A_CELL = 20
_LONGEST_LINE = 100_000


class Row(NamedTuple):
    """``line`` counts from 1. ``stray`` is the place of a cell whose quote is never closed."""

    line: int
    cells: list[str]
    stray: int | None = None


@dataclass(frozen=True)
class Lines:
    """A table's text. ``comment`` matches the start of a line that is no row."""

    path: AnyPath
    texts: Sequence[str]
    separator: str
    comment: re.Pattern[str] = COMMENT

    def split(self, text: str) -> list[str]:
        """The cells of one line. If it ends within quotes, the last cell ends in a line break."""
        if '"' not in text:
            if self.separator == " ":
                return text.split()
            return [cell.strip() for cell in text.split(self.separator)]
        *cells, last = next(self._reader([text[:_LONGEST_LINE]]))
        return [*map(str.strip, cells), last if last.endswith("\n") else last.strip()]

    def record(self, index: int, width: int, text: str | None = None) -> tuple[Row, int]:
        """The row that starts at a line, or with ``text`` in its place; and the next line's index.

        Quotes may hold a line break, but not the separators of a whole row of ``width`` cells:
        that is a stray quote or a ditto mark, which would swallow the rows beneath it.
        """
        text = self.texts[index] if text is None else text
        cells = self.split(text)
        if not (cells and cells[-1].endswith("\n")):
            return Row(index + 1, cells), index + 1
        reader = self._reader([text, *self.texts[index + 1 : index + _LINES_IN_A_CELL]], True)
        with suppress(csv.Error):
            whole = next(reader)
            if sum(cell.count(self.separator) for cell in whole if "\n" in cell) < width - 1:
                return Row(index + 1, [cell.strip() for cell in whole]), index + reader.line_num
        rest = self.split(cells[-1].replace('"', "")) or [""]
        return Row(index + 1, [*cells[:-1], f'"{rest[0]}', *rest[1:]], len(cells) - 1), index + 1

    def is_blank(self, text: str) -> bool:
        """Whether a line is empty but for separators, or is a rule drawn across the table."""
        return not text.strip(' \t,;|"\xa0') or bool(_RULE.match(text))

    def rows(self, start: int, width: int, named: bool) -> list[Row]:
        """The rows from index ``start`` on. If ``named``, the first column may hold "#1"."""
        rows, hashed, hidden, joined = [], [], [], []
        index = start
        while index < len(self.texts):
            text = self.texts[index]
            if self.is_blank(text):
                index += 1
                continue
            if mark := self.comment.match(text):
                is_row = not text[0].isalpha() and self._hides_row(text[mark.end() :], width)
                if not (is_row and named and re.match(r"\s*#\d", text)):
                    index += 1
                    hidden += [index] * is_row
                    continue
                hashed.append(index + 1)
            row, index = self.record(index, width)
            if index > row.line and any("\n" in c and self.separator in c for c in row.cells):
                joined.append(row.line)
            rows.append(row)
        self.doubt(hashed, "# is read as part of a name here; to leave the row out, delete it")
        self.doubt(hidden, "this row is left out as a comment; if # begins a name, quote the name")
        self.doubt(joined, "quotes join this line to the next; if they are stray, delete them")
        return rows

    def holds_data(self, text: str, width: int) -> bool:
        """Whether a title looks like one of the rows."""
        cells = self.split(text)
        filled, numbers = sum(map(bool, cells)), sum(map(is_number, cells))
        if numbers >= 2 and 2 * numbers >= filled:
            return True
        fits = len(cells) == width or (len(cells) > width >= filled and self.separator != " ")
        return fits and numbers > 0 and 2 * filled > width

    def without_footer(self, rows: list[Row], width: int) -> list[Row]:
        """The rows, less any totals and sentences beneath them."""
        end = len(rows)
        while end > 1:
            first, *others = [cell for cell in rows[end - 1].cells if cell] or [""]
            sentence = width > 1 and not others and " " in first and first[0].isalpha()
            if not (sentence or (_TOTAL.fullmatch(first) and all(map(is_number, others)))):
                break
            end -= 1
        self.doubt([row.line for row in rows[end:]], "this is left out as a total or a footnote")
        return rows[:end]

    def check_quotes(self, rows: Sequence[Row], used: Collection[int]) -> None:
        """Refuse a stray quote in a column that is ``used``, and name any other."""
        strays = [row for row in rows if row.stray is not None]
        for row in strays:
            if row.stray in used:
                problem = "a quote is never closed; delete it, or write out what it stands for"
                raise InputError.at(self.path, problem, row.line)
        self.doubt([row.line for row in strays], "a quote is never closed, and is read as text")

    def check_widths(self, rows: Sequence[Row], width: int, written: int) -> None:
        """Name rows whose values may have slipped into other columns.

        The header has ``written`` cells, of which the last to hold anything is number ``width``.
        """
        usual, count = Counter(len(row.cells) for row in rows).most_common(1)[0] if rows else (0, 0)
        sound = {written, usual} if usual >= width and count > 1 else {written}
        odd = []
        for row in rows:
            extra = row.cells[width:]
            if any(extra) and not COMMENT.match(extra[0]):
                problem = f"{len(row.cells)} values under {counted(width, 'column')}"
                remedy = f"add a heading, or quote text that holds {self.separator!r}"
                raise InputError.at(self.path, f"{problem}; {remedy}", row.line)
            if len(row.cells) not in sound and not any(extra):
                odd.append(row)
        if not odd:
            return
        cut = odd[0] is rows[-1] and len(odd[0].cells) < width and self.texts[-1].strip()
        self.doubt(
            [row.line for row in odd],
            "the last row is short and unfinished; the file may be truncated"
            if cut
            else f"{counted(len(odd[0].cells), 'value')} under {counted(width, 'column')}; "
            "check that each stands under its heading",
        )

    def doubt(self, lines: Sequence[int], doubt: str) -> None:
        """One warning for all the lines that share a doubt."""
        if lines:
            more = f" (and {counted(len(lines) - 1, 'more line')})" if len(lines) > 1 else ""
            warn(self.path, doubt + more, lines[0])

    def _hides_row(self, comment: str, width: int) -> bool:
        """Among the rows, a comment with a row's separators is one, however few its values."""
        cells = comment.split(self.separator)
        spans = self.separator != " " and 2 * len(cells) > max(width, 2)
        valued = re.search(r"\d", comment) or (len(cells) == width and all(cells))
        return bool(spans and valued) or self.holds_data(comment, width)

    def _reader(self, texts: Sequence[str], strict: bool = False) -> Any:
        if self.separator == " ":
            texts = [text.strip().replace("\t", " ") for text in texts]
        ended = (text + "\n" for text in texts)
        return csv.reader(ended, delimiter=self.separator, skipinitialspace=True, strict=strict)


def unwrapped(texts: list[str]) -> list[str]:
    """The lines without the quotes that a spreadsheet adds when it holds each row in one cell."""
    if not all(_ONE_CELL.fullmatch(text) for text in texts if text):
        return texts
    return [text[1:-1].replace('""', '"') for text in texts]


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    for decimal_comma in (False, True):
        with suppress(ValueError):
            parse_number(cell, decimal_comma)
            return True
    return False
