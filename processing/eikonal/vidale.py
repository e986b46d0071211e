"""Vidale's (1988, 1990) expanding box, with the head waves of Hole and Zelt (1995).

The box grows from the source by one sheet of nodes at a time. Within a sheet, nodes are timed in
the order of those behind them, each by the earliest operator whose other nodes are known. Some
operators lie in the sheet itself and carry head waves along it. Since those waves also travel back
into the box, sheets then pass through the whole grid from each side until no time falls.
"""

from math import inf, sqrt

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.compiling import njit

_START = 2  # Straight rays time the nodes within this many of the source's nearest.
_SAMPLES = 8
_SHARP = 0.1  # The relative change in slowness, over two cells, that counts as a contrast.
_GAIN = 1e-3  # The share of a cell's crossing time by which a later pass must improve a node.

_kernel = njit(cache=True, nogil=True)


class Vidale:
    """A grid of cubic cells; ``slowness`` is NaN in air. A section is a grid of one plane."""

    def __init__(self, slowness: Floats, steps: Floats) -> None:
        self._slowness, self._step = slowness, steps[0]
        self._crossing = np.pad(self._step * slowness.astype(float), 1, constant_values=np.nan)

    def pace(self, source: Floats, seeds: Integers, seed_pace: Floats) -> Floats:
        """Time over distance from ``source`` at every node; infinite where no wave comes."""
        shape, centre = np.array(self._slowness.shape), source / self._step
        offsets = np.ix_(*(np.arange(n) - middle for n, middle in zip(shape, centre, strict=True)))
        distance = self._step * np.sqrt(sum(offset**2 for offset in offsets))
        low = np.maximum(np.rint(centre).astype(int) - _START, 0)
        high = np.minimum(np.rint(centre).astype(int) + _START + 1, shape)
        box, nodes = tuple(map(slice, low, high)), tuple(seeds.T)
        padded = np.full(self._crossing.shape, inf)
        times = padded[1:-1, 1:-1, 1:-1]
        times[box] = np.fmin(distance[box] * self._straight_pace(np.mgrid[box], centre), inf)
        times[nodes] = distance[nodes] * seed_pace
        self._spread(padded, low + 1, high + 1)
        pace = times / np.maximum(distance, 1e-9 * self._step)
        pace[nodes] = seed_pace
        return pace.astype(np.float32)

    def _straight_pace(self, nodes: Integers, centre: Floats) -> Floats:
        start = centre.reshape(3, 1, 1, 1, 1)
        along = start + (nodes[..., np.newaxis] - start) * (np.arange(_SAMPLES) + 0.5) / _SAMPLES
        means = ndimage.map_coordinates(self._slowness, along, order=1, mode="nearest").mean(-1)
        return means + 0 * self._slowness[tuple(nodes)]

    def _spread(self, times: Floats, low: Integers, high: Integers) -> None:
        strides, end = np.array(times.strides) // times.itemsize, np.subtract(times.shape, 1)
        grid = times.reshape(-1), self._crossing.reshape(-1), strides
        while (low > 1).any() or (high < end).any():
            for axis in range(3):
                if low[axis] > 1:
                    low[axis] -= 1
                    _time_sheet(*grid, axis, low[axis], -1, low, high)
                if high[axis] < end[axis]:
                    _time_sheet(*grid, axis, high[axis], 1, low, high)
                    high[axis] += 1
        for _ in range(sum(times.shape)):
            fallen = sum(
                _time_sheet(*grid, axis, level, way, low, high)
                for axis in range(3)
                for way in (-1, 1)
                for level in np.arange(1, end[axis])[::way][1:]
            )
            if not fallen:
                break


@_kernel
def _time_sheet(
    times: Floats,
    crossing: Floats,
    strides: Integers,
    axis: int,
    level: int,
    way: int,
    low: Integers,
    high: Integers,
) -> int:
    """Time the sheet at ``level`` on ``axis``, moving in the sense ``way``. Counts the gains."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    rows = np.arange(low[first], high[first]).reshape(-1, 1) * strides[first]
    nodes = (rows + np.arange(low[second], high[second]) * strides[second]).ravel()
    nodes += level * strides[axis]
    back, fallen = -way * strides[axis], 0
    for place in np.argsort(times[nodes + back], kind="mergesort"):
        node = nodes[place]
        time = _earliest(times, crossing, node, back, strides[first], strides[second])
        if time < times[node] - _GAIN * crossing[node]:
            times[node] = time
            fallen += 1
    return fallen


@_kernel
def _earliest(t: Floats, s: Floats, node: int, back: int, first: int, second: int) -> float:
    """The best of all operators. ``back``, ``first`` and ``second`` are strides."""
    tilt_first, tilt_second = _tilt(t, s, node + back, first), _tilt(t, s, node + back, second)
    time = _edge(t, s, node, back, tilt_first + tilt_second)
    for u in (-first, first):
        time = min(time, _edge(t, s, node, u, 0.0))
        time = min(time, _square(t, s, node, back, u, _tilt(t, s, node + back + u, second)))
        for v in (-second, second):
            time = min(time, _square(t, s, node, u, v, 0.0), _cube(t, s, node, back, u, v))
    for v in (-second, second):
        time = min(time, _edge(t, s, node, v, 0.0))
        time = min(time, _square(t, s, node, back, v, _tilt(t, s, node + back + v, first)))
    return time


@_kernel
def _tilt(t: Floats, s: Floats, node: int, stride: int) -> float:
    """The squared centred difference, where time is least at this node; otherwise zero.

    Beside a sharp contrast the floor of the valley is a kink, and the difference means nothing.
    """
    before, after = t[node - stride], t[node + stride]
    valley = t[node] <= min(before, after) and max(before, after) < inf
    smooth = abs(s[node + stride] - s[node - stride]) < _SHARP * s[node]
    return ((after - before) / 2) ** 2 if valley and smooth else 0.0


@_kernel
def _edge(t: Floats, s: Floats, node: int, u: int, tilt: float) -> float:
    """Along one edge: the first node of a sheet, or a head wave. NaN slowness gives no time."""
    square = ((s[node] + s[node + u]) / 2) ** 2
    return t[node + u] + sqrt(square - min(tilt, square / 2)) if square > 0 else inf


@_kernel
def _square(t: Floats, s: Floats, node: int, u: int, v: int, tilt: float) -> float:
    """Across a face, from its three other corners."""
    opposite, one, other = t[node + u + v], t[node + u], t[node + v]
    if not opposite <= min(one, other) <= max(one, other) < inf:
        return inf
    mean = (s[node] + s[node + u] + s[node + v] + s[node + u + v]) / 4
    return _causal(opposite, 2 * (mean**2 - tilt) - (one - other) ** 2, max(one, other))


@_kernel
def _cube(t: Floats, s: Floats, node: int, u: int, v: int, w: int) -> float:
    """Across a cell, from its seven other corners."""
    far = node + u + v + w
    a, b, c, d, e, f = t[node + u], t[node + v], t[node + w], t[far - u], t[far - v], t[far - w]
    if not (t[far] <= min(d, e, f) and max(a, b, c, d, e, f) < inf):
        return inf
    total = s[node] + s[far]
    for step in (u, v, w):
        total += s[node + step] + s[far - step]
    spread = (a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2 + (d - e) ** 2 + (e - f) ** 2 + (f - d) ** 2
    return _causal(t[far], 3 * (total / 8) ** 2 - spread / 2, max(a, b, c))


@_kernel
def _causal(start: float, square: float, latest: float) -> float:
    """An operator holds only if its wave comes through the cell, and so after its neighbours."""
    return start + sqrt(square) if square >= 0 and start + sqrt(square) >= latest else inf
