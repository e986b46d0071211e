"""Ray diagrams over travel-time fits, layered models, and synthetic beside observed sections."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.figure import Figure

from processing.arrays import Flags, Floats
from processing.earth.nodes import NodeModel
from processing.errors import InputError
from processing.gather import Gather
from processing.plotting.sections import draw_section
from processing.plotting.style import (
    COLOURS,
    INK,
    MUTED,
    length_unit,
    literal,
    new_figure,
    time_unit,
)

if TYPE_CHECKING:
    from processing.refraction import Fit, Inversion, PlaneFit, Segment, TauBounds

_MOST_RAYS = 700
_PALETTE = (*COLOURS[:-1], *colormaps["tab20b"](np.arange(0, 20)[np.argsort(np.arange(20) % 4)]))


def plot_fit(fit: "Fit", shot_x: float | None = None, reduction: float | None = None) -> Figure:
    """Rays above, and below them picks as bars with predicted times as dots; of one shot or all."""
    picks, model = fit.problem.picks, fit.problem.model
    shown = fit.asked & (True if shot_x is None else picks.shot_x == shot_x)
    figure = new_figure(12, 8)
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 3))
    codes = np.unique(picks.code[fit.asked]).tolist()
    colours = {code: _PALETTE[index % len(_PALETTE)] for index, code in enumerate(codes)}
    draw_boundaries(above, model)
    draw_rays(above, fit, shown, colours)
    draw_times(below, fit, shown, colours, reduction)
    facts = fit.statistics(shown)
    title = "All shots" if shot_x is None else f"Shot at {shot_x / 1e3:g} km"
    title += f": {facts['picks_traced']:,} of {facts['picks']:,} picks traced"
    if picks.time.any():
        title += f", RMS {1e3 * facts['rms_s']:.3g} ms, chi-squared {facts['chi2']:.3g}"
    above.set_title(title, loc="left")
    above.set_xlabel("")
    return figure


def draw_boundaries(axes: Axes, model: NodeModel, colour: str = INK) -> None:
    """Boundaries as thin lines and floating reflectors as thick ones, with depth downward."""
    section = model.model
    metres, unit = _unit(model)
    axes.plot(section.x / metres, section.depth.T / metres, color=colour, lw=0.7, zorder=3)
    for line in model.reflectors:
        axes.plot(line.x / metres, line.value / metres, color=colour, lw=1.8, zorder=3)
    top, bottom = section.depth.min() / metres, section.depth.max() / metres
    axes.set(xlim=section.x[[0, -1]] / metres, ylim=(bottom, top - 0.03 * (bottom - top)))
    axes.set(xlabel=f"Distance ({unit})", ylabel=f"Depth ({unit})")


def draw_rays(axes: Axes, fit: "Fit", shown: Flags, colours: dict[int, Any]) -> None:
    """An even sample of the rays, in the colour of their picks' code; S legs are dashed."""
    metres = _unit(fit.problem.model)[0]
    every = int((shown & fit.traced).sum()) // _MOST_RAYS + 1
    pieces: dict[bool, list[tuple[Floats, Any]]] = {False: [], True: []}
    for rows, rays in fit.rays:
        chosen = np.flatnonzero(shown[rows])[::every]
        for row, path in zip(rows[chosen], rays.select(chosen).paths(), strict=True):
            for leg in np.split(path, np.flatnonzero(np.diff(path[:, 2])) + 1):
                colour = colours[int(fit.problem.picks.code[row])]
                pieces[bool(leg[-1, 2])].append((leg[:, :2] / metres, colour))
    for shear, legs in pieces.items():
        if legs:
            lines, tints = zip(*legs, strict=True)
            look: dict[str, Any] = {"linewidths": 0.35, "linestyles": "--" if shear else "-"}
            axes.add_collection(LineCollection(lines, colors=tints, **look), autolim=False)


def draw_times(
    axes: Axes, fit: "Fit", shown: Flags, colours: dict[int, Any], reduction: float | None = None
) -> None:
    """Reduced times. By default the reduction follows the farthest of the earliest arrivals."""
    picks = fit.problem.picks
    metres, unit = _unit(fit.problem.model)
    offsets, observed = np.abs(picks.x - picks.shot_x), picks.time.any()
    times = picks.time if observed else fit.time
    if reduction is None:
        known = fit.asked & (times > 0)
        reduction = _rounded(np.max(offsets[known] / times[known], initial=1.0))
    second, tick = time_unit(float(np.nanmax(times[fit.asked], initial=0)))
    x, delay = picks.x / metres, offsets / reduction
    for code, colour in colours.items():
        rows = shown & (picks.code == code)
        if observed and rows.any():
            low, high = ((picks.time - delay + s * picks.sigma)[rows] / second for s in (-1, 1))
            axes.vlines(x[rows], low, high, color=colour, lw=1.2, label=str(code), rasterized=True)
        look: dict[str, Any] = {"color": INK} if observed else {"color": colour, "label": str(code)}
        size = 1.6 if observed else 3
        axes.plot(x[rows], (fit.time - delay)[rows] / second, ".", ms=size, mew=0.3, **look)
    lost = shown & ~fit.traced
    if observed and lost.any():
        reduced = (picks.time - delay)[lost] / second
        axes.plot(x[lost], reduced, "x", color=MUTED, ms=3, mew=0.5, label="no ray")
    label = f"Time \N{MINUS SIGN} offset / {reduction / metres:g} {unit}/s ({tick})"
    axes.set(xlabel=f"Distance ({unit})", ylabel=label)
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(**place, ncols=14, fontsize="small", frameon=False, columnspacing=1, handlelength=1)


def draw_velocities(axes: Axes, model: NodeModel) -> QuadMesh:
    """P velocity in km/s under the boundaries. The mesh serves for a colour bar."""
    section, metres = model.model, _unit(model)[0]
    x = np.linspace(section.x[0], section.x[-1], 700)
    z = np.linspace(section.depth.min(), section.depth.max(), 350)
    velocity = section.to_grid(x, z).velocity.T / 1000
    low, high = np.nanquantile(velocity, [0.03, 1])
    mesh = axes.pcolormesh(
        x / metres, z / metres, velocity, cmap="Spectral", vmin=low, vmax=high, rasterized=True
    )
    draw_boundaries(axes, model)
    return mesh


def plot_inversion(result: "Inversion") -> Figure:
    """The final model, and under it each free node, filled by its resolution."""
    model = result.problem.model
    metres = _unit(model)[0]
    figure = new_figure(12, 7)
    above, below = figure.subplots(2, sharex=True)
    figure.colorbar(draw_velocities(above, model), label="P velocity (km/s)", extend="min")
    above.set_xlabel("")
    draw_boundaries(below, model, MUTED)
    places = np.array([(node.x, _node_depth(model, node)) for node in result.parameters]) / metres
    is_depth = np.array([node.kind in ("depth", "reflector") for node in result.parameters])
    for rows, marker, label in ((is_depth, "s", "depth"), (~is_depth, "o", "velocity")):
        look: dict[str, Any] = {"vmin": 0, "vmax": 1, "cmap": "Blues", "edgecolors": INK, "lw": 0.5}
        shade = result.resolution.diagonal()[rows]
        dots = below.scatter(
            *places[rows].T, 40, shade, marker=marker, label=label, zorder=4, clip_on=False, **look
        )
    figure.colorbar(dots, label="Resolution")
    below.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return figure


def plot_comparison(synthetic: Gather, observed: Gather | None, reduction: float) -> Figure:
    """A synthetic section, under the observed one if any, in true amplitude times offset."""
    sections = {"Observed": observed, "Synthetic": synthetic}
    drawn = {title: gather for title, gather in sections.items() if gather is not None}
    figure = new_figure(12, 1 + 4.5 * len(drawn))
    rows = figure.subplots(len(drawn), sharex=True, sharey=True, squeeze=False)[:, 0]
    window = _busy_window(synthetic, reduction)
    for axes, (title, gather) in zip(rows, drawn.items(), strict=True):
        draw_section(
            axes,
            gather,
            reduction=reduction,
            amplitude="true",
            spreading=1,
            window=window,
            gain=1.3,
        )
        axes.set_title(literal(f"{title}: shot {gather.shot}"), loc="left")
    return figure


def plot_flattened(fan: Gather, vrms: float, depth: float) -> Figure:
    """A fan after moveout, around the two-way time of its reflector."""
    figure = new_figure(12, 6)
    axes, time = figure.subplots(), 2 * depth / vrms
    draw_section(axes, fan, by="azimuth", window=(0.75 * time, 1.25 * time))
    axes.axhline(time, color=COLOURS[0], lw=0.8, ls="--")
    axes.set_ylabel(axes.get_ylabel().replace("Time after the shot", "Time less moveout"))
    title = f"Shot {fan.shot}: flat for a reflector at {depth / 1e3:g} km under {vrms / 1e3:g} km/s"
    axes.set_title(literal(title), loc="left")
    return figure


def plot_start(
    offsets: Floats, times: Floats, segments: "list[Segment]", depths: Floats, bounds: "TauBounds"
) -> Figure:
    """First arrivals with their straight segments, and velocity against depth with its bounds."""
    figure = new_figure(12, 5)
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    metres, unit = length_unit(float(offsets.max()))
    second, tick = time_unit(float(times.max()))
    reduction = _rounded(float(np.median([segment.velocity for segment in segments])))
    left.plot(offsets / metres, (times - offsets / reduction) / second, ".", color=MUTED, ms=2)
    for segment, colour in zip(segments, _PALETTE, strict=False):
        x = np.array([segment.near, segment.far])
        line = (segment.intercept + x / segment.velocity - x / reduction) / second
        left.plot(x / metres, line, color=colour, lw=2, label=f"{segment.velocity / 1e3:.2f} km/s")
    label = f"Time \N{MINUS SIGN} offset / {reduction / metres:g} {unit}/s ({tick})"
    left.set(xlabel=f"Offset ({unit})", ylabel=label)
    left.legend(frameon=False)
    velocity, limits = bounds.velocity / 1e3, (bounds.shallowest / metres, bounds.deepest / metres)
    right.fill_between(velocity, *limits, color=COLOURS[4], alpha=0.3, lw=0, label="tau-p bounds")
    right.plot(velocity, bounds.depth / metres, color=COLOURS[0], label="smoothest profile")
    bottom = 1.15 * max(bounds.deepest[-1], depths[-1], 1e-3 * offsets.max())
    steps = np.repeat([segment.velocity / 1e3 for segment in segments], 2)
    tops = np.repeat(np.append(depths, bottom), 2)[1:-1] / metres
    right.plot(steps, tops, color=INK, label="intercept times")
    right.set(xlabel="Velocity (km/s)", ylabel=f"Depth ({unit})", ylim=(bottom / metres, 0))
    right.legend(frameon=False, loc="lower left")
    return figure


def plot_planes(fits: "dict[str, PlaneFit]") -> Figure:
    """A map of where rays meet each fit's deepest plane, coloured by its depth there."""
    figure = new_figure(8, 7)
    axes = figure.subplots()
    deepest = []
    for name, fit in fits.items():
        points = fit.points[np.isfinite(fit.time)]
        on_last = np.isclose(points[:, 2], fit.model.depths(points)[:, -1], atol=1.0)
        deepest.append(points[on_last if on_last.any() else slice(None)] / 1e3)
        axes.plot(*fit.picks.receiver[:, :2].T / 1e3, ".", color=MUTED, ms=2)
        axes.plot(*fit.picks.source[:, :2].T / 1e3, "*", color=COLOURS[5], ms=10, zorder=4)
        if len(points):
            axes.annotate(literal(name), deepest[-1][:, :2].mean(axis=0), weight="bold", zorder=5)
    east, north, depth = np.vstack(deepest).T
    figure.colorbar(axes.scatter(east, north, 12, depth, cmap="viridis_r"), label="Depth (km)")
    axes.set(xlabel="East (km)", ylabel="North (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False, style="plain")
    return figure


def _busy_window(gather: Gather, reduction: float) -> tuple[float, float]:
    """The reduced times that hold a noise-free gather's arrivals."""
    if not reduction > 0:
        raise InputError(f"the reduction velocity is {reduction:g} m/s; give one above 0")
    size = np.abs(gather.data)
    rows, columns = np.nonzero(size > 0.03 * size.max(axis=1, keepdims=True))
    reduced = gather.times[columns] - gather.offsets[rows] / reduction
    early, late = (reduced.min(), reduced.max()) if len(rows) else (0.0, 1.0)
    return early - 0.05 * (late - early), late + 0.05 * (late - early)


def _unit(model: NodeModel) -> tuple[float, str]:
    return length_unit(float(np.ptp(model.x)))


def _rounded(velocity: float) -> float:
    """A reduction velocity that is a round number, no less than the one given."""
    step = 10 ** np.floor(np.log10(velocity))
    return float(np.ceil(velocity / step) * step)


def _node_depth(model: NodeModel, node: Any) -> float:
    if node.kind == "reflector":
        return float(model.reflectors[node.layer - 1].at(node.x))
    depths = model.model.boundaries_at(node.x)[node.layer - 1 :][:2]
    share = {"depth": 0.0, "vp_top": 0.2, "vp_bottom": 0.8}.get(node.kind, 0.5)
    return float(depths[0] + share * (depths[-1] - depths[0]))
