"""A vibrator's sweep: the one signal that drives the ground and serves as the pilot."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather

_USUAL_TAPER = 0.25
"""Seconds, at each end of a sweep."""


def sweep_at(
    times: ArrayLike, first: float, last: float, duration: float, taper: float | None = None
) -> Floats:
    """A linear sweep of unit amplitude, which is zero before it begins and after it ends.

    Parameters
    ----------
    times : array
        Seconds since the sweep began.
    first, last : float
        The frequencies at its two ends, in Hz.
    duration : float
        Its length in seconds.
    taper : float, optional
        Seconds of cosine taper at each end: by default 0.25, or a quarter of a shorter sweep.
    """
    times = np.asarray(times, float)
    taper = min(_USUAL_TAPER, duration / 4) if taper is None else taper
    inside = np.minimum(times, duration - times)
    ramp = np.sin(np.pi / 2 * np.clip(inside / taper, 0, 1)) ** 2 if taper else inside >= 0
    return ramp * np.sin(2 * np.pi * times * (first + (last - first) * times / (2 * duration)))


def linear_sweep(
    first: float, last: float, duration: float, sample_rate: Fraction, taper: float = _USUAL_TAPER
) -> Gather:
    """The same sweep, sampled as a pilot trace."""
    if not 0 < min(first, last) <= max(first, last) < sample_rate / 2:
        nyquist = f"the Nyquist frequency, {float(sample_rate / 2):g} Hz"
        raise InputError(f"cannot sweep {first:g} to {last:g} Hz; stay above 0 and below {nyquist}")
    if not 0 <= 2 * taper <= duration or duration * sample_rate < 4:
        raise InputError(f"a sweep of {duration:g} s has no room for two tapers of {taper:g} s")
    times = np.arange(round(duration * sample_rate) + 1) / float(sample_rate)
    wave = sweep_at(times, first, last, duration, taper)
    return Gather(wave[None], sample_rate, np.zeros(3), np.zeros((1, 3)), shot="sweep")
