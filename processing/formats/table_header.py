"""Where a table begins: its header among the titles, or else its first row of numbers."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from processing.errors import InputError
from processing.formats.headings import Vocabulary
from processing.formats.table_rows import COMMENT, SEPARATORS, Lines, is_number
from processing.formats.units import UNITS, column_name, split_unit

_WITHIN = 500
"""Lines. Survey programs put long preambles above their data."""

_LONGEST_HEADER = 20_000
_ROWS_TO_JUDGE_BY = 100
_NO_UNIT = ("", "utc", "text", "none", "n_a", "id", "no")


@dataclass(frozen=True)
class Header:
    """The ``names`` on line ``index`` (from 0), whose rows begin at ``start``.

    It names ``known`` columns, and a higher ``merit`` makes it likelier. A table without a header
    has no names.
    """

    lines: Lines
    index: int
    start: int
    names: list[str]
    merit: tuple[int, ...] = (0, 0)
    known: int = 0

    @property
    def recognised(self) -> bool:
        return self.known > 0


def find_header(lines: Lines, required: Collection[str], vocabulary: Vocabulary) -> Header:
    """The line and separator that give the most required columns, then the most known ones."""
    best = Header(lines, 0, 1, [], (-1, 0))
    for index, text in enumerate(lines.texts[:_WITHIN]):
        if lines.is_blank(text):
            continue
        if best.recognised and best.merit[0] == len(required) and _separator_of(lines, text):
            break
        best = max(best, *_readings(lines, index, required, vocabulary), key=lambda h: h.merit)
    return _with_separator_of_rows(best)


def find_numbers(lines: Lines, header: Header) -> Header:
    """The ``header`` if it heads the rows of numbers, or else any line that does, or else none."""
    first = _first_numbers(lines)
    if first is None:
        if header.recognised:
            return header
        problem = "no rows of numbers; give a header row, and one point on each line beneath it"
        raise InputError.at(lines.path, problem)
    lines, start = first
    width = len(trimmed(lines.split(uncommented(lines.texts[start]))))
    fits = len(trimmed(header.names)) == width and not _stands_apart(header)
    if header.recognised and (fits or not _is_title(header)):
        return header
    doubted = [header.index + 1] if header.known > 1 else []
    for index in reversed(range(start)):
        text, above = lines.texts[index], _header_at(lines, index)
        if lines.is_blank(text):
            continue
        cells = trimmed(lines.split(text))
        if len(cells) == width and is_number(cells[0]):
            start = index  # a row with a slip in it
        elif len(trimmed(above.names)) == width and not any(map(is_number, cells)):
            if not (lines.comment.match(text) or _stands_apart(above)):
                return above
            doubted = [index + 1]
            break
    lines.doubt(doubted, "this is taken for a title, so the columns go in their usual order")
    return Header(lines, start, start, [])


def uncommented(text: str) -> str:
    """A row of numbers without the comment that ends it."""
    comment = COMMENT.search(text) if "#" in text else None
    return text[: comment.start()] if comment and comment.start() else text


def _readings(
    lines: Lines, index: int, required: Collection[str], vocabulary: Vocabulary
) -> Iterator[Header]:
    """A line as a header, with each separator in turn. Spaces are the last resort."""
    for separator in SEPARATORS:
        if separator not in lines.texts[index] and separator not in ", ":
            continue
        header = _header_at(replace(lines, separator=separator), index)
        found = {match.column for match in vocabulary.assign(header.names).values()}
        known = len({match.column for match in map(vocabulary.match, header.names) if match})
        width = sum(map(bool, header.names))
        wordy = not any(name[:1].isdigit() for name in header.names)
        if separator == " ":  # It may be a sentence of the title.
            merit = known if 2 * known >= width else min(known, 1), wordy, 0
        else:
            merit = known, wordy, width
        yield replace(header, merit=(len(found & {*required}), *merit), known=known)
        if known and width > 1:
            return


def _header_at(lines: Lines, index: int) -> Header:
    text = lines.texts[index][:_LONGEST_HEADER]
    text = re.sub(r"^ *[#/%]+ *", "", text)
    if lines.separator == " ":
        text = re.sub(r"(?<=\S)\s+(?=[(\[])", "", text)
        text = _with_whole_headings(lines, index, text)
    row, start = lines.record(index, 2, text)
    names = [column_name(cell) for cell in row.cells]
    below = lines.split(lines.texts[start].lstrip("#/%")) if start < len(lines.texts) else []
    # A heading that is merged over two rows of a workbook stands in both.
    below = ["" if [cell] == row.cells[at : at + 1] else cell for at, cell in enumerate(below)]
    if _are_units(below) and (len(below) == len(names) or lines.separator != " "):
        for place, unit in enumerate(map(column_name, below[: len(names)])):
            stated = split_unit(names[place])[1]
            repeated = f"_{names[place]}".endswith(f"_{unit}")
            agreed = stated is not None and stated == UNITS.get(unit, stated)
            if not (unit in _NO_UNIT or repeated or agreed):
                names[place] += f"_{unit}"
        start += 1
    return Header(lines, index, start, names)


def _with_whole_headings(lines: Lines, index: int, text: str) -> str:
    """In aligned columns, a single space is within a heading if the row beneath agrees."""
    headings = re.split(r"\s{2,}", text.strip())
    if not 1 < len(headings) < len(text.split()) or '"' in text:
        return text
    fits = len(lines.split(next(_filled(lines, index + 1), ""))) == len(headings)
    return " ".join("_".join(heading.split()) for heading in headings) if fits else text


def _stands_apart(header: Header) -> bool:
    """Whether a line is words with a blank line beneath, as titles are."""
    below = header.lines.texts[header.start : header.start + 1]
    return header.lines.separator == " " and not "".join(below).strip()


def _is_title(header: Header) -> bool:
    """A sentence of the title may well hold a word such as "station"."""
    words, known = len(trimmed(header.names)), header.merit[1]
    return words < 2 or (header.lines.separator == " " and known < 2)


def _are_units(cells: list[str]) -> bool:
    words = [column_name(cell) for cell in cells]
    marked = any(word in UNITS for word in words) or {*cells} - {""} == {"-"}
    return marked and all(
        word in UNITS or word in _NO_UNIT or cell.startswith(("(", "["))
        for cell, word in zip(cells, words, strict=True)
    )


def _with_separator_of_rows(header: Header) -> Header:
    """A header that was typed in by hand may have spaces, above a program's commas."""
    text = next(_filled(header.lines, header.start), "")
    if header.lines.separator == " " or len(header.lines.split(text)) == 1:
        for separator in SEPARATORS:
            lines = replace(header.lines, separator=separator)
            cells = lines.split(text)
            if len(cells) == len(header.names) and all(map(is_number, cells)):
                return replace(header, lines=lines)
    return header


def _first_numbers(lines: Lines) -> tuple[Lines, int] | None:
    """The first line that is mostly numbers, with the separator that makes it so."""
    for index, text in enumerate(lines.texts[:_WITHIN]):
        if separator := _separator_of(lines, text):
            if separator == "\t" and _aligned(replace(lines, separator=" "), index):
                separator = " "
            return replace(lines, separator=separator), index
    return None


def _aligned(lines: Lines, start: int) -> bool:
    """Whether tabs only line the columns up, and so never mark a blank."""
    texts = zip(range(_ROWS_TO_JUDGE_BY), _filled(lines, start), strict=False)
    shapes = {(len(text.split()), len(text.split("\t"))) for _, text in texts}
    return len({words for words, _ in shapes}) == 1 < len(shapes)


def _separator_of(lines: Lines, text: str) -> str | None:
    if lines.comment.match(text):
        return None
    for separator in (";", "\t", "|", ",", " "):
        split = replace(lines, separator=separator).split(uncommented(text[:_LONGEST_HEADER]))
        cells = [cell for cell in split if cell not in ("", "*")]
        numbers = sum(map(is_number, cells))
        spaced = separator == "," and any(" " in c and is_number(c.split()[0]) for c in cells)
        if numbers >= 2 and 2 * numbers >= len(cells) + (separator == " ") and not spaced:
            return separator
    return None


def _filled(lines: Lines, start: int) -> Iterator[str]:
    texts = (lines.texts[index] for index in range(start, len(lines.texts)))
    return (text for text in texts if not (lines.is_blank(text) or lines.comment.match(text)))


def trimmed(cells: list[str]) -> list[str]:
    """Cells without the blank ones at their end."""
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]
