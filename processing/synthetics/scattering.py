"""What rays leave out: the coda behind each arrival, ground roll, and a geophone's coupling."""

from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from processing.arrays import Floats, Integers
from processing.synthetics.explosion import Explosion
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import ENVELOPE_STEP, Timeline

GROUND_ROLL_REACH = 120e3
"""Metres beyond which ground roll is lost in the noise."""

# Each term of the coda: its RMS relative to the arrival's peak, and the seconds its power lasts.
_CODA = ((0.26, 0.35), (0.13, 2.2), (0.035, 11.0))

_ROLL_RATE = 128.0
_ROLL_Q = 60.0
_ROLL_STRENGTH = 0.35
_ROLL_CORNER = 3.0
_ROLL_SLOWEST = 0.80
"""The phase velocity of short Rayleigh waves, as a share of that of long ones."""


def coda_envelope(timeline: Timeline, times: Floats, peaks: Floats) -> Floats:
    """The RMS of the waves scattered from arrivals of these peak amplitudes.

    Scattered waves add in power, and none comes before the arrival that made it.
    """
    points = timeline.envelope_times
    return _coda(points, np.argsort(times), times + ENVELOPE_STEP / timeline.rate, peaks)


@njit(cache=True, nogil=True)
def _coda(points: Floats, order: Integers, times: Floats, peaks: Floats) -> Floats:
    power = np.zeros(len(points))
    for share, lasts in _CODA:
        decay = np.exp((points[0] - points[1]) / lasts)
        level, waiting = 0.0, 0
        for i in range(len(points)):
            level = level * decay if level > 1e-30 else 0.0
            while waiting < len(order) and times[order[waiting]] <= points[i]:
                arrival = order[waiting]
                level += (share * peaks[arrival]) ** 2 * np.exp(
                    (times[arrival] - points[i]) / lasts
                )
                waiting += 1
            power[i] += level
    return np.sqrt(power)


def rayleigh_velocity(frequencies: Floats, vs: float) -> Floats:
    """Phase velocity of Rg, which slows with frequency as it comes to feel the cracked rock."""
    shallow = frequencies / (frequencies + _ROLL_CORNER)
    return 0.92 * vs * (1 - (1 - _ROLL_SLOWEST) * shallow)


def ground_roll(explosion: Explosion, distance: float, vs: float, first: float = 0.0) -> Pulses:
    """Upward ground velocity of the Rayleigh wave; ``vs`` is that of the top kilometre or so.

    Slow cover on that rock can hold the ``first`` arrival back, and the wave is then held with it.
    """
    distance = max(distance, 1.0)
    early = max(distance / vs - 1, 0.0)
    duration = distance / (0.7 * vs) + 4 - early
    frequencies, source = _roll_source(explosion, 2 ** int(np.log2(duration * _ROLL_RATE) + 1))
    wavenumbers = 2 * np.pi * frequencies / rayleigh_velocity(frequencies, vs)
    decay = wavenumbers * (explosion.depth + distance / (2 * _ROLL_Q))
    phase = 2 * np.pi * frequencies * early - wavenumbers * distance
    spectrum = source * np.sqrt(2 * np.pi * wavenumbers / distance) * np.exp(1j * phase - decay)
    samples = Pulses.from_spectra(spectrum, _ROLL_RATE).samples
    times = early + np.arange(samples.shape[1]) / _ROLL_RATE
    corners = [max(early, distance / (1.3 * vs)), distance / vs, times[-1] - 1, times[-1]]
    fade = np.interp(times, corners, [0, 1, 1, 0]).astype(np.float32)
    held = max(first + 1 / _ROLL_RATE - corners[0], 0.0)
    return Pulses(samples * fade, _ROLL_RATE, -early - held)


@lru_cache(maxsize=256)
def _roll_source(explosion: Explosion, count: int) -> tuple[Floats, NDArray[np.complex128]]:
    frequencies = np.fft.rfftfreq(count, 1 / _ROLL_RATE)
    trapped = _ROLL_STRENGTH / (1 + (frequencies / (2 * _ROLL_CORNER)) ** 4)
    return frequencies, trapped * explosion.spectrum(frequencies, shear=True)


def add_ground_roll(trace: Floats, timeline: Timeline, roll: Pulses, amplitude: complex) -> None:
    """Add ground roll: ``amplitude`` is 1 for upward motion, and imaginary for horizontal."""
    add_pulses(trace, timeline, roll, [0], [0.0], [amplitude])


def apply_coupling(trace: Floats, rate: float, frequency: float, damping: float) -> None:
    """Pass ground motion through the resonance of a spike in soil (Krohn, 1984), in place."""
    k = np.tan(np.pi * min(frequency, 0.45 * rate) / rate)
    drag = 2 * damping * k
    forward = np.array([k**2 + drag, 2 * k**2, k**2 - drag])
    back = np.array([1 + drag + k**2, 2 * k**2 - 2, 1 - drag + k**2])
    _biquad(trace, forward / back[0], back / back[0])


@njit(cache=True, nogil=True, fastmath=True)
def _biquad(trace: Floats, forward: Floats, back: Floats) -> None:
    w1 = w2 = trace[0] / back.sum()
    for i in range(len(trace)):
        w = trace[i] - back[2] * w2 - back[1] * w1
        trace[i] = forward[0] * w + forward[1] * w1 + forward[2] * w2
        w1, w2 = w, w1
