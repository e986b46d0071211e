"""What every operation on traces starts from."""

import math

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.errors import InputError
from processing.gather import Gather

_FLAT_TOP = 5
"""Repeats of the greatest or the least value that show clipping."""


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


def flat_tops(samples: Floats | Integers) -> Flags:
    """Where a trace of unknown full scale seems to have been clipped."""
    clipped = np.zeros(len(samples), bool)
    for rail in (samples.min(), samples.max()):
        railed = samples == rail
        if rail != 0 and (railed[1:] & railed[:-1]).sum() >= _FLAT_TOP and not railed.all():
            step = np.abs(np.diff(samples.astype(float)))
            # A smooth crest may repeat its value too, but it is not entered at speed.
            if step[railed[1:] != railed[:-1]].max() > 4 * step[step > 0].min():
                clipped |= railed
    return clipped
