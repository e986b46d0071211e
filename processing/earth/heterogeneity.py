"""Random heterogeneity with a von Karman spectrum, as a function of position.

Von Karman's covariance is a mixture of Gaussian ones, whose squared widths have a gamma
distribution. Each width here is a lattice of random numbers, smoothed by a cubic B-spline. A
lattice's numbers are hashed from their indices, so the field has no edge and no period, and any
section through it agrees with every other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from processing.arrays import Floats
from processing.compiling import njit
from processing.seeds import generator

_WIDTHS = 2.0 ** np.arange(1, -8, -1)
"""Of the Gaussians, in correlation lengths. An octave apart, they ripple the spectrum by 3%."""
_SPLINE_POWER = (151 / 315) ** 3
"""The mean square of unit noise that a cubic B-spline has smoothed along three axes."""
_STRIDES = (
    np.uint64(0x9E3779B97F4A7C15),
    np.uint64(0xC2B2AE3D27D4EB4F),
    np.uint64(0x165667B19E3779F9),
)


@dataclass(frozen=True)
class VonKarman:
    """A random field of mean 0, with the spectrum of one whose RMS is 1.

    Attributes
    ----------
    length, height : float
        Correlation lengths in metres, on the map and in depth.
    hurst : float
        From 0 to 1. Along a line, power falls as ``(1 + (k * length)**2) ** -(hurst + 1/2)``. That
        holds to ``k * length`` of about 30. Finer scales are left out, and with them 2% of the RMS
        at a ``hurst`` of 0.3, and 20% at 0.1.
    seed : int
    """

    length: float
    height: float
    hurst: float
    seed: int

    def at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """The field at coordinates that broadcast together. It is quickest with z the last axis."""
        points = np.broadcast_arrays(*(np.asarray(each, float) for each in (x, y, z)))
        east, north, down = (each.ravel() for each in points)
        field = np.zeros(len(down))
        for octave, (width, weight) in enumerate(zip(_WIDTHS, self._weights, strict=True)):
            random = generator(self.seed, "lattice", octave)
            steps = np.sqrt(3) * width * np.array([self.length, self.length, self.height])
            key = random.integers(2**63, dtype=np.uint64)
            _add_lattice(field, east, north, down, 1 / steps, random.random(3), key, weight)
        return field.reshape(points[0].shape)

    @cached_property
    def _weights(self) -> Floats:
        variances = np.log(4) * _WIDTHS ** (2 * self.hurst) * np.exp(-(_WIDTHS**2))
        return np.sqrt(variances / special.gamma(self.hurst) / _SPLINE_POWER)


@njit(cache=True, nogil=True)
def _add_lattice(
    field: Floats,
    x: Floats,
    y: Floats,
    z: Floats,
    scales: Floats,
    shifts: Floats,
    key: np.uint64,
    weight: float,
) -> None:
    """Points of one column share the sum over each level of the lattice."""
    east, north, down, levels = np.empty(4), np.empty(4), np.empty(4), np.empty(4)
    i = j = top = 0
    for point in range(len(field)):
        moved = point == 0 or x[point] != x[point - 1] or y[point] != y[point - 1]
        if moved:
            i = _spline(x[point] * scales[0] + shifts[0], east)
            j = _spline(y[point] * scales[1] + shifts[1], north)
        k = _spline(z[point] * scales[2] + shifts[2], down)
        for c in range(4):
            if moved or not top <= k <= top + 3 - c:
                levels[c] = _level(key, i, j, k + c, east, north)
            else:
                levels[c] = levels[c + k - top]
            field[point] += weight * down[c] * levels[c]
        top = k


@njit(cache=True, nogil=True, inline="always")
def _spline(place: float, weights: Floats) -> int:
    """The first of the four nodes that reach a place. Their weights are filled in."""
    node = np.floor(place)
    u = place - node
    weights[0], weights[3] = (1 - u) ** 3 / 6, u**3 / 6
    weights[1] = 2 / 3 - u * u * (1 - u / 2)
    weights[2] = 1 - weights[0] - weights[1] - weights[3]
    return int(node)


@njit(cache=True, nogil=True, inline="always")
def _level(key: np.uint64, i: int, j: int, k: int, east: Floats, north: Floats) -> float:
    """The weighted sum of 16 numbers of RMS 1, from SplitMix64 (Steele, Lea and Flood, 2014)."""
    total = 0.0
    for a in range(4):
        row = key + np.uint64(i + a) * _STRIDES[0] + np.uint64(k) * _STRIDES[2]
        for b in range(4):
            bits = row + np.uint64(j + b) * _STRIDES[1]
            bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            total += east[a] * north[b] * np.int64(bits)
    return total * np.sqrt(3) * 2.0**-63
