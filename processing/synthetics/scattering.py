"""What rays leave out: the coda behind each arrival, and a geophone's coupling."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.synthetics.far_field import CRUSTAL_FREQUENCY
from processing.synthetics.timeline import Timeline, add_smooth

_CODA_SHARES = np.array([0.26, 0.13, 0.035])
"""Each term of the coda: its RMS relative to the arrival's peak. Assumed."""
_CODA_SECONDS = np.array([0.35, 2.2, 11.0])
"""How long the power of each lasts in the crust."""
_CODA_POWERS = np.array([1.0, 1.6, 2.2])
"""Those times fall as these powers of a survey's frequency, since shallow ground has a low Q."""
_FORGOTTEN = 40
"""Decay times after which the coda, by then 170 dB down, is over."""
_STEP = 4
"""Samples between the points at which the coda's envelope is found."""
_SETTLED = 1e-7


def coda_seconds(frequency: float) -> float:
    """How long the ground rings after an arrival, in a survey of this frequency in Hz."""
    return _FORGOTTEN * float(_decay_times(frequency).max())


def coda_level(at: Floats, times: Floats, peaks: Floats, frequency: float) -> Floats:
    """The RMS, at some rising times, of the waves scattered from arrivals of these peaks.

    Scattered waves add in power, and follow the arrival that made them by half a period.
    """
    return _coda(at, np.argsort(times), times + 0.5 / frequency, peaks, _decay_times(frequency))


def add_coda(
    trace: Floats,
    timeline: Timeline,
    arrivals: tuple[Floats, Floats],
    band: tuple[float, float],
    frequency: float,
    seeds: Mapping[int, float],
) -> None:
    """Add the coda of ``arrivals``, which are times and peaks: noise in a ``band`` of Hz.

    It is drawn on a time axis of its own, so it is the same whatever is asked of it. It mixes the
    noise of some ``seeds``, by weights whose squares sum to 1. Two resonators in series shape the
    noise, which falls by 12 dB an octave on either side; a narrow band is widened to an octave.
    """
    times, peaks = arrivals
    rate = 12 * frequency * 2 ** max(np.ceil(np.log2(band[1] / (1.5 * frequency))), 0)
    start = times.min() + 0.25 / frequency  # later than the spline reaches back
    end = min(timeline.end, times.max() + coda_seconds(frequency))
    if end <= max(timeline.start, times.min()):
        return
    points = start + np.arange((end - start) * rate // _STEP + 4) * (_STEP / rate)
    envelope = coda_level(points, times, peaks, frequency)
    coda = np.zeros(_STEP * (len(points) - 1), np.float32)
    first, second, gain = _resonator(band[0] / rate, band[1] / rate)
    for seed, weight in seeds.items():
        _add_band(coda, first, second, weight * gain, envelope, seed % 2**63 | 1)
    add_smooth(trace, timeline, coda, start, rate)


def _decay_times(frequency: float) -> Floats:
    return _CODA_SECONDS * (frequency / CRUSTAL_FREQUENCY) ** -_CODA_POWERS


@njit(cache=True, nogil=True)
def _coda(at: Floats, order: Integers, times: Floats, peaks: Floats, decays: Floats) -> Floats:
    power = np.zeros(len(at))
    for term in range(len(decays)):
        decay = np.exp((at[0] - at[min(1, len(at) - 1)]) / decays[term])
        level, waiting = 0.0, 0
        for i in range(len(at)):
            level = level * decay if level > 1e-40 else 0.0
            while waiting < len(order) and times[order[waiting]] <= at[i]:
                arrival = order[waiting]
                left = np.exp((times[arrival] - at[i]) / decays[term])
                level += (_CODA_SHARES[term] * peaks[arrival]) ** 2 * left
                waiting += 1
            power[i] += level
    return np.sqrt(power)


@lru_cache(maxsize=1024)
def _resonator(low: float, high: float) -> tuple[float, float, float]:
    """Feedback for a band in cycles a sample, and the gain that gives uniform noise an RMS of 1."""
    low = min(low, high / 2)
    centre = 2 * np.pi * np.sqrt(low * high)
    width = np.tan(np.pi * (high - low))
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
    for point in range(len(envelope) - 1):
        level = gain * envelope[point]
        rise = (gain * envelope[point + 1] - level) / _STEP
        for i in range(point * _STEP, (point + 1) * _STEP):
            state ^= state << np.uint64(13)  # Marsaglia's (2003) xorshift
            state ^= state >> np.uint64(7)
            state ^= state << np.uint64(17)
            u = np.int64(state) * 2.0**-64 - second * u2 - first * u1
            v = u - u2 - second * v2 - first * v1
            trace[i] += level * (v - v2)
            u1, u2, v1, v2 = u, u1, v, v1
            level += rise


def coupling_memory(rate: float, frequency: float, damping: float) -> int:
    """The samples after which ``apply_coupling`` has forgotten how its trace began."""
    if frequency > 0.45 * rate:
        return 0
    _, back = _coupling(rate, frequency, damping)
    return int(np.log(_SETTLED) / np.log(np.sqrt(back[2]))) + 3


def apply_coupling(trace: Floats, rate: float, frequency: float, damping: float) -> None:
    """Pass ground motion through the resonance of a spike in soil (Krohn, 1984), in place.

    A resonance that is too high for the rate to hold does nothing.
    """
    if frequency <= 0.45 * rate:
        _biquad(trace, *_coupling(rate, frequency, damping))


def _coupling(rate: float, frequency: float, damping: float) -> tuple[Floats, Floats]:
    k = np.tan(np.pi * frequency / rate)
    drag = 2 * damping * k
    forward = np.array([k**2 + drag, 2 * k**2, k**2 - drag])
    back = np.array([1 + drag + k**2, 2 * k**2 - 2, 1 - drag + k**2])
    return forward / back[0], back / back[0]


@njit(cache=True, nogil=True, fastmath=True)
def _biquad(trace: Floats, forward: Floats, back: Floats) -> None:
    w1 = w2 = trace[0] / back.sum()
    for i in range(len(trace)):
        w = trace[i] - back[2] * w2 - back[1] * w1
        trace[i] = forward[0] * w + forward[1] * w1 + forward[2] * w2
        w1, w2 = w, w1
