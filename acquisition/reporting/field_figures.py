"""Pictures of the field work: the map, the timeline, the clocks and what came home."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.artist import setp
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from acquisition.field.notes import FieldNotes
from acquisition.reporting.labels import place_labels
from acquisition.scoring.outcomes import Outcomes
from acquisition.survey import Shot
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.plotting.style import (
    COLOURS,
    FAINT,
    INK,
    PICK,
    WASH,
    length_unit,
    literal,
    new_figure,
)

_MOST_LABELS = 40
_SHOT_WEIGHT = 20
"""A label would rather cover so many stations than one shot."""
_ALONG = (0.85, 0.15, 0.75, 0.25, 0.65, 0.35, 0.95, 0.05)
"""Where a line may be named, as shares of its length."""
_DAY = 86_400 * SECOND
_ACTIONS = {"program": COLOURS[0], "drive": FAINT, "plant": COLOURS[2]}
_ACTIONS |= {"lift": COLOURS[1], "upload": COLOURS[3]}
_PROBLEMS = {
    "": "#e3e9ee",
    "clipped": COLOURS[4],
    "poor clock": COLOURS[0],
    "incomplete": COLOURS[2],
}
_PROBLEMS |= {"badly timed": COLOURS[1], "dead": COLOURS[3], "missing": INK}


def instrument_colours(notes: FieldNotes) -> dict[str, str]:
    return dict(zip(notes.profiles, cycle(COLOURS), strict=False))


def plot_map(notes: FieldNotes) -> Figure:
    stations = np.array([station.position for station in notes.stations.values()])
    shots = np.array([shot.position for shot in notes.shots])
    width, height = np.ptp(np.concatenate([stations, shots]), axis=0)[:2]
    scale, unit = length_unit(max(width, height))
    figure = new_figure(10, float(np.clip(1.5 + 8.5 * height / max(width, 1), 3, 8)))
    axes = figure.add_subplot()
    instruments = {p.station: p.instrument for p in reversed(notes.placements)}
    for name, colour in instrument_colours(notes).items():
        own = stations[[instruments.get(station) == name for station in notes.stations]] / scale
        size = float(np.clip(2500 / len(stations), 4, 30))
        axes.scatter(own[:, 0], own[:, 1], size, colour, marker="v", lw=0, label=literal(name))
    charges = np.array([shot.charge for shot in notes.shots])
    sizes = np.where(charges > 0, 260 * np.sqrt(charges / (charges.max() or 1)), 140)
    x, y, _ = shots.T / scale
    axes.scatter(x, y, sizes, PICK, marker="*", ec="white", lw=0.5, label="shot", zorder=4)
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    axes.set_aspect("equal", "datalim")
    axes.margins(0.07)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.grid(color=WASH)
    axes.set_axisbelow(True)
    legend = figure.legend(loc="outside upper right", ncols=8, frameon=False, handletextpad=0)
    for handle in filter(None, legend.legend_handles[:-1]):
        setp(handle, sizes=[40])
    marks = np.concatenate([stations, *[shots] * _SHOT_WEIGHT])[:, :2] / scale
    place_labels(figure, axes, list(_labels(axes, notes, max(width, height), scale)), marks)
    return figure


def _labels(
    axes: Axes, notes: FieldNotes, extent: float, scale: float
) -> Iterator[tuple[Annotation, list[Floats]]]:
    """That of each shot site and each of several lines, with the places that it may stand by."""

    def label(text: str, at: Floats, **style: Any) -> Annotation:
        style |= {"ha": "center", "va": "center", "textcoords": "offset points", "in_layout": False}
        return axes.annotate(literal(text), tuple(at), (0, 0), **style)

    labelled = notes.shots if len(notes.shots) <= _MOST_LABELS else ()
    for shot, *others in _shot_sites(labelled, extent / 200):
        more, at = [other.name for other in others] or [shot.label], shot.position[:2] / scale
        joint = ", " if others or len(notes.lines) > 1 else "\n"
        yield label(joint.join([shot.name, *more]), at, fontsize="small"), [at]
    for name, line in notes.lines.items() if 1 < len(notes.lines) <= _MOST_LABELS else ():
        places = [np.array(line.at(share * line.length)) / scale for share in _ALONG]
        yield label(f"line {name}", places[0], fontweight="bold"), places


def _shot_sites(shots: Iterable[Shot], reach: float) -> list[list[Shot]]:
    """Shots in groups that lie too close together for a label each."""
    sites: list[list[Shot]] = []
    for shot in shots:
        for site in sites:
            if math.hypot(shot.x - site[0].x, shot.y - site[0].y) <= reach:
                site.append(shot)
                break
        else:
            sites.append([shot])
    return sites


def plot_timeline(notes: FieldNotes) -> Figure:
    spans = defaultdict(list)
    for step in notes.operations:
        if step.action in _ACTIONS:
            spans[step.actor, step.action].append(
                (step.start / _DAY, (step.end - step.start) / _DAY)
            )
    actors = sorted({actor for actor, _ in spans}, key=lambda name: (name[:2], len(name), name))
    figure = new_figure(10, float(np.clip(1.4 + 0.17 * len(actors), 2.6, 8)))
    axes = figure.add_subplot()
    for (actor, action), bars in spans.items():
        row = actors.index(actor) - 0.4, 0.8
        axes.broken_barh(bars, row, color=_ACTIONS[action], lw=0, antialiased=False)
    times = [shot.time / _DAY for shot in notes.shots]
    shots = axes.vlines(times, -0.5, len(actors) - 0.5, PICK, lw=0.8, label="shot")
    _label_rows(axes, actors)
    locator = dates.AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    axes.set_xlabel("Time (UTC)")
    done = {action for _, action in spans}
    keys = [
        Patch(color=colour, label=action.replace("drive", "travel"))
        for action, colour in _ACTIONS.items()
        if action in done
    ]
    figure.legend(handles=[*keys, shots], loc="outside upper right", ncols=6, frameon=False)
    return figure


def plot_recovery(notes: FieldNotes, outcomes: Outcomes) -> Figure:
    shots = {shot.name: row for row, shot in enumerate(notes.shots)}
    stations = {name: column for column, name in enumerate(notes.stations)}
    states = np.full((len(shots), len(stations)), np.nan)
    cells = [shots[name] for name in outcomes.shot], [stations[name] for name in outcomes.station]
    states[cells] = [list(_PROBLEMS).index(problem) for problem in outcomes.problem]
    figure = new_figure(10, float(np.clip(1.4 + 0.17 * len(shots), 2.4, 7)))
    axes = figure.add_subplot()
    colours = ListedColormap(list(_PROBLEMS.values()))
    axes.imshow(states, colours, aspect="auto", interpolation="nearest", vmin=0, vmax=colours.N)
    _label_rows(axes, shots)
    columns = np.unique(np.linspace(0, len(stations) - 1, 12).astype(int))
    axes.set_xticks(columns, [literal(list(stations)[i]) for i in columns], fontsize="small")
    axes.set(xlabel="Station", ylabel="Shot")
    keys = [Patch(color=colour, label=name or "good") for name, colour in _PROBLEMS.items()]
    figure.legend(handles=keys, loc="outside upper right", ncols=7, frameon=False)
    return figure


def _label_rows(axes: Axes, names: Iterable[str]) -> None:
    labels = [literal(name) for name in names]
    step = len(labels) // _MOST_LABELS + 1
    axes.set_yticks(range(0, len(labels), step), labels[::step], fontsize="small")
    axes.set_ylim(max(len(labels), 1) - 0.5, -0.5)
