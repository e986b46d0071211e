"""The errors of picks, as their scatter about their neighbours shows them."""

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Integers
from processing.picks import Picks
from processing.solvers.robust import deviation
from processing.tomography.strings import flanks, usual_gap

# The forward step is no more accurate than these shares of a time, and of that between sensors.
_FINEST, _FINEST_STEP = 2e-4, 0.01
# Scatter shows only what neighbours do not share. At the surface they share about as much again,
# in the weathered layer and the picker's habits; in a well, little.
_AT_SURFACE, _IN_WELLS = 2.0, 1.2
_UNKNOWN = 0.01  # Of the travel time, where no pick has neighbours to judge it by.
_FEWEST_KINKS, _MOST_JUDGED = 8, 200_000
_FEWEST_TO_DOUBT = 50  # Kinks, which give the scatter to a fifth.
_BENT = 0.7  # Chance seldom makes one estimate of the scatter this share of another.


def uncertainty_from_scatter(picks: Picks, statics: bool, downhole: bool = False) -> float:
    """The picks' error in seconds, from their scatter about their neighbours.

    Neighbours are sought among the stations of a shot, or among the shots of a station if those
    lie much closer. With ``statics``, what repeats there from gather to gather does not count.
    """
    shots, stations = (usual_gap(np.unique(end, axis=0)) for end in (picks.source, picks.receiver))
    sides = [(picks.source, picks.receiver), (picks.receiver, picks.source)]
    usual = float(np.median(picks.time))
    apart = np.median(np.linalg.norm(picks.receiver - picks.source, axis=1))
    finest = usual * max(_FINEST, _FINEST_STEP * min(shots, stations, apart) / apart)
    for fixed, moving in sides[:: -1 if 2 * shots < stations else 1]:
        kinks, unshared = _kinks(fixed, moving, picks.time)
        if len(kinks) >= _FEWEST_KINKS:
            scatter = deviation(unshared if statics and len(unshared) else kinks)
            factor = _IN_WELLS if downhole else _AT_SURFACE
            return float(max(factor * max(scatter, _rounding(picks.time)), finest))
    return _UNKNOWN * usual


def least_misfit(picks: Picks) -> float:
    """The chi-squared of what neither the next stations nor the next shots share with a pick.

    No smooth model can fit that, so a lower one would be bought with false detail. It is 0 if
    there are too few picks to tell.
    """
    unshared = _kinks(picks.source, picks.receiver, picks.time, picks.sigma)[1]
    if len(unshared) < _FEWEST_TO_DOUBT:
        return 0.0
    return deviation(unshared) ** 2


def station_scatter(picks: Picks) -> float:
    """The part of the picks' scatter, in seconds, that repeats at a station from shot to shot."""
    kinks, unshared = _kinks(picks.source, picks.receiver, picks.time)
    if not len(unshared):
        return 0.0
    return float(np.sqrt(max(deviation(kinks) ** 2 - deviation(unshared) ** 2, 0)))


def _rounding(times: Floats) -> float:
    """The error of times that were rounded to whole samples, which may lie exactly in line."""
    steps = np.diff(np.unique(times.round(9)))
    if not len(steps):
        return 0.0
    samples = steps / steps.min()
    return steps.min() / np.sqrt(12) if np.allclose(samples, samples.round(), 0, 0.02) else 0.0


def _kinks(
    fixed: Floats, moving: Floats, times: Floats, sigma: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """How far picks lie off their neighbours' line, and how that changes at a place by gather.

    A gather's picks share their ``fixed`` end. Both results are scaled to scatter as much as
    independent errors of the picks would, in units of ``sigma``.
    """
    gather = np.unique(fixed, axis=0, return_inverse=True)[1].ravel()
    rows = np.flatnonzero(gather % -(-len(times) // _MOST_JUDGED) == 0)
    # A fourth axis sets the gathers apart, and repeats of one pick count once.
    apart = 10 * np.ptp(moving, axis=0).max() + 1
    places, first = np.unique(
        np.column_stack([moving[rows], apart * gather[rows]]), axis=0, return_index=True
    )
    rows = rows[first]
    trios = np.column_stack([np.arange(len(rows)), flanks(places)])
    trios = trios[trios[:, 2] >= 0]
    gaps = np.linalg.norm(places[trios[:, 1:]] - places[trios[:, :1]], axis=2)
    distance = np.linalg.norm(moving - fixed, axis=1)[rows[trios]]
    # Times bend sharply at the source itself.
    clear = (distance[:, 0] > 1.01 * gaps.max(axis=1)) & (gaps.max(axis=1) < apart)
    trios, gaps, distance = trios[clear], gaps[clear], distance[clear]
    weights = np.column_stack(
        [np.ones(len(gaps)), -gaps[:, ::-1] / gaps.sum(axis=1, keepdims=True)]
    )
    time = times[rows[trios]]
    # Head waves' times run straight, but for the bends of the line; direct waves' times over their
    # distances do. The Earth can only add to the scatter, so the lesser is the truer.
    straightened = time - distance * (time / distance)[:, :1]
    trials = [
        np.sum(share * straightened, axis=1) / np.linalg.norm(share, axis=1)
        for share in (weights, weights / distance)
    ]
    kinks = min(trials, key=deviation) if len(trios) else trials[0]
    second = _kinks_of_kinks(kinks, trios, weights, gaps, len(rows))
    whole = np.isfinite(second)
    if whole.sum() >= 2 * _FEWEST_KINKS and deviation(second[whole]) < _BENT * deviation(kinks):
        kinks, trios = second[whole], trios[whole]
    repeats = np.all(np.diff(places[trios[:, 0], :3], axis=0) == 0, axis=1)
    variance = np.broadcast_to(sigma, times.shape)[rows[trios]] ** 2 @ (4, 1, 1) / 6
    unshared = np.diff(kinks) / np.sqrt(variance[1:] + variance[:-1])
    return kinks / np.sqrt(variance), unshared[repeats]


def _kinks_of_kinks(
    kinks: Floats, trios: Integers, weights: Floats, gaps: Floats, count: int
) -> Floats:
    """Fourth differences, which a smooth bend between sensors does not enter; NaN near an end."""
    rows = np.repeat(np.arange(len(trios)), 3)
    across = sparse.csr_array((weights.ravel(), (rows, trios.ravel())), (len(trios), count))
    area, curvature = gaps.prod(axis=1), np.full(count, np.nan)
    curvature[trios[:, 0]] = kinks * np.linalg.norm(weights, axis=1) / area
    twice = across[:, trios[:, 0]] @ sparse.diags_array(1 / area) @ across
    return across @ curvature / np.sqrt(twice.power(2).sum(axis=1))
