"""Stations and shots typed in spreadsheets."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from acquisition.plan import schema
from acquisition.survey import MOST_SHOTS, MOST_STATIONS
from acquisition.times import parse_time, to_datetime
from firmware_sim.settings import Settings, SettingsError, check_settings
from processing.errors import InputError
from processing.formats.tables import Table, read_table

Row = TypeVar("Row", bound=Settings)

_ALIASES = {
    alias: name
    for name, aliases in {
        "name": "id code site_name",
        "x_m": "x east easting east_m easting_m",
        "y_m": "y north northing north_m northing_m",
        "latitude": "lat lat_deg latitude_deg",
        "longitude": "lon long lon_deg longitude_deg",
        "elevation_m": "elevation elev elev_m height_m altitude_m",
        "charge_kg": "charge",
        "depth_m": "depth",
        "time": "time_utc",
    }.items()
    for alias in aliases.split()
}
_TEXT = ("name", "line", "instrument")
_KEYWORDS = ("site", "source")


def read_stations(path: Path) -> tuple[Table, list[schema.Station]]:
    """Read ``name`` and a position; ``line``, ``elevation_m`` and ``instrument`` are optional."""
    return read_rows(path, schema.Station, {"station": "name", "site": "name"}, MOST_STATIONS)


def read_shots(path: Path) -> tuple[Table, list[schema.Shot]]:
    """Read columns named like the keys of a plan's shots."""
    return read_rows(path, schema.Shot, {"shot": "name"}, MOST_SHOTS)


def read_rows(
    path: Path, model: type[Row], aliases: Mapping[str, str], most: int
) -> tuple[Table, list[Row]]:
    required = [key for key, field in model.model_fields.items() if field.is_required()]
    table = read_table(path, required, {**_ALIASES, **aliases}, known=model.model_fields)
    if not 1 <= len(table) <= most:
        raise InputError.at(path, f"{len(table):,} rows; give from 1 to {most:,}")
    columns = {key: list(_column(table, key)) for key in model.model_fields if key in table}
    rows = []
    for row in range(len(table)):
        given = {key: cells[row] for key, cells in columns.items() if cells[row] is not None}
        try:
            rows.append(check_settings(given, model))
        except SettingsError as error:
            raise table.error(row, str(error)) from None
    return table, rows


def _column(table: Table, key: str) -> Iterator[Any]:
    """A column's values as TOML would give them, with None for a blank cell."""
    if key in ("time", "start", "end"):
        for row, cell in enumerate(table.text(key, "").tolist()):
            try:
                yield to_datetime(parse_time(cell)) if cell else None
            except ValueError as error:
                raise table.error(row, str(error)) from None
    elif key in _TEXT + _KEYWORDS:
        cells = table.text(key, "").tolist()
        yield from ((cell.lower() if key in _KEYWORDS else cell) or None for cell in cells)
    else:
        yield from (None if np.isnan(v) else v for v in table.numbers(key, np.nan).tolist())
