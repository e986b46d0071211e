"""Checks that the crew's tables share."""

from collections.abc import Collection, Hashable, Iterable
from typing import Any

from acquisition.survey import check_name
from firmware_sim.settings import nearest
from processing.formats.tables import Table
from processing.formats.text import keyword


def integers(table: Table, column: str) -> list[int]:
    """A column of whole numbers from 1."""
    values = table.numbers(column).tolist()
    for row, value in enumerate(values):
        if value != int(value) or value < 1:
            raise table.error(row, f"{column} is {value:g}; give a whole number from 1")
    return list(map(int, values))


def choices(
    table: Table, column: str, allowed: Collection[str], default: str | None = None
) -> list[Any]:
    """A column of words in any case, spelt as in ``allowed``."""
    spelling = {keyword(word): word for word in allowed} | {word: word for word in allowed}
    cells = table.text(column, default).tolist()
    words = [spelling.get(cell, spelling.get(keyword(cell))) for cell in cells]
    if None in words:
        row = words.index(None)
        problem = f"there is no {column} {cells[row]!r}"
        raise table.error(row, f"{problem}; {nearest(cells[row], allowed)}")
    return words


def require_distinct(table: Table, what: str, keys: Iterable[Hashable]) -> None:
    """Refuse a row whose key an earlier row has."""
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if seen.setdefault(key, row) != row:
            raise table.error(
                row, f"this {what} is also on line {table.lines[seen[key]]}; keep one"
            )


def distinct_names(table: Table) -> list[str]:
    """The column ``name``, in which each fits a trace header and none comes twice."""
    names: list[str] = table.text("name").tolist()
    for row, name in enumerate(names):
        try:
            check_name(name)
        except ValueError as error:
            raise table.error(row, str(error)) from None
    require_distinct(table, "name", map(str.casefold, names))
    return names
