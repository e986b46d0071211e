"""The field folders of arrays and of cabled lines, as release 0.1 wrote them."""

from pathlib import Path
from typing import Any

from acquisition.field.notes import RECIPE, FieldNotes
from acquisition.plan import array, array_schema
from acquisition.plan.teleseisms import origin_time, read_earthquakes
from acquisition.run import EARTHQUAKES
from acquisition.survey import SOLE_LINE, Placement, file_name
from acquisition.times import to_datetime
from firmware_sim import Profile, parse_profile
from hil import read_upload
from processing.errors import InputError
from processing.formats.json_files import read_json
from processing.formats.text import read_text

ARRAY, LINE = "array.json", "line.json"


def line_as_survey(keys: dict[str, Any]) -> dict[str, Any]:
    """What ``line.json`` holds, as ``survey.json`` now has it."""
    return {RECIPE: {key: value for key, value in keys.items() if key != "version"}}


def read_array(folder: Path) -> FieldNotes:
    """Each earthquake had its own uploads, and so becomes a deployment of its own."""
    heading = read_json(folder / ARRAY, version=1)
    crust_vp = heading.get("crust_vp_km_s")
    if not (isinstance(crust_vp, int | float) and 4 <= crust_vp <= 7.5):
        raise InputError.at(folder / ARRAY, "crust_vp_km_s must be from 4 to 7.5; correct it")
    entries = array.read_stations(folder / "stations.csv")
    if twice := array.repeated(entries):
        raise InputError.at(folder / "stations.csv", twice)
    grid, stations = array.place(entries)
    profiles = {entry.name: _profile(folder, entry) for entry in entries}
    earthquakes = read_earthquakes(folder / EARTHQUAKES)
    uploads = {
        Placement(number, name, profile.name, read_upload(path).serial, time, time): path
        for number, time in enumerate(map(origin_time, earthquakes), start=1)
        for name, profile in profiles.items()
        for stamp in [f"{to_datetime(time):%Y%m%dT%H%M%S}"]
        if (path := folder / "uploads" / file_name(name) / f"{stamp}.upload").exists()
    }
    return FieldNotes(
        name=str(heading.get("name", "")),
        crs=grid.crs,
        lines={SOLE_LINE: array.line_through(stations)},
        stations={station.name: station for station in stations},
        shots=(),
        shot_corrections={},
        profiles={profile.name: profile for profile in profiles.values()},
        placements=tuple(uploads),
        clock_checks=(),
        operations=(),
        earthquakes=tuple(earthquakes),
        crust_vp=1000 * crust_vp,
        elsewhere=uploads,
    )


def _profile(folder: Path, station: array_schema.Station) -> Profile:
    if not station.instrument:
        problem = f"{station.name} has no instrument; name one of those in profiles/"
        raise InputError.at(folder / "stations.csv", problem)
    path = folder / "profiles" / f"{file_name(station.instrument)}.toml"
    return parse_profile(read_text(path), str(path))
