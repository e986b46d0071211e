"""Where to look: rough paths through the rises in amplitude of each band.

A proposal need only bring the first arrival into the detector's view, which spans 24 periods.
Bands are a factor of 3 apart. The detector reads periods of 4 to 40 columns, so two see each wave.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.compiling import njit
from processing.picking.layout import Traces
from processing.picking.paths import first_arrival_path
from processing.picking.spread import Spread
from processing.picking.views import LEAD, low_cut
from processing.picking.votes import QUORUM, votes_ahead

PERIOD = 8
"""Columns in the period that a band is tuned to."""

_HOP = PERIOD // 2  # columns between trial times
_MEMORY = 12 * PERIOD  # columns over which the noise before a trial time is measured
_PLAIN = 0.6  # the score of a rise that noise seldom makes, to 2.3 times the amplitude
_RESTART = np.inf, 12.0  # of a step of any size: to sooner, where noise would tempt it, or to later
_STIFFNESS = 4.0  # the price of straying by a period; a clear onset earns about 1


def proposals(traces: Traces) -> Iterator[tuple[list[Floats], float]]:
    """Curves of times for each band, from the highest down, with the samples between its columns.

    The last is the lowest of which the record holds three periods after the shot.
    """
    data, step = traces.data, 1.0
    while step == 1 or 3 * PERIOD * step < traces.end - max(traces.start, 0):
        skipped = max(int(-traces.start / step) - _MEMORY, 0)
        band = low_cut(np.ascontiguousarray(data[:, skipped:]), 2.5 * PERIOD)
        yield _first_rises(band, traces.spread, traces.start + skipped * step, step), step
        data, step = _decimate(data), 3 * step


def _first_rises(band: Floats, spread: Spread, first: float, step: float) -> list[Floats]:
    """A smooth curve along the first plain rises of a band that begins at the time ``first``.

    If the traces vote for something earlier, a second follows that. It may be a faint first
    arrival, or only coherent noise, which is for the detector to say.
    """
    rises = _rises(ndimage.correlate1d(band, [0.25, 0.5, 0.25]))
    hop, hops = _HOP * step, PERIOD // _HOP
    times = first / hop + np.arange(rises.shape[1], dtype=np.float32)
    early = np.maximum(-times / hops - 0.5, 0)
    scores = np.log1p(np.maximum(rises, -0.3))
    scores -= 1.5 * _best_before(np.maximum(scores - _PLAIN, 0) * (early == 0)) + early
    rules = spread, np.full(len(scores), times[0]), _STIFFNESS / hops, 0, _RESTART
    path = first_arrival_path(scores, *rules)
    paths = [path]
    if times[path].max() * _HOP > LEAD:  # an earlier arrival could then lie outside the view
        votes = votes_ahead(rises, times, path, spread, hops)
        precursors = np.clip(2 * (votes / QUORUM - 1), 0, 1)
        voted = first_arrival_path(scores + 1.5 * votes - 2 * _best_before(precursors), *rules)
        paths = [voted, path] if np.sum(np.abs(voted - path) > 3 * hops) > 2 else [voted]
    return [spread.smooth(first + hop * each, np.ones(len(each)), PERIOD * step) for each in paths]


def _best_before(values: Floats) -> Floats:
    """The greatest value that came more than a period earlier: whatever follows it is not first."""
    gap, best = PERIOD // _HOP + 1, np.zeros_like(values)
    np.maximum.accumulate(values[:, :-gap], axis=1, out=best[:, gap:])
    return best


@njit(cache=True, nogil=True)
def _decimate(data: Floats) -> Floats:
    """Every third sample, under a triangle five samples wide."""
    last = data.shape[1] - 1
    coarse = np.zeros((len(data), last // 3 + 1), np.float32)
    for row, trace in enumerate(data):
        for column in range(coarse.shape[1]):
            for lag in range(-2, 3):
                coarse[row, column] += (
                    (3 - abs(lag)) / 9 * trace[min(max(3 * column + lag, 0), last)]
                )
    return coarse


@njit(cache=True, nogil=True)
def _rises(data: Floats) -> Floats:
    """The log of the amplitude just after each trial time over that before it."""
    count = data.shape[1] // _HOP
    rises, energy = np.empty((len(data), count), np.float32), np.zeros(count + 1)
    for row, trace in enumerate(data):
        for hop in range(count):
            energy[hop + 1] = energy[hop]
            for column in range(hop * _HOP, (hop + 1) * _HOP):
                energy[hop + 1] += np.float64(trace[column]) ** 2
        floor = 1e-6 * np.diff(energy).max() + 1e-30
        for hop in range(count):
            # A spike does not last, so the rise must hold for a second period.
            after = min(_power(energy, hop, hop + 2), 4 * _power(energy, hop + 1, hop + 4))
            before = max(
                _power(energy, hop - _MEMORY // _HOP, hop), _power(energy, hop - 2, hop) / 2
            )
            rises[row, hop] = (after + floor) / (before + floor) if hop else 1
    return np.log(rises) / np.float32(2)


@njit(cache=True, nogil=True, inline="always")
def _power(energy: Floats, start: int, end: int) -> float:
    low, high = max(start, 0), min(end, len(energy) - 1)
    return (energy[high] - energy[low]) / (high - low) if high > low else 0.0
