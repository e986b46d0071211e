"""A line's true and recovered velocity, side by side."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import FuncNorm
from matplotlib.figure import Figure

from acquisition.depths import Depths
from acquisition.scoring.sections import Section
from acquisition.survey import Line
from processing.arrays import Floats
from processing.plotting.models import VELOCITY_LABEL, draw_model, velocity_limits
from processing.plotting.style import HALO, INK, length_unit, new_figure

_EVEN = 0.5
"""The share of the colours that goes by velocity. The rest goes by area, so that a slow basin and
the small changes of the crust under it can both be seen."""
_SHALLOW = 0.2
"""A cover that fills no more of the section's depth gets a close view of its own."""


def plot_models(section: Section, line: Line, interfaces: Sequence[Depths] = ()) -> Figure:
    """The truth and the recovered model on one scale, over their difference and the coverage."""
    model, (scale, unit) = section.recovered, length_unit(float(np.ptp(section.recovered.x)))
    x, elevation = model.x / scale, -model.z / scale
    top, bottom = float(model.z[0]), _bottom(section)
    boundaries = section.earth.boundaries(section.places)
    cover = _cover(boundaries, top, bottom)
    ratios = (3, 3) if cover is None else (2, 3, 3)
    figure = new_figure(10, 0.85 * sum(ratios) + 1.2)
    *pairs, (difference, coverage) = panels = figure.subplots(
        len(ratios), 2, sharex=True, sharey="row", height_ratios=ratios
    )
    shown = section.true.velocity[:, model.z <= bottom]
    true = replace(section.true, coverage=model.coverage)
    lows, highs = zip(velocity_limits(true), velocity_limits(model), strict=True)
    limits = min(lows), max(highs)
    norm = _stretched(shown, limits)
    for row, (left, right) in enumerate(pairs):
        for axes, drawn in ((left, section.true), (right, model)):
            close = row < len(pairs) - 1
            axes.set_ylim(-(cover if close and cover else bottom) / scale, -top / scale)
            mesh = draw_model(axes, drawn, limits=limits, contours=drawn is model and not close)
            mesh.set_norm(norm)
        title = ", near the surface" * close
        left.set_title(f"True{title}", loc="left")
        right.set_title(f"Recovered{title}", loc="left")
    digits = 1 if limits[1] - limits[0] > 1500 else 2
    bar = figure.colorbar(mesh, ax=np.ravel(pairs), label=VELOCITY_LABEL, extend="both", aspect=25)
    bar.set_ticks(np.unique(norm.inverse(np.linspace(0.03, 0.97, 7)).round(digits)).tolist())

    error = np.where(model.covered, model.velocity - section.true.velocity, np.nan) / 1000
    reach = max(round(float(np.nanpercentile(np.abs(error), 98)), 1), 0.1)
    mesh = difference.pcolormesh(x, elevation, error.T, cmap="RdBu", vmin=-reach, vmax=reach)
    figure.colorbar(mesh, ax=difference, label="km/s", extend="both", location="bottom", aspect=35)
    rays = np.ma.masked_array(model.coverage, ~model.covered) / scale
    mesh = coverage.pcolormesh(x, elevation, rays.T, cmap="Greys", norm="log")
    mesh.set_clim(rays.max() / 1000, rays.max())
    figure.colorbar(mesh, ax=coverage, label=f"Ray length ({unit})", location="bottom", aspect=35)
    difference.set_title("Recovered minus true", loc="left")
    coverage.set_title("Coverage", loc="left")
    difference.set_ylim(-bottom / scale, -top / scale)

    for axes in panels.flat:
        axes.plot(x, -boundaries[1:].T / scale, color=INK, lw=0.6, ls=(0, (4, 2)))
        axes.plot(x, -boundaries[0] / scale, color=INK, lw=0.6)
        axes.set(xlabel=f"Distance ({unit})", ylabel=f"Elevation ({unit})", xlim=(x[0], x[-1]))
        axes.label_outer()
    for _, axes in pairs:
        _draw_interfaces(axes, line, interfaces, scale)
    return figure


def _draw_interfaces(axes: Axes, line: Line, interfaces: Sequence[Depths], scale: float) -> None:
    for part in (part for found in interfaces for part in found.stretches(line)):
        x, y = line.along(part.places) / scale, -part.depth / scale
        axes.plot(x, y, color=INK, lw=1.4, path_effects=HALO)


def _bottom(section: Section) -> float:
    """The z at which the picture ends: a little under the deepest ray."""
    z = section.recovered.z
    deepest = z[section.recovered.covered.any(axis=0)].max()
    return float(min(deepest + 0.2 * (deepest - z[0]), z[-1]))


def _cover(boundaries: Floats, top: float, bottom: float) -> float | None:
    """The z at which a close view ends, if shallow layers need one."""
    deepest = np.nanmax(np.where(np.isfinite(boundaries), boundaries, top), axis=1)
    thick = np.nanmax(np.nan_to_num(boundaries - boundaries[0]), axis=1) > 0.01 * (bottom - top)
    shallow = deepest[thick & (deepest - top < _SHALLOW * (bottom - top))]
    return float(top + 1.8 * (shallow.max() - top)) if len(shallow) else None


def _stretched(velocity: Floats, limits: tuple[float, float]) -> FuncNorm:
    """A scale in km/s, between ``limits`` in m/s, that gives more colours to common velocities."""
    steps = np.linspace(*limits, 25)
    known = velocity[np.isfinite(velocity)].clip(*limits)
    area = np.append(0, np.cumsum(np.histogram(known, steps)[0])) / max(len(known), 1)
    shade = _EVEN * np.linspace(0, 1, len(steps)) + (1 - _EVEN) * area
    # A step more at each end keeps the scale one to one past its limits.
    speeds = np.concatenate([[-1e3], steps / 1000, [1e3]])
    shade = np.concatenate([[-1e3], shade, [1e3]])
    there, back = (lambda v: np.interp(v, speeds, shade)), (lambda s: np.interp(s, shade, speeds))
    return FuncNorm((there, back), speeds[1], speeds[-2])
