"""Receiver functions by back-azimuth and by slowness, and H-kappa surfaces."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.plotting.style import COLOURS, INK, MUTED, literal, new_figure
from processing.receiver_functions import Bins, Column, ReceiverFunctions, correct_moveout, stack
from processing.receiver_functions.thickness import HKappa

Order = Literal["back_azimuth", "slowness"]

_LAGS = (-3.0, 32.0)
_POSITIVE, _NEGATIVE = COLOURS[5], COLOURS[0]
_NAMES = {"zrt": ("Radial", "Transverse"), "lqt": ("Q", "T"), "psv": ("SV", "SH")}


def draw_functions(
    axes: Axes, functions: ReceiverFunctions, by: Order, scale: float | None = None
) -> float:
    """Draw one station's traces, stacked in bins. ``scale`` is the amplitude of one bin's height.

    By back-azimuth, the moveout of Ps is corrected first. Swings are clipped at two bins, so that
    a noisy bin hides no others. Returns the scale that was used.
    """
    levels: Floats
    if by == "back_azimuth":
        step = 10.0
        binned = stack(correct_moveout(functions), bins=Bins(step, np.inf), by_noise=True)
        levels = (np.nan_to_num(binned.back_azimuth) // step + 0.5) * step
        axes.set(ylabel="Back-azimuth (degrees)", ylim=(-25, 395), yticks=range(0, 361, 60))
    else:
        binned, step = stack(functions, bins=Bins(np.inf), by_noise=True), 0.002
        levels = 1000 * binned.slowness
        axes.set(ylabel="Slowness (s/km)", ylim=(levels.min() - 2 * step, levels.max() + 4 * step))
    shown = (binned.lags >= _LAGS[0]) & (binned.lags <= _LAGS[1])
    later = binned.data[:, shown & (binned.lags > 1)]
    scale = scale or 3 * float(np.sqrt(np.median(np.mean(later**2, axis=1)))) or 1.0
    for level, trace in zip(levels, binned.data, strict=True):
        _wiggle(axes, binned.lags[shown], level, step * np.clip(trace[shown] / scale, -2, 2))
    axes.set(xlabel="Time after P (s)", xlim=_LAGS)
    return scale


def plot_station(radial: ReceiverFunctions, transverse: ReceiverFunctions | None = None) -> Figure:
    """One station: radial and transverse by back-azimuth, radial by slowness, and their stacks."""
    names = _NAMES[radial.frame]
    panels: list[tuple[str, ReceiverFunctions, Order]] = [(names[0], radial, "back_azimuth")]
    panels += [(names[1], transverse, "back_azimuth")] if transverse else []
    panels += [(names[0], radial, "slowness")]
    figure = new_figure(4.2 * len(panels), 7)
    tops, bodies = figure.subplots(2, len(panels), height_ratios=(1, 6), sharex=True)
    scale = None
    for top, body, (name, functions, by) in zip(tops, bodies, panels, strict=True):
        scale = draw_functions(body, functions, by, scale)
        mean = stack(correct_moveout(functions), by_noise=True)
        _wiggle(top, mean.lags, 0, mean.data[0])
        top.set(title=f"{name} by {by.replace('_', '-')}", ylabel="Stack")
        if top is not tops[0]:
            top.set_ylim(tops[0].get_ylim())
    figure.suptitle(f"{literal(radial.stations[0])}: {radial.counts.sum()} earthquakes")
    return figure


def plot_h_kappa(result: HKappa, functions: ReceiverFunctions) -> Figure:
    """The stack with its bootstrap draws, beside the traces with the delays that it predicts."""
    figure = new_figure(11, 5)
    left, right = figure.subplots(1, 2)
    limit = np.abs(result.surface).max()
    mesh = left.pcolormesh(
        result.thicknesses / 1000, result.kappas, result.surface,
        cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True,
    )  # fmt: skip
    figure.colorbar(mesh, label="Stacked amplitude")
    left.plot(*(result.draws / [1000, 1]).T, ".", color=INK, markersize=3, label="Bootstrap draws")
    peak = result.thickness / 1000, result.kappa
    left.plot(*peak, "*", color="white", markeredgecolor=INK, markersize=14, label="Peak")
    left.set(xlabel="Thickness (km)", ylabel="Vp/Vs")
    left.legend(loc="upper right", fontsize=8)
    draw_functions(right, functions, "slowness")
    slowness = np.interp(np.arange(20), [0, 19], right.get_ylim()) / 1000
    crust = Column(np.zeros(1), *np.reshape([result.vp, result.vp / result.kappa, 2800], (3, 1)))
    delays = crust.delays(slowness, result.thickness)
    for phase in ("Ps", "PpPs", "PpSs"):
        right.plot(delays[phase], 1000 * slowness, "--", color=INK, linewidth=0.8)
        place = delays[phase][-1], 1000 * slowness[-1]
        right.annotate(phase, place, (0, 3), textcoords="offset points", ha="center")
    figure.suptitle(f"{literal(functions.stations[0])}: {result.describe()}", wrap=True)
    return figure


def _wiggle(axes: Axes, lags: Floats, level: float, swing: Floats) -> None:
    axes.fill_between(lags, level, level + np.maximum(swing, 0), color=_POSITIVE, linewidth=0)
    axes.fill_between(lags, level, level + np.minimum(swing, 0), color=_NEGATIVE, linewidth=0)
    axes.plot(lags, level + swing, color=MUTED, linewidth=0.4)
