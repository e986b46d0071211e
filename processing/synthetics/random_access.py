"""Random numbers that are functions of a seed and an index, and so can be read in any order."""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.compiling import njit

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@njit(cache=True, nogil=True, inline="always")
def _mix(seed: np.uint64, index: int) -> np.uint64:
    """SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = np.uint64(seed) + np.uint64(index) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@njit(cache=True, nogil=True)
def uniforms(seed: int, first: int, count: int) -> Floats:
    """Numbers between 0 and 1, at ``count`` indices from ``first``. Seeds are below 2^63."""
    key, numbers = _mix(seed, 0), np.empty(count)
    for i in range(count):
        numbers[i] = ((_mix(key, first + i) >> np.uint64(12)) + 0.5) * 2.0**-52
    return numbers


@njit(cache=True, nogil=True)
def wander(seed: int, times: Floats, step: float) -> Floats:
    """A continuous Gaussian process of RMS 1, which forgets itself in ``step`` seconds."""
    values, known, near, far = np.empty(len(times)), np.nan, 0.0, 0.0
    for i in range(len(times)):
        knot = np.floor(times[i] / step)
        if knot != known:
            u = uniforms(seed, 2 * int(knot), 4)
            near = np.sqrt(-2 * np.log(u[0])) * np.cos(2 * np.pi * u[1])
            far = np.sqrt(-2 * np.log(u[2])) * np.cos(2 * np.pi * u[3])
            known = knot
        angle = np.pi / 2 * (times[i] / step - knot)
        values[i] = near * np.cos(angle) + far * np.sin(angle)
    return values


@njit(cache=True, nogil=True, fastmath=True)
def random_spectra(seed: int, first: int, spread: Floats, out: NDArray[np.complex64]) -> None:
    """Fill ``out`` with Fourier coefficients of RMS ``spread``: (blocks from ``first``, bins).

    Uniform numbers are the quickest to draw, and their sum over many frequencies is Gaussian.
    """
    scale = np.float32(np.sqrt(6) * 2.0**-32)
    for block in range(len(spread)):
        key, parts = _mix(_mix(seed, 0), first + block), out[block].view(np.float32)
        for k in range(spread.shape[1]):
            bits, size = _mix(key, k), scale * spread[block, k]
            parts[2 * k] = size * np.float32(np.int32(bits))
            parts[2 * k + 1] = size * np.float32(np.int32(bits >> np.uint64(32)))
