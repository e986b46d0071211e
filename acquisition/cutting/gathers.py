"""``cut``: from files and two tables to a folder of gathers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.cutting.channels import SLOWEST_RATE, Choices, Recording, assign, best
from acquisition.cutting.record import choose_record, choose_span
from acquisition.cutting.responses import Descriptions
from acquisition.cutting.tables import read_survey
from acquisition.merging.common import UNITS, CommonResponse, ground_velocity
from acquisition.merging.equalise import WIDEST_MARGIN, Target
from acquisition.merging.gathers import warn_of_close_shots
from acquisition.merging.problems import TraceProblem, write_problems
from acquisition.merging.stacking import Stacker
from acquisition.run import PROBLEMS
from acquisition.survey import Shot, Station, file_name
from acquisition.times import SECOND, format_time
from processing.errors import InputError, caution
from processing.formats import write_segy
from processing.formats.continuous.holdings import Holdings
from processing.formats.inputs import watching_inputs
from processing.formats.output import holds_result, result_folder
from processing.formats.text import AnyPath, counted, listed, require_file
from processing.parallel import Progress, silent

_TASK = "Cutting shots"
_NO_RECORD = "the files hold no record of this time"


@watching_inputs()
def cut(
    files: AnyPath | Iterable[AnyPath],
    shots: AnyPath,
    stations: AnyPath,
    out: AnyPath,
    *,
    stationxml: AnyPath | Iterable[AnyPath] = (),
    sample_rate: float | None = None,
    start: float | None = None,
    end: float | None = None,
    channels: str | None = None,
    crs: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Cut shot gathers from continuous records, reading only the parts that they need.

    Parameters
    ----------
    files : path or paths
        miniSEED, SAC, RG16 and StationXML, or folders that hold them at any depth.
    shots, stations : path
        Tables of names and positions, in metres or degrees. Shots also have times, in UTC.
    out : path
        The folder that gets a SEG-Y file for each shot, and ``problems.csv``.
    stationxml : path or paths, optional
        With StationXML, here or among ``files``, traces are ground velocity in nm/s.
    sample_rate : float, optional
        Samples a second; by default those of most channels.
    start, end : float, optional
        Seconds from a shot to the ends of its traces; by default they suit the longest offset.
    channels : str, optional
        Patterns such as ``"DPZ"`` or ``"00.HH?,EH?"``; by default all of ground motion.
    crs : str, optional
        The map, such as ``"EPSG:32610"``; by default the first station's UTM zone.
    force : bool
        Replace an earlier result.
    progress : callable
        Called as ``progress(task, done, total)``.

    Returns
    -------
    dict
        The counts of ``gathers``, live ``traces`` and ``problem_traces``; the names of the
        ``empty_shots`` and ``empty_stations``; and the ``sample_rate_hz``, ``start_s``, ``end_s``,
        ``units`` and ``crs`` of the gathers.
    """
    holdings = Holdings(_paths(files))
    places, fired, crs = read_survey(Path(stations), Path(shots), crs, holdings.span)
    slowest = min((r for r in holdings.rates.values() if r >= SLOWEST_RATE), default=SLOWEST_RATE)
    span = choose_span(places, fired, slowest, start, end)
    holdings.locate([_window(shot, span, WIDEST_MARGIN) for shot in fired])
    choices = assign(places, holdings.rates, channels)
    rates = [
        max(map(holdings.rates.__getitem__, own)) for c in choices.values() for own in c.values()
    ]
    record = choose_record(span, rates, sample_rate)
    warn_of_close_shots(fired, record)
    described = _descriptions([*_paths(stationxml), *holdings.stationxml])
    spreads = [list(_spread(shot, span, choices, holdings, described)) for shot in fired]
    if not any(unit.lack != _NO_RECORD and unit.channel for spread in spreads for unit in spread):
        raise InputError.at(shots, _no_shot_recorded(fired, holdings))
    common = _common(spreads) if described else None
    history = ("cut from continuous records", *([f"responses removed {common}"] if common else []))
    stacker = Stacker(Target(record, common), history)

    names = [f"{file_name(shot.name)}.sgy" for shot in fired]
    earlier = [path.name for path in Path(out).glob("*.sgy") if holds_result(out, path.name)]
    replaced = earlier if holds_result(out, PROBLEMS) else []
    problems: list[TraceProblem] = []
    heard: dict[str, list[str]] = {}
    with result_folder(out, [*replaced, *names, PROBLEMS], force) as draft:
        for done, (shot, spread, name) in enumerate(zip(fired, spreads, names, strict=True)):
            progress(_TASK, done, len(fired))
            gather, found = stacker.gather(shot, shot.time, spread)
            problems += found
            if gather.live.any():
                write_segy(draft / name, gather)
                heard[shot.name] = gather.stations[gather.live].tolist()
        if not heard:
            raise InputError(f"every trace is {problems[0].problem}: {problems[0].cause}")
        write_problems(draft / PROBLEMS, problems)
        progress(_TASK, len(fired), len(fired))
    return {
        "gathers": len(heard),
        "traces": sum(map(len, heard.values())),
        "problem_traces": len({(p.shot, p.station, p.component) for p in problems}),
        "empty_shots": _empty("shot", fired, set(heard)),
        "empty_stations": _empty("station", places, set().union(*heard.values())),
        "sample_rate_hz": float(record.rate),
        "start_s": record.start,
        "end_s": record.end,
        "units": UNITS if common else "counts",
        "crs": crs,
    }


def _paths(given: AnyPath | Iterable[AnyPath]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else list(map(Path, given))


def _window(shot: Shot, span: tuple[float, float], margin: float = 0.0) -> tuple[int, int]:
    before, after = span[0] - margin, span[1] + shot.duration + margin
    return shot.time + round(SECOND * before), shot.time + round(SECOND * after)


def _descriptions(paths: Sequence[Path]) -> Descriptions | None:
    for path in paths:
        require_file(path)
    return Descriptions(paths) if paths else None


def _spread(
    shot: Shot,
    span: tuple[float, float],
    choices: Mapping[Station, Choices],
    holdings: Holdings,
    described: Descriptions | None,
) -> Iterator[Recording]:
    """A unit for every component of every station, whether or not it recorded this shot."""
    window = _window(shot, span)
    for station, own in choices.items():
        if not own:
            yield Recording(
                station, "Z", None, holdings, lack="the files hold nothing of this station"
            )
        for component, candidates in own.items():
            channel = best(candidates, holdings, *window)
            unit = Recording(station, component, channel, holdings)
            if not holdings.seconds_held(channel, *window):
                unit = replace(unit, lack=_NO_RECORD)
            elif described:
                response = described.response(channel, holdings.rates[channel], shot.time)
                lack = "" if response else "the StationXML has no response for it at this time"
                down = described.points_down(channel, shot.time)
                unit = replace(unit, described=response, reversed=down, lack=lack)
            yield unit


def _common(spreads: Iterable[Iterable[Recording]]) -> CommonResponse:
    """Ground velocity, down to where the stiffest sensor still gives it."""
    recorded = [u for spread in spreads for u in spread if u.channel and u.lack != _NO_RECORD]
    lacking = [unit.channel for unit in recorded if not unit.described]
    if len(lacking) == len(recorded):
        problem = f"the StationXML has no response for {listed(lacking, 4)} at the shots' times"
        raise InputError(f"{problem}; fetch it with responses, or leave it out to keep counts")
    if lacking:
        caution(f"the StationXML has no response for {listed(lacking, 4)}, so no trace is made")
    if bare := [unit.channel for unit in recorded if unit.described and not unit.described.stages]:
        caution(f"the StationXML has only a gain for {listed(bare, 4)}, so its shape remains")
    corners = [unit.described.corner for unit in recorded if unit.described]
    return ground_velocity(float(np.nanmax([0.0, *corners])))


def _no_shot_recorded(shots: Sequence[Shot], holdings: Holdings) -> str:
    times = sorted(shot.time for shot in shots)
    first, last, begin, end = (format_time(t, 0) for t in (times[0], times[-1], *holdings.span))
    problem = f"no shot was recorded: they run from {first} to {last}"
    problem += f", and the files from {begin} to {end}"
    return f"{problem}; check the dates, and that the times are UTC"


def _empty(noun: str, places: Sequence[Shot | Station], heard: set[str]) -> list[str]:
    if names := [place.name for place in places if place.name not in heard]:
        caution(f"there are no data for {counted(len(names), noun)}: {listed(names)}")
    return names
