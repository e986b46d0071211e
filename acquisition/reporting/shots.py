"""The report on a survey of shots."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.reporting import data_figures, field_figures, headlines
from acquisition.reporting.moho_figures import plot_crust, plot_moho_map
from acquisition.reporting.pages import data_url, write_report
from acquisition.reporting.volume_figure import plot_volume
from acquisition.run import SCORED
from acquisition.scoring.finished import Run
from acquisition.scoring.scores import Scores, score
from acquisition.survey import RECORD_END, Shot
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.plotting.style import COLOURS

_MOST_SECTIONS = 20
_SECTION_INKS = (*COLOURS, *(str(grey) for grey in np.linspace(0.1, 1, 8)))
_MOST_FANS = 2
_MOST_FAULTS = 300


@dataclass(frozen=True)
class Spread:
    """One shot's traces on one line."""

    shot: Shot
    line: str

    @property
    def fan(self) -> bool:
        return self.shot.line != self.line


def report(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Score a processed run, write ``summary.json`` and ``report.html``, and return the summary."""
    finished = Run(Path(run))
    with result_folder(run, SCORED, force) as draft:
        scores = score(finished)
        _write(draft, finished, scores, progress)
    return scores.summary


def _write(folder: Path, run: Run, scores: Scores, progress: Progress) -> None:
    notes, outcomes = run.notes, scores.outcomes
    reduction = data_figures.reduction_velocity(run.truth.arrivals)
    spreads = list(_spreads(run, reach=reduction * (RECORD_END - 1)))
    drawings: dict[object, Callable[[], Figure]] = {
        "map": partial(field_figures.plot_map, notes),
        "timeline": partial(field_figures.plot_timeline, notes),
        "clocks": partial(field_figures.plot_clocks, notes, outcomes),
        "recovery": partial(field_figures.plot_recovery, notes, outcomes),
        "picks": partial(data_figures.plot_picks, notes, outcomes),
        **{spread: partial(_record_section, run, spread, reduction) for spread in spreads},
        **{
            ("models", line): partial(data_figures.plot_models, section)
            for line, section in scores.sections.items()
        },
    }
    if scores.volume:
        drawings["volume"] = partial(plot_volume, scores.volume, notes)
    if moho := scores.moho:
        drawings["moho"] = partial(plot_moho_map, notes, moho)
        drawings |= {("crust", n): partial(plot_crust, run, moho, n) for n in moho.layers["lines"]}
    images: dict[object, str] = {}
    for name, draw in drawings.items():
        progress("Drawing the report", len(images), len(drawings))
        images[name] = data_url(draw(), _SECTION_INKS if isinstance(name, Spread) else ())
    progress("Drawing the report", len(images), len(drawings))
    write_report(
        folder,
        "shots.html",
        scores.summary,
        plan=run.plan,
        headlines=headlines.headlines(scores.summary),
        images=images,
        spreads=spreads,
        reduction=reduction,
        band=data_figures.BAND,
        faults=_faults(run),
        most_faults=_MOST_FAULTS,
    )


def _spreads(run: Run, reach: float) -> Iterator[Spread]:
    """The record sections worth a picture: those in line, and the fans of the largest shots.

    Past ``reach`` metres, the record ends before the waves come.
    """
    notes = run.notes
    occupied = defaultdict(list)
    for placement in notes.placements:
        station = notes.stations[placement.station]
        occupied[placement.deployment, station.line].append((station.x, station.y))
    spreads = [
        Spread(shot, line)
        for shot in notes.shots
        for line in notes.lines
        if any(math.dist(at, (shot.x, shot.y)) < reach for at in occupied[shot.deployment, line])
    ]
    in_line = [spread for spread in spreads if not spread.fan]
    yield from in_line[:: len(in_line) // (_MOST_SECTIONS + 1) + 1]
    fans = sorted((spread for spread in spreads if spread.fan), key=lambda s: s.shot.charge)
    yield from list({spread.line: spread for spread in fans}.values())[:_MOST_FANS]


def _record_section(run: Run, spread: Spread, reduction: float) -> Figure:
    gather = run.gather(spread.shot.name)
    lines = np.array([run.notes.stations[station].line for station in gather.stations])
    own = gather.select((lines == spread.line) & (gather.components == "Z"))
    if not spread.fan:  # so that offsets grow the way that the line runs
        line = run.notes.lines[spread.line]
        own = replace(own, source=line.local(own.source), receivers=line.local(own.receivers))
    return data_figures.plot_record_section(own, run.picks, reduction, spread.fan)


def _faults(run: Run) -> list[dict[str, Any]]:
    """A row for each thing that the merge found wrong with a unit, beside what really struck it."""
    deployments = {shot.name: shot.deployment for shot in run.notes.shots}
    counts = Counter(
        (deployments[p.shot], p.station, f"{p.instrument} {p.serial}", p.problem, p.cause)
        for p in run.problems
        if p.component == "Z" and p.problem != "clipped"
    )
    return [
        {
            **dict(zip(("deployment", "station", "unit", "problem", "cause"), key, strict=True)),
            "traces": traces,
            "truth": ", ".join(run.truth.faults.get(key[:2], [])).replace("_", " "),
        }
        for key, traces in sorted(counts.items())
    ]
