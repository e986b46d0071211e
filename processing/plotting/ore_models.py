"""A bundled section beside the records that it gives."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.gather import Gather
from processing.plotting.reflection import draw_traces
from processing.plotting.sections import draw_section
from processing.plotting.style import COLOURS, INK, PICK, new_figure
from processing.reflection.section import Section
from processing.reflection.sudbury import CREDIT, OreModel

_FILLS = (*COLOURS[:5], COLOURS[6])


def plot_ore_model(ore: OreModel, records: Mapping[float, tuple[Gather, Section]]) -> Figure:
    """The rocks, and under them a shot and a stack for each frequency, at true amplitude."""
    figure = new_figure(11, 3.4 * (1 + len(records)))
    grid = figure.add_gridspec(1 + len(records), 2)
    _draw_rocks(figure.add_subplot(grid[0, :]), ore)
    for row, (frequency, (shot, stack)) in enumerate(records.items(), start=1):
        left, right = figure.add_subplot(grid[row, 0]), figure.add_subplot(grid[row, 1])
        draw_section(left, shot, amplitude="true", gain=1.5)
        left.set_title(f"Shot at {ore.shot / 1000:g} km, {frequency:g} Hz", loc="left")
        draw_traces(right, stack.data, stack.bins.centres[:, 0] / 1000, stack.times)
        right.set(xlabel="Distance (km)", ylabel="Two-way time (s)")
        right.set_title(f"Stack, {frequency:g} Hz", loc="left")
    return figure


def _draw_rocks(axes: Axes, ore: OreModel) -> None:
    x, depth = ore.model.x / 1000, ore.model.depth / 1000
    names = list(dict.fromkeys(rock.name for rock in ore.model.rocks))
    for name, colour in zip(names, _FILLS, strict=False):
        layers = np.flatnonzero([rock.name == name for rock in ore.model.rocks])
        fill = INK if "sulphide" in name else (colour, 0.6)
        axes.fill_between(x, depth[layers[0]], depth[layers[-1] + 1], label=name, facecolor=fill)
    axes.plot(ore.shot / 1000, 0, "*", color=PICK, ms=12, clip_on=False)
    axes.set(xlabel="Distance (km)", ylabel="Depth (km)", aspect="equal")
    axes.set(xlim=(x[0], x[-1]), ylim=(depth.max(), 0))
    axes.set_title(f"{ore.name}. {CREDIT}", pad=12)
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))
