"""Pickers that watch a trace's fractal dimension change as a wave arrives (Jiao 2001).

A dimension belongs to the last sample of its window, and is NaN until the first window is full.
"""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.errors import InputError
from processing.gather import Gather
from processing.picking.rows import pickable, picks_at
from processing.picking.single import aic_curve
from processing.picks import Picks
from processing.traces.samples import ratio

_LAGS = np.arange(1, 5)
_DIVIDERS = np.arange(1.0, 6.0)
_PEAK = 5.0  # sample intervals: the published 0.01 on a time axis of 2 ms
_SHORTEST_WINDOW = 8
_STRIDE = 8  # samples: the published step between windows


def variance_dimension(data: ArrayLike, *, window: int = 48) -> Floats:
    """``2 - H`` along each row, where the variance of differences grows as ``lag ** 2H``.

    It is 2 for white noise, 1.5 for a random walk and near 1 for a smooth wave. ``window``
    counts samples.
    """
    traces = _traces(data, window)
    logs = []
    for lag in _LAGS.tolist():
        steps, count = traces[:, lag:] - traces[:, :-lag], window - lag
        sums, squares = (_running_sum(steps**power, count) for power in (1, 2))
        variance = (squares - sums**2 / count) / (count - 1)
        logs.append(np.log(np.where(variance > 1e-12 * squares, variance, np.nan)))
    return _trajectory(2 - _slope(np.log(_LAGS), np.array(logs)) / 2, np.shape(data))


def length_dimension(data: ArrayLike, *, window: int = 10) -> Floats:
    """``D`` along each row, where dividers set to ``r`` measure a length of ``r ** (1 - D)``.

    It is 1 for a straight line, and rises with the trace's swings. Each trace's peak is drawn
    five sample intervals high, and the dividers span one to five. ``window`` counts samples.
    """
    traces = _traces(data, window)
    drawn = _PEAK * ratio(traces, np.abs(traces).max(axis=1, keepdims=True))
    logs = np.log([_walk(drawn, window, divider) for divider in _DIVIDERS])
    return _trajectory(1 - _slope(np.log(_DIVIDERS), logs), np.shape(data))


def pick_variance_fractal(gather: Gather, *, window: int = 48, seed: int = 0) -> Picks:
    """Where the variance dimension, in a ``window`` of that many samples, falls.

    Smooth noise would pass for signal, so white noise as strong as the background is added first.
    """
    rows, data = pickable(gather)
    powers = _running_sum(_traces(data, window) ** 2, window) / window
    background = np.sqrt(np.quantile(powers, 0.25, axis=1, keepdims=True))
    background += 1e-4 * np.abs(data).max(axis=1, keepdims=True)
    dithered = data + background * np.random.default_rng(seed).standard_normal(data.shape)
    return _pick_rise(gather, rows, data, 2 - variance_dimension(dithered, window=window), window)


def pick_length_fractal(gather: Gather, *, window: int = 10) -> Picks:
    """Where the length dimension, in a ``window`` of that many samples, rises.

    It suits arrivals of 5 to 20 samples a period.
    """
    rows, data = pickable(gather)
    return _pick_rise(gather, rows, data, length_dimension(data, window=window), window)


def _pick_rise(gather: Gather, rows: Integers, data: Floats, curves: Floats, window: int) -> Picks:
    """The start of the first climb that is nearly as steep as any before the trace's peak."""
    onsets = np.full(len(rows), np.nan)
    for place, (trace, curve) in enumerate(zip(data, curves, strict=True)):
        curve = np.nan_to_num(curve[window - 1 : np.abs(trace).argmax() + window])
        climbs = curve[_STRIDE:] - curve[:-_STRIDE]
        if len(climbs) and climbs.max() > 0:
            end = int(np.argmax(climbs >= 0.9 * climbs.max())) + _STRIDE + 1
            start = max(end - 3 * _STRIDE, 0)
            onsets[place] = window - 1 + start + aic_curve(curve[start:end]).argmin()
    return picks_at(gather, rows, gather.start + onsets * gather.dt)


def _traces(data: ArrayLike, window: int) -> Floats:
    traces = np.atleast_2d(np.asarray(data, float))
    if traces.ndim != 2 or not np.isfinite(traces).all():
        raise InputError("a dimension needs finite samples: one trace, or (traces, samples)")
    if window not in range(_SHORTEST_WINDOW, traces.shape[1] + 1):
        raise InputError(
            f"the window is {window}; give a whole number of samples from {_SHORTEST_WINDOW} "
            f"to the length of the trace, {traces.shape[1]}"
        )
    return traces


def _running_sum(values: Floats, count: int) -> Floats:
    """Summed afresh for each window, so that a loud arrival leaves no rounding in the quiet."""
    return np.lib.stride_tricks.sliding_window_view(values, count, axis=1).sum(axis=2)


def _slope(x: Floats, y: Floats) -> Floats:
    centred = x - x.mean()
    return np.tensordot(centred / (centred @ centred), y, 1)


def _trajectory(values: Floats, shape: tuple[int, ...]) -> Floats:
    lacking = shape[-1] - values.shape[1]
    return np.pad(values, ((0, 0), (lacking, 0)), constant_values=np.nan).reshape(shape)


@njit(cache=True, nogil=True)
def _walk(traces: Floats, window: int, divider: float) -> Floats:
    """The length of each window as dividers step it out. The last, short step counts in part."""
    lengths = np.zeros((len(traces), traces.shape[1] - window + 1))
    for row, first in np.ndindex(lengths.shape):
        piece = traces[row, first : first + window]
        x, y, steps = 0.0, piece[0], 0
        for corner in range(1, window):
            slope = piece[corner] - piece[corner - 1]
            while np.hypot(corner - x, piece[corner] - y) >= divider:
                # The dividers' circle about (x, y) cuts this segment where a quadratic vanishes.
                across, up = corner - 1 - x, piece[corner - 1] - y
                a, b, c = 1 + slope**2, across + up * slope, across**2 + up**2 - divider**2
                along = (np.sqrt(max(b * b - a * c, 0.0)) - b) / a
                x, y, steps = corner - 1 + along, piece[corner - 1] + along * slope, steps + 1
        lengths[row, first] = steps * divider + np.hypot(window - 1 - x, piece[-1] - y)
    return lengths
