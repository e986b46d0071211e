"""The list of traces that are not as they should be."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from processing.formats.tables import read_table, write_rows

ProblemKind = Literal["missing", "dead", "badly timed", "incomplete", "poor clock", "clipped"]
"""From the worst to the mildest."""
Remark = ProblemKind | Literal["overlap"]
"""Continuous records may also hold the same samples twice, which costs a trace nothing."""
Finding = tuple[Remark, str]


@dataclass(frozen=True)
class TraceProblem:
    """What is wrong with a trace, and why, as far as the field records tell.

    ``problem`` is ``missing``, ``dead``, ``badly timed``, ``incomplete``, ``poor clock`` or
    ``clipped``; and from ``cut`` also ``overlap``.
    """

    shot: str
    station: str
    component: str
    instrument: str
    serial: str
    problem: Remark
    cause: str


_COLUMNS = [column.name for column in fields(TraceProblem)]


def write_problems(path: Path, problems: Iterable[TraceProblem]) -> None:
    write_rows(path, map(vars, problems), _COLUMNS)


def read_problems(path: Path) -> list[TraceProblem]:
    table = read_table(path, _COLUMNS)
    return list(map(TraceProblem, *(table.text(column).tolist() for column in _COLUMNS)))
