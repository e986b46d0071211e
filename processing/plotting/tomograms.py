"""A tomogram's pictures, and the folder that holds the whole result."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from processing.arrays import Floats, Integers
from processing.earth import GridModel
from processing.errors import InputError, caution
from processing.formats.json_files import write_json
from processing.formats.model_nc import write_model
from processing.formats.output import result_folder
from processing.formats.picks_csv import write_picks_csv
from processing.formats.tables import write_rows, write_table
from processing.formats.text import AnyPath
from processing.modelling.layers import to_rayinvr
from processing.plotting.interfaces import draw_interfaces, plot_interfaces
from processing.plotting.models import (
    VELOCITY_LABEL,
    draw_model,
    draw_values,
    map_unit,
    plot_model,
    velocity_limits,
)
from processing.plotting.style import (
    COLOURS,
    INK,
    MUTED,
    PICK,
    PREDICTED,
    length_unit,
    new_figure,
    time_unit,
)
from processing.refraction.folder import write_problem
from processing.tomography import (
    Checkerboard,
    Ensemble,
    Interface,
    InterfaceCheckerboard,
    Resolution,
    Tomogram,
    resolvable_size,
)

ENTRIES = (
    "model.png",
    "fit.png",
    "appraisal.png",
    "interface.png",
    "interface.csv",
    "statics.csv",
    "predicted.csv",
    "resolution.nc",
    "rayinvr",
    "model.nc",
    "summary.json",
)

_MOST_SHOTS, _MOST_POINTS = 20, 20_000  # More would only hide each other.
_REDUCING_VELOCITY = 6000.0
_MOST_DRAWN = 1000  # Nodes along an axis. More would not show, and each takes 400 bytes to draw.
_TALL = 0.8  # A section's depth over its length, from which panels go side by side.


def write_tomogram(
    folder: AnyPath,
    tomogram: Tomogram,
    *,
    force: bool = False,
    boards: Sequence[Checkerboard] = (),
    starts: Ensemble | None = None,
    linear: Resolution | None = None,
    reliefs: Sequence[InterfaceCheckerboard] = (),
    rayinvr: bool = False,
) -> None:
    """Write the model, the predicted times, any statics, a summary and pictures.

    Maps from checkerboard tests, an ensemble of starts and linear resolution join the model.
    With ``rayinvr``, a section is written in that program's files too.
    """
    line = tomogram.profile
    place = {"profile_origin_m": line.origin, "profile_direction": line.direction} if line else {}
    more: dict[str, tuple[Floats | Integers, str]] = {
        "start_velocity": (tomogram.start.velocity, "m/s"),
        "hits": (tomogram.hits, "1"),
    }
    if boards:
        more["resolvable_size"] = resolvable_size(boards), "m"
    if starts:
        more["velocity_spread"] = starts.spread, "m/s"
    if linear:
        more |= {"resolution": (linear.diagonal, "1"), "velocity_error": (linear.error, "m/s")}
    with result_folder(folder, ENTRIES, force) as draft:
        found = [each for each in tomogram.interfaces if each.held.any()]
        horizons = {each.name: tomogram.surfaces[each.name] for each in found}
        write_model(
            draft / "model.nc", tomogram.model, extra=more, attributes=place, horizons=horizons
        )
        if tomogram.interfaces:
            _write_interfaces(draft / "interface.csv", tomogram.interfaces)
        if rayinvr:
            try:
                problem = to_rayinvr(tomogram)
                (draft / "rayinvr").mkdir()
                write_problem(draft / "rayinvr", problem)
            except InputError as error:
                caution(f"there are no RAYINVR files: {error}")
        if found:
            plot_interfaces(tomogram, reliefs).savefig(draft / "interface.png")
        predicted = {"predicted_s": tomogram.predicted.round(7)}
        write_picks_csv(draft / "predicted.csv", tomogram.picks, predicted)
        if tomogram.shot_statics:
            _write_statics(draft / "statics.csv", tomogram)
        write_json(draft / "summary.json", tomogram.summary())
        plot_tomogram(tomogram).savefig(draft / "model.png")
        plot_fit(tomogram).savefig(draft / "fit.png")
        if linear:
            _write_resolution(draft / "resolution.nc", linear)
        if boards or starts or linear:
            plot_appraisal(tomogram, boards, starts, linear).savefig(draft / "appraisal.png")


def plot_tomogram(tomogram: Tomogram) -> Figure:
    """A section over its starting model and ray density, or depth slices of a volume."""
    model, line = tomogram.model, tomogram.profile
    shots = np.unique(tomogram.picks.source, axis=0)
    metres = map_unit(model)[0]
    if line is None:
        figure = plot_model(model)
        for axes in figure.axes[::2]:
            axes.plot(*shots[:, :2].T / metres, "*", color=INK, ms=6 if len(shots) < 50 else 0.5)
        return figure
    tall = np.ptp(model.z) > _TALL * np.ptp(model.x)
    figure = new_figure(12, 7) if tall else new_figure(10, 8)
    if tall:
        final, first, rays = figure.subplots(1, 3, sharex=True, sharey=True)
    else:
        final, first, rays = figure.subplots(3, sharex=True, sharey=True, height_ratios=(3, 2, 2))
    nodes = _drawn_nodes(model)
    model, start, limits = _thinned(model), _thinned(tomogram.start), velocity_limits(model)
    figure.colorbar(draw_model(final, model, limits=limits), label=VELOCITY_LABEL)
    figure.colorbar(draw_model(first, start, limits=limits), label=VELOCITY_LABEL)
    draw_interfaces(final, tomogram)
    hits = np.ma.masked_equal(tomogram.hits[nodes], 0).T
    density = rays.pcolormesh(model.x / metres, -model.z / metres, hits, cmap="Blues", norm="log")
    figure.colorbar(density, label="Rays")
    final.plot(line.along(shots) / metres, -shots[:, 2] / metres, "*", color=INK, clip_on=False)
    if tomogram.ground.get("buried_stations"):
        stations = np.unique(tomogram.picks.receiver, axis=0)
        final.plot(line.along(stations) / metres, -stations[:, 2] / metres, "v", color=INK, ms=3)
    rays.set(xlabel=final.get_xlabel(), ylabel=final.get_ylabel(), title="Ray coverage")
    fit = f"RMS {1e3 * tomogram.rms:.3g} ms, chi-squared {tomogram.chi2:.3g}"
    final.set_title(("\n" if tall else ": ").join(["Final model", fit]))
    first.set_title("Starting model")
    for axes in (first, rays) if tall else (final, first):
        axes.set(**{"ylabel" if tall else "xlabel": ""})
    return figure


def plot_appraisal(
    tomogram: Tomogram,
    boards: Sequence[Checkerboard],
    starts: Ensemble | None,
    linear: Resolution | None,
) -> Figure:
    """A panel for each checkerboard as it was recovered, and for each map of the model's worth."""
    model = tomogram.model
    metres, unit = map_unit(model)
    panels: list[tuple[str, Floats, dict[str, Any]]] = []
    for board in boards:
        most = 100 * np.nanmax(board.pattern)
        label = f"{board.size / metres:g} {unit} checkers (%)"
        panels.append((label, 100 * board.recovered, {"cmap": "RdBu", "clim": (-most, most)}))
    if boards:
        largest = max(board.size for board in boards) / metres
        sizes = np.nan_to_num(resolvable_size(boards) / metres, nan=2 * largest)
        scale = {"cmap": colormaps["viridis_r"].with_extremes(over="0.8"), "clim": (0, largest)}
        panels.append((f"Resolvable size ({unit}); grey, none", sizes, scale))
    if starts:
        panels.append(("Spread of starts (m/s)", starts.spread, {"cmap": "magma_r"}))
    if linear:
        panels.append(("Resolution", linear.diagonal, {"cmap": "viridis"}))
        panels.append(("Standard error (m/s)", linear.error, {"cmap": "magma_r"}))
    columns = 1 if tomogram.profile else min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = new_figure(10, 2.6 * rows) if tomogram.profile else new_figure(4.5 * columns, 5 * rows)
    for number, (label, values, colours) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        shown = np.where(model.covered, values, np.nan)[_drawn_nodes(model)]
        figure.colorbar(draw_values(axes, _thinned(model), shown, **colours), label=label)
    return figure


def plot_fit(tomogram: Tomogram) -> Figure:
    figure = new_figure(10, 8)
    panels = figure.subplot_mosaic("AA;BC", height_ratios=(3, 2))
    draw_fit(panels["A"], tomogram)
    draw_residuals(panels["B"], tomogram)
    draw_history(panels["C"], tomogram)
    return figure


def draw_fit(axes: Axes, tomogram: Tomogram) -> None:
    """Picked and predicted times along a line or well, or by offset. Long lines are reduced."""
    picks, line = tomogram.picks, tomogram.profile
    x, label = picks.offsets, "Offset"
    if line:
        x, label = line.along(picks.receiver), "Distance"
        if np.ptp(picks.receiver[:, 2]) > np.ptp(x):
            x, label = -picks.receiver[:, 2], "Station's elevation"
    metres, unit = length_unit(float(np.ptp(x)))
    fast = np.median(picks.offsets) > 0.7 * _REDUCING_VELOCITY * np.median(picks.time)
    reduced = fast and not tomogram.ground.get("buried_stations")
    shift = reduced * picks.offsets / _REDUCING_VELOCITY
    seconds, clock = time_unit(float(np.max(picks.time - shift)))
    picked, predicted = (picks.time - shift) / seconds, (tomogram.predicted - shift) / seconds
    shots = np.unique(picks.shot)
    for number, shot in enumerate(shots[:: -(-len(shots) // _MOST_SHOTS)]):
        rows = np.flatnonzero(picks.shot == shot)
        rows = rows[np.lexsort((x[rows], picks.phase[rows]))]
        along, colour = x[rows] / metres, COLOURS[number % 6]
        axes.plot(along, picked[rows], ".", color=colour, ms=4, label="Picked")
        style = "-" if line and not tomogram.interfaces else "."
        axes.plot(
            along, predicted[rows], style, color=INK, lw=0.6, ms=1, zorder=3, label="Predicted"
        )
    axes.legend(handles=axes.lines[:2], frameon=False)
    axes.set_xlabel(f"{label} ({unit})")
    axes.set_ylabel(f"Time{' - offset / 6 km/s' if reduced else ''} ({clock})")


def draw_residuals(axes: Axes, tomogram: Tomogram) -> None:
    picks = tomogram.picks
    buried = tomogram.ground.get("buried_stations")
    apart = np.linalg.norm(picks.receiver - picks.source, axis=1) if buried else picks.offsets
    metres, unit = length_unit(float(apart.max()))
    rows = slice(None, None, -(-len(picks) // _MOST_POINTS))
    points = np.array([apart / metres, 1e3 * (picks.time - tomogram.predicted)])[:, rows]
    outliers = tomogram.outliers[rows]
    axes.plot(*points[:, ~outliers], ".", color=PREDICTED, ms=2)
    if outliers.any():
        axes.plot(*points[:, outliers], "x", color=PICK, ms=4, label="Outlier")
        axes.legend(frameon=False)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set(
        xlabel=f"{'Distance from shot' if buried else 'Offset'} ({unit})",
        ylabel="Picked - predicted (ms)",
    )


def draw_history(axes: Axes, tomogram: Tomogram) -> None:
    """Chi-squared by iteration."""
    history = tomogram.history
    axes.semilogy([step.chi2 for step in history], "o-", color=PREDICTED, label="All picks")
    if tomogram.outliers.any():
        axes.plot([s.chi2_inliers for s in history], ".-", color=PICK, label="Without outliers")
    axes.axhline(tomogram.settings.target_chi2, color=MUTED, linestyle="--", label="Target")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(frameon=False)
    axes.set(xlabel="Iteration", ylabel="Chi-squared")


def _drawn_nodes(model: GridModel) -> tuple[slice, ...]:
    return tuple(slice(None, None, -(-len(axis) // _MOST_DRAWN)) for axis in model.axes)


def _thinned(model: GridModel) -> GridModel:
    nodes = _drawn_nodes(model)
    axes = tuple(axis[some] for axis, some in zip(model.axes, nodes, strict=True))
    coverage = None if model.coverage is None else model.coverage[nodes]
    return GridModel(axes, model.velocity[nodes], coverage)


def _write_interfaces(path: Path, interfaces: Sequence[Interface]) -> None:
    """Where they are held. If there are several, a last column names each."""
    rows = [
        (
            *np.round([each.x[n], each.y[n], each.depth[n], each.sigma[n]], 3),
            each.hits[n],
            each.name,
        )
        for each in interfaces
        for n in np.flatnonzero(each.held)
    ]
    names = ("x_m", "y_m", "depth_m", "sigma_m", "hits", "interface")[: 5 + (len(interfaces) > 1)]
    write_rows(path, [row[: len(names)] for row in rows], names)


def _write_statics(path: Path, tomogram: Tomogram) -> None:
    shots, stations = tomogram.shot_statics, tomogram.station_statics
    columns: dict[str, Any] = {
        "kind": ["shot"] * len(shots) + ["station"] * len(stations),
        "name": [*shots, *stations],
        "delay_s": np.round([*shots.values(), *stations.values()], 7),
    }
    write_table(path, columns)


def _write_resolution(path: Path, linear: Resolution) -> None:
    import xarray

    square, names = ("node", "other_node"), "xz" if linear.positions.shape[1] == 2 else "xyz"
    places = zip(names, linear.positions.T, strict=True)
    xarray.Dataset(
        {
            "resolution": (square, linear.matrix.astype("f4"), {"units": "1"}),
            "covariance": (square, linear.covariance.astype("f4"), {"units": "1"}),
            "velocity": ("node", linear.velocity, {"units": "m/s"}),
        },
        {name: ("node", values, {"units": "m"}) for name, values in places},
        {"version": 1, "lambda": linear.trade_off},
    ).to_netcdf(path, engine="scipy")
