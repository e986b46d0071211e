"""Pickers that look at one trace at a time."""

import numpy as np

from processing.arrays import Floats


def aic_curve(trace: Floats) -> Floats:
    """Akaike's criterion for a change of variance at each sample (Maeda 1985)."""
    count = len(trace)
    centred = trace - trace[0]
    before = np.arange(1, count)
    sums, squares = np.cumsum(centred), np.cumsum(centred**2)
    floor = 1e-10 * squares[-1] / count + 1e-300
    curve = np.full(count, np.inf)
    curve[1:] = 0
    for length, total, square in (
        (before, sums[:-1], squares[:-1]),
        (count - before, sums[-1] - sums[:-1], squares[-1] - squares[:-1]),
    ):
        curve[1:] += length * np.log(np.maximum(square / length - (total / length) ** 2, floor))
    curve[:4] = curve[-3:] = np.inf
    return curve
