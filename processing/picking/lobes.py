"""Measurements on the waveform about each onset: its strength, and its first peak."""

import numpy as np

from processing.arrays import Floats
from processing.picking.layout import Traces
from processing.picking.tracking import Track
from processing.picking.views import low_cut, resample

_FINE = 16  # columns a period
_NOISE, _CODA = 8, 8  # periods before and after the onset


def strengths(traces: Traces, track: Track) -> tuple[Floats, Floats]:
    """The heights of each arrival's first period, and of all that follows, over the noise's RMS."""
    step, onset = track.period / _FINE, _NOISE * _FINE
    firsts = track.times - traces.start - onset * step
    windows = resample(traces.data, firsts, step, onset + _CODA * _FINE)[0]
    windows = np.abs(low_cut(windows, 4.0 * _FINE))
    quiet = np.arange(onset - _FINE // 8)
    recorded = firsts[:, None] + step * quiet >= 0
    noise = np.sqrt(np.sum(windows[:, quiet] ** 2, axis=1) / np.maximum(recorded.sum(axis=1), 1))
    first, later = windows[:, onset : onset + _FINE].max(axis=1), windows[:, onset:].max(axis=1)
    noise = np.maximum(noise, 1e-4 * later + 1e-20)
    return first / noise, later / noise


def peak_times(traces: Traces, track: Track, sign: float) -> Floats:
    """The time of each arrival's first large peak, or with a ``sign`` of -1 its trough.

    The lobe is chosen once, on the stack of all the arrivals, so that every pick is on one phase:
    it is the first that is at least half as high as the highest.
    """
    step, lags = track.period / _FINE, np.arange(-_FINE // 2, 3 * _FINE // 2 + 1)
    firsts = track.times - traces.start + step * lags[0]
    windows = sign * resample(traces.data, firsts, step, len(lags))[0]
    windows -= windows.mean(axis=1, keepdims=True)
    stack = track.confidence @ (windows / (np.abs(windows).max(axis=1, keepdims=True) + 1e-20))
    crests = _crests(stack[None])[0] * (lags > 0)
    lag = lags[np.argmax(crests >= crests.max() / 2)]
    # A third of a period lets an onset be one lobe out, and keeps off the next cycle.
    heights = _crests(windows) * np.exp(-0.5 * ((lags - lag) / (_FINE / 3)) ** 2)
    columns = heights.argmax(axis=1).clip(1, len(lags) - 2)
    before, top, after = np.take_along_axis(windows, columns[:, None] + [-1, 0, 1], 1).T
    vertices = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-20)
    return np.where(heights.any(axis=1), track.times + step * (lags[columns] + vertices), np.nan)


def _crests(rows: Floats) -> Floats:
    """The heights of the positive local maxima, and zero elsewhere."""
    inner = rows[:, 1:-1]
    crests = (inner >= rows[:, :-2]) & (inner > rows[:, 2:]) & (inner > 0)
    return np.pad(inner * crests, [(0, 0), (1, 1)])
