"""What comes home from an array: positions, a bulletin, profiles and raw uploads."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from acquisition.earthquakes import schema
from acquisition.earthquakes.plan import EarthquakePlan, read_earthquakes, read_stations, repeats
from acquisition.field.notes import FIELD_VERSION
from acquisition.survey import file_name
from acquisition.times import format_time, from_datetime, to_datetime
from firmware_sim import Profile, parse_profile
from processing.errors import InputError
from processing.formats.json_files import read_json, write_json
from processing.formats.tables import write_rows
from processing.formats.text import read_text
from processing.receiver_functions.teleseisms import Earthquake, Station

ARRAY = "array.json"


@dataclass(frozen=True)
class Field:
    """``crust_vp`` is what was known beforehand of the crust's mean P velocity, in m/s."""

    folder: Path
    crust_vp: float
    stations: tuple[Station, ...]
    earthquakes: tuple[Earthquake, ...]
    profiles: Mapping[str, Profile]


def upload_path(folder: Path, station: Station, earthquake: Earthquake) -> Path:
    time = f"{to_datetime(earthquake.time or 0):%Y%m%dT%H%M%S}"
    return folder / "uploads" / file_name(station.name) / f"{time}.upload"


def write_field(folder: Path, plan: EarthquakePlan, profiles: Mapping[str, Profile]) -> None:
    """Write everything but the uploads. ``profiles`` holds each station's."""
    (folder / "profiles").mkdir(parents=True, exist_ok=True)
    for profile in profiles.values():
        (folder / "profiles" / f"{file_name(profile.name)}.toml").write_text(profile.text, "utf-8")
    array = {"version": 1, "name": plan.name, "crust_vp_km_s": plan.keys.crust_vp_km_s}
    write_json(folder / ARRAY, array)
    write_rows(
        folder / "stations.csv",
        (vars(s) | {"instrument": profiles[s.name].name} for s in plan.stations),
        ("name", "latitude", "longitude", "elevation_m", "instrument"),
    )
    write_rows(
        folder / "earthquakes.csv",
        (vars(q) | {"time": format_time(from_datetime(q.time))} for q in plan.earthquakes),
        ("time", "latitude", "longitude", "depth_km", "magnitude"),
    )


def read_field(folder: Path) -> Field:
    crust_vp = read_json(folder / ARRAY, version=FIELD_VERSION).get("crust_vp_km_s")
    if not (isinstance(crust_vp, int | float) and 4 <= crust_vp <= 7.5):
        raise InputError.at(folder / ARRAY, "crust_vp_km_s must be from 4 to 7.5; correct it")
    stations = read_stations(folder / "stations.csv")
    earthquakes = read_earthquakes(folder / "earthquakes.csv")
    for table, problem in repeats(stations, earthquakes):
        raise InputError.at(folder / f"{table}.csv", problem)
    return Field(
        folder,
        1000 * crust_vp,
        tuple(station.place for station in stations),
        tuple(quake.hypocentre for quake in earthquakes),
        {station.name: _profile(folder, station) for station in stations},
    )


def _profile(folder: Path, station: schema.Station) -> Profile:
    if not station.instrument:
        problem = f"{station.name} has no instrument; name one of those in profiles/"
        raise InputError.at(folder / "stations.csv", problem)
    path = folder / "profiles" / f"{file_name(station.instrument)}.toml"
    return parse_profile(read_text(path), str(path))
