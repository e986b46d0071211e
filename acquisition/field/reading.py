"""Reading the crew's records, which people may have typed or corrected."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, PositiveFloat

from acquisition.field import version_1
from acquisition.field.cells import choices, distinct_names, integers, require_distinct
from acquisition.field.clocks import read_clock_checks
from acquisition.field.notes import (
    FIELD_VERSION,
    POSITION,
    RECIPE,
    SOURCE,
    SWEEP,
    FieldNotes,
    FieldPicks,
    Operation,
    upload_path,
)
from acquisition.plan.picking import Recipe
from acquisition.plan.schema import Box, LineName, Metres
from acquisition.plan.tables import PLACE_ALIASES, SHOT_ALIASES, STATION_ALIASES, read_times
from acquisition.plan.teleseisms import read_earthquakes
from acquisition.record import MOST_SAMPLES, VERSION_1_RECORD, RecordSpec
from acquisition.run import EARTHQUAKES, PICKS, START, SURVEY
from acquisition.survey import (
    WIDEST_SURVEY,
    Line,
    Placement,
    Shot,
    ShotSite,
    SourceKind,
    Station,
    Sweep,
)
from firmware_sim import Profile, parse_profile
from firmware_sim.settings import Settings, SettingsError, check_settings
from processing.errors import InputError, warn
from processing.formats import read_picks
from processing.formats.json_files import read_json
from processing.formats.model_nc import read_model
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath, counted, read_text

_Pair = tuple[Metres, Metres]
_RELIEF = 11_000
"""Metres. No ground is so high or so low, and no shot hole so deep."""
_LARGEST_CORRECTION = 86_400
"""Seconds. A shot's clock may be in the wrong zone, but no more."""


class _Record(Settings):
    sample_rate_hz: int = Field(ge=10, le=50_000)
    start_s: float = Field(ge=-120, le=0)
    end_s: float = Field(gt=0, le=600)
    band_hz: tuple[PositiveFloat, PositiveFloat] | None = None

    @property
    def spec(self) -> RecordSpec:
        return RecordSpec(Fraction(self.sample_rate_hz), self.start_s, self.end_s, self.band_hz)


class _Survey(Settings):
    version: Literal[1, 2]
    name: str = ""
    crs: str | None = None
    lines: dict[LineName, tuple[_Pair, _Pair]] = Field(min_length=1)
    volume_m: Box | None = None
    record: _Record | None = None
    horizon: str | None = None
    crust_vp_km_s: float | None = Field(default=None, ge=4, le=7.5)


def read_field(folder: AnyPath) -> FieldNotes:
    """Read a ``field/`` folder, and check that its tables agree with each other."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError.at(folder, "no such folder; name a run that `shotpoint simulate` made")
    if (folder / version_1.ARRAY).exists():
        return version_1.read_array(folder)
    heading = folder / (version_1.LINE if (folder / version_1.LINE).exists() else SURVEY)
    keys = read_json(heading, version=FIELD_VERSION)
    if heading.name == version_1.LINE:
        keys = version_1.line_as_survey(keys)
    if RECIPE in keys:
        return FieldNotes.of_picks(str(keys.get("name", "")), _picked(heading, keys[RECIPE]))
    survey = _survey(heading, keys)
    lines = {name: Line(name, *ends) for name, ends in survey.lines.items()}
    profiles = [
        parse_profile(read_text(path), str(path)) for path in sorted(folder.glob("profiles/*.toml"))
    ]
    by_name = {profile.name: profile for profile in profiles}
    stations = _stations(folder / "stations.csv", lines)
    placements = _placements(folder / "placements.csv", stations, by_name)
    _warn_of_unlisted(folder, placements)
    listens = (folder / EARTHQUAKES).exists()
    if listens and not (survey.crs and survey.crust_vp_km_s):
        raise InputError.at(heading, f"{EARTHQUAKES} needs a crs and a crust_vp_km_s; add them")
    shots: tuple[tuple[Shot, ...], dict[str, float]] = (), {}
    if not listens or (folder / "shots.csv").exists():
        shots = _shots(folder / "shots.csv", lines, {p.deployment for p in placements})
    return FieldNotes(
        survey.name,
        survey.crs,
        lines,
        stations,
        *shots,
        by_name,
        placements,
        read_clock_checks(folder, placements),
        _operations(folder / "operations.csv"),
        survey.volume_m or None,
        survey.record.spec if survey.record else VERSION_1_RECORD,
        tuple(read_earthquakes(folder / EARTHQUAKES)) if listens else (),
        survey.crust_vp_km_s and 1000 * survey.crust_vp_km_s,
        survey.horizon,
    )


def _picked(heading: Path, keys: dict[str, Any]) -> FieldPicks:
    try:
        recipe = check_settings(keys, Recipe)
    except SettingsError as error:
        raise InputError.at(heading, f"this is damaged ({error}); restore it from a copy") from None
    return FieldPicks(
        read_picks(heading.with_name(PICKS)), read_model(heading.with_name(START)), recipe
    )


def _survey(path: Path, keys: dict[str, Any]) -> _Survey:
    try:
        survey = check_settings(keys, _Survey)
    except SettingsError as error:
        raise InputError.at(path, str(error)) from None
    for name, (start, end) in survey.lines.items():
        if start == end:
            raise InputError.at(path, f"line {name} has no length; give its two ends")
    if survey.record and not 32 <= survey.record.spec.samples <= MOST_SAMPLES:
        raise InputError.at(path, f"a record has 32 to {MOST_SAMPLES:,} samples; change its end_s")
    return survey


def _stations(path: Path, lines: Mapping[str, Line]) -> dict[str, Station]:
    table = read_table(path, POSITION, STATION_ALIASES | PLACE_ALIASES)
    stations = list(map(Station, *_positions(table, lines)))
    _require_near(table, stations, lines)
    for name, line in lines.items():
        along = [float(line.along(s.position)) for s in stations if s.line == name]
        if len(along) > 1 and (span := max(along) - min(along)) < line.length / 100:
            problem = f"the stations span {span:,.3g} m of line {name}'s {line.length:,.0f} m"
            warn(path, f"{problem}; are their positions in metres?")
    return {station.name: station for station in stations}


def _shots(
    path: Path, lines: Mapping[str, Line], deployments: Collection[int]
) -> tuple[tuple[Shot, ...], dict[str, float]]:
    aliases = SHOT_ALIASES | PLACE_ALIASES | {"z": "elevation_m"}
    optional = ("depth_m", "charge_kg", "site", "date", "correction_s", *SOURCE)
    table = read_table(path, [*POSITION, "deployment", "time"], aliases, known=optional)
    shots = tuple(
        map(
            Shot,
            *_positions(table, ["", *lines]),
            table.measures("depth_m", 0.0).tolist(),
            table.measures("charge_kg", float("nan")).tolist(),
            choices(table, "site", get_args(ShotSite), "rock"),
            integers(table, "deployment"),
            read_times(table, "time"),
        )
    )
    shots = tuple(with_sources(shots, table))
    _require_near(table, shots, lines)
    for row, shot in enumerate(shots):
        if shot.deployment not in deployments:
            problem = f"placements.csv has no unit in deployment {shot.deployment}"
            raise table.error(row, f"{problem}; correct the number, or list the units")
    corrections = table.numbers("correction_s", 0.0)
    problem = f"{table.heading('correction_s')} is more than a day; correct it, or the time"
    table.require(abs(corrections) <= _LARGEST_CORRECTION, problem)
    return shots, dict(zip((shot.name for shot in shots), corrections.tolist(), strict=True))


def with_sources(shots: Sequence[Shot], table: Table) -> Iterator[Shot]:
    """The shots, each with the blows or the sweep that its row gives."""
    kinds = choices(table, "source", get_args(SourceKind), "explosive")
    columns = (table.numbers(name, 0.0).tolist() for name in SOURCE[1:])
    for row, (shot, kind, *numbers) in enumerate(zip(shots, kinds, *columns, strict=True)):
        blows, interval, energy, low, high, length, force = numbers
        if blows != int(blows) or not 0 <= blows <= 64:
            raise table.error(row, f"blows is {blows:g}; give a whole number from 1 to 64")
        if blows > 1 and not 0 < interval <= 3600:
            raise table.error(row, "give blow_interval_s, the seconds from one blow to the next")
        if kind == "vibroseis" and not (0 < low < high and 0 < length <= 64):
            raise table.error(row, f"a vibrator's shot needs {', '.join(SWEEP[:3])}; correct them")
        yield replace(
            shot,
            charge=shot.charge if kind == "explosive" else 0.0,
            source=kind,
            energy=energy,
            sweep=Sweep(low, high, length, 1000 * force) if kind == "vibroseis" else None,
            blows=int(blows) or 1,
            interval=interval,
        )


def _placements(
    path: Path, stations: Collection[str], profiles: Mapping[str, Profile]
) -> tuple[Placement, ...]:
    required = ["deployment", "station", "instrument", "serial"]
    table = read_table(path, required, known=["planted", "lifted"])
    placements = tuple(
        map(
            Placement,
            integers(table, "deployment"),
            choices(table, "station", stations),
            choices(table, "instrument", profiles),
            integers(table, "serial"),
            read_times(table, "planted", optional=True),
            read_times(table, "lifted", optional=True),
        )
    )
    require_distinct(table, "station", ((p.deployment, p.station) for p in placements))
    require_distinct(table, "serial", ((p.deployment, p.serial) for p in placements))
    return placements


def _warn_of_unlisted(folder: Path, placements: Iterable[Placement]) -> None:
    listed = {upload_path(folder, placement) for placement in placements}
    if others := sorted(set(folder.glob("uploads/*/[!.]*.upload")) - listed):
        problem = f"it has no row for {counted(len(others), 'upload')}"
        first = others[0].relative_to(folder).as_posix()
        warn(folder / "placements.csv", f"{problem}, such as {first}; add a row for each to use")


def _operations(path: Path) -> tuple[Operation, ...]:
    if not path.exists():
        return ()
    table = read_table(
        path, ["deployment", "start", "end", "actor", "action"], known=["subject", "note"]
    )
    when = integers(table, "deployment"), read_times(table, "start"), read_times(table, "end")
    words = (table.text(key, "").tolist() for key in ("actor", "action", "subject", "note"))
    return tuple(map(Operation, *when, *words))


def _positions(table: Table, lines: Collection[str]) -> list[list[Any]]:
    if not len(table):
        raise InputError.at(table.path, "there are no rows; list at least one")
    names = distinct_names(table)
    for column, blank in (("elevation_m", None), ("depth_m", 0.0)):
        if (absurd := abs(table.measures(column, blank)) > _RELIEF).any():
            row = int(absurd.argmax())
            unit = table.units[column].symbol if column in table.units else "m"
            doubt = f"{table.heading(column)} is {table.columns[column][row]}; is that in {unit}?"
            warn(table.path, doubt, table.lines[row])
    numbers = (table.measures(column).tolist() for column in POSITION[2:])
    return [names, choices(table, "line", lines, ""), *numbers]


def _require_near(
    table: Table, places: Sequence[Station | Shot], lines: Mapping[str, Line]
) -> None:
    """Kilometres, feet or degrees among a projection's metres put a place far off the map."""
    for row, place in enumerate(places):
        distance = min(line.distance((place.x, place.y)) for line in lines.values())
        if distance > WIDEST_SURVEY:
            problem = f"{place.name} is {distance / 1000:,.0f} km from the lines in {SURVEY}"
            raise table.error(row, f"{problem}; give both in metres on one map")
