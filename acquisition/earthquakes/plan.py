"""A plan of earthquakes, checked and resolved."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from acquisition.earthquakes import schema
from acquisition.earthquakes.crust import Crust
from acquisition.plan.fleet import find_profile
from acquisition.plan.loading import check_seed
from acquisition.plan.source import Source
from acquisition.plan.tables import STATION_ALIASES, read_rows
from firmware_sim import Profile, load_profile
from firmware_sim.settings import SettingsError, parse_settings
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.receiver_functions.teleseisms import Ray, predict_ray

BROADBAND = "broadband"
DISTANCES = (30.0, 100.0)
MOST_RECORDS = 50_000

_WIDEST = 1500e3


@dataclass(frozen=True, eq=False)
class EarthquakePlan:
    """``keys`` is the file as typed. ``profiles`` holds each station's instrument."""

    keys: schema.PlanFile
    source: Source
    seed: int
    stations: tuple[schema.Station, ...]
    earthquakes: tuple[schema.Earthquake, ...]
    profiles: Mapping[str, Profile]
    crust: Crust

    @property
    def name(self) -> str:
        return self.keys.name or Path(self.source.name).stem

    @cached_property
    def rays(self) -> dict[str, list[Ray]]:
        """The P waves that reach each station while it stands, from a useful distance."""
        found = {}
        for station in self.stations:
            starts = [time for time in (station.start, self.keys.start) if time]
            ends = [time for time in (station.end, self.keys.end) if time]
            rays = (
                predict_ray(station.place, quake.hypocentre)
                for quake in self.earthquakes
                if max([quake.time, *starts]) == quake.time == min([quake.time, *ends])
            )
            found[station.name] = [r for r in rays if DISTANCES[0] <= r.distance <= DISTANCES[1]]
        return found


def broadband() -> Profile:
    return load_profile(Path(__file__).with_name(f"{BROADBAND}.toml"))


def load(plan: AnyPath | Source, seed: int | None = None) -> EarthquakePlan:
    """Read a TOML file, or the bundled scenario of that name. ``seed`` replaces the plan's own."""
    check_seed(seed)
    source = Source.open(plan)
    try:
        keys = parse_settings(source.text, schema.PlanFile, source.name)
        stations, earthquakes = keys.stations, keys.earthquakes
        if keys.stations_file:
            stations += read_stations(source.find(keys.stations_file, "stations_file"))
        if keys.earthquakes_file:
            earthquakes += read_earthquakes(source.find(keys.earthquakes_file, "earthquakes_file"))
        wishes = {station.name: station.instrument or keys.instrument for station in stations}
        kinds = {wish: _profile(wish, source) for wish in dict.fromkeys(wishes.values())}
    except SettingsError as error:
        raise InputError(str(error)) from None
    for key, problem in repeats(stations, earthquakes):
        raise source.error(problem, key)
    if (records := len(stations) * len(earthquakes)) > MOST_RECORDS:
        problem = (
            f"{records:,} records are past the limit of {MOST_RECORDS:,}; keep the larger ones"
        )
        raise source.error(problem, "earthquakes")
    crust = Crust(keys.earth, [station.place for station in stations])
    if crust.width > _WIDEST:
        problem = f"they span {crust.width / 1000:,.0f} km, past the limit of {_WIDEST / 1000:,.0f}"
        raise source.error(f"{problem}; check their signs", "stations")
    profiles = {name: kinds[wish] for name, wish in wishes.items()}
    ordered = tuple(sorted(earthquakes, key=lambda quake: quake.time))
    seed = keys.seed if seed is None else seed
    return EarthquakePlan(keys, source, seed, stations, ordered, profiles, crust)


def repeats(
    stations: Iterable[schema.Station], earthquakes: Iterable[schema.Earthquake]
) -> Iterator[tuple[str, str]]:
    """Each name or origin time that is given twice: the list that holds it, and what to say."""
    names = Counter(station.name.casefold().upper() for station in stations)
    times = Counter(f"{quake.time:%Y-%m-%d %H:%M:%S}" for quake in earthquakes)
    for key, counts in (("stations", names), ("earthquakes", times)):
        for label, count in counts.items():
            if count > 1:
                yield key, f"{label} is given twice; remove or change one"


def read_stations(path: Path) -> tuple[schema.Station, ...]:
    return tuple(read_rows(path, schema.Station, STATION_ALIASES, schema.MOST_ROWS)[1])


def read_earthquakes(path: Path) -> tuple[schema.Earthquake, ...]:
    """Columns named like a plan's keys, or like those of the USGS catalogue."""
    aliases = {"depth": "depth_km", "origin_time": "time", "date_time": "time"}
    return tuple(read_rows(path, schema.Earthquake, aliases, schema.MOST_ROWS)[1])


def _profile(name: str, source: Source) -> Profile:
    profile = broadband() if name.lower() == BROADBAND else find_profile(name, source, "instrument")
    if sorted(profile.components) != sorted("ZNE"):
        problem = f"a {profile.name} lacks horizontals; choose {BROADBAND} or prs4"
        raise source.error(problem, "instrument")
    return profile
