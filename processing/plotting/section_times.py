"""Picks and predicted times, drawn over a record section."""

from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.gather import Gather
from processing.picks import FIRST, Picks
from processing.plotting.section_frame import SectionFrame
from processing.plotting.style import COLOURS, PICK, PREDICTED, literal
from processing.traces.picked import picked_rows

_ON_GREY = [colour for colour in COLOURS[:-1] if colour not in (PICK, PREDICTED)]
"""Colours for later phases. The palette's last, yellow, is lost among the traces."""

_Phase = tuple[Floats, Floats, Floats]
"""Places across and up the axes, from left to right, and their uncertainties."""


def draw_times(
    axes: Axes, gather: Gather, frame: SectionFrame, picks: Picks | None, predicted: Picks | None
) -> None:
    """Draw picks as marks with a legend, and predicted times as curves that bear their names."""
    marks, curves = (dict(_by_phase(gather, frame, table)) for table in (picks, predicted))
    # Taken from the whole tables, a phase's colour is the same on every shot.
    phases = [name for t in (picks, predicted) if t for name in np.unique(t.phase) if name != FIRST]
    colours = dict(zip(dict.fromkeys(phases), cycle(_ON_GREY), strict=False))
    places = np.unique(frame.positions)
    for phase, (x, y, _) in curves.items():
        gaps = 1 + np.flatnonzero(np.diff(np.searchsorted(places, x)) > 3)
        look: dict[str, Any] = {"color": colours.get(phase, PREDICTED), "lw": 1, "zorder": 3}
        look |= {"label": "first, predicted", "ls": "--", "zorder": 3.5} if phase == FIRST else {}
        axes.plot(np.insert(x, gaps, np.nan), np.insert(y, gaps, np.nan), **look)
        if phase != FIRST:
            _name_curve(axes, frame, phase, curves, colours[phase])
    size = float(np.clip(300 / len(gather), 2.5, 4.5))
    for phase, (x, y, sigma) in marks.items():
        colour, label = colours.get(phase, PICK), "first break" if phase == FIRST else phase
        axes.vlines(x, y - sigma, y + sigma, colour, linewidth=size / 4, zorder=4)
        axes.plot(x, y, "o", color=colour, ms=size, mew=0, label=literal(label), zorder=4)
    if labels := axes.get_legend_handles_labels()[1]:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(**place, ncols=min(len(labels), 6), fontsize="small", frameon=False)


def _by_phase(
    gather: Gather, frame: SectionFrame, picks: Picks | None
) -> Iterator[tuple[str, _Phase]]:
    if not picks:
        return
    rows = picked_rows(gather, picks)
    for phase in np.unique(picks.phase[rows >= 0]).tolist():
        chosen = np.flatnonzero((rows >= 0) & (picks.phase == phase))
        chosen = chosen[np.argsort(frame.positions[rows[chosen]], kind="stable")]
        heights = frame.heights(rows[chosen], picks.time[chosen])
        yield phase, (frame.positions[rows[chosen]], heights, picks.sigma[chosen] / frame.second)


def _name_curve(
    axes: Axes, frame: SectionFrame, phase: str, curves: Mapping[str, _Phase], colour: str
) -> None:
    """Write a phase's name where its curve is furthest from the others and from the edges."""
    corner = np.array([frame.positions.min(), frame.window[0] / frame.second])
    extent = np.array([np.ptp(frame.positions) or 1, np.ptp(frame.window) / frame.second])
    points = {
        name: (np.column_stack(curve[:2]) - corner) / extent for name, curve in curves.items()
    }
    own = points.pop(phase)
    room = np.minimum(own, 1 - own).min(axis=1)
    for name, others in points.items():
        if name != FIRST:
            room = np.minimum(room, KDTree(others).query(own)[0])
    if room.max() >= 0:
        x, y = corner + extent * own[np.argmax(room)]
        halo = [withStroke(linewidth=3, foreground="white")]
        look: dict[str, Any] = {"color": colour, "size": "small", "weight": "bold", "zorder": 5}
        axes.text(
            x, y, literal(phase), ha="center", va="bottom", path_effects=halo, clip_on=True, **look
        )
