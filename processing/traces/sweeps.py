"""A vibrator's sweep: the one signal that drives the ground and serves as the pilot."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.traces.phase import log_minimum_phase

_USUAL_TAPER = 0.25
"""Seconds, at each end of a sweep."""
_WHITE_LEVEL = 0.01
"""The share of a sweep's power that is assumed outside its band, where a causal wavelet cannot be
zero. More rings ahead of the onset; less makes the onset more gradual, and so later. Of 0.1%, 0.3%
and 1%, this last left picks of a simulated 6 to 60 Hz survey unbiased."""
_OVERSAMPLING = 16
"""Samples in a period of the highest frequency, at which the phase hardly depends on the rate."""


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


@lru_cache(maxsize=8)
def causal_correlator(
    first: float, last: float, duration: float, period: float, count: int
) -> NDArray[np.complex128]:
    """The spectrum that correlates with a sweep and leaves a minimum-phase wavelet.

    Plain correlation leaves a zero-phase wavelet, half of which comes before the arrival. This
    one has the same amplitude spectrum, but begins at the arrival, as an impulsive source's does
    (Ristow and Jurczyk 1975). It is scaled as ``correlate`` is, by the sweep's energy.

    Parameters
    ----------
    first, last, duration : float
        The sweep's frequencies in Hz and its length in seconds, as for ``sweep_at``.
    period : float
        Seconds in the record that is transformed, which must be longer than the sweep.
    count : int
        How many frequencies are wanted, from 0 in steps of ``1 / period``.
    """
    top = max(first, last)
    size = 2 * int(_OVERSAMPLING / 2 * top * period)
    pilot = sweep_at(np.arange(size) * period / size, first, last, duration)
    spectrum = np.fft.rfft(pilot)
    power = np.abs(spectrum) ** 2
    floor = _WHITE_LEVEL * power.max() / (1 + (np.arange(len(power)) / period / top) ** 2)
    phase = log_minimum_phase(np.log(power + floor)).imag
    gains = spectrum.conj() * np.exp(1j * phase) / (pilot @ pilot)
    return np.pad(gains[:count], (0, max(count - len(gains), 0)))
