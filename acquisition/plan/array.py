"""The front end for a plan of ``kind = "earthquakes"``: stations that stand for years.

Such a plan gives dates and no deployments. Its stations are served in runs of a few days around
the earthquakes, so that the quiet months between cost nothing.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.plan import array_schema, schema
from acquisition.plan.array_earth import build_earth
from acquisition.plan.fleet import find_profile
from acquisition.plan.resolved import Plan
from acquisition.plan.source import Source
from acquisition.plan.tables import STATION_ALIASES, read_rows
from acquisition.plan.teleseisms import Teleseisms, gather_earthquakes, origin_time
from acquisition.survey import MOST_STATIONS, SOLE_LINE, Deployment, Line, Placement, Station
from acquisition.times import SECOND, from_datetime
from firmware_sim import Profile
from firmware_sim.settings import parse_settings
from processing.arrays import Floats
from processing.receiver_functions import Earthquake, Grid, teleseisms
from processing.seeds import split_seed

_HOUR = 3600 * SECOND
_WIDEST = 1500e3
_LONGEST_RUN, _MOST_IN_A_RUN = 72 * _HOUR, 4
"""A run takes in further earthquakes for so long, and up to so many."""
_AT_THE_BENCH = 2 * _HOUR
_SLOWEST_TOUR = 1.5
"""A bound on a road's length over the straight line's."""


def translate(source: Source, seed: int | None) -> Plan:
    """A plan of one notional line, with no shots, and a deployment for each run."""
    keys = parse_settings(source.text, array_schema.PlanFile, source.name)
    entries = list(keys.stations)
    if keys.stations_file:
        entries += read_stations(source.find(keys.stations_file, "stations_file"))
    if twice := repeated(entries):
        raise source.error(twice, "stations")
    grid, stations = place(entries)
    if (width := np.ptp([(s.x, s.y) for s in stations], axis=0).max()) > _WIDEST:
        problem = f"they span {width / 1000:,.0f} km, past the limit of {_WIDEST / 1000:,.0f}"
        raise source.error(f"{problem}; check their signs", "stations")
    earthquakes = gather_earthquakes(keys, len(stations), source)
    wishes = {entry.name: entry.instrument or keys.instrument for entry in entries}
    kinds = {wish: _profile(wish, source) for wish in dict.fromkeys(wishes.values())}
    instruments = {name: kinds[wish].name for name, wish in wishes.items()}
    earth, belts = build_earth(keys.earth, stations, lambda places: _on_map(grid, places))
    staff = min(len(stations), 1000)
    crews = keys.crews or schema.Crews(
        count=staff, field_computers=staff, clock="gps", speed_km_h=80, position_error_m=0
    )
    quiet = {"near_road": 0, "near_power_line": 0, "static_ms": 0}
    runs = _runs(keys, entries, earthquakes, _tour(stations, crews))
    return Plan(
        name=keys.name or Path(source.name).stem,
        description=keys.description,
        assumed=keys.assumed,
        seed=keys.seed if seed is None else seed,
        crs=grid.crs,
        earth=earth,
        lines={SOLE_LINE: line_through(stations)},
        stations=stations,
        shots=(),
        profiles={profile.name: profile for profile in kinds.values()},
        deployments=tuple(
            Deployment(number, start, end, _placements(number, names, instruments))
            for number, (start, end, names) in enumerate(runs, start=1)
        ),
        crews=crews,
        weather=keys.weather,
        sites=schema.Sites.model_validate(keys.sites.model_dump() | quiet),
        faults=keys.faults,
        target=schema.Target(moho=True, tolerance_m=keys.target.tolerance_m),
        source=source,
        teleseisms=Teleseisms(
            tuple(earthquakes),
            1000 * keys.crust_vp_km_s,
            keys.trigger,
            keys.earth.scattering,
            belts,
        ),
    )


def read_stations(path: Path) -> list[array_schema.Station]:
    return read_rows(path, array_schema.Station, STATION_ALIASES, MOST_STATIONS)[1]


def repeated(entries: Sequence[array_schema.Station]) -> str | None:
    """What to say if two stations have one name."""
    name, count = Counter(entry.name.casefold().upper() for entry in entries).most_common(1)[0]
    return f"{name} is given twice; remove or change one" if count > 1 else None


def place(entries: Sequence[array_schema.Station]) -> tuple[Grid, tuple[Station, ...]]:
    """The map on which the array's images are made, and the stations on it."""
    places = [teleseisms.Station(e.name, e.latitude, e.longitude) for e in entries]
    grid = Grid.under(places, cell=100e3, layer=50e3)
    return grid, tuple(
        Station(entry.name, SOLE_LINE, x, y, entry.elevation_m)
        for entry, (x, y) in zip(entries, grid.positions(places).tolist(), strict=True)
    )


def line_through(stations: Sequence[Station]) -> Line:
    """The array's long axis, along which crews go. A lone station gets a metre of it."""
    points = np.array([(station.x, station.y) for station in stations])
    return Line.fit(SOLE_LINE, np.vstack([points, points[0] + (1, 0)]))


def _serial_at(station: str) -> int:
    """A station keeps its unit, whichever others the plan has."""
    return 1 + split_seed(0, "serial", station) % 10**9


def _on_map(grid: Grid, places: Sequence[tuple[float, float]]) -> Floats:
    return grid.positions([teleseisms.Station("", *degrees) for degrees in places])


def _profile(name: str, source: Source) -> Profile:
    profile = find_profile(name, source, "instrument")
    if sorted(profile.components) != sorted("ZNE"):
        problem = f"a {profile.name} lacks horizontals; choose broadband, node or prs4"
        raise source.error(problem, "instrument")
    return profile


def _placements(
    number: int, names: Sequence[str], instruments: Mapping[str, str]
) -> tuple[Placement, ...]:
    return tuple(Placement(number, name, instruments[name], _serial_at(name)) for name in names)


def _tour(stations: Sequence[Station], crews: schema.Crews) -> int:
    """Nanoseconds in which the crews can surely visit every station, and come home."""
    places = np.array([station.position for station in stations])
    across = 2 * np.linalg.norm(places - places.mean(axis=0), axis=1).max()
    hours = (
        _SLOWEST_TOUR * across / 1000 / crews.speed_km_h + max(crews.plant_min, crews.lift_min) / 60
    )
    turns = -(-len(stations) // min(crews.count, crews.field_computers))
    return round(turns * (hours * _HOUR + _AT_THE_BENCH)) // SECOND * SECOND


def _runs(
    keys: array_schema.PlanFile,
    entries: Sequence[array_schema.Station],
    earthquakes: Sequence[Earthquake],
    tour: int,
) -> Iterator[tuple[int, int, list[str]]]:
    """When each run starts and is retrieved, and the stations that stand throughout it."""
    groups: list[tuple[list[int], list[str]]] = []
    for time in map(origin_time, earthquakes):
        standing = [entry.name for entry in entries if _stands(time, entry, keys)]
        if not standing:
            continue
        times, names = groups[-1] if groups else ([], [])
        full = times and (time - times[0] > _LONGEST_RUN or len(times) >= _MOST_IN_A_RUN)
        if not times or ((full or standing != names) and time - times[-1] > 2 * tour + _HOUR):
            groups.append(([time], standing))
        else:
            groups[-1] = [*times, time], [name for name in names if name in standing] or standing
    for times, names in groups:
        yield times[0] // SECOND * SECOND - tour, times[-1] // SECOND * SECOND + _HOUR, names


def _stands(time: int, *spans: array_schema.Station | array_schema.PlanFile) -> bool:
    return all(
        (not span.start or from_datetime(span.start) <= time)
        and (not span.end or time <= from_datetime(span.end))
        for span in spans
    )
