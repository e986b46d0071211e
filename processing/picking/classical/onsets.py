"""Timing the onset on each trace, from the trace itself and from its neighbours.

Three readings are weighed by their variances: the foot of the trace's own first lobe, the foot of
a stack of its neighbours, and the trend of their times. Clear traces rest on the first.
"""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.picking.classical.band import Band
from processing.picking.classical.feet import find_lobes, read_feet, swing_periods
from processing.picking.classical.matching import Match, match_neighbours, significance
from processing.picking.classical.tracking import Track
from processing.picking.spread import Spread, Trend

_ROUNDS = 2
_VAGUENESS = 0.05  # periods: how far careful readers of one clean onset differ


@dataclass(frozen=True)
class Onsets:
    """One onset for each trace. Times count periods.

    Attributes
    ----------
    significance : how far the arrival stands above the noise, in standard deviations.
    support : the median of that over the trace and its nearest neighbours.
    swings : the period of the first swing.
    """

    times: Floats
    sigmas: Floats
    significance: Floats
    support: Floats
    swings: Floats


def time_onsets(track: Track, spread: Spread) -> Onsets:
    """An onset near the track on every trace, whether or not there is one to see."""
    band, times = track.band, track.times - 0.15
    signs: Floats = np.ones(len(times))
    sigmas, scatter = np.full(len(times), 0.2), 0.1
    for turn in range(_ROUNDS):
        # Polarity cannot be told from half a period's shift until the trend is good.
        reversal = 3.0 if turn else 100.0
        for stride in (0.6, 1.0):  # all move at once, so the first step is short
            trend = _expected(spread, times, sigmas, scatter)
            match = match_neighbours(band, spread, times, signs, trend, reversal)
            times, signs = times + stride * (match.times - times), match.signs
        times, sigmas, swings = _read(band, spread, match, spread.trend(times, sigmas, scatter))
        misses = np.abs(times - spread.trend(times, sigmas, scatter).times)
        scatter = float(np.clip(1.2 * np.median(misses[sigmas <= np.median(sigmas)]), 0.02, 0.3))

    trend = _expected(spread, times, sigmas, scatter)
    misses = trend.times - times
    # A clear onset far from the trend is a real step, and is left where it is.
    variances = trend.variances * np.maximum(misses**2 / (trend.variances + sigmas**2) / 9, 1)
    shares = 2 * sigmas**2 / (2 * sigmas**2 + variances)
    times = times + shares * misses
    variances = (1 - shares) * sigmas**2 + shares * (variances + (1 - shares) * misses**2)
    scores = significance(band, match)
    support = np.median(scores[spread.groups(6)], axis=1)
    sigmas = np.sqrt(variances + _VAGUENESS**2 + _hidden(times, support) ** 2)
    return Onsets(times, sigmas, scores, support, swings)


def _hidden(times: Floats, support: Floats) -> Floats:
    """How much earlier than what can be seen the wave may have begun.

    Attenuation draws out its toe, and a weaker wave may run just ahead of it. Both grow with the
    length of the path, and hide more easily in strong noise.
    """
    return np.minimum(0.1 + 2.5 / np.maximum(support, 1), 0.015 * np.maximum(times, 0))


def _expected(spread: Spread, times: Floats, sigmas: Floats, scatter: float) -> Trend:
    """The trend, with the variance of a single trace about it."""
    trend = spread.trend(times, sigmas, scatter)
    return trend._replace(variances=trend.variances + scatter**2)


def _read(band: Band, spread: Spread, match: Match, trend: Trend) -> tuple[Floats, Floats, Floats]:
    """Onset times, their uncertainties and their swings, from traces that have been lined up."""
    windows = band.cut(band.wide, match.times) * (match.signs / match.sizes)[:, None]
    noise = band.noise(band.wide, match.times) / match.sizes
    groups, weights = spread.groups(), _stack_shares(spread, match)
    stacks = np.einsum("ij,ijk->ik", weights, windows[groups])
    stack_noise = np.linalg.norm(weights * noise[groups], axis=1)

    moveouts = trend.slownesses * spread.runs
    bending = np.minimum(3 * spread.strides / np.maximum(spread.offsets, 1e-9), 1)
    steps = moveouts - (match.times - match.times[spread.parents])
    polarity, near = find_lobes(
        stacks, stack_noise, spread, steps, 0.05 + bending * np.abs(moveouts)
    )

    faintness = match.noise / match.sizes
    shared = read_feet(
        polarity * stacks, near, stack_noise, np.median(faintness[spread.groups(6)], axis=1)
    )
    own = read_feet(polarity * windows, shared.times, noise, faintness)
    misalignment = 0.12 / (match.likeness / faintness + 0.1)
    shared_variance = shared.sigmas**2 + misalignment**2 + 0.02**2
    own_variance = own.sigmas**2 + 0.03**2
    shares = shared_variance / (shared_variance + own_variance)
    times = match.times + shared.times + shares * (own.times - shared.times)
    return times, np.sqrt(shares * own_variance), swing_periods(polarity * stacks, shared)


def _stack_shares(spread: Spread, match: Match) -> Floats:
    """Each group member's share of its stack. Near the shot, waveforms change too fast to share."""
    reach = 0.4 * np.maximum(spread.offsets, 1)[:, None]
    weights = match.weights.copy()
    weights[:, 1:] *= match.likeness[spread.neighbours] ** 2 * np.exp(
        -((spread.distances / reach) ** 2)
    )
    return weights / weights.sum(axis=1, keepdims=True)
