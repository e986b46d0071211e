"""Reading the crew's records, which people may have typed or corrected."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import Field, PositiveFloat

from acquisition.field.notes import (
    FIELD_VERSION,
    POSITION,
    SOURCE,
    SWEEP,
    CheckKind,
    ClockCheck,
    FieldNotes,
    Operation,
    upload_path,
)
from acquisition.plan.schema import Box, LineName, Metres
from acquisition.record import MOST_SAMPLES, VERSION_1_RECORD, RecordSpec
from acquisition.run import PICKS, SURVEY
from acquisition.survey import (
    WIDEST_SURVEY,
    Line,
    Placement,
    Shot,
    ShotSite,
    SourceKind,
    Station,
    Sweep,
    check_name,
)
from acquisition.times import parse_time
from firmware_sim import Profile, parse_profile
from firmware_sim.settings import Settings, SettingsError, check_settings, nearest
from hil import UploadError, read_upload
from processing.errors import InputError, warn
from processing.formats.json_files import read_json
from processing.formats.tables import Table, read_table
from processing.formats.text import AnyPath, counted, read_text

_Pair = tuple[Metres, Metres]
_RELIEF = 11_000
"""Metres. No ground is so high or so low, and no shot hole so deep."""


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


def read_field(folder: AnyPath) -> FieldNotes:
    """Read a ``field/`` folder, and check that its tables agree with each other."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError.at(folder, "no such folder; name a run that `shotpoint simulate` made")
    if (folder / PICKS).exists() and not (folder / SURVEY).exists():
        problem = "a cabled line brings home picks alone; give picks.csv to `shotpoint tomo`"
        raise InputError.at(folder, problem)
    survey = _survey(folder / SURVEY)
    lines = {name: Line(name, *ends) for name, ends in survey.lines.items()}
    profiles = [
        parse_profile(read_text(path), str(path)) for path in sorted(folder.glob("profiles/*.toml"))
    ]
    by_name = {profile.name: profile for profile in profiles}
    stations = _stations(folder / "stations.csv", lines)
    placements = _placements(folder / "placements.csv", stations, by_name)
    _warn_of_unlisted(folder, placements)
    return FieldNotes(
        survey.name,
        survey.crs,
        lines,
        stations,
        *_shots(folder / "shots.csv", lines, {p.deployment for p in placements}),
        by_name,
        placements,
        _with_uploaded_checks(_clock_checks(folder / "clocks.csv"), placements, folder),
        _operations(folder / "operations.csv"),
        survey.volume_m or None,
        survey.record.spec if survey.record else VERSION_1_RECORD,
    )


def _survey(path: Path) -> _Survey:
    keys = read_json(path, version=FIELD_VERSION)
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
    table = read_table(path, POSITION)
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
    table = read_table(path, [*POSITION, "deployment", "time"])
    shots = tuple(
        map(
            Shot,
            *_positions(table, ["", *lines]),
            table.numbers("depth_m", 0.0).tolist(),
            table.numbers("charge_kg", float("nan")).tolist(),
            _choices(table, "site", get_args(ShotSite), "rock"),
            _integers(table, "deployment"),
            _times(table, "time"),
        )
    )
    shots = tuple(_with_sources(shots, table))
    _require_near(table, shots, lines)
    for row, shot in enumerate(shots):
        if shot.deployment not in deployments:
            problem = f"placements.csv has no unit in deployment {shot.deployment}"
            raise table.error(row, f"{problem}; correct the number, or list the units")
    corrections = table.numbers("correction_s", 0.0).tolist()
    return shots, {shot.name: seconds for shot, seconds in zip(shots, corrections, strict=True)}


def _with_sources(shots: Sequence[Shot], table: Table) -> Iterator[Shot]:
    kinds = _choices(table, "source", get_args(SourceKind), "explosive")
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
    table = read_table(path, ["deployment", "station", "instrument", "serial"])
    placements = tuple(
        map(
            Placement,
            _integers(table, "deployment"),
            _choices(table, "station", stations),
            _choices(table, "instrument", profiles),
            _integers(table, "serial"),
            _times(table, "planted", optional=True),
            _times(table, "lifted", optional=True),
        )
    )
    _require_distinct(table, "station", ((p.deployment, p.station) for p in placements))
    _require_distinct(table, "serial", ((p.deployment, p.serial) for p in placements))
    return placements


def _warn_of_unlisted(folder: Path, placements: Iterable[Placement]) -> None:
    listed = {upload_path(folder, placement) for placement in placements}
    if others := sorted(set(folder.glob("uploads/*/[!.]*.upload")) - listed):
        problem = f"it has no row for {counted(len(others), 'upload')}"
        first = others[0].relative_to(folder).as_posix()
        warn(folder / "placements.csv", f"{problem}, such as {first}; add a row for each to use")


def _clock_checks(path: Path) -> tuple[ClockCheck, ...]:
    if not path.exists():
        return ()
    table = read_table(path, ["deployment", "serial", "kind", "recorder_time", "reference_time"])
    checks = tuple(
        map(
            ClockCheck,
            _integers(table, "deployment"),
            _integers(table, "serial"),
            _choices(table, "kind", get_args(CheckKind)),
            table.text("clock", "").tolist(),
            _times(table, "recorder_time"),
            _times(table, "reference_time"),
        )
    )
    _require_distinct(table, "comparison", ((c.deployment, c.serial, c.kind) for c in checks))
    return checks


def _with_uploaded_checks(
    checks: tuple[ClockCheck, ...], placements: Iterable[Placement], folder: Path
) -> tuple[ClockCheck, ...]:
    """A unit that has no row in ``clocks.csv`` is timed by the comparisons in its upload."""
    listed, found = {(c.deployment, c.serial) for c in checks}, []
    for p in placements:
        if (p.deployment, p.serial) not in listed:
            with suppress(FileNotFoundError, UploadError):  # The merge reports these.
                upload = read_upload(upload_path(folder, p))
                found += [
                    ClockCheck(p.deployment, p.serial, kind, "upload", c.unit_ns, c.reference_ns)
                    for kind in get_args(CheckKind)
                    if (c := getattr(upload, kind))
                ]
    return (*checks, *found)


def _operations(path: Path) -> tuple[Operation, ...]:
    if not path.exists():
        return ()
    table = read_table(path, ["deployment", "start", "end", "actor", "action"])
    when = _integers(table, "deployment"), _times(table, "start"), _times(table, "end")
    words = (table.text(key, "").tolist() for key in ("actor", "action", "subject", "note"))
    return tuple(map(Operation, *when, *words))


def _positions(table: Table, lines: Collection[str]) -> list[list[Any]]:
    if not len(table):
        raise InputError.at(table.path, "there are no rows; list at least one")
    names = table.text("name").tolist()
    for row, name in enumerate(names):
        try:
            check_name(name)
        except ValueError as error:
            raise table.error(row, str(error)) from None
    _require_distinct(table, "name", map(str.casefold, names))
    for column in ("elevation_m", "depth_m"):
        if (absurd := abs(table.numbers(column, 0.0)) > _RELIEF).any():
            row = int(absurd.argmax())
            doubt = f"{column} is {table.columns[column][row]}; is that in metres?"
            warn(table.path, doubt, table.lines[row])
    numbers = (table.numbers(column).tolist() for column in POSITION[2:])
    return [names, _choices(table, "line", lines, ""), *numbers]


def _require_near(
    table: Table, places: Sequence[Station | Shot], lines: Mapping[str, Line]
) -> None:
    """Kilometres, feet or degrees among a projection's metres put a place far off the map."""
    for row, place in enumerate(places):
        distance = min(line.distance((place.x, place.y)) for line in lines.values())
        if distance > WIDEST_SURVEY:
            problem = f"{place.name} is {distance / 1000:,.0f} km from the lines in {SURVEY}"
            raise table.error(row, f"{problem}; give both in metres on one map")


def _integers(table: Table, column: str) -> list[int]:
    values = table.numbers(column).tolist()
    for row, value in enumerate(values):
        if value != int(value) or value < 1:
            raise table.error(row, f"{column} is {value:g}; give a whole number from 1")
    return list(map(int, values))


def _choices(
    table: Table, column: str, choices: Collection[str], default: str | None = None
) -> list[Any]:
    spelling = {choice.casefold(): choice for choice in choices}
    cells = table.text(column, default).tolist()
    for row, cell in enumerate(cells):
        if cell.casefold() not in spelling:
            raise table.error(row, f"there is no {column} {cell!r}; {nearest(cell, choices)}")
    return [spelling[cell.casefold()] for cell in cells]


def _times(table: Table, column: str, optional: bool = False) -> list[Any]:
    times = []
    for row, cell in enumerate(table.text(column, "" if optional else None).tolist()):
        try:
            times.append(parse_time(cell) if cell else None)
        except ValueError as error:
            raise table.error(row, f"{column}: {error}") from None
    return times


def _require_distinct(table: Table, what: str, keys: Iterable[Hashable]) -> None:
    seen: dict[Hashable, int] = {}
    for row, key in enumerate(keys):
        if seen.setdefault(key, row) != row:
            raise table.error(
                row, f"this {what} is also on line {table.lines[seen[key]]}; keep one"
            )
