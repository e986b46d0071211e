"""The tables of stations and of shots that a real survey comes with."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.field.cells import distinct_names
from acquisition.field.notes import SOURCE
from acquisition.field.reading import with_sources
from acquisition.plan.positions import Map
from acquisition.plan.schema import Point
from acquisition.plan.source import Source
from acquisition.plan.tables import PLACE_ALIASES, SHOT_ALIASES, STATION_ALIASES, read_times
from acquisition.survey import MOST_SHOTS, MOST_STATIONS, WIDEST_SURVEY, Shot, Station
from acquisition.times import SECOND, to_datetime
from firmware_sim.settings import SettingsError, check_settings
from processing.arrays import Floats, average
from processing.errors import InputError, warn
from processing.formats.projection import look_like_degrees
from processing.formats.tables import Table, read_table
from processing.formats.utc import nanoseconds

_METRES, _DEGREES = ("x_m", "y_m"), ("latitude", "longitude")
_PLACE = (*_METRES, *_DEGREES, "elevation_m")
_CLOCK = ("day_of_year", "hour", "minute", "second")
_ALIASES = {
    **SHOT_ALIASES,
    **dict.fromkeys(("julian", "julian_day", "jday", "julday", "doy"), "day_of_year"),
    **dict.fromkeys(("hr", "hh", "utc_hour"), "hour"),
    **dict.fromkeys(("origin_time", "time_break", "detonation_time"), "time"),
    "min": "minute",
    "sec": "second",
    "z": "elevation_m",
}
_OF_SHOTS = ("time", "date", "year", *_CLOCK, "depth_m", "correction_s", *SOURCE)


def read_survey(
    stations_path: Path, shots_path: Path, crs: str | None, recorded: tuple[int, int]
) -> tuple[list[Station], list[Shot], str | None]:
    """The stations and the shots on one map, and that map's name if it is known.

    ``recorded`` is the span of the records (ns UTC), which gives the year if the shots lack one.
    """
    stations = _read(stations_path, STATION_ALIASES, (), MOST_STATIONS)
    shots = _read(shots_path, _ALIASES, _OF_SHOTS, MOST_SHOTS)
    chart = Map(crs, Source("--crs", "", Path()))
    columns = [_position_columns(table) for table in (stations, shots)]
    if crs is None and not (shared := [pair for pair in columns[0] if pair in columns[1]]):
        problem = f"its positions and those of {stations_path} are one in metres and one in degrees"
        remedy = "say which map the metres are on, as in --crs EPSG:32610"
        raise InputError.at(shots_path, f"{problem}; {remedy}")
    pairs = [own[0] for own in columns] if crs else [shared[0]] * 2
    receivers, sources = map(_places, (stations, shots), pairs, (chart, chart))
    heights = _station_heights(stations, shots)
    return (
        [
            Station(name, "", x, y, height)
            for name, (x, y), height in zip(
                distinct_names(stations), receivers.tolist(), heights.tolist(), strict=True
            )
        ],
        _shots(shots, sources, _shot_heights(shots, sources, receivers, heights), recorded),
        chart.crs,
    )


def _read(path: Path, aliases: Mapping[str, str], more: Sequence[str], most: int) -> Table:
    table = read_table(path, ["name"], {**aliases, **PLACE_ALIASES}, known=[*_PLACE, *more])
    if not 1 <= len(table) <= most:
        raise InputError.at(path, f"{len(table):,} rows; give from 1 to {most:,}")
    return table


def _position_columns(table: Table) -> list[tuple[str, str]]:
    """The kinds of position that a table has. Degrees come first, as they need no map."""
    found = [pair for pair in (_DEGREES, _METRES) if pair[0] in table]
    if not found:
        raise InputError.at(table.path, "no positions; add x_m and y_m, or latitude and longitude")
    return found


def _places(table: Table, pair: tuple[str, str], chart: Map) -> Floats:
    """Metres east and north. A straight line needs no ``y_m``."""
    second = table.measures(pair[1]) if pair == _DEGREES or "y_m" in table else np.zeros(len(table))
    given = np.column_stack([table.measures(pair[0]), second])
    if pair == _METRES:
        if len(given) > 2 and look_like_degrees(given, 5):
            warn(table.path, "these metres look like degrees; if so, head them longitude, latitude")
        return given
    places = []
    for row, values in enumerate(given.tolist()):
        try:
            places.append(chart.place(check_settings(dict(zip(pair, values, strict=True)), Point)))
        except (SettingsError, ValueError) as error:
            raise table.error(row, str(error)) from None
    return np.array(places)


def _station_heights(stations: Table, shots: Table) -> Floats:
    if "elevation_m" in stations:
        return stations.measures("elevation_m")
    level = float(np.nan_to_num(average(shots.measures("elevation_m", np.nan))))
    warn(stations.path, f"it has no elevation_m, so every station is put at {level:g} m")
    return np.full(len(stations), level)


def _shot_heights(shots: Table, sources: Floats, receivers: Floats, ground: Floats) -> Floats:
    """A shot with no elevation has that of the nearest station."""
    heights = shots.measures("elevation_m", np.nan)
    for row, source in enumerate(sources):
        distances = np.hypot(*(receivers - source).T)
        if distances.max() > WIDEST_SURVEY:
            problem = f"this shot is {distances.max() / 1000:,.0f} km from a station"
            raise shots.error(row, f"{problem}; check the signs, and that both are on one map")
        if np.isnan(heights[row]):
            heights[row] = ground[distances.argmin()]
    return heights


def _shots(table: Table, places: Floats, heights: Floats, recorded: tuple[int, int]) -> list[Shot]:
    depths, late = (table.measures(name, 0.0).tolist() for name in ("depth_m", "correction_s"))
    times = [
        time + round(SECOND * more)
        for time, more in zip(_times(table, recorded), late, strict=True)
    ]
    rows = zip(distinct_names(table), places.tolist(), heights.tolist(), depths, times, strict=True)
    shots = [
        Shot(name, "", x, y, height, depth, np.nan, "rock", 1, time)
        for name, (x, y), height, depth, time in rows
    ]
    return list(with_sources(shots, table))


def _times(table: Table, recorded: tuple[int, int]) -> list[int]:
    """From a date and time, or from the columns of a shooter's log."""
    if "time" in table:
        return read_times(table, "time")
    if not all(column in table for column in _CLOCK):
        remedy = f"add time, as in 2014-07-24T07:10:00.02Z, or else {', '.join(_CLOCK)}"
        raise InputError.at(table.path, f"the shots have no times; {remedy}")
    first, last = (to_datetime(time).year for time in recorded)
    years = table.numbers("year", np.nan).tolist()
    times = []
    for row, (day, hour, minute, second) in enumerate(
        zip(*map(table.measures, _CLOCK), strict=True)
    ):
        clock = int(day), int(hour), int(minute)
        tried = range(first, last + 1) if np.isnan(years[row]) else [int(years[row])]
        found = [time for year in tried if (time := nanoseconds(year, *clock, second))]
        if not found or clock != (day, hour, minute):
            raise table.error(row, "this is no day of the year and time of day; correct it")
        within = [time for time in found if recorded[0] <= time <= recorded[1]]
        if len(within) > 1:
            raise table.error(row, f"the records run from {first} to {last}; add a column year")
        times.append((within or found)[0])
    return times
