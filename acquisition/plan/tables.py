"""Stations and shots typed in spreadsheets."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from acquisition.plan import schema
from acquisition.survey import MOST_SHOTS, MOST_STATIONS
from acquisition.times import parse_time, to_datetime
from firmware_sim.settings import Settings, SettingsError, check_settings
from processing.errors import InputError, warn
from processing.formats.tables import Table, read_table
from processing.formats.text import keyword
from processing.formats.utc import iso_times

Row = TypeVar("Row", bound=Settings)

PLACE_ALIASES = {"id": "name", "code": "name", "site_name": "name"}
STATION_ALIASES = {
    **dict.fromkeys(("station", "sta", "stn", "receiver", "site", "point"), "name"),
    "z": "elevation_m",
}
SHOT_ALIASES = {
    **dict.fromkeys(("shot", "shot_point", "sp"), "name"),
    **dict.fromkeys(("hole_depth", "shot_depth", "charge_depth"), "depth_m"),
    **dict.fromkeys(("shot_time", "date_time", "utc"), "time"),
}
_TIME_OF_DAY = re.compile(r"\d[T ]\d\d(:?\d\d(?P<seconds>:?\d\d)?)?", re.IGNORECASE)
_TEXT = ("name", "line", "instrument")
_KEYWORDS = ("site", "source")


def read_stations(path: Path) -> tuple[Table, list[schema.Station]]:
    """Read ``name`` and a position; ``line``, ``elevation_m`` and ``instrument`` are optional."""
    return read_rows(path, schema.Station, STATION_ALIASES, MOST_STATIONS)


def read_shots(path: Path) -> tuple[Table, list[schema.Shot]]:
    """Read columns named like the keys of a plan's shots."""
    return read_rows(path, schema.Shot, SHOT_ALIASES, MOST_SHOTS)


def read_rows(
    path: Path, model: type[Row], aliases: Mapping[str, str], most: int
) -> tuple[Table, list[Row]]:
    """A table, and each of its rows as the keys of ``model``."""
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    known = [*model.model_fields, *(["date"] if "time" in model.model_fields else [])]
    table = read_table(path, required, {**aliases, **PLACE_ALIASES}, known=known)
    if not 1 <= len(table) <= most:
        raise InputError.at(path, f"{len(table):,} rows; give from 1 to {most:,}")
    columns = {key: list(_column(table, key)) for key in model.model_fields if key in table}
    _prefer_degrees(table, columns)
    rows = []
    for row in range(len(table)):
        given = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        try:
            rows.append(check_settings(given, model))
        except SettingsError as error:
            raise table.error(row, str(error)) from None
    return table, rows


def read_times(table: Table, column: str, *, optional: bool = False) -> list[Any]:
    """Nanoseconds UTC, with None for a blank if that is ``optional``.

    A column ``time`` may have its ``date`` beside it. The times of events (``time``, or a name that
    ends so) need their seconds, which a spreadsheet drops unless it is told to show them.
    """
    cells = table.text(column, "" if optional else None).tolist()
    if column == "time" and "date" in table:
        days = (day.removesuffix("T00:00:00") for day in table.text("date", "").tolist())
        cells = [_dated(cell, day) for cell, day in zip(cells, days, strict=True)]
    cells = iso_times(cells)
    times, rough, name = [], [], table.heading(column)
    for row, cell in enumerate(cells):
        try:
            times.append(parse_time(cell) if cell else None)
        except ValueError as error:
            raise table.error(row, f"{name}: {error}") from None
        if cell and column.endswith("time"):
            if not (clock := _TIME_OF_DAY.search(cell)):
                raise table.error(row, f"{name} is {cell}, with no time of day; add it")
            rough += [] if clock["seconds"] else [row]
    if rough:
        doubt = f"{name} is {cells[rough[0]]}, with no seconds"
        remedy = "if a spreadsheet dropped them, restore them and keep the column as text"
        warn(table.path, f"{doubt}; {remedy}", table.lines[rough[0]])
    return times


def _dated(time: str, day: str) -> str:
    return f"{day} {time}" if day and re.match(r"\d\d?:", time) else time


def _prefer_degrees(table: Table, columns: dict[str, list[Any]]) -> None:
    """Surveyors list both kinds of position, and only degrees say where on Earth they are."""
    if all(key in columns for key in ("x_m", "y_m", "latitude", "longitude")):
        pairs = enumerate(zip(columns["x_m"], columns["latitude"], strict=True))
        both = [row for row, pair in pairs if None not in pair]
        for row in both:
            columns["x_m"][row] = columns["y_m"][row] = None
        if both:
            which = f"{table.heading('x_m')} and {table.heading('y_m')}"
            warn(table.path, f"{which} are not used where latitude and longitude are given")


def _column(table: Table, key: str) -> Iterator[Any]:
    """A column's values as TOML would give them, with None for a blank cell."""
    if key in ("time", "start", "end"):
        times = read_times(table, key, optional=True)
        yield from (None if time is None else to_datetime(time) for time in times)
    elif key in _TEXT + _KEYWORDS:
        cells = table.text(key, "").tolist()
        yield from ((keyword(cell) if key in _KEYWORDS else cell) or None for cell in cells)
    else:
        yield from (None if np.isnan(v) else v for v in table.numbers(key, np.nan).tolist())
