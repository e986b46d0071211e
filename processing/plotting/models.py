"""Sections and depth slices of gridded models, faded where no ray has been."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from processing.arrays import Flags, Floats
from processing.earth import GridModel
from processing.errors import InputError
from processing.plotting.style import HALO, INK, length_unit, new_figure

VELOCITY_LABEL = "Velocity (km/s)"
_COLOURS = "Spectral"  # Slow is red and fast is blue, as tomographers expect.
_VEIL = ListedColormap([(1, 1, 1, 0.82)])
_SLICES = 4
_JUMP = 4  # A step so many times those above and below it is no gradient.

Limits = tuple[float, float]


def velocity_limits(model: GridModel) -> Limits:
    """A colour range in m/s that holds nearly all the covered nodes, and those of each level.

    A basin may be a hundredth of a crustal section, but is a good part of its top levels.
    """
    low, high = _range(model.velocity, model.covered)
    levels = np.moveaxis(np.where(model.covered, model.velocity, np.nan), -1, 0)
    slow = [np.nanquantile(level, 0.05) for level in levels if np.isfinite(level).any()]
    return float(min([low, *slow])), high


def draw_model(
    axes: Axes,
    model: GridModel,
    *,
    coverage: Floats | None = None,
    limits: Limits | None = None,
    contours: bool = True,
) -> QuadMesh:
    """Draw a section in km/s, faded where ``coverage`` (by default its own) is zero.

    ``limits`` are in m/s. The mesh that is returned serves for a colour bar.
    """
    if len(model.axes) != 2:
        raise InputError("draw_model takes a section; cut one from a volume with its section()")
    covered = model.covered if coverage is None else coverage > 0
    metres, unit = length_unit(float(np.ptp(model.x)))
    x, elevation = model.x / metres, -model.z / metres
    limits = limits or velocity_limits(replace(model, coverage=covered.astype(float)))
    mesh = _paint(axes, x, elevation, model.velocity, covered, limits)
    inside = np.where(covered, model.velocity / 1000, np.nan)
    if contours and covered.any() and np.nanmax(inside) > 1.001 * np.nanmin(inside):
        levels = MaxNLocator(8).tick_values(*mesh.get_clim())
        inside[_beside_jumps(inside, levels[1] - levels[0])] = np.nan
        lines = axes.contour(x, elevation, inside.T, levels, colors=INK, linewidths=0.4, alpha=0.6)
        for label in axes.clabel(lines, fontsize=7, fmt="%g"):
            label.set(alpha=1, path_effects=HALO)
    axes.set(xlabel=f"Distance ({unit})", ylabel=f"Elevation ({unit})")
    return mesh


def draw_slice(axes: Axes, model: GridModel, z: float, *, limits: Limits | None = None) -> QuadMesh:
    """Draw a volume's map at ``z`` metres below sea level, as ``draw_model`` draws a section."""
    velocity, covered = model.depth_slice(z)
    metres = map_unit(model)[0]
    mesh = _paint(axes, model.x / metres, model.axes[1] / metres, velocity, covered, limits)
    _label_map(axes, model, z)
    return mesh


def draw_values(
    axes: Axes, model: GridModel, values: Floats, z: float | None = None, **colours: Any
) -> QuadMesh:
    """Draw any values at a section's nodes, or at a volume's level nearest ``z``."""
    metres, unit = map_unit(model)
    if len(model.axes) == 2:
        axes.set(xlabel=f"Distance ({unit})", ylabel=f"Elevation ({unit})")
        y = -model.z
    else:
        level = np.argmin(np.abs(model.z - (telling_depths(model, 2)[0] if z is None else z)))
        _label_map(axes, model, model.z[level])
        y, values = model.axes[1], values[..., level]
    return axes.pcolormesh(model.x / metres, y / metres, values.T, rasterized=True, **colours)


def plot_difference(model: GridModel, change: Floats, z: float | None = None) -> Figure:
    """A difference in m/s between two models, on the nodes of the first."""
    figure = new_figure(10, 4 if len(model.axes) == 2 else 8)
    most = np.nanquantile(np.abs(change), 0.99) or 1.0
    mesh = draw_values(figure.subplots(), model, change, z, cmap="RdBu", vmin=-most, vmax=most)
    figure.colorbar(mesh, label="Difference (m/s)")
    return figure


def map_unit(model: GridModel) -> tuple[float, str]:
    return length_unit(float(max(np.ptp(axis) for axis in model.axes[:-1])))


def telling_depths(model: GridModel, count: int = _SLICES) -> Floats:
    """Levels spread through the part of a volume that rays cover."""
    area = model.covered.sum(axis=(0, 1))
    levels = np.flatnonzero(area >= 0.25 * area.max())
    return model.z[np.unique(levels[np.linspace(0, 0.8 * len(levels), count + 1, dtype=int)[1:]])]


def plot_model(model: GridModel, depths: Floats | None = None) -> Figure:
    """A section, or slices of a volume at ``depths`` below sea level."""
    if len(model.axes) == 2:
        figure = new_figure(10, 4)
        figure.colorbar(draw_model(figure.subplots(), model), label=VELOCITY_LABEL)
        return figure
    depths = telling_depths(model) if depths is None else depths
    tall = float(np.clip(np.ptp(model.axes[1]) / np.ptp(model.x), 0.3, 2))
    columns = min(len(depths), 4 if tall > 1.2 else 2)
    rows = -(-len(depths) // columns)
    width = 3.4 if tall > 1.2 else 5.5
    figure = new_figure(width * columns, rows * (0.8 * width * tall + 1.2))
    for number, z in enumerate(depths, 1):
        mesh = draw_slice(figure.add_subplot(rows, columns, number), model, z)
        figure.colorbar(mesh, label=VELOCITY_LABEL, location="bottom", shrink=0.9)
    return figure


def _beside_jumps(velocity: Floats, interval: float) -> Flags:
    """The nodes over an interface, where contours would pile up and their labels mislead."""
    steps = np.pad(np.nan_to_num(np.abs(np.diff(velocity, axis=1))), ((0, 0), (1, 2)))
    beside = np.maximum(steps[:, :-2], steps[:, 2:])
    return steps[:, 1:-1] > np.maximum(_JUMP * beside, interval)


def _label_map(axes: Axes, model: GridModel, z: float) -> None:
    metres, unit = map_unit(model)
    axes.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})", aspect="equal")
    axes.set_title(f"Elevation {0 - z / metres:.4g} {unit}", fontsize=10)
    axes.ticklabel_format(useOffset=False, style="plain")


def _range(velocity: Floats, covered: Flags) -> Limits:
    shown = velocity[covered & np.isfinite(velocity)] if covered.any() else velocity
    if np.isnan(shown).all():
        return 0.0, 1000.0
    low, high = np.nanquantile(shown, [0.01, 0.99])
    return float(min(low, 0.995 * high)), float(max(high, 1.005 * low))


def _paint(
    axes: Axes, x: Floats, y: Floats, velocity: Floats, covered: Flags, limits: Limits | None
) -> QuadMesh:
    low, high = np.divide(limits or _range(velocity, covered), 1000)
    mesh = axes.pcolormesh(
        x, y, velocity.T / 1000, cmap=_COLOURS, vmin=low, vmax=high, rasterized=True
    )
    axes.pcolormesh(x, y, np.where(covered, np.nan, 1).T, cmap=_VEIL, rasterized=True)
    return mesh
