"""Pictures and tables of many runs. ``near`` is the survey's near offset, which sets the units."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from acquisition.design.measures import Measures, quantity
from acquisition.design.statistics import Estimate, column, estimates
from processing.plotting.style import COLOURS, INK, MUTED, length_unit, literal, new_figure

_ACROSS = 3


def interval(key: str, estimate: Estimate, near: float, sign: str = "") -> str:
    """A mean, and its confidence interval if there is one."""
    mean, low, high = (
        quantity(key, near).show(v, sign) for v in (estimate.mean, estimate.low, estimate.high)
    )
    return f"{mean} ({low} to {high})" if math.isfinite(estimate.low) else mean


def plot_distributions(runs: Sequence[Measures], keys: Sequence[str], near: float) -> Figure:
    figure, panels = _panels(keys, near, 2.3)
    for key, axes in panels:
        values = column(runs, key) * quantity(key, near).scale
        values = values[np.isfinite(values)]
        axes.hist(
            values, int(np.clip(1.5 * len(values) ** 0.5, 3, 30)), color=COLOURS[0], rwidth=0.94
        )
        axes.axvline(values.mean(), color=INK, lw=1)
        axes.set_ylabel("Runs")
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return figure


def plot_offsets(found: Mapping[str, Estimate], near: float) -> Figure:
    """``found`` has the usable offset of each charge."""
    figure = new_figure(10, 3.4)
    axes = figure.add_subplot()
    charges = [float(key.split("_")[-2]) for key in found]
    metres, unit = length_unit(near)
    low, median, high = np.transpose([(e.p05, e.median, e.p95) for e in found.values()]) / metres
    axes.errorbar(charges, median, (median - low, high - median), fmt="o", color=COLOURS[0])
    axes.set(xlabel="Charge (kg)", ylabel=f"Usable offset ({unit})", xlim=(0, None), ylim=(0, None))
    return figure


def plot_cases(
    results: Mapping[str, Sequence[Measures]], keys: Sequence[str], near: float
) -> Figure:
    """Each run as a dot, and each case's mean with its interval."""
    figure, panels = _panels(keys, near, 1.0 + 0.32 * len(results), sharey=True)
    found = [estimates(runs) for runs in results.values()]
    for key, axes in panels:
        scale = quantity(key, near).scale
        for row, (runs, own) in enumerate(zip(results.values(), found, strict=True)):
            axes.scatter(
                scale * column(runs, key), np.full(len(runs), row + 0.22), 8, MUTED, lw=0, alpha=0.6
            )
            if key in own:
                axes.hlines(row, scale * own[key].low, scale * own[key].high, COLOURS[0], lw=2)
                axes.plot(scale * own[key].mean, row, "o", color=COLOURS[0], ms=5)
        _name_rows(axes, list(results))
    return figure


def plot_budget(
    shares: Mapping[str, Mapping[str, Estimate]], keys: Sequence[str], near: float
) -> Figure:
    """``shares`` holds the error that each source accounts for."""
    figure, panels = _panels(keys, near, 3.2, sharey=True)
    for key, axes in panels:
        own = [share[key] for share in shares.values()]
        mean, low, high = (
            np.transpose([(e.mean, e.low, e.high) for e in own]) * quantity(key, near).scale
        )
        axes.barh(range(len(own)), mean, 0.65, color=[MUTED, *[COLOURS[0]] * (len(own) - 1)])
        axes.hlines(range(len(own)), low, high, INK, lw=1)
        axes.axvline(0, color=INK, lw=0.6)
        _name_rows(axes, list(shares))
    return figure


def _panels(
    keys: Sequence[str], near: float, height: float, sharey: bool = False
) -> tuple[Figure, Iterator[tuple[str, Axes]]]:
    rows = math.ceil(len(keys) / _ACROSS)
    figure = new_figure(10, rows * min(height, 12))
    grid = figure.subplots(rows, min(len(keys), _ACROSS), squeeze=False, sharey=sharey).ravel()
    for key, axes in zip(keys, grid, strict=False):
        axes.set_xlabel(quantity(key, near).heading)
    for axes in grid[len(keys) :]:
        axes.remove()
    return figure, zip(keys, grid, strict=False)


def _name_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(len(names)), [literal(name[-40:]) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)
