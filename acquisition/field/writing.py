"""Writing the crew's records as tables that a spreadsheet can open."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from acquisition.field.notes import FIELD_VERSION, FieldNotes
from acquisition.survey import file_name
from acquisition.times import format_time
from processing.formats.json_files import write_json
from processing.formats.tables import write_table

Column = str | Callable[[Any], object]
"""The name of an attribute, or a function of the row."""

POSITION: dict[str, Column] = {
    "name": "name",
    "line": "line",
    "x_m": lambda place: round(place.x, 2),
    "y_m": lambda place: round(place.y, 2),
    "elevation_m": lambda place: round(place.elevation, 2),
}


def write_field(folder: Path, notes: FieldNotes) -> None:
    """Write everything but the uploads."""
    (folder / "profiles").mkdir(parents=True, exist_ok=True)
    for name, profile in notes.profiles.items():
        (folder / "profiles" / f"{file_name(name)}.toml").write_text(profile.text, "utf-8")
    survey = {
        "version": FIELD_VERSION,
        "name": notes.name,
        "crs": notes.crs,
        "lines": {name: line.ends for name, line in notes.lines.items()},
        "volume_m": notes.volume,
    }
    write_json(folder / "survey.json", survey)
    write_rows(folder / "stations.csv", notes.stations.values(), POSITION)
    write_rows(
        folder / "shots.csv",
        notes.shots,
        POSITION
        | {"depth_m": "depth", "charge_kg": "charge"}
        | named("site", "deployment")
        | times("time")
        | {"correction_s": lambda shot: round(notes.shot_corrections[shot.name], 6)},
    )
    write_rows(
        folder / "placements.csv",
        notes.placements,
        named("deployment", "station", "instrument", "serial") | times("planted", "lifted"),
    )
    write_rows(
        folder / "clocks.csv",
        notes.clock_checks,
        named("deployment", "serial", "kind", "clock") | times("recorder_time", "reference_time"),
    )
    write_rows(
        folder / "operations.csv",
        notes.operations,
        named("deployment") | times("start", "end") | named("actor", "action", "subject", "note"),
    )


def write_rows(path: Path, rows: Iterable[object], columns: Mapping[str, Column]) -> None:
    """Write a table with a row for each object."""
    rows = list(rows)
    write_table(
        path,
        {
            name: [column(row) if callable(column) else getattr(row, column) for row in rows]
            for name, column in columns.items()
        },
    )


def named(*attributes: str) -> dict[str, Column]:
    """Columns that hold the attributes of the same names."""
    return {name: name for name in attributes}


def times(*attributes: str) -> dict[str, Column]:
    """The same for attributes that are times."""

    def column(name: str) -> Column:
        return lambda row: None if getattr(row, name) is None else format_time(getattr(row, name))

    return {name: column(name) for name in attributes}
