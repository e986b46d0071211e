"""Sines of known frequencies: played on a table, and found in a record by least squares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.acceptance.results import Floats

Phasors = NDArray[np.complex128]

_ROUNDING = 1 / 12
"""The variance of rounding to whole counts, which a steady reading does not show."""


class Sines(NamedTuple):
    """The complex amplitude at each frequency, and the standard deviation of either part of it."""

    phasors: Phasors
    sigmas: Floats


def motion_of(hertz: Floats, phasors: Phasors) -> Callable[[Floats], Floats]:
    """The real part of ``sum(phasors * exp(2 pi i f t))``, for ``(channels, frequencies)``."""
    return lambda seconds: (phasors @ np.exp(2j * np.pi * np.outer(hertz, seconds))).real


def fit_sines(counts: Floats, seconds: Floats, hertz: Floats) -> Sines:
    """The three-parameter fit of IEEE 1057, for several frequencies at once."""
    angles = 2 * np.pi * np.outer(seconds, hertz)
    design = np.column_stack([np.cos(angles), -np.sin(angles), np.ones(len(seconds))])
    inverse = np.linalg.pinv(design.T @ design)
    parts = inverse @ (design.T @ counts)
    freedom = max(len(counts) - len(parts), 1)
    variance = max(np.sum((counts - design @ parts) ** 2) / freedom, _ROUNDING)
    real, imaginary = parts[:-1].reshape(2, -1)
    spread = np.diag(inverse)[:-1].reshape(2, -1).max(axis=0)
    return Sines(real + 1j * imaginary, np.sqrt(variance * spread))
