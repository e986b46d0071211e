"""Ground noise: the spectra of the Earth's background and of what adds to it, and mains hum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.interpolate import make_interp_spline

from processing.arrays import Floats
from processing.compiling import njit

# Corners of Peterson's (1993) models: seconds of period, and dB re 1 (m/s^2)^2/Hz.
_LOW = {
    0.1: -168.0, 0.17: -166.7, 0.4: -166.7, 0.8: -169.2, 1.24: -163.7, 2.4: -148.6, 4.3: -141.1,
    5.0: -141.1, 6.0: -149.0, 10.0: -163.8, 12.0: -166.2, 15.6: -162.1, 21.9: -177.5,
    31.6: -185.0, 45.0: -187.5, 70.0: -187.5, 101.0: -185.0, 154.0: -185.0, 328.0: -187.5,
}  # fmt: skip
_HIGH = {
    0.1: -91.5, 0.22: -97.4, 0.32: -110.5, 0.8: -120.0, 3.8: -98.0, 4.6: -96.5, 6.3: -101.0,
    7.9: -113.5, 15.4: -120.0, 20.0: -138.5, 354.8: -126.0,
}  # fmt: skip


def peterson_level(frequencies: ArrayLike, share: float) -> Floats:
    """Noise in dB re 1 (m/s^2)^2/Hz, ``share`` of the way from the low model to the high.

    The models end at 10 Hz; above that, acceleration is taken to be white.
    """
    periods = -np.log(np.maximum(frequencies, 1e-9))
    low, high = (np.interp(periods, np.log([*at]), [*at.values()]) for at in (_LOW, _HIGH))
    return low + share * (high - low)


def background_noise(random: np.random.Generator, rate: float, count: int, share: float) -> Floats:
    """Ground velocity in m/s, with the spectrum of :func:`peterson_level`."""
    length = fft.next_fast_len(count, real=True)
    spread = _spectrum(rate, length, share)
    # Uniform numbers are the quickest to draw, and their sum over all frequencies is Gaussian.
    white = (random.random(2 * len(spread), np.float32) - 0.5).view(np.complex64)
    return fft.irfft(white * spread, length, overwrite_x=True)[:count]


@lru_cache(maxsize=32)
def _spectrum(rate: float, length: int, share: float) -> Floats:
    density = Background(share)(fft.rfftfreq(length, 1 / rate)[1:])
    return np.sqrt(np.append(0, density) * rate * length * 3).astype(np.float32)


Density = Callable[[Floats], Floats]
"""A one-sided power spectral density of ground velocity, by frequency in Hz. It can be hashed."""


@dataclass(frozen=True)
class Background:
    """The density of :func:`peterson_level`, in (m/s)^2/Hz."""

    share: float

    def __call__(self, frequencies: Floats) -> Floats:
        return 10 ** (peterson_level(frequencies, self.share) / 10) / (2 * np.pi * frequencies) ** 2


@dataclass(frozen=True)
class Resonance:
    """A density of unit power, mostly between two frequencies. It falls by 12 dB an octave."""

    low: float
    high: float

    def __call__(self, frequencies: Floats) -> Floats:
        width = self.high - self.low
        detuning = (frequencies - self.low * self.high / frequencies) / width
        return 4 / (np.pi * width) / (1 + detuning**2) ** 2


@dataclass(frozen=True)
class Tabulated:
    """A density in dB at some rising frequencies, which keeps its slope past either end."""

    frequencies: tuple[float, ...]
    decibels: tuple[float, ...]

    def __call__(self, frequencies: Floats) -> Floats:
        line = make_interp_spline(np.log(self.frequencies), self.decibels, k=1)
        return 10 ** (line(np.log(frequencies)) / 10)


@lru_cache(maxsize=256)
def band_rms(density: Density, low: float, high: float) -> float:
    """The RMS of noise between two frequencies in Hz."""
    frequencies = np.geomspace(low, high, 400)
    return float(np.sqrt(np.trapezoid(density(frequencies), frequencies)))


@njit(cache=True, nogil=True, fastmath=True)
def add_tone(trace: Floats, rate: float, frequency: float, amplitude: complex) -> None:
    """Add a sinusoid whose complex ``amplitude`` is that at the first sample."""
    turn = np.exp(2j * np.pi * frequency / rate)
    for i in range(len(trace)):
        trace[i] += amplitude.real
        amplitude *= turn
