"""Rows of numbers for Fortran programs: ten columns to a value, and an integer code last."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError, warn
from processing.formats.tables import LARGEST
from processing.formats.text import AnyPath, parse_number, read_text

WIDTH = 10
_LARGEST = LARGEST / 1000  # lengths are in km
_STARTS_AS_NUMBER = re.compile(r"\s*[+\-\u2212]?[.,]?\d[^\sA-CF-Za-cf-z]*(\s|$)")


def read_cards(
    path: AnyPath, names: Sequence[str], last_code: int | None = None
) -> tuple[Floats, Integers]:
    """The rows of a file whose columns are ``names``, and the line that each came from.

    Titles above the first row, blank lines and comments are passed over. Reading stops at a row
    whose code is ``last_code``, and a file that lacks one may have been cut short.
    """
    rows: list[list[float]] = []
    lines = []
    for number, raw in enumerate(read_text(path).split("\n"), start=1):
        line = re.split("[#!]", raw, maxsplit=1)[0].rstrip()
        row = parse_card(line, len(names))
        if row is None:
            if not line.strip(" \t,;") or not (rows or _STARTS_AS_NUMBER.match(line)):
                continue
            problem = f"expected {', '.join(names)}, but found {line.strip()[:70]!r}"
            raise InputError.at(path, f"{problem}; correct or delete the line", number)
        if row[-1] == last_code:
            break
        if abs(largest := max(row[:-1], key=abs)) > _LARGEST:
            raise InputError.at(path, f"{largest:g} is absurd; correct or delete the line", number)
        rows.append(row)
        lines.append(number)
    else:
        if last_code is not None and not rows:
            raise InputError.at(path, f"there are no rows of {', '.join(names)}; is this the file?")
        if last_code is not None:
            doubt = f"no row with code {last_code} follows this one; was the file cut short?"
            warn(path, doubt, lines[-1])
    return np.reshape(rows, (-1, len(names))), np.array(lines, dtype=int)


def parse_card(line: str, count: int) -> list[float] | None:
    """``count`` numbers, the last of them whole, or None if the line is not such a row."""
    # Wide values run together, so that only their columns tell them apart.
    columns = [line[start : start + WIDTH] for start in range(0, len(line), WIDTH)]
    for cells in (line.replace(";", " ").split(), line.split(","), columns):
        if len(cells) != count:
            continue
        try:
            row = [parse_number(cell.lower().replace("d", "e"), "." not in cell) for cell in cells]
        except ValueError:
            continue
        if row[-1].is_integer() and abs(row[-1]) < 2**31:
            return row
    return None


def write_cards(path: AnyPath, rows: Iterable[Sequence[float]], code_width: int) -> None:
    """Write F10.3, with up to six decimals for values that need them and have the room."""
    try:
        lines = ["".join(map(_field, row[:-1])) + f"{int(row[-1]):{code_width}d}\n" for row in rows]
    except OverflowError as error:
        raise InputError.at(Path(path).name, str(error)) from None
    Path(path).write_text("".join(lines), encoding="ascii", newline="")


def _field(value: float) -> str:
    text = f"{round(value, 3) + 0.0:.3f}"
    if len(text) > WIDTH or not np.isfinite(value):
        raise OverflowError(f"{value:g} does not fit the format's ten columns; write CSV instead")
    for decimals in (4, 5, 6):
        finer = f"{value:.{decimals}f}"
        if abs(float(text) - value) < 5e-7 or len(finer) >= WIDTH:
            break
        text = finer
    return text.rjust(WIDTH)
