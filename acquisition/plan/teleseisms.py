"""The distant earthquakes that a survey's stations wait for."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from acquisition.plan import schema
from acquisition.plan.source import Source
from acquisition.plan.tables import read_rows
from acquisition.times import SECOND, format_time, from_datetime
from processing.arrays import Floats
from processing.errors import InputError
from processing.receiver_functions.teleseisms import Earthquake, Ray, Station, predict_ray

DISTANCES = (30.0, 100.0)
"""Degrees between which P is steep and simple enough for receiver functions."""
MOST_RECORDS = 50_000


@dataclass(frozen=True)
class Belt:
    """A strip of thin crust ``width`` metres across, whose ``axis`` is ``(n, 2)`` on the map."""

    axis: Floats
    width: float


@dataclass(frozen=True)
class Teleseisms:
    """Earthquakes in order of time, and what the plan says of hearing them.

    Attributes
    ----------
    crust_vp : the crust's mean P velocity as it is known beforehand, in m/s.
    trigger : the settings of units that record by trigger.
    scattering : random coda, as a share of P.
    belts : strips, by name, whose thinning is to be scored.
    """

    earthquakes: tuple[Earthquake, ...]
    crust_vp: float
    trigger: schema.Trigger
    scattering: float = schema.SCATTERING
    belts: Mapping[str, Belt] = field(default_factory=dict)

    def between(self, start: int, end: int) -> Sequence[Earthquake]:
        return between(self.earthquakes, start, end)


def between(earthquakes: Sequence[Earthquake], start: int, end: int) -> Sequence[Earthquake]:
    """Those of some earthquakes, in order of time, that begin between two times."""
    first, last = (bisect_left(earthquakes, time, key=origin_time) for time in (start, end))
    return earthquakes[first:last]


def origin_time(earthquake: Earthquake) -> int:
    assert earthquake.time is not None
    return earthquake.time


def arriving(station: Station, earthquakes: Iterable[Earthquake]) -> list[Ray]:
    """The P waves that reach a station from a useful distance."""
    rays = (predict_ray(station, earthquake) for earthquake in earthquakes)
    return [ray for ray in rays if DISTANCES[0] <= ray.distance <= DISTANCES[1]]


def gather_earthquakes(keys: schema.Listening, stations: int, source: Source) -> list[Earthquake]:
    """Those that a plan lists and those of its table, in order of time."""
    entries = list(keys.earthquakes)
    if keys.earthquakes_file:
        entries += _rows(source.find(keys.earthquakes_file, "earthquakes_file"))
    if (records := stations * len(entries)) > MOST_RECORDS:
        problem = f"{records:,} records are past the limit of {MOST_RECORDS:,}"
        raise source.error(f"{problem}; keep the larger ones", "earthquakes")
    try:
        return _in_order(entries)
    except ValueError as error:
        raise source.error(str(error), "earthquakes") from None


def read_earthquakes(path: Path) -> list[Earthquake]:
    """Columns named like a plan's keys, or like those of the USGS catalogue."""
    entries = _rows(path)
    try:
        return _in_order(entries)
    except ValueError as error:
        raise InputError.at(path, str(error)) from None


def _rows(path: Path) -> list[schema.Earthquake]:
    aliases = {"depth": "depth_km", "origin_time": "time", "date_time": "time"}
    return read_rows(path, schema.Earthquake, aliases, schema.MOST_EARTHQUAKES)[1]


def _in_order(entries: Iterable[schema.Earthquake]) -> list[Earthquake]:
    by_second: dict[int, Earthquake] = {}
    for keys in sorted(entries, key=lambda keys: keys.time):
        time = from_datetime(keys.time)
        if time // SECOND in by_second:
            raise ValueError(f"{format_time(time)} is given twice; remove or change one")
        place = keys.latitude, keys.longitude, 1000 * max(keys.depth_km, 0)
        by_second[time // SECOND] = Earthquake(time, *place, keys.magnitude)
    return list(by_second.values())
