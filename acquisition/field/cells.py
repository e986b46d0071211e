"""Checks that the crew's tables share."""

from collections.abc import Collection, Hashable, Iterable
from typing import Any

from firmware_sim.settings import nearest
from processing.formats.tables import Table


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
    spelling = {choice.casefold(): choice for choice in allowed}
    cells = table.text(column, default).tolist()
    for row, cell in enumerate(cells):
        if cell.casefold() not in spelling:
            raise table.error(row, f"there is no {column} {cell!r}; {nearest(cell, allowed)}")
    return [spelling[cell.casefold()] for cell in cells]


def require_distinct(table: Table, what: str, keys: Iterable[Hashable]) -> None:
    """Refuse a row whose key an earlier row has."""
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if seen.setdefault(key, row) != row:
            raise table.error(
                row, f"this {what} is also on line {table.lines[seen[key]]}; keep one"
            )
