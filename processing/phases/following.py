"""Picks of a later wave, followed from trace to trace near the times that a model predicts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.phases.onsets import AFTER, BEFORE, STEP, Onsets, crest
from processing.phases.paths import best_path
from processing.picks import Picks

_CODA, _SCATTER = -0.1, 0.65
"""The mean and the deviation of onset strength in coda, which its windows of set periods fix."""
_FAINTEST = 1.0
"""The strength above that of a wave that is just worth following: its energy is nearly 3 times."""
_CLEAR, _BRIGHTEST = 0.65, 2.0
"""The strength that a pick needs, and the most that counts."""
_LATE = 0.3
"""Periods by which a pick is late for each unit of strength that it lacks, since a faint wave
stands out only once more of its train is in the window. It was measured on eight drawn crusts."""
_ERROR = 0.7
"""In periods, at a strength of 1. It matches the picks' scatter in rehearsals."""
_NARROW = 0.25
"""Seconds: a search so wide or less is one near a trusted time."""
_WANDER = 0.025
"""Seconds by which a wave's lag behind such a time may change, for a unit of log likelihood. In a
wider search it may change more, as the root of the width."""
_LEAST_RUN, _FOR_WIDTH = 10.0, 5.0
"""The log likelihood that a run of picks must gain, and how much more for each factor of e in the
search's width. They lie just above the best that runs through coda gain."""
_NEIGHBOURS = 5


def follow(
    onsets: Onsets,
    phase: str,
    predicted: Floats,
    reach: float,
    rivals: Floats,
    trust: Floats | float = 1.0,
) -> Picks:
    """Picks within ``reach`` seconds of the ``predicted`` times, where a run of traces has them.

    ``rivals``, ``(n, traces)``, are the times of other waves. The search stays on its own side
    of the halfway point to each, and gives up where one comes too near to be told apart.
    Where steeper waves cross, a ``trust`` below 1 scales down what each trace shows.
    """
    lags, period = STEP * np.arange(-round(reach / STEP), round(reach / STEP) + 1), onsets.period
    gaps = np.nan_to_num(rivals - predicted, nan=np.inf)
    usable = np.isfinite(predicted) & ((gaps < -BEFORE * period) | (gaps > AFTER * period)).all(0)
    earliest = np.max(gaps / 2, axis=0, where=gaps < 0, initial=-np.inf)
    latest = np.min(gaps / 2, axis=0, where=gaps > 0, initial=np.inf)
    allowed = (lags >= np.c_[earliest]) & (lags <= np.c_[latest])
    strength = np.where(allowed, onsets.at(np.c_[predicted] + lags) - _CODA, 0)
    trust = np.broadcast_to(trust, len(onsets))
    shown = np.c_[trust] * np.minimum(strength, _BRIGHTEST)
    gains = _FAINTEST / _SCATTER**2 * (shown - _FAINTEST / 2)
    gains = np.c_[onsets.weight] * ndimage.uniform_filter1d(gains, 3, axis=1)
    width = max(reach / _NARROW, 1)
    least = _LEAST_RUN + _FOR_WIDTH * np.log(width)
    steps = np.abs(lags[:, np.newaxis] - lags) / (_WANDER * np.sqrt(width))
    costs = steps + (steps / 2) ** 2  # The square keeps a path off the steep waves that cross it.
    time, sigma = np.full((2, len(onsets)), np.nan)
    for spread in np.unique(onsets.spread):
        rows = np.flatnonzero(usable & (onsets.spread == spread))
        # Across the shot, or any other wide gap, a wave is found afresh.
        for part in np.split(rows, np.flatnonzero(np.diff(rows) > _NEIGHBOURS) + 1):
            for run, columns in _runs(gains, costs, least, part):
                lag, clarity = _timed(strength[run], lags, columns, period[run], onsets.weight[run])
                lag -= _LATE * period[run] * (_BRIGHTEST - clarity.clip(_CLEAR, _BRIGHTEST))
                time[run] = np.where(trust[run] * clarity > _CLEAR, predicted[run] + lag, np.nan)
                sigma[run] = _ERROR * period[run] / clarity.clip(_CLEAR, _BRIGHTEST)
    found = replace(onsets.traces, time=time, sigma=sigma, phase=np.array(phase))
    return found.select(np.isfinite(time))


def _runs(
    gains: Floats, costs: Floats, least: float, rows: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """The best run among some rows if it is good enough, and then those on either side of it."""
    if len(rows) < _NEIGHBOURS:
        return
    gain, run, columns = best_path(gains[rows], costs)
    if gain >= least:
        yield rows[run], columns
        yield from _runs(gains, costs, least, rows[: run[0]])
        yield from _runs(gains, costs, least, rows[run[-1] + 1 :])


def _timed(
    strength: Floats, lags: Floats, columns: Integers, period: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """Each trace's lag, from its own and its neighbours' strength, and that strength."""
    near = np.abs(lags - np.c_[lags[columns]]) <= AFTER * np.c_[period]
    count = round(_NEIGHBOURS / weight.mean())
    local = ndimage.uniform_filter1d(strength, count, axis=0, mode="nearest")
    return crest(near * (local + strength / 2), lags), local[np.arange(len(local)), columns]
