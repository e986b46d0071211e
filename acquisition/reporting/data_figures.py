"""The picks' errors, and how far each source carries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.reporting.field_figures import instrument_colours
from acquisition.scoring.outcomes import Outcomes
from acquisition.survey import Shot
from processing.plotting.style import COLOURS, MUTED, WASH, length_unit, literal, new_figure


def plot_picks(notes: FieldNotes, outcomes: Outcomes, tolerance: float) -> Figure:
    """``tolerance`` is in seconds."""
    figure = new_figure(10, 3.8)
    left, right = figure.subplots(1, 2)
    scale, unit = length_unit(outcomes.offset.max())
    offset, limit = outcomes.offset / scale, 1000 * tolerance
    error = np.clip(1000 * outcomes.pick_error, -3 * limit, 3 * limit)
    left.axhspan(-limit, limit, color=WASH)
    left.axhline(0, color=MUTED, lw=0.6)
    colours = instrument_colours(notes)
    size = float(np.clip(4000 / len(offset), 3, 14))
    left.scatter(offset, error, size, [colours[name] for name in outcomes.instrument], lw=0)
    for name, colour in colours.items():
        left.scatter([], [], 14, colour, label=literal(name))
    left.set(
        xlabel=f"Offset ({unit})", ylabel="Pick minus truth (ms)", ylim=(-3.1 * limit, 3.1 * limit)
    )
    left.set_title("Pick errors", loc="left")
    above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    left.legend(
        **above, fontsize="small", ncols=4, columnspacing=0.6, handletextpad=0, frameon=False
    )

    edges = np.linspace(0, 1.001 * offset.max(), 13)
    for (label, shots), colour in zip(_classes(notes.shots).items(), COLOURS, strict=False):
        own = outcomes.healthy & np.isin(outcomes.shot, shots)
        total, picked = (np.histogram(offset[m], edges)[0] for m in (own, own & outcomes.picked))
        middles, full = (edges[1:] + edges[:-1]) / 2, total >= 3
        share = 100 * picked[full] / total[full]
        right.plot(middles[full], share, "o-", color=colour, ms=3, label=label)
    right.set(xlabel=f"Offset ({unit})", ylabel="Healthy traces picked (%)", ylim=(-3, 103))
    right.set_title("How far each source carries", loc="left")
    right.legend(fontsize="small", frameon=False, loc="lower left")
    return figure


def _classes(shots: Sequence[Shot]) -> dict[str, list[str]]:
    """The names of the shots in up to four ranges of charge, and of each other kind of source."""
    groups = []
    for source in dict.fromkeys(shot.source for shot in shots):
        own = sorted((s for s in shots if s.source == source), key=lambda s: (s.charge, s.blows))
        charges = np.unique([shot.charge for shot in own])
        for part in np.array_split(charges, min(len(charges), 4)):
            groups.append([shot for shot in own if shot.charge in part])
    return {
        " to ".join(dict.fromkeys([group[0].label, group[-1].label])): [s.name for s in group]
        for group in groups
    }
