"""First breaks in the ``.vs`` files of SeisImager's Pickwin and Plotrefa.

A line that begins 1996 is followed by one whose second value is the number of shots. Each shot has
a line of its x and its number of picks, and then a line for each: receiver x and time (ms).
"""

import re
from collections.abc import Iterator

import numpy as np

from processing.errors import InputError, warn
from processing.formats.tables import LARGEST
from processing.formats.text import AnyPath, parse_number, read_text
from processing.picks import Picks, numbered

SIGNATURE = re.compile(r"\s*1996[ \t]+0[ \t]+\d[.,]\d*\s*$")
"""The first line."""

_Lines = Iterator[tuple[int, list[str]]]


def read_vs(path: AnyPath) -> Picks:
    """Read picks along a level line, whose distances are taken for metres."""
    texts = read_text(path).split("\n")
    lines = ((number, text.split()) for number, text in enumerate(texts, start=1) if text.strip())
    number, (year, *_) = _values(path, lines, "a first line such as 1996 0 3.0")
    if year != 1996:
        problem = "a .vs file begins 1996 0 3.0; export it from SeisImager again"
        raise InputError.at(path, problem, number)
    rows = []
    for _ in range(_count(path, lines, "0, the number of shots and the spacing")[1]):
        shot_x, picks = _count(path, lines, "a shot's x and its number of picks")
        for _ in range(picks):
            x, milliseconds, *_ = _values(path, lines, "a receiver's x and its time")[1]
            rows.append((shot_x, x, milliseconds / 1000))
    for number, words in lines:
        if any(word.strip("0.,") for word in words):
            doubt = "the counts say that the picks end above this line, and the rest is not read"
            warn(path, f"{doubt}; check them, and add any elevations in a CSV", number)
            break
    source_x, receiver_x, time = np.reshape(rows, (-1, 3)).T
    source, receiver = (np.outer(x, [1, 0, 0]) + 0.0 for x in (source_x, receiver_x))
    return Picks(numbered(source), numbered(receiver), source, receiver, time)


def _values(path: AnyPath, lines: _Lines, what: str) -> tuple[int, list[float]]:
    """The next line's number, and its two or three values."""
    if (line := next(lines, None)) is None:
        raise InputError.at(path, f"the file ends before {what}; export it again")
    number, words = line
    try:
        values = [parse_number(word, "." not in word) for word in words]
    except ValueError:
        values = []
    if len(values) not in (2, 3) or max(map(abs, values)) > LARGEST:
        problem = f"expected {what}, but found {' '.join(words)[:60]!r}"
        raise InputError.at(path, f"{problem}; check the counts against the rows", number)
    return number, values


def _count(path: AnyPath, lines: _Lines, what: str) -> tuple[float, int]:
    number, (first, count, *_) = _values(path, lines, what)
    if count < 0 or not count.is_integer():
        problem = f"expected {what}, but {count:g} is no count"
        raise InputError.at(path, f"{problem}; check the counts against the rows", number)
    return first, int(count)
