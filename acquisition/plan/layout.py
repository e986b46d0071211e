"""Where everything is: the plan's lines, stations and shots, on one map."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from acquisition.plan import schema
from acquisition.plan.positions import Map
from acquisition.plan.source import Source
from acquisition.plan.tables import read_shots, read_stations
from acquisition.survey import MOST_PAIRS, MOST_STATIONS, SOLE_LINE, WIDEST_SURVEY, Line, check_name
from firmware_sim.settings import nearest
from processing.errors import InputError
from processing.formats.tables import Table
from processing.seeds import generator

Keys = TypeVar("Keys", schema.Station, schema.Shot)
Blame = Callable[..., InputError]
"""Called as ``blame(problem, *keys)``, for an error that points at a plan's entry or a row."""

_SHORTEST_LINE = 10.0
_IN_LINE = 0.05
"""A shot nearer to a line than this share of the line's length belongs to it."""


@dataclass(frozen=True)
class Placed(Generic[Keys]):
    """An entry as it was typed, with its line and its place on the map."""

    keys: Keys
    line: str
    point: tuple[float, float]
    blame: Blame


@dataclass(frozen=True)
class Layout:
    crs: str | None
    lines: Mapping[str, Line]
    stations: Sequence[Placed[schema.Station]]
    shots: Sequence[Placed[schema.Shot]]


def lay_out(plan: schema.PlanFile, source: Source) -> Layout:
    """Place the lines, stations and shots of the plan and of the tables that it names."""
    chart = Map(plan.crs, source)
    lines: dict[str, Line] = {}
    stations: list[Placed[schema.Station]] = []
    for index, keys in enumerate(plan.lines):
        blame = _entry(source, "lines", index)
        if keys.name in lines:
            raise blame(f"two lines are called {keys.name!r}; rename one", "name")
        ends = (_place(chart, getattr(keys, end), blame) for end in ("start", "end"))
        lines[keys.name] = _line(keys.name, *ends, blame=blame)
        stations += _spread(lines[keys.name], keys, blame)
    if plan.stations_file is not None:
        table, rows = read_stations(source.find(plan.stations_file, "stations_file"))
        stations += _surveyed(rows, table, chart, lines)
    if not stations:
        raise source.error("there are no stations; give a line some, or name a stations_file")

    entries = [(keys, _entry(source, "shots", i)) for i, keys in enumerate(plan.shots)]
    if plan.shots_file is not None:
        table, listed = read_shots(source.find(plan.shots_file, "shots_file"))
        entries += [(keys, partial(_in_row, table, row)) for row, keys in enumerate(listed)]
    if not entries and not plan.listens:
        raise source.error("there are no shots; add [[shots]], a shots_file, or earthquakes")
    shots = [_shot(keys, blame, chart, lines) for keys, blame in entries]

    _require_distinct(stations, "stations")
    _require_distinct(shots, "shots")
    _require_size(stations, shots, source)
    return Layout(chart.crs, lines, stations, shots)


def _entry(source: Source, *place: str | int) -> Blame:
    return lambda problem, *keys: source.error(problem, *place, *keys)


def _in_row(table: Table, row: int, problem: str, *keys: str) -> InputError:
    return table.error(row, ": ".join([*keys, problem]))


def _place(chart: Map, point: schema.Point, blame: Blame) -> tuple[float, float]:
    try:
        return chart.place(point)
    except ValueError as error:
        raise blame(str(error)) from None


def _line(name: str, *ends: tuple[float, float], blame: Blame) -> Line:
    line = Line(name, *ends)
    if not _SHORTEST_LINE <= line.length <= WIDEST_SURVEY:
        span = f"from {_SHORTEST_LINE:g} m to {WIDEST_SURVEY / 1000:g} km"
        raise blame(f"line {name} is {line.length:,.0f} m long; make it {span}")
    return line


def _spread(line: Line, keys: schema.Line, blame: Blame) -> list[Placed[schema.Station]]:
    """Evenly spaced stations, each moved a little as the terrain would have it."""
    stations = []
    for number, along in enumerate(np.linspace(0, line.length, keys.stations).tolist(), start=1):
        try:
            name = check_name(f"{line.name}{number:03d}")
        except ValueError:
            raise blame("this leaves no room for station numbers; shorten it", "name") from None
        # The terrain is the same in every run, so the run's seed has no part in this.
        ahead, aside = (keys.scatter_m * generator(0, "terrain", name).uniform(-1, 1, 2)).tolist()
        x, y = line.at(along + ahead, aside)
        stations.append(Placed(schema.Station(name=name, x_m=x, y_m=y), line.name, (x, y), blame))
    return stations


def _surveyed(
    rows: Sequence[schema.Station], table: Table, chart: Map, lines: dict[str, Line]
) -> list[Placed[schema.Station]]:
    """Stations from a table. A line that only the table names is fitted, and joins ``lines``."""
    blames = [partial(_in_row, table, row) for row in range(len(rows))]
    points = [_place(chart, keys, blame) for keys, blame in zip(rows, blames, strict=True)]
    drawn = list(lines.values())
    spelling = {name.casefold(): name for name in lines}
    names = [
        spelling.setdefault(name.casefold(), name)
        for keys, point in zip(rows, points, strict=True)
        for name in [keys.line or (_nearest(drawn, point).name if drawn else SOLE_LINE)]
    ]
    for name in dict.fromkeys(names):
        if name not in lines:
            own = np.array(points)[np.array(names) == name]
            lines[name] = _line(name, *Line.fit(name, own).ends, blame=blames[names.index(name)])
    return list(map(Placed, rows, names, points, blames))


def _nearest(lines: Sequence[Line], point: tuple[float, float]) -> Line:
    return min(lines, key=lambda line: line.distance(point))


def _shot(
    keys: schema.Shot, blame: Blame, chart: Map, lines: Mapping[str, Line]
) -> Placed[schema.Shot]:
    line = {name.casefold(): line for name, line in lines.items()}.get((keys.line or "").casefold())
    if keys.line is not None and line is None:
        raise blame(f"there is no line {keys.line!r}; {nearest(keys.line, lines)}", "line")
    if keys.at_km is None:
        point = _place(chart, keys, blame)
        closest = _nearest(list(lines.values()), point)
        line = line or (closest if closest.distance(point) < _IN_LINE * closest.length else None)
        return Placed(keys, line.name if line else "", point, blame)
    if line is None and len(lines) > 1:
        raise blame(f"say which line this is on, as in line = {next(iter(lines))!r}", "at_km")
    line = line or next(iter(lines.values()))
    return Placed(keys, line.name, line.at(1000 * keys.at_km), blame)


def _require_distinct(entries: Sequence[Placed[Keys]], kind: str) -> None:
    """Names become file names, and some file systems ignore case."""
    seen = set()
    for entry in entries:
        if entry.keys.name.casefold() in seen:
            raise entry.blame(f"two {kind} are called {entry.keys.name!r}; rename one", "name")
        seen.add(entry.keys.name.casefold())


def _require_size(
    stations: Sequence[Placed[schema.Station]], shots: Sequence[Placed[schema.Shot]], source: Source
) -> None:
    if len(stations) > MOST_STATIONS or len(stations) * len(shots) > MOST_PAIRS:
        raise source.error(
            f"{len(stations):,} stations and {len(shots):,} shots are past the limit of "
            f"{MOST_STATIONS:,} stations and {MOST_PAIRS:,} pairs; split the survey"
        )
    centre = np.median([station.point for station in stations], axis=0)
    entries: list[Placed] = [*stations, *shots]
    for entry in entries:
        if (distance := np.hypot(*(entry.point - centre))) > WIDEST_SURVEY:
            problem = f"{entry.keys.name} is {distance / 1000:,.0f} km from the other stations"
            raise entry.blame(f"{problem}; check the unit and the signs")
