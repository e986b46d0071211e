"""The report's part on the target horizon."""

import numpy as np
from matplotlib.figure import Figure

from acquisition.plan.resolved import Plan
from acquisition.reporting.pages import Part
from acquisition.scoring.horizon import Horizon
from processing.plotting.style import COLOURS, INK, MUTED, length_unit, literal, new_figure

_METHOD = (
    "Processing took the sharpest refractor in the first arrivals for it, and turned its delay "
    "times into depths (Willmore and Bancroft, 1960). The band is twice the stated error. A cover "
    "that is faster below than near the ground makes these depths too shallow, and so does a layer "
    "that never gives a first arrival."
)
_NONE = (
    "The first arrivals show no sharp refractor. That takes shots from both sides, and offsets of "
    "three or more times its depth."
)


def horizon_part(plan: Plan, horizon: Horizon) -> Part:
    heading = f"Depth to {horizon.name}"
    if not len(horizon.line):
        return Part(heading, _NONE)
    return Part(heading, _METHOD, figure=_plot(plan, horizon))


def _plot(plan: Plan, horizon: Horizon) -> Figure:
    names = list(dict.fromkeys(horizon.line.tolist()))
    figure = new_figure(10, 3.2 * len(names))
    for axes, name in zip(figure.subplots(len(names), squeeze=False)[:, 0], names, strict=True):
        line, own = plan.lines[name], horizon.line == name
        scale, unit = length_unit(line.length)
        along, track = np.linspace(0, line.length, 400) / scale, np.linspace(*line.ends, 400)
        axes.plot(along, -plan.earth.surface(track), color=MUTED, label="Ground")
        axes.plot(along, -plan.earth.horizon(horizon.name, track), color=INK, label="Truth")
        x, found = line.along(horizon.places[own]) / scale, -horizon.recovered[own]
        band = 2 * horizon.sigma[own]
        axes.fill_between(x, found - band, found + band, color=COLOURS[0], alpha=0.15, lw=0)
        axes.plot(x, found, "o", color=COLOURS[0], ms=3.5, label="Recovered")
        axes.set(xlabel=literal(f"Distance along line {name} ({unit})"), ylabel="Elevation (m)")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False
    )
    return figure
