"""Who is next to whom: the receivers as a tree that grows outward from the shot.

A tree serves end-on lines, split spreads, fans, crossing lines and areal arrays alike.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats, Integers

NEIGHBOURS = 24


class Trend(NamedTuple):
    """What its neighbours alone say of each trace: its time, that time's variance, and slope."""

    times: Floats
    variances: Floats
    slownesses: Floats


@dataclass(frozen=True)
class Spread:
    """Receivers around one shot. Lengths count the usual distance between receivers.

    Attributes
    ----------
    positions, offsets : from the shot.
    outward : the traces in order of offset.
    parents : each trace's nearest neighbour among those closer to the shot; the first is its own.
    neighbours, distances : (traces, some) the nearest other traces, nearest first.
    """

    positions: Floats
    offsets: Floats
    outward: Integers
    parents: Integers
    neighbours: Integers
    distances: Floats

    @classmethod
    def at(cls, positions: Floats) -> "Spread":
        """Receivers at ``positions`` from the shot, in any unit."""
        count = len(positions)
        outward = np.lexsort((*positions.T, np.linalg.norm(positions, axis=1)))
        ranked, parents = positions[outward], np.arange(count)
        for rank in range(1, count):
            squares = np.square(ranked[:rank] - ranked[rank]).sum(axis=1)
            parents[outward[rank]] = outward[squares.argmin()]
        strides = np.linalg.norm(positions - positions[parents], axis=1)
        spacing = np.median(strides[strides > 0]) if strides.any() else 1.0
        distances, ranks = KDTree(ranked).query(
            positions, np.arange(min(NEIGHBOURS + 1, count)) + 1
        )
        others = np.argsort(outward[ranks] == np.arange(count)[:, None], kind="stable")[:, :-1]
        return cls(
            positions / spacing,
            np.linalg.norm(positions, axis=1) / spacing,
            outward,
            parents,
            np.take_along_axis(outward[ranks], others, 1),
            np.take_along_axis(distances, others, 1) / spacing,
        )

    @property
    def strides(self) -> Floats:
        """Distance from each trace's parent."""
        return np.linalg.norm(self.positions - self.positions[self.parents], axis=1)

    @property
    def runs(self) -> Floats:
        """How much farther from the shot each trace is than its parent."""
        return np.maximum(self.offsets - self.offsets[self.parents], 0)

    def groups(self, size: int = NEIGHBOURS) -> Integers:
        """Each trace, followed by up to ``size`` of its neighbours."""
        return np.column_stack([np.arange(len(self.offsets)), self.neighbours[:, :size]])

    def smooth(self, times: Floats, trust: Floats, period: float) -> Floats:
        """A curve through times, drawn straight across and beyond those of little ``trust`` (0-1).

        It stays within two periods of a time that is trusted, so that it takes steps.
        """
        sigmas = 0.1 / np.maximum(trust, 0.02) ** 2
        misses = self.trend(times / period, sigmas, 0.2).times - times / period
        return times + period * misses.clip(-20 * sigmas, 20 * sigmas)

    def trend(self, times: Floats, sigmas: Floats, scatter: float) -> Trend:
        """A robust straight line against offset through each trace's neighbours.

        ``scatter`` is what even perfect picks would show. The neighbourhood narrows towards the
        shot, where the curve bends.
        """
        near = self.neighbours
        if near.shape[1] < 2:
            return Trend(times, np.full(len(times), 1e6), np.zeros(len(times)))
        reach = np.clip(self.offsets / 4, 1.2, 3)[:, None]
        bending = scatter * (self.distances / reach) ** 2
        prior = 1 / (sigmas[near] ** 2 + scatter**2 + bending**2)
        run = self.offsets[near] - self.offsets[:, None]
        values, weights = times[near], prior
        for _ in range(4):
            total = weights.sum(axis=1, keepdims=True) + 1e-12
            centre = (weights * run).sum(axis=1, keepdims=True) / total
            mean = (weights * values).sum(axis=1, keepdims=True) / total
            moment = (weights * (run - centre) ** 2).sum(axis=1, keepdims=True) + 1e-4 * total
            slope = (weights * (run - centre) * (values - mean)).sum(axis=1, keepdims=True) / moment
            weights = prior / (1 + prior * (values - mean - slope * (run - centre)) ** 2 / 4)
        variances = 1 / total + centre**2 / moment
        return Trend((mean - slope * centre)[:, 0], variances[:, 0], slope[:, 0])


def chain(positions: Floats) -> Integers:
    """The receivers in the order of a walk from one end, always to the nearest not yet visited."""
    ranks = np.lexsort(positions.T)
    left = positions[ranks].astype(float)
    order = [int(np.square(left - left[0]).sum(axis=1).argmax())]
    for _ in ranks[1:]:
        here, left[order[-1]] = left[order[-1]].copy(), np.inf
        order.append(int(np.square(left - here).sum(axis=1).argmin()))
    return ranks[order]
