"""Writing the crew's records as tables that a spreadsheet can open."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from acquisition.field.notes import FIELD_VERSION, POSITION, RECIPE, SOURCE, FieldNotes
from acquisition.run import EARTHQUAKES, PICKS, START, SURVEY
from acquisition.survey import Shot, Station, file_name
from acquisition.times import format_time
from processing.formats import write_picks
from processing.formats.json_files import write_json
from processing.formats.model_nc import write_model
from processing.formats.tables import write_rows
from processing.receiver_functions import Earthquake

_SHOTS = (*POSITION, "depth_m", "charge_kg", "site", "deployment", "time", "correction_s")
_PLACEMENTS = ("deployment", "station", "instrument", "serial", "planted", "lifted")
_CLOCKS = ("deployment", "serial", "kind", "clock", "recorder_time", "reference_time")
_EARTHQUAKES = ("time", "latitude", "longitude", "depth_km", "magnitude")
_OPERATIONS = ("deployment", "start", "end", "actor", "action", "subject", "note")


def write_field(folder: Path, notes: FieldNotes) -> None:
    """Write everything but the uploads."""
    if picked := notes.picked:
        folder.mkdir(exist_ok=True)
        recipe = picked.recipe.model_dump()
        write_json(folder / SURVEY, {"version": FIELD_VERSION, "name": notes.name, RECIPE: recipe})
        write_model(folder / START, picked.start)
        write_picks(folder / PICKS, picked.picks)
        return
    (folder / "profiles").mkdir(parents=True, exist_ok=True)
    for name, profile in notes.profiles.items():
        (folder / "profiles" / f"{file_name(name)}.toml").write_text(profile.text, "utf-8")
    survey = {
        "version": FIELD_VERSION,
        "name": notes.name,
        "crs": notes.crs,
        "lines": {name: line.ends for name, line in notes.lines.items()},
        "volume_m": notes.volume,
        "horizon": notes.horizon,
        "record": {
            "sample_rate_hz": int(notes.record.rate),
            "start_s": notes.record.start,
            "end_s": notes.record.end,
            "band_hz": notes.record.band,
        },
    }
    if notes.crust_vp is not None:
        survey["crust_vp_km_s"] = notes.crust_vp / 1000
        write_rows(folder / EARTHQUAKES, map(_earthquake, notes.earthquakes), _EARTHQUAKES)
    write_json(folder / SURVEY, survey)
    write_rows(folder / "stations.csv", map(_position, notes.stations.values()), POSITION)
    shots = (_shot(shot, notes.shot_corrections[shot.name]) for shot in notes.shots)
    struck = any(shot.source != "explosive" for shot in notes.shots)
    if notes.shots:
        write_rows(folder / "shots.csv", shots, _SHOTS + SOURCE if struck else _SHOTS)
    write_rows(folder / "placements.csv", _rows(notes.placements, "planted", "lifted"), _PLACEMENTS)
    checks = _rows(notes.clock_checks, "recorder_time", "reference_time")
    write_rows(folder / "clocks.csv", checks, _CLOCKS)
    write_rows(folder / "operations.csv", _rows(notes.operations, "start", "end"), _OPERATIONS)


def _position(place: Station | Shot) -> tuple[object, ...]:
    return place.name, place.line, round(place.x, 2), round(place.y, 2), round(place.elevation, 2)


def _shot(shot: Shot, correction: float) -> dict[str, object]:
    when = shot.deployment, format_time(shot.time), round(correction, 6)
    cells = *_position(shot), shot.depth, shot.charge or None, shot.site, *when
    sweep = shot.sweep
    swept = (sweep.low, sweep.high, sweep.length, sweep.force / 1000) if sweep else (None,) * 4
    source = shot.source, shot.blows, shot.interval or None, shot.energy or None, *swept
    return dict(zip(_SHOTS + SOURCE, (*cells, *source), strict=True))


def _earthquake(quake: Earthquake) -> tuple[object, ...]:
    place = quake.latitude, quake.longitude, quake.depth / 1000
    return format_time(quake.time or 0), *place, quake.magnitude


def _rows(records: Iterable[Any], *times: str) -> Iterator[dict[str, object]]:
    """The fields of each record, with those that are ``times`` as text."""
    for row in map(vars, records):
        yield row | {name: format_time(row[name]) for name in times if row[name] is not None}
