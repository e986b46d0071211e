"""Strings of sensors: runs of points that follow one another, along a line or down a hole."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from processing.arrays import Floats, Integers

_SEARCHED = 8  # Neighbours: enough to see past a few dead channels.
_SHARPEST_TURN = np.radians(70)  # Short of the right angle at which a well leaves the ground.


def neighbours(points: Floats, others: Floats, count: int = _SEARCHED) -> Integers:
    """The indices of up to ``count`` of the ``others`` nearest to each point, nearest first."""
    return KDTree(others).query(points, k=range(1, min(count, len(others)) + 1))[1]


def usual_gap(points: Floats) -> float:
    """The median distance from a point to the next; infinite for a lone one."""
    return float(np.median(KDTree(points).query(points, k=[2])[0]))


def flanks(points: Floats) -> Integers:
    """``(n, 2)``: each point's nearest neighbour, and the nearest on its other side, or else -1."""
    if len(points) < 2:
        return np.full((len(points), 2), -1)
    near = neighbours(points, points, _SEARCHED + 1)[:, 1:]
    ways = points[near] - points[:, np.newaxis]
    ways /= np.maximum(np.linalg.norm(ways, axis=2, keepdims=True), 1e-30)
    opposite = np.einsum("ijk,ik->ij", ways, ways[:, 0]) < -np.cos(_SHARPEST_TURN)
    other = near[np.arange(len(points)), opposite.argmax(axis=1)]
    return np.column_stack([near[:, 0], np.where(opposite.any(axis=1), other, -1)])


def string_numbers(points: Floats) -> tuple[Integers, Integers]:
    """The string of each point, and how many others it is linked to: 2, or fewer at an end.

    Two points are linked if each flanks the other, so strings part at corners and junctions.
    """
    beside = flanks(points)
    rows, sides = np.nonzero(beside >= 0)
    chosen = sparse.csr_array(
        (np.ones(len(rows), int), (rows, beside[rows, sides])), shape=(len(points),) * 2
    )
    links = chosen.multiply(chosen.T)
    return connected_components(links, directed=False)[1], links.sum(axis=1)


def dip(upper: Floats, lower: Floats) -> Floats:
    """Degrees by which the way from ``upper`` to ``lower`` points, ``(..., 3)``, leads down."""
    way = lower - upper
    return np.degrees(np.arctan2(way[..., 2], np.hypot(way[..., 0], way[..., 1])))
