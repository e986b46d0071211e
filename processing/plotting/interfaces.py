"""Interfaces in sections and on maps, with their errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.plotting.models import map_unit
from processing.plotting.style import HALO, INK, MUTED, PREDICTED, length_unit, new_figure
from processing.tomography import Interface, InterfaceCheckerboard, Tomogram


def draw_interfaces(axes: Axes, tomogram: Tomogram) -> None:
    """On a section: solid, within twice the error, where the picks hold them, and else dotted."""
    metres = map_unit(tomogram.model)[0]
    for each in (each for each in tomogram.interfaces if each.held.any()):
        x, z = _along(tomogram, each) / metres, -each.depth / metres
        band = 2 * each.sigma / metres
        if not each.floating:
            axes.plot(x, z, ":", color=INK, lw=0.8)
        axes.fill_between(x, z - band, z + band, where=each.held, color=INK, alpha=0.25, lw=0)
        axes.plot(x, np.where(each.held, z, np.nan), color=INK, lw=1.4)
        first = np.argmax(each.held)
        place: dict[str, Any] = {
            "xytext": (2, -11),
            "textcoords": "offset points",
            "parse_math": False,
        }
        axes.annotate(each.name, (x[first], (z - band)[first]), path_effects=HALO, **place)


def plot_interfaces(tomogram: Tomogram, boards: Sequence[InterfaceCheckerboard] = ()) -> Figure:
    """Each interface's depth and error, and what came back of any checkers on it."""
    shown = [each for each in tomogram.interfaces if each.held.any()]
    tests = [(each, board) for each in shown for board in boards if board.name == each.name]
    if tomogram.profile:
        figure = new_figure(10, 2.8 * (len(shown) + len(tests)))
        panels = iter(figure.subplots(len(shown) + len(tests), sharex=True, squeeze=False)[:, 0])
        for each in shown:
            _draw_profile(next(panels), tomogram, each, each.depth, each.name)
        for each, board in tests:
            _draw_profile(
                next(panels), tomogram, each, board.recovered, _title(board), board.pattern
            )
        return figure
    maps = [
        (each, values, f"{each.name}: {what}", colours)
        for each in shown
        for values, what, colours in (
            (each.depth, "depth", "viridis_r"),
            (each.sigma, "error", "magma_r"),
        )
    ]
    maps += [(each, board.recovered, _title(board), "RdBu") for each, board in tests]
    rows = -(-len(maps) // 2)
    figure = new_figure(11, 5 * rows)
    for number, parts in enumerate(maps, start=1):
        _draw_map(figure.add_subplot(rows, 2, number), tomogram, *parts)
    return figure


def _title(board: InterfaceCheckerboard) -> str:
    metres, unit = length_unit(board.size)
    return f"{board.name}: {board.size / metres:g} {unit} checkers"


def _along(tomogram: Tomogram, interface: Interface) -> Floats:
    assert tomogram.profile is not None
    return tomogram.profile.along(np.column_stack([interface.x, interface.y]))


def _draw_profile(
    axes: Axes,
    tomogram: Tomogram,
    interface: Interface,
    depth: Floats,
    title: str,
    pattern: Floats | None = None,
) -> None:
    metres, unit = map_unit(tomogram.model)
    x, z = _along(tomogram, interface) / metres, np.where(interface.held, -depth / metres, np.nan)
    if pattern is None:
        band = 2 * interface.sigma / metres
        axes.fill_between(
            x, z - band, z + band, color=PREDICTED, alpha=0.25, lw=0, label="Twice the error"
        )
    else:
        axes.plot(x, -pattern / metres, "--", color=MUTED, label="Put in")
    axes.plot(x, z, color=PREDICTED, label="Found")
    axes.legend(frameon=False, ncols=2)
    axes.set_title(title, parse_math=False)
    axes.set(
        xlabel=f"Distance ({unit})",
        ylabel=f"{'Elevation' if pattern is None else 'Relief'} ({unit})",
    )


def _draw_map(
    axes: Axes, tomogram: Tomogram, interface: Interface, values: Floats, title: str, colours: str
) -> None:
    metres, unit = map_unit(tomogram.model)
    x, y = np.unique(interface.x) / metres, np.unique(interface.y) / metres
    held = np.where(interface.held, values / metres, np.nan).reshape(len(x), len(y))
    mesh = axes.pcolormesh(x, y, held.T, cmap=colours, rasterized=True)
    axes.figure.colorbar(mesh, label=unit, shrink=0.8)
    for points in (tomogram.picks.source, tomogram.picks.receiver):
        axes.plot(*np.unique(points[:, :2], axis=0).T / metres, ".", color=INK, ms=1.5)
    axes.set_title(title, parse_math=False)
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
