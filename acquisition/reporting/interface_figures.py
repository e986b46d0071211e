"""The Moho or a horizon under each line, with its error band, and a map of the Moho."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from acquisition.depths import Depths
from acquisition.field.notes import FieldNotes
from acquisition.scoring.interfaces import Interface
from acquisition.scoring.moho import Moho
from acquisition.survey import Line
from processing.arrays import Floats
from processing.earth import Earth
from processing.plotting.style import (
    COLOURS,
    FAINT,
    INK,
    MUTED,
    WASH,
    length_unit,
    literal,
    new_figure,
)

_FEW_POINTS = 60
"""More are drawn as a line alone."""


def plot_interface(
    earth: Earth, interface: Interface, lines: Sequence[Line], tolerance: float | None
) -> Figure:
    """For each line, the interface among the true layers, over its error. Lengths are metres."""
    figure = new_figure(10, 0.3 + 4.3 * len(lines))
    panels = figure.subplots(2 * len(lines), height_ratios=(5, 2) * len(lines))
    for line, section, errors in zip(lines, panels[::2], panels[1::2], strict=True):
        errors.sharex(section)
        _draw_line(section, errors, earth, interface, line, tolerance)
    keys = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=6, frameon=False)
    return figure


def _draw_line(
    section: Axes,
    errors: Axes,
    earth: Earth,
    interface: Interface,
    line: Line,
    tolerance: float | None,
) -> None:
    scale, unit = length_unit(line.length)
    track = np.linspace(*line.ends, 400)
    along, true, ground = line.along(track) / scale, interface.level(track), earth.surface(track)
    layers = section.plot(along, -earth.boundaries(track).T / scale, color=FAINT, lw=0.9)
    layers[0].set_label("True layers")
    section.plot(along, -ground / scale, color=MUTED, label="Ground")
    section.plot(along, -true / scale, color=INK, label="Truth")
    if tolerance:
        errors.axhspan(-tolerance / scale, tolerance / scale, color=WASH, label="Tolerance")
    errors.axhline(0, color=INK, lw=0.8)
    for part in interface.found.stretches(line):
        x, dots = line.along(part.places) / scale, len(interface.found.on(line)) <= _FEW_POINTS
        for axes, depth in ((section, part.depth), (errors, interface.errors(part))):
            _draw_stretch(axes, x, -depth / scale, part.sigma / scale, dots or len(part) == 1)
    deepest = np.nanmax([*true, *_lower_edge(interface.found.on(line)), ground.max()])
    room = 0.08 * (deepest - ground.min())
    section.set_ylim(-(deepest + 2 * room) / scale, (room - ground.min()) / scale)
    section.set_ylabel(f"Elevation ({unit})")
    section.tick_params(labelbottom=False)
    errors.set(xlabel=literal(f"Distance along line {line.name} ({unit})"))
    errors.set(ylabel=f"Above the\ntruth ({unit})")
    section.margins(x=0)
    errors.margins(x=0, y=0.15)


def _draw_stretch(axes: Axes, x: Floats, y: Floats, sigma: Floats, dots: bool) -> None:
    if np.isfinite(sigma).any():
        band: dict[str, Any] = {"color": COLOURS[0], "alpha": 0.2, "lw": 0}
        axes.fill_between(x, y - 2 * sigma, y + 2 * sigma, **band, label="Twice its stated error")
    axes.plot(x, y, "o-" if dots else "-", color=COLOURS[0], ms=2.5, label="Recovered")


def _lower_edge(points: Depths) -> Floats:
    return points.depth + 2 * np.nan_to_num(points.sigma)


def plot_moho_map(notes: FieldNotes, moho: Moho) -> Figure:
    cells, ends = moho.cells, [end for line in notes.lines.values() for end in line.ends]
    width, height = np.ptp(np.concatenate([ends, cells.places]), axis=0)
    figure = new_figure(10, float(np.clip(1 + 3.6 * height / max(width, 1), 2.8, 5.5)))
    error, (east, north) = moho.errors(cells) / 1e3, cells.places.T / 1e3
    most = max(float(np.abs(error).max()), 1.0)
    panels: tuple[tuple[Floats, str, dict[str, Any]], ...] = (
        (cells.depth / 1e3, "Recovered Moho depth (km)", {"cmap": "viridis_r"}),
        (error, "Recovered less true (km)", {"cmap": "coolwarm", "vmin": -most, "vmax": most}),
    )
    for axes, (values, label, colours) in zip(
        figure.subplots(1, 2, sharey=True), panels, strict=True
    ):
        for line in notes.lines.values():
            axes.plot(*np.transpose(line.ends) / 1e3, color=MUTED, lw=0.6, zorder=0)
        figure.colorbar(axes.scatter(east, north, 16, values, marker="s", **colours), label=label)
        axes.set(xlabel="East (km)", aspect="equal")
        axes.update_datalim(
            np.mean(ends, axis=0) / 1e3 + np.array([[-1], [1]]) * max(width, height) / 8e3
        )
        axes.autoscale_view()
        axes.ticklabel_format(useOffset=False, style="plain")
    figure.axes[0].set_ylabel("North (km)")
    return figure
