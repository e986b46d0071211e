"""Record sections: a gather's traces side by side, with picks and predicted times."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting.section_frame import Ordering, SectionFrame
from processing.plotting.section_times import draw_times
from processing.plotting.style import INK, literal, new_figure
from processing.traces.samples import finite_samples, ratio

Style = Literal["area", "wiggle", "image"]
Amplitude = Literal["normalised", "true"]

_CLIP = 1.5
"""How far a wiggle may swing, in trace spacings."""
_BINS = 1000
"""Steps of time that a printed page resolves. Longer traces are thinned to their extremes."""


def plot_section(
    gather: Gather,
    *,
    title: str | None = None,
    labels: tuple[str, str] | None = None,
    **options: Any,
) -> Figure:
    """A figure of one section. The ``options`` are those of ``draw_section``.

    ``labels`` name the two axes, if the traces are not of a shot. Time keeps its unit.
    """
    figure = new_figure(10, 6)
    axes = figure.add_subplot()
    draw_section(axes, gather, **options)
    if labels:
        axes.set(xlabel=labels[0], ylabel=f"{labels[1]} {axes.get_ylabel().split()[-1]}")
    axes.set_title(literal(f"Shot {gather.shot}" if title is None else title), loc="left")
    return figure


def draw_section(
    axes: Axes,
    gather: Gather,
    *,
    reduction: float | None = None,
    by: Ordering = "offset",
    style: Style = "area",
    amplitude: Amplitude = "normalised",
    spreading: float = 0.0,
    gain: float = 1.0,
    window: tuple[float, float] | None = None,
    picks: Picks | None = None,
    predicted: Picks | None = None,
) -> None:
    """Draw every live trace of a gather on some axes.

    Parameters
    ----------
    reduction : a velocity in m/s. Reduced time runs upward, and unreduced time downward.
    by : signed ``"offset"`` along the spread, ``"azimuth"`` for a fan, or ``"trace"`` number.
    style : ``"area"`` fills the positive swings of the ``"wiggle"``; ``"image"`` uses colour.
    amplitude : each trace is ``"normalised"`` to its peak in the window, or all keep their
        ``"true"`` proportions, times offset to the power ``spreading``.
    gain : at 1, that peak (the median one, for true amplitude) reaches the next trace.
    window : the span of (reduced) time to show, in seconds.
    picks, predicted : drawn as marks and as curves. Rows for other traces are ignored.
    """
    if style not in ("area", "wiggle", "image"):
        raise InputError(f"no style {style!r}; choose area, wiggle or image")
    frame = SectionFrame.of(gather, by, reduction, window)
    traces = _scaled(gather, frame, amplitude, spreading, gain)
    if style == "image":
        _draw_image(axes, frame, traces)
    else:
        _draw_wiggles(axes, frame, traces, filled=style == "area")
    draw_times(axes, gather, frame, picks, predicted)
    margin = _CLIP * frame.spacing
    axes.set_xlim(frame.positions.min() - margin, frame.positions.max() + margin)
    earliest, latest = np.divide(frame.window, frame.second)
    axes.set_ylim((earliest, latest) if reduction else (latest, earliest))
    axes.set(xlabel=frame.x_label, ylabel=frame.y_label)
    if frame.x_label == "Trace":
        axes.locator_params("x", integer=True, min_n_ticks=1)
    elif by == "azimuth":
        axes.xaxis.set_major_formatter(lambda degrees, _: f"{degrees % 360:g}")
    axes.minorticks_on()
    axes.tick_params(which="both", top=True, right=True)


_Trace = tuple[float, Floats, Floats]
"""A position, and the heights and sizes of the samples in the window."""


def _scaled(
    gather: Gather, frame: SectionFrame, amplitude: Amplitude, spreading: float, gain: float
) -> list[_Trace]:
    if amplitude not in ("normalised", "true"):
        raise InputError(f"no amplitude {amplitude!r}; choose normalised or true")
    if not 0 < gain < np.inf:
        raise InputError(f"the gain is {gain:g}; give a positive number")
    if not 0 <= spreading <= 4:
        raise InputError(f"the power of offset is {spreading:g}; give one from 0 to 4")
    times, data = gather.times, finite_samples(gather)
    if spreading and gather.offsets.any():
        data *= gather.offsets[:, None] ** spreading
    traces = []
    for row in np.flatnonzero(gather.live).tolist():
        first, last = np.searchsorted(times, np.add(frame.window, frame.delays[row]))
        shown = slice(max(first - 1, 0), last + 1)
        if len(samples := data[row, shown]) > 1:
            heights = frame.heights(row, times[shown])
            traces.append((frame.positions[row], heights, samples - np.median(data[row])))
    peaks = np.array([np.abs(samples).max() for _, _, samples in traces])
    if amplitude == "true" and peaks.any():
        peaks[:] = np.median(peaks[peaks > 0])
    scales = ratio(np.array(gain), peaks)
    return [(x, y, scale * size) for (x, y, size), scale in zip(traces, scales, strict=True)]


def _draw_wiggles(axes: Axes, frame: SectionFrame, traces: list[_Trace], filled: bool) -> None:
    lines, lobes = [], []
    for position, heights, sizes in traces:
        heights, sizes = _extremes(heights, sizes)
        swings = frame.spacing * sizes.clip(-_CLIP, _CLIP)
        lines.append(np.column_stack([position + swings, heights]))
        if filled:
            heights, swings = _positive_lobes(heights, swings)
            lobes.append(np.column_stack([position + swings, heights]))
    width = float(np.clip(30 / max(len(traces), 1), 0.12, 0.6))
    axes.add_collection(PolyCollection(lobes, facecolors=INK, linewidths=0), autolim=False)
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=width), autolim=False)


def _extremes(heights: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The least and greatest sample of each bin, in their order, so that no peak is lost."""
    step = len(sizes) // _BINS
    if step < 3:
        return heights, sizes
    bins = np.pad(sizes, (0, -len(sizes) % step), "edge").reshape(-1, step)
    kept = np.sort([bins.argmin(axis=1), bins.argmax(axis=1)], axis=0) + step * np.arange(len(bins))
    return heights[kept.T.ravel()], sizes[kept.T.ravel()]


def _positive_lobes(heights: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """The outline of a trace's positive swings, which meets the baseline where the trace does."""
    before = np.flatnonzero(np.diff(sizes > 0))
    share = sizes[before] / (sizes[before] - sizes[before + 1])
    crossings = heights[before] + share * (heights[before + 1] - heights[before])
    at = [0, *(before + 1), len(sizes)]
    heights = np.insert(heights, at, [heights[0], *crossings, heights[-1]])
    sizes = np.insert(sizes, at, 0)
    return heights[sizes >= 0], sizes[sizes >= 0]


def _draw_image(axes: Axes, frame: SectionFrame, traces: list[_Trace]) -> None:
    """Give each trace a strip that reaches to its neighbours, but not across a gap in the line."""
    if not traces:
        return
    traces = sorted(traces, key=lambda trace: trace[0])
    edges = np.linspace(*frame.window, _BINS + 1) / frame.second
    image = np.full((_BINS, 2 * len(traces) - 1), np.nan)
    for column, (_, heights, sizes) in enumerate(traces):
        image[:, 2 * column] = _means(heights, sizes, edges)
    x = np.array([position for position, _, _ in traces])
    halves = np.diff(x) / 2
    reach = np.where(halves > 0.9 * frame.spacing, frame.spacing / 2, halves)
    reach = np.pad(reach, 1, constant_values=frame.spacing / 2)
    sides = np.maximum.accumulate(np.column_stack([x - reach[:-1], x + reach[1:]]).ravel())
    axes.pcolorfast(sides, edges, image, cmap="RdGy", vmin=-1, vmax=1)


def _means(heights: Floats, sizes: Floats, edges: Floats) -> Floats:
    """The mean of a trace between each pair of edges, which neither aliases nor looks blocky."""
    knots = np.union1d(heights, edges.clip(heights[0], heights[-1]))
    values = np.interp(knots, heights, sizes)
    integral = np.append(0, np.cumsum(np.diff(knots) * (values[1:] + values[:-1]) / 2))
    return np.diff(np.interp(edges, knots, integral, np.nan, np.nan)) / np.diff(edges)
