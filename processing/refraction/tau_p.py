"""Extremal bounds on velocity against depth (Bessonova and others, 1974; Garmany, 1979).

Where velocity never falls with depth, the intercept time is linear in the thickness ``h`` of rock
at each slowness ``u``: ``tau(p) = 2 sum h sqrt(u^2 - p^2)``. So linear programs give the least and
greatest depth to each velocity. First arrivals bound ``tau`` from below at every ``p``, but from
above only at slownesses that they show: a triplication hides the rest.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linprog

from processing.arrays import Floats
from processing.errors import InputError
from processing.refraction.segments import checked_curve, fit_segments

_VELOCITIES = 40
_BINS = 60
_SLOWEST = 0.95
"""No rock is taken to be slower than this share of the first apparent velocity."""


@dataclass(frozen=True, eq=False)
class TauBounds:
    """Depths in metres below the surface at which each ``velocity`` is reached.

    Attributes
    ----------
    shallowest, deepest : the bounds. No one profile follows either of them throughout.
    depth : the smoothest profile between them that fits the times.
    tau_low, tau_high : seconds, at the slowness of each velocity; infinite where unknown.
    widened : the factor by which the uncertainties had to grow before any flat Earth fitted.
    """

    velocity: Floats
    shallowest: Floats
    deepest: Floats
    depth: Floats
    tau_low: Floats
    tau_high: Floats
    widened: float


def tau_p_bounds(offsets: ArrayLike, times: ArrayLike, sigmas: ArrayLike = np.nan) -> TauBounds:
    """Bounds from first arrivals whose times are good to their ``sigmas``."""
    curve = checked_curve(offsets, times, sigmas)
    seen = np.array([segment.velocity for segment in fit_segments(*curve)])
    velocity = np.union1d(np.linspace(_SLOWEST * seen[0], seen[-1], _VELOCITIES)[:-1], seen)
    p = 1 / velocity
    x, time, error = _binned(curve)
    # Thicknesses are in units of the longest offset, to keep the programs well scaled.
    kernel = 2 * x[-1] * np.sqrt(np.maximum(p[:-1] ** 2 - p[:, np.newaxis] ** 2, 0))
    capped = np.isin(velocity, seen)
    rows = np.vstack([-kernel, kernel[capped]])
    for widened in 1.5 ** np.arange(20):
        low = np.max(time - widened * error - np.outer(p, x), axis=1).clip(0)
        high = np.max(time + widened * error - np.outer(p, x), axis=1).clip(0)
        limits = np.concatenate([-low, high[capped]])
        if linprog(np.zeros(len(p) - 1), rows, limits).success:
            break
    else:
        raise InputError("no flat Earth whose velocity rises with depth fits these times")
    above = np.tri(len(p), len(p) - 1, -1)
    shallowest, deepest = (
        x[-1] * np.array([sign * linprog(sign * row, rows, limits).fun for row in above])
        for sign in (1, -1)
    )
    depth = x[-1] * above @ _smoothest(rows, limits, np.diff(velocity))
    high[~capped] = np.inf
    return TauBounds(velocity, shallowest, deepest, depth, low, high, float(widened))


def _binned(curve: Floats) -> Floats:
    """Offset, time and error in bins, so that no single pick sets a bound."""
    bins = []
    for x, time, sigma in np.array_split(curve, min(_BINS, curve.shape[1] // 3 + 1), axis=1):
        residual = time - np.median(time) * x / max(np.median(x), 1e-9)
        bins.append([np.median(x), np.median(time), max(np.median(sigma), residual.std())])
    return np.transpose(bins)


def _smoothest(rows: Floats, limits: Floats, steps: Floats) -> Floats:
    """The thicknesses that fit with the least total change in depth per unit of velocity."""
    count = len(steps)
    change = np.diff(np.diag(steps.mean() / steps), axis=0)
    slack = -np.eye(count - 1)
    matrix = np.block([[rows, np.zeros((len(rows), count - 1))], [change, slack], [-change, slack]])
    cost = np.append(np.full(count, 1e-6), np.ones(count - 1))
    return linprog(cost, matrix, np.append(limits, np.zeros(2 * count - 2))).x[:count]
