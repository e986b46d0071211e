"""Who is next to whom: the receivers as a tree that grows outward from the shot.

A tree serves end-on lines, split spreads, fans, crossing lines and areal arrays alike.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats, Integers

NEIGHBOURS = 24


@dataclass(frozen=True)
class Spread:
    """Receivers around one shot.

    Attributes
    ----------
    offsets : distance from the shot.
    outward : the traces in order of offset.
    parents : each trace's nearest neighbour among those closer to the shot; -1 for the first.
    neighbours, distances : (traces, some) the nearest other traces, nearest first.
    spacing : the usual distance between receivers.
    """

    positions: Floats
    offsets: Floats
    outward: Integers
    parents: Integers
    neighbours: Integers
    distances: Floats
    spacing: float

    @classmethod
    def around(cls, source: Floats, receivers: Floats) -> "Spread":
        positions = receivers - source
        offsets = np.linalg.norm(positions, axis=1)
        outward = np.lexsort((*positions.T, offsets))
        count = len(positions)
        parents = np.full(count, -1)
        ranked = positions[outward]
        for rank in range(1, count):
            squares = np.square(ranked[:rank] - ranked[rank]).sum(axis=1)
            parents[outward[rank]] = outward[squares.argmin()]
        wanted = np.arange(1, min(NEIGHBOURS + 1, count) + 1)
        distances, found = KDTree(ranked).query(positions, wanted)
        others = np.argsort(outward[found] == np.arange(count)[:, None], kind="stable")[:, :-1]
        distances = np.take_along_axis(distances, others, 1)
        neighbours = np.take_along_axis(outward[found], others, 1)
        steps = np.linalg.norm(positions - positions[parents], axis=1)[parents >= 0]
        spacing = float(np.median(steps[steps > 0])) if steps.any() else 1.0
        return cls(positions, offsets, outward, parents, neighbours, distances, spacing)

    @classmethod
    def in_order(cls, places: Integers, shot: float) -> "Spread":
        """Evenly spaced receivers at ``places`` along a line, for want of real positions."""
        return cls.around(np.array([shot, 0.5]), np.column_stack([places, 0.0 * places]))

    def trend(self, times: Floats, sigmas: Floats, scale: float) -> tuple[Floats, Floats]:
        """What its neighbours alone say of each trace's time, and the variance of that.

        It is a robust straight line against offset. ``scale`` is the scatter that even perfect
        picks would show. The neighbourhood narrows towards the shot, where the curve bends.
        """
        near = self.neighbours
        reach = np.clip(self.offsets / 4, 1.2 * self.spacing, 3 * self.spacing)[:, None]
        bending = scale * (self.distances / reach) ** 2
        prior = 1 / (sigmas[near] ** 2 + scale**2 + bending**2)
        run = (self.offsets[near] - self.offsets[:, None]) / self.spacing
        values, weights = times[near], prior
        for _ in range(4):
            total = weights.sum(axis=1, keepdims=True) + 1e-12
            centre = (weights * run).sum(axis=1, keepdims=True) / total
            mean = (weights * values).sum(axis=1, keepdims=True) / total
            moment = (weights * (run - centre) ** 2).sum(axis=1, keepdims=True) + 1e-4 * total
            slope = (weights * (run - centre) * values).sum(axis=1, keepdims=True) / moment
            weights = prior / (1 + prior * (values - mean - slope * (run - centre)) ** 2 / 4)
        return (mean - slope * centre)[:, 0], (1 / total + centre**2 / moment)[:, 0]
