"""Speckle filters for radar images, whose noise multiplies the signal."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Floats
from processing.errors import InputError

Method = Literal["mean", "lee", "kuan", "frost", "enhanced-frost"]

_WIDEST = 31


def despeckle(
    image: ArrayLike,
    *,
    method: Method = "frost",
    window: int = 7,
    looks: float | None = None,
    damping: float | None = None,
) -> Floats:
    """An image smoothed where it varies no more than speckle does, and left sharp elsewhere.

    The methods are those of Lee (1980), Kuan and others (1985), Frost and others (1982), and
    Lopes and others (1990). ``looks`` is the mean squared over the variance in a uniform area; by
    default, the median over the windows. ``damping`` narrows the Frost kernels; it is 2 for the
    plain one and 1 for the enhanced. NaN pixels stay so, and count for nothing.
    """
    pixels = np.asarray(image, float)
    _check(pixels, method, window, looks, damping)
    known = np.isfinite(pixels)
    values = np.where(known, pixels, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = ndimage.uniform_filter(known.astype(float), window)
        mean = ndimage.uniform_filter(values, window) / share
        square = ndimage.uniform_filter(values**2, window) / share
        # Both are squared coefficients of variation: of each window, and of speckle alone.
        local = np.where(mean > 1e-9 * values.max(), np.maximum(square / mean**2 - 1, 0), 0)
        varied = local[known & (local > 1e-9)]
        speckle = 1 / looks if looks else float(np.median(varied)) if varied.size else 1.0
        if method == "mean":
            smooth = mean
        elif method in ("lee", "kuan"):
            gain = np.maximum(1 - speckle / local, 0) / (1 + speckle if method == "kuan" else 1)
            smooth = mean + gain * (values - mean)
        elif method == "frost":
            smooth = _exponential_mean(values, known, window, (damping or 2) * local)
        else:
            excess = np.maximum(np.sqrt(local) - np.sqrt(speckle), 0)
            headroom = np.sqrt(1 + 2 * speckle) - np.sqrt(local)  # None is left at a point target.
            decay = (damping or 1) * excess / np.maximum(headroom, 1e-12)
            smooth = _exponential_mean(values, known, window, decay)
    return np.where(known, smooth, np.nan)


def _exponential_mean(values: Floats, known: np.ndarray, window: int, decay: Floats) -> Floats:
    """Each window's mean, weighted by ``exp(-decay * pixels from its centre)``."""
    squared = np.sum((np.indices((window, window)) - window // 2) ** 2, axis=0)
    present = known.astype(float)
    total, weight = values.copy(), present.copy()
    for distance in np.unique(squared)[1:]:
        ring = (squared == distance).astype(float)
        own = np.exp(-decay * np.sqrt(distance))
        total += own * ndimage.correlate(values, ring)
        weight += own * ndimage.correlate(present, ring)
    return total / weight


def _check(
    pixels: Floats, method: str, window: int, looks: float | None, damping: float | None
) -> None:
    if method not in get_args(Method):
        raise InputError(f"no speckle filter {method!r}; choose from {', '.join(get_args(Method))}")
    if window % 2 == 0 or not 3 <= window <= _WIDEST:
        raise InputError(f"the window is an odd number of pixels from 3 to {_WIDEST}, not {window}")
    if not all(value is None or 0 < value < np.inf for value in (looks, damping)):
        raise InputError("the number of looks and the damping must be positive")
    if pixels.ndim != 2 or (pixels < 0).any():
        raise InputError("speckle filters take one band of intensity or amplitude, not decibels")
