"""Normal moveout for fan shots, which turns one reflection into a profile of depth (Boland, 1989).

At the offsets of a fan, the result is very sensitive to the velocity: at 250 km, 0.1 km/s moves
the Moho's time by half a second. Relief along a fan is far better known than its depth.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather


def reflector_depths(offsets: ArrayLike, times: ArrayLike, vrms: ArrayLike) -> Floats:
    """Metres to a level reflector under each midpoint; NaN for a time that is too early."""
    squared = (_checked(vrms) * np.asarray(times)) ** 2 - np.asarray(offsets, float) ** 2
    return np.sqrt(np.where(squared >= 0, squared, np.nan)) / 2


def flatten_fan(gather: Gather, vrms: ArrayLike, depth: float) -> Gather:
    """Each trace moved earlier, whole, by the moveout of a reflector at ``depth`` metres.

    That reflector then lies at its vertical two-way time, and no wavelet is stretched. ``vrms`` is
    in m/s, for all traces or for each.
    """
    if not 0 < depth < np.inf:
        raise InputError(f"the reflector's depth is {depth:g} m; give one above 0")
    shifts = (np.hypot(2 * depth, gather.offsets) - 2 * depth) / _checked(vrms)
    count = gather.data.shape[1]
    frequencies = np.fft.rfftfreq(2 * count, gather.dt)
    turns = np.exp(2j * np.pi * np.outer(shifts, frequencies))
    data = np.fft.irfft(np.fft.rfft(gather.data, 2 * count) * turns)[:, :count]
    data[gather.times + shifts[:, np.newaxis] > gather.times[-1]] = 0
    moved = gather.with_data(data, f"moveout for a reflector at {depth:g} m")
    return replace(moved, live=gather.live & (shifts < count * gather.dt))


def _checked(vrms: ArrayLike) -> Floats:
    velocity = np.asarray(vrms, float)
    if not ((velocity > 0) & np.isfinite(velocity)).all():
        raise InputError("the RMS velocity must be above 0")
    return velocity
