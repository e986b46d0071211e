"""Maps of earthquakes, of conversion points and of the Moho, and the trade-off curve."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.plotting.style import COLOURS, INK, MUTED, literal, new_figure
from processing.receiver_functions import Column, Grid, Ray, ReceiverFunctions
from processing.receiver_functions.ccp import piercing_points
from processing.receiver_functions.scattering import TradeOff
from processing.receiver_functions.teleseisms import iasp91

_MOST_LABELS = 60


def plot_earthquakes(rays: Sequence[Ray]) -> Figure:
    """Each earthquake at its distance and back-azimuth from the stations."""
    figure = new_figure(6.5, 6)
    axes = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    once = {ray.earthquake if ray.earthquake.time else row: ray for row, ray in enumerate(rays)}
    turn, distance, depth, size = np.transpose(
        [
            (r.back_azimuth, r.distance, r.earthquake.depth, r.earthquake.magnitude)
            for r in once.values()
        ]
    )
    areas = 12 * np.clip(np.nan_to_num(size, nan=6) - 4.5, 0.5, 5) ** 2
    dots = axes.scatter(np.radians(turn), distance, areas, np.nan_to_num(depth) / 1000)
    dots.set(cmap="viridis_r", clim=(0, 700), edgecolor=INK, linewidth=0.4)
    axes.plot(0, 0, "^", color=INK)
    axes.set_ylim(0, 105)
    emptiest = np.histogram(np.nan_to_num(turn) % 360, 8, (0, 360))[0].argmin()
    axes.set_rlabel_position(45 * emptiest + 22.5)  # type: ignore[attr-defined]
    axes.set_yticks([30, 60, 90], ["30\N{DEGREE SIGN}", "60\N{DEGREE SIGN}", "90\N{DEGREE SIGN}"])
    axes.set_title("Earthquakes by back-azimuth and distance; size shows magnitude", fontsize=10)
    figure.colorbar(dots, label="Depth (km)", shrink=0.7)
    return figure


def plot_piercing_points(
    functions: ReceiverFunctions, depth: float = 40e3, model: Column | None = None
) -> Figure:
    """Where the Ps waves were converted at ``depth`` metres below sea level."""
    stations = list({ray.station.name: ray.station for ray in functions.rays}.values())
    grid = Grid.under(stations, cell=100e3, layer=50e3)
    points = piercing_points(functions, grid, model or iasp91(), np.array([depth]))[:, 0]
    figure = new_figure(8, 6.5)
    axes = figure.subplots()
    axes.plot(*points.T / 1000, "+", color=COLOURS[5], markersize=4, markeredgewidth=0.6)
    places = grid.positions(stations)
    _mark_stations(axes, places)
    if len(stations) <= _MOST_LABELS:
        for station, place in zip(stations, places / 1000, strict=True):
            axes.annotate(literal(station.name), place, (9, 9), textcoords="offset points", size=7)
    axes.set_title(f"Conversion points at {depth / 1000:g} km")
    return figure


def plot_moho(grid: Grid, depths: Mapping[str, Floats], stations: Floats) -> Figure:
    """Maps of depth in metres, by their titles, on one colour scale."""
    columns = 2 if len(depths) == 4 else min(len(depths), 3)
    rows = -(-len(depths) // columns)
    figure = new_figure(
        4.8 * columns + 1, rows * (4.2 * np.clip(len(grid.y) / len(grid.x), 0.4, 1.5) + 0.8)
    )
    known = np.concatenate([depth[np.isfinite(depth)] for depth in depths.values()]) / 1000
    low, high = np.percentile(known, [2, 98]) if len(known) else (30, 50)
    for number, (name, depth) in enumerate(depths.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        mesh = axes.pcolormesh(
            grid.x / 1000,
            grid.y / 1000,
            depth.T / 1000,
            cmap="viridis_r",
            vmin=low - 0.5,
            vmax=high + 0.5,
        )
        _mark_stations(axes, stations)
        axes.set_title("CCP" if name == "ccp" else literal(name).capitalize())
    figure.colorbar(
        mesh, ax=figure.axes, label="Moho below sea level (km)", shrink=0.8
    ).ax.invert_yaxis()
    return figure


def plot_trade_off(curve: Sequence[TradeOff]) -> Figure:
    """Model size against misfit, with each point's damping."""
    figure = new_figure(6, 4.5)
    axes = figure.subplots()
    axes.plot(
        [100 * p.misfit_share for p in curve], [p.model_rms for p in curve], "o-", color=COLOURS[0]
    )
    for point in curve:
        place = 100 * point.misfit_share, point.model_rms
        axes.annotate(f"{point.damping:g}", place, (6, 4), textcoords="offset points", color=MUTED)
    axes.set(xlabel="Misfit (% of the data)", ylabel="RMS of the model before smoothing")
    axes.set_title("Trade-off, labelled by damping")
    return figure


def _mark_stations(axes: Axes, places: Floats) -> None:
    axes.plot(*places.T / 1000, "^", color="white", markeredgecolor=INK, markersize=6)
    axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal")
