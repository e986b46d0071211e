"""Measurements on the waveform about each onset: its strength, its toe and its first peak."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.picking.layout import Traces
from processing.picking.tracking import Track
from processing.picking.views import low_cut, resample

_FINE = 16  # columns a period
_NOISE, _CODA = 12, 12  # periods before and after the onset
# Fitted to the picks that were published with two hammer lines; see docs/picking.md.
_THINNEST = 0.02  # of a swing: the least departure that shows beside it
_AT_FOOT = 0.09  # the share of a lobe that is hidden when it is first seen at its foot
_TOE = 0.05  # periods in which a toe grows by a factor of e, and the most that an onset is moved


class Strength(NamedTuple):
    """What each trace itself shows of its arrival.

    Attributes
    ----------
    first, highest : the heights of the first period and of all, over the RMS of the noise before.
    coda : the RMS of the arrival and what follows, over that of the noise.
    likeness : the correlation of its first three periods with a stack of its neighbours'.
    """

    first: Floats
    highest: Floats
    coda: Floats
    likeness: Floats


def strengths(traces: Traces, track: Track) -> Strength:
    """How far each arrival stands above the noise before it."""
    step, onset = track.period / _FINE, _NOISE * _FINE
    firsts = track.times - traces.start - onset * step
    windows = resample(traces.data, firsts, step, onset + _CODA * _FINE)[0]
    shapes = ndimage.gaussian_filter1d(
        low_cut(windows, 2.0 * _FINE)[:, onset:][:, : 3 * _FINE], 1.5
    )
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20
    stacks = shapes[traces.spread.neighbours[:, :8]].sum(axis=1)
    likeness = np.sum(shapes * stacks, axis=1) / (np.linalg.norm(stacks, axis=1) + 1e-20)
    windows = np.abs(low_cut(windows, 4.0 * _FINE))
    quiet = np.arange(onset - _FINE // 8)
    recorded = firsts[:, None] + step * quiet >= 0
    noise = np.sqrt(np.sum(windows[:, quiet] ** 2, axis=1) / np.maximum(recorded.sum(axis=1), 1))
    first, later = windows[:, onset : onset + _FINE].max(axis=1), windows[:, onset:].max(axis=1)
    noise = np.maximum(noise, 1e-4 * later + 1e-20)
    coda = np.sqrt(np.mean(windows[:, onset:] ** 2, axis=1))
    return Strength(first / noise, later / noise, coda / noise, likeness)


def visible_onsets(traces: Traces, track: Track) -> Floats:
    """The onsets as a person reads them, where each lobe is first seen to leave the baseline.

    The detector gives the foot of the lobe's straight flank. A toe shows ahead of that if the lobe
    is bold, and the start of the flank is lost if it is slight beside the noise or the next swing.
    """
    step, onset = track.period / _FINE, 2 * _FINE
    firsts = track.times - traces.start - onset * step
    windows = resample(traces.data, firsts, step, onset + 5 * _FINE // 4)[0]
    windows -= windows[:, onset - _FINE // 4 : onset].mean(axis=1, keepdims=True)
    sizes, noise = np.abs(windows[:, onset:]), windows[:, : onset - 1].std(axis=1)
    lobes = sizes[:, : _FINE // 3 + 1].max(axis=1) + 1e-20
    hidden = np.hypot(2 * noise, _THINNEST * sizes.max(axis=1)) / lobes + 1e-20
    hidden = np.median(hidden[traces.spread.groups(4)], axis=1)
    shifts = np.clip(_TOE * np.log(hidden / _AT_FOOT), -_TOE, _TOE)
    # A lobe that is wholly hidden cannot be read at all, and is known from its neighbours.
    shifts *= np.clip(2 - 2 * hidden, 0, 1)
    return track.times + shifts * track.periods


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
