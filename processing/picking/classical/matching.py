"""Lining each trace up with a pilot made from its neighbours."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats
from processing.picking.classical.band import FINE, Band, span
from processing.picking.spread import Spread, Trend

_GATE = span(-0.25, 0.9)
_LAGS = np.arange(-20, 21)
_ENOUGH = 250.0  # ratio of signal to noise power, past which a stack needs no more traces


@dataclass(frozen=True)
class Match:
    """How each trace fits its pilot.

    Attributes
    ----------
    times, signs : where it fits best; -1 for a geophone wired the other way round.
    likeness : the correlation coefficient there.
    sizes, noise : the amplitude of the arrival, and that ahead of it.
    weights : the worth of the trace itself, then of each neighbour, in a stack.
    pilots : the neighbours' stack within the gate, of unit length.
    """

    times: Floats
    signs: Floats
    likeness: Floats
    sizes: Floats
    noise: Floats
    weights: Floats
    pilots: Floats


def match_neighbours(
    band: Band, spread: Spread, times: Floats, signs: Floats, trend: Trend, reversal: float
) -> Match:
    """Move each trace to where it is most like its neighbours and not too far from their trend.

    ``reversal`` is the log of the odds against a reversed trace.
    """
    windows, noise = band.cut(band.narrow, times), band.noise(band.narrow, times)
    sizes = np.sqrt(np.mean(windows[:, span(0, 1)] ** 2, axis=1)) + 1e-12
    weights = _stack_weights(np.maximum((sizes / noise) ** 2 - 1, 0.1), spread)
    shapes = windows[:, _GATE] * (signs / sizes)[:, None]
    others = slice(len(times) > 1, None)  # a lone trace is its own pilot
    pilots = np.einsum("ij,ijk->ik", weights[:, others], shapes[spread.groups()[:, others]])
    pilots /= np.linalg.norm(pilots, axis=1, keepdims=True) + 1e-20
    moved = sliding_window_view(windows, pilots.shape[1], axis=1)[:, _GATE.start + _LAGS]
    likeness = np.einsum("ilk,ik->il", moved, pilots) / (np.linalg.norm(moved, axis=2) + 1e-20)
    trials = times[:, None] + _LAGS / FINE
    strays = (trials - trend.times[:, None]) ** 2 / trend.variances[:, None]
    odds = -2 * np.log(1.03 - likeness**2) - 2.5 * np.log1p(strays / 4) - reversal * (likeness < 0)
    best = np.arange(len(times)), odds.argmax(axis=1)
    signs = np.where(likeness[best] < 0, -1.0, 1.0)
    return Match(trials[best], signs, np.abs(likeness[best]), sizes, noise, weights, pilots)


def significance(band: Band, match: Match) -> Floats:
    """Each trace's response to its pilot, in standard deviations of that to the noise before."""
    pilots = match.pilots[:, ::4]
    axis = np.arange(-24, -0.3, 4 / FINE)
    ahead = sliding_window_view(band.cut(band.narrow, match.times, axis), pilots.shape[1], axis=1)
    responses = np.einsum("ilk,ik->il", ahead, pilots)
    recorded = match.times[:, None] + axis[: ahead.shape[1]] >= band.start
    # One period's worth of the usual response steadies the estimate when the record is short.
    usual = 0.4 * pilots.shape[1] * np.sum(pilots**2, axis=1) * match.noise**2
    variance = ((responses**2 * recorded).sum(axis=1) + 8 * usual) / (recorded.sum(axis=1) + 8)
    arrival = band.cut(band.narrow, match.times)[:, _GATE][:, ::4]
    return np.abs(np.sum(arrival * pilots, axis=1)) / (np.sqrt(variance) + 1e-20)


def _stack_weights(powers: Floats, spread: Spread) -> Floats:
    """Clear traces count alike and noisy ones less; farther ones count only while needed."""
    groups = spread.groups()
    gains = np.minimum(powers[groups], 100)
    gains[:, 0] = 0
    gathered = np.cumsum(gains, axis=1) - gains
    return np.exp(-gathered / _ENOUGH) / (1 / powers[groups] + 0.1)
