"""Pictures of timing: free clocks' drift, or each shot's error, beside the errors of all traces."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.merging.timing import drifts
from acquisition.reporting.field_figures import instrument_colours
from acquisition.scoring.outcomes import Outcomes
from processing.plotting.style import COLOURS, MUTED, WASH, literal, new_figure

_MOST_LABELS = 12


def plot_clocks(notes: FieldNotes, outcomes: Outcomes, tolerance: float) -> Figure:
    """``tolerance`` is in seconds."""
    figure = new_figure(10, 3.8)
    left, right = figure.subplots(1, 2)
    free = any(notes.profiles[p.instrument].timing == "free" for p in notes.placements)
    if free:
        _draw_drifts(left, notes)
    else:
        _draw_shots(left, notes, outcomes)
    left.axhline(0, color=MUTED, lw=0.6)
    left.legend(fontsize="small", loc="upper left", frameon=False)

    before, after = (
        1000 * errors[outcomes.healthy & np.isfinite(errors)]
        for errors in (outcomes.uncorrected_error, outcomes.timing_error)
    )
    limit = 1000 * tolerance
    reach = max(np.abs(before).max(initial=0), 2 * limit)
    bins = np.linspace(-reach, reach, 82).tolist()
    right.axvspan(-limit, limit, color=WASH, label=f"within {limit:g} ms")
    if free:
        right.hist(before, bins, color=MUTED, histtype="step", lw=1.2, label="uncorrected")
    right.hist(after, bins, color=COLOURS[0], alpha=0.85, label="corrected" if free else None)
    right.set(xlabel="Timing error against the truth (ms)", ylabel="Healthy traces")
    right.set_title("Timing at the shots", loc="left")
    right.legend(fontsize="small", frameon=False)
    return figure


def _draw_drifts(axes: Axes, notes: FieldNotes) -> None:
    colours = instrument_colours(notes)
    sound = {p: drift for p, drift in drifts(notes).items() if not (drift.doubt or drift.steered)}
    ends = [[(0, 0), (drift.elapsed / 3600, 1000 * drift.gained)] for drift in sound.values()]
    width = float(np.clip(30 / max(len(ends), 1), 0.15, 1))
    axes.add_collection(
        LineCollection(ends, colors=[colours[p.instrument] for p in sound], lw=width)
    )
    for name, colour in colours.items():
        if notes.profiles[name].timing == "free":
            axes.plot([], [], color=colour, label=literal(name))
    axes.set(xlabel="Hours since the clock was set", ylabel="Recorder ahead of satellite (ms)")
    axes.set_title("Drift of each unit", loc="left")
    axes.margins(x=0.01)


def _draw_shots(axes: Axes, notes: FieldNotes, outcomes: Outcomes) -> None:
    columns = {shot.name: column for column, shot in enumerate(notes.shots)}
    for name, colour in instrument_colours(notes).items():
        own = outcomes.healthy & (outcomes.instrument == name)
        x = [columns[shot] for shot in outcomes.shot[own]]
        axes.scatter(x, 1000 * outcomes.timing_error[own], 14, colour, lw=0, label=literal(name))
    step = len(columns) // _MOST_LABELS + 1
    axes.set_xticks(range(0, len(columns), step), [literal(name) for name in columns][::step])
    axes.set(xlabel="Shot", ylabel="Timing error (ms)")
    axes.set_title("Each trace, shot by shot", loc="left")
    axes.margins(y=0.2)
