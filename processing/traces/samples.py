"""What every operation on traces starts from."""

import math

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather


def finite_samples(gather: Gather) -> Floats:
    """A copy of the samples in double precision, with zeros for gaps (NaN or infinity)."""
    return np.where(np.isfinite(gather.data), gather.data, 0).astype(float)


def window_length(gather: Gather, window: float) -> int:
    """The odd number of samples in a centred window, at most twice the record."""
    if not (math.isfinite(window) and window >= gather.dt):
        raise InputError(
            f"the window is {window:g} s; give at least the sample interval, {gather.dt:g} s"
        )
    return 2 * min(max(int(window / gather.dt / 2 + 1e-9), 1), gather.data.shape[1]) + 1


def ratio(top: Floats, bottom: Floats) -> Floats:
    """``top / bottom``, and zero where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
