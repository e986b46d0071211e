"""Following the first arrival across the gather, to within about a period.

Every trial time on every trace is scored for a rise in amplitude, and marked down if the trace
has already risen. The best path through the scores may neither run backwards in time nor be
slower than the average speed so far, except at a price: first arrivals bend only one way.

An arrival too faint for any one trace still shows when neighbours vote along a straight line.
The votes draw the path on to it, and mark down whatever strong phase comes behind.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.picking.classical.band import Band
from processing.picking.paths import best_path
from processing.picking.spread import NEIGHBOURS, Spread

STEPS = 4
"""Trial times in one period."""

QUORUM = 0.22
"""A vote that noise alone seldom musters."""

_STIFFNESS = 4.0  # the price of straying by a period; a clear onset earns about 1
_FAINTEST = 0.002  # of a trace's peak: footsteps beside the shot are fainter, head waves are not


@dataclass(frozen=True)
class Track:
    """For each trace: a time in periods, the log of the rise there, and the neighbours' vote."""

    band: Band
    times: Floats
    rises: Floats
    votes: Floats


def follow(band: Band, spread: Spread) -> Track:
    """The likeliest course of the first arrival."""
    first = max(band.start, -3.0)
    floors = _FAINTEST * np.maximum(band.narrow.max(axis=1), -band.narrow.min(axis=1))
    rises = _rises(band.narrow, band.period, (first - band.start) * band.period, floors, band.quiet)
    times = first + np.arange(rises.shape[1], dtype=np.float32) / STEPS
    rises *= np.clip(times - band.start, 0.3, 1)  # with little before it, a rise proves little
    scores = _first_rises(rises, times, -0.5)
    path = _concave_path(scores, spread, first)
    # After an early trigger, the traces beside the shot tell when it really went off.
    beside = times[path[spread.offsets < 2]]
    earliest = max(beside.min() - 2, -0.5) if len(beside) > 1 else -0.5
    if earliest > 0:
        scores = _first_rises(rises, times, earliest)

    votes, ahead = _poll(rises, times, path, spread, earliest)
    precursors = np.clip((ahead - 0.2) / 0.1, 0, 1)
    scores += np.clip(votes / 0.6, 0, 0.75) - 2 * _best_before(precursors, 1.25)
    path = _concave_path(scores, spread, first)
    rows = np.arange(len(path))
    return Track(band, first + path / STEPS, rises[rows, path], votes[rows, path])


def _poll(
    rises: Floats, times: Floats, path: Integers, spread: Spread, earliest: float
) -> tuple[Floats, Floats]:
    """The neighbours' votes up to and around a path, and those for something ahead of it."""
    steepest = 1.1 * STEPS * np.maximum(times[path], 0) / np.maximum(spread.offsets, 1)
    ballots, lines = np.clip(rises, -0.3, 0.7), (spread.offsets, spread.groups(), steepest)
    around = _vote(ballots, *lines, path - 2 * STEPS, path + 2 * STEPS)
    # In the search for something earlier the arrival has no say, or any line across it would win.
    ballots *= times < times[path, None] - 1
    # A rise is measured against the noise before it, so the first few periods cannot testify.
    opening = np.full_like(path, np.searchsorted(times, earliest + 3.5))
    ahead = _vote(ballots, *lines, opening, path)
    return np.maximum(around, ahead), ahead


def _first_rises(rises: Floats, times: Floats, earliest: float) -> Floats:
    """Scores that favour a plain rise with none before it, no sooner than ``earliest``."""
    scores = np.log1p(np.maximum(rises, -0.3))
    plain = np.maximum(scores - 0.6, 0) * (times >= earliest)
    return scores - 1.5 * _best_before(plain, 1.25) - 1.2 * np.maximum(earliest - times, 0)


def _concave_path(scores: Floats, spread: Spread, first: float) -> Integers:
    growth = spread.runs / np.maximum(spread.offsets[spread.parents], 0.05)
    cost = _STIFFNESS / STEPS / np.sqrt(np.maximum(spread.strides, 1))
    return best_path(scores, spread, 0 * growth, growth * (1 + first * STEPS), cost, growth)


def _best_before(values: Floats, periods: float) -> Floats:
    """The greatest value that came at least ``periods`` earlier."""
    gap = round(periods * STEPS)
    best = np.zeros_like(values)
    np.maximum.accumulate(values[:, :-gap], axis=1, out=best[:, gap:])
    return best


@njit(cache=True, nogil=True)
def _rises(data: Floats, period: float, first: float, floors: Floats, quiet: Floats) -> Floats:
    """The log of the amplitude just after each trial time over that before it."""
    length = data.shape[1]
    ratios = np.empty((len(data), max(int((length - first) / period * STEPS), 1)), np.float32)
    energy = np.zeros(length + 1)
    for row, trace in enumerate(data):
        for sample in range(length):
            energy[sample + 1] = energy[sample] + trace[sample] ** 2
        floor = floors[row] ** 2 + 1e-24
        for step in range(ratios.shape[1]):
            now = first + step * period / STEPS
            soon = _power(energy, now, now + 0.75 * period)
            later = _power(energy, now + 0.5 * period, now + 2 * period)  # a spike does not last
            before = _power(energy, now - 12 * period, now)
            before = max(before, _power(energy, now - period, now) / 2)
            before += max(1 - 1.5 * now / period, 0) * quiet[row] ** 2
            before += 2e-4 * max(soon, later)
            ratios[row, step] = (min(soon, 4 * later) + floor) / (before + floor)
    return np.log(ratios) / np.float32(2)


@njit(cache=True, nogil=True, inline="always")
def _power(energy: Floats, start: float, end: float) -> float:
    low, high = max(int(start), 0), min(int(end), len(energy) - 1)
    return (energy[high] - energy[low]) / (high - low) if high > low else 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _vote(
    ballots: Floats,
    offsets: Floats,
    groups: Integers,
    steepest: Floats,
    starts: Integers,
    ends: Integers,
) -> Floats:
    """The mean ballot of each trace's group along the best line, from its start to its end.

    The nearest third must bear it out. At the end of a spread the rest all lie to one side, and
    could carry a line that fits only them.
    """
    count, members = ballots.shape[1], groups.shape[1]
    votes = np.zeros(ballots.shape, np.float32)
    total, nearest = np.empty(count, np.float32), np.empty(count, np.float32)
    for trace, group in enumerate(groups):
        runs = offsets[group] - offsets[trace]
        start, end = max(starts[trace], 0), min(ends[trace], count)
        best, sums = votes[trace, start:end], total[start:end]
        slopes = int(min(steepest[trace] * np.abs(runs).max() / 2 + 2, 64))
        for slope in np.linspace(0, steepest[trace], slopes):
            sums[:] = 0
            for member in range(members):
                shift = round(slope * runs[member])
                low, high = max(-shift, start), min(end, count - shift)
                source, target = ballots[group[member], low + shift :], total[low:]
                for step in range(high - low):
                    target[step] += source[step]
                if member == members // 3:
                    for step in range(end - start):
                        nearest[step] = np.float32(3.5) * sums[step]
            for step in range(end - start):
                best[step] = max(best[step], min(sums[step], nearest[step]))
    # A small group's vote is scaled down until noise sways it no more than a full one's.
    return votes / np.float32(np.sqrt(NEIGHBOURS * members))
