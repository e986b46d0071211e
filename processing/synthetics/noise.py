"""Ground noise: the Earth's steady background, and bands that swell and fade."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from processing.arrays import Floats
from processing.compiling import njit
from processing.synthetics.timeline import ENVELOPE_STEP

# Corners of Peterson's (1993) models: seconds of period, and dB re 1 (m/s^2)^2/Hz.
_LOW = {
    0.1: -168.0, 0.17: -166.7, 0.4: -166.7, 0.8: -169.2, 1.24: -163.7, 2.4: -148.6, 4.3: -141.1,
    5.0: -141.1, 6.0: -149.0, 10.0: -163.8, 12.0: -166.2, 15.6: -162.1, 21.9: -177.5,
    31.6: -185.0, 45.0: -187.5,
}  # fmt: skip
_HIGH = {
    0.1: -91.5, 0.22: -97.4, 0.32: -110.5, 0.8: -120.0, 3.8: -98.0, 4.6: -96.5, 6.3: -101.0,
    7.9: -113.5, 15.4: -120.0, 20.0: -138.5, 45.0: -135.0,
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
    frequencies = fft.rfftfreq(length, 1 / rate)[1:]
    density = 10 ** (peterson_level(frequencies, share) / 10) / (2 * np.pi * frequencies) ** 2
    return np.sqrt(np.append(0, density) * rate * length * 3).astype(np.float32)


def add_band(
    trace: Floats, rate: float, band: tuple[float, float], envelope: Floats, seed: int
) -> None:
    """Add noise between two frequencies whose RMS follows ``envelope``.

    The envelope is given every ``ENVELOPE_STEP`` samples. Two resonators in series shape the noise,
    so it falls by 12 dB an octave on either side. A narrow band is widened to an octave.
    """
    if len(envelope) < len(trace) // ENVELOPE_STEP + 2:
        raise ValueError("the envelope ends before the trace does")
    _add_band(trace, *_resonator(rate, *band), np.asarray(envelope, float), seed % 2**63 | 1)


@lru_cache(maxsize=1024)
def _resonator(rate: float, low: float, high: float) -> tuple[float, float, float]:
    """Feedback coefficients, and the gain that gives uniform noise an RMS of 1."""
    high = min(high, 0.45 * rate)
    low = min(low, high / 2)
    centre = 2 * np.pi * np.sqrt(low * high) / rate
    width = np.tan(np.pi * (high - low) / rate)
    first, second = -2 * np.cos(centre) / (1 + width), (1 - width) / (1 + width)
    delay = np.exp(-1j * np.linspace(0, np.pi, 2048))
    power = np.abs((1 - delay**2) / (1 + first * delay + second * delay**2)) ** 4
    return first, second, float(np.sqrt(12 / power.mean()))


@njit(cache=True, nogil=True, fastmath=True)
def _add_band(
    trace: Floats, first: float, second: float, gain: float, envelope: Floats, seed: int
) -> None:
    state = np.uint64(seed)
    u1 = u2 = v1 = v2 = 0.0
    for point in range((len(trace) - 1) // ENVELOPE_STEP + 1):
        level, next_level = gain * envelope[point], gain * envelope[point + 1]
        if level == 0 and next_level == 0:
            continue
        rise = (next_level - level) / ENVELOPE_STEP
        for i in range(point * ENVELOPE_STEP, min((point + 1) * ENVELOPE_STEP, len(trace))):
            state ^= state << np.uint64(13)  # Marsaglia's (2003) xorshift
            state ^= state >> np.uint64(7)
            state ^= state << np.uint64(17)
            u = np.int64(state) * 2.0**-64 - second * u2 - first * u1
            v = u - u2 - second * v2 - first * v1
            trace[i] += level * (v - v2)
            u1, u2, v1, v2 = u, u1, v, v1
            level += rise


@njit(cache=True, nogil=True, fastmath=True)
def add_tone(trace: Floats, rate: float, frequency: float, amplitude: complex) -> None:
    """Add a sinusoid whose complex ``amplitude`` is that at the first sample."""
    turn = np.exp(2j * np.pi * frequency / rate)
    for i in range(len(trace)):
        trace[i] += amplitude.real
        amplitude *= turn
