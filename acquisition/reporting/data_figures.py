"""Pictures of what the data show: pick errors and velocity models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.reporting.field_figures import instrument_colours
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.sections import Section
from acquisition.survey import Shot
from processing.plotting.models import draw_model, velocity_limits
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
        share = np.where(total >= 3, 100 * picked / np.maximum(total, 1), np.nan)
        right.plot((edges[1:] + edges[:-1]) / 2, share, "o-", color=colour, ms=3, label=label)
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


def plot_models(section: Section) -> Figure:
    """The truth and the recovered model on one scale, over their difference and the coverage."""
    figure = new_figure(10, 5.6)
    (truth, recovered), (difference, coverage) = figure.subplots(2, 2, sharex=True, sharey=True)
    model = section.recovered
    limits = velocity_limits(replace(section.true, coverage=model.coverage))
    for axes, drawn in ((truth, section.true), (recovered, model)):
        mesh = draw_model(axes, drawn, limits=limits, contours=drawn is model)
        figure.colorbar(mesh, ax=axes, label="km/s", extend="both")

    scale, unit = length_unit(float(np.ptp(model.x)))
    x, elevation = model.x / scale, -model.z / scale
    deepest = elevation[model.covered.any(axis=0)].min()
    bounds = max(deepest - 0.2 * (elevation[0] - deepest), elevation[-1]), elevation[0]
    boundaries = section.earth.boundaries(section.places)
    for axes in (truth, difference):
        axes.plot(x, -boundaries.T / scale, color="k", lw=0.3)
    error = np.where(model.covered, model.velocity - section.true.velocity, np.nan) / 1000
    reach = max(round(float(np.nanpercentile(np.abs(error), 99)), 1), 0.1)
    mesh = difference.pcolormesh(x, elevation, error.T, cmap="RdBu", vmin=-reach, vmax=reach)
    figure.colorbar(mesh, ax=difference, label="km/s", extend="both")
    rays = np.ma.masked_array(model.coverage, ~model.covered) / scale
    mesh = coverage.pcolormesh(x, elevation, rays.T, cmap="Greys", norm="log")
    mesh.set_clim(rays.max() / 1000, rays.max())
    figure.colorbar(mesh, ax=coverage, label=f"Ray length ({unit})")

    titles = "True", "Recovered", "Recovered minus true", "Coverage"
    labels = {"xlabel": truth.get_xlabel(), "ylabel": truth.get_ylabel()}
    for axes, title in zip((truth, recovered, difference, coverage), titles, strict=True):
        axes.set(**labels, aspect="auto", xlim=(x[0], x[-1]), ylim=bounds)
        axes.set_title(title, loc="left")
        axes.label_outer()
    return figure
