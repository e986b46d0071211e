"""An arrival too faint for any one trace still shows when neighbours vote along a straight line."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.picking.spread import NEIGHBOURS, Spread

QUORUM = 0.2
"""A vote that noise alone seldom musters: three standard deviations of the mean of 25 ballots."""


def votes_ahead(
    rises: Floats, times: Floats, path: Integers, spread: Spread, period: int
) -> Floats:
    """The vote for an arrival at each column before a path. Times and ``period`` count columns.

    No first arrival is steeper than the path's average slowness, so only gentler lines are tried.
    """
    steepest = 1.1 * np.maximum(times[path], 0) / np.maximum(spread.offsets, 1)
    # Clipping keeps one loud trace from carrying a vote. The path's own wave has no say.
    ballots = np.clip(rises, -0.3, 0.7) * (np.arange(len(times)) < path[:, None] - period)
    # A rise is measured against the noise before it, so the first few periods cannot testify.
    opening = np.full_like(path, np.searchsorted(times, max(times[0], 0) + 3 * period))
    return _count(ballots, spread.offsets, spread.groups(), steepest, opening, path)


@njit(cache=True, nogil=True, fastmath=True)
def _count(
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
        slopes = int(min(steepest[trace] * np.abs(runs).max() + 2, 64))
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
