"""From the wavelet to the solver's time steps, and from those to seismograms.

Leapfrog steps treat a frequency w exactly as the true equations treat ``2 sin(w dt / 2) / dt``.
Warping the source's spectrum one way and the traces' back therefore removes the error of time
stepping altogether (Koene, Robertsson, Broggini and Andersson 2018).
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from processing.arrays import Floats
from processing.waves.stencils import lagrange

# The wavelet is filtered by an error function, in multiples of the highest frequency: its half
# point, its standard deviation, and where nothing is left.
_CORNER, _ROLL_OFF, _STOP = 1.27, 0.09, 1.7
_LEAD_PERIODS = 5
"""The filter's ringing falls to a thousandth in so many periods of the highest frequency."""
_TAIL_PERIODS = 5
_PADDING, _NEIGHBOURS = 4, 8
"""Spectra are found so many times too finely, and interpolated between so many values."""


def lead(frequency: float) -> float:
    """Seconds that the solution begins before time 0."""
    return _LEAD_PERIODS / frequency


def tail(frequency: float) -> float:
    """Seconds that it goes on after a trace ends."""
    return _TAIL_PERIODS / frequency


@dataclass(frozen=True)
class Clock:
    """The solver's steps. Step n takes the stress to n + 1/2, and then the velocity to n + 1."""

    time_step: float
    max_frequency: float
    duration: float

    @property
    def steps(self) -> int:
        return self.step_at(self.duration + tail(self.max_frequency))

    @property
    def stride(self) -> int:
        """Steps between recorded samples."""
        return max(int(1 / (4 * self.max_frequency * self.time_step)), 1)

    @property
    def samples(self) -> int:
        return self.steps // self.stride + 1

    def step_at(self, time: float) -> int:
        return round((time + lead(self.max_frequency)) / self.time_step)

    def increments(self, wavelet: Floats, dt: float, delay: float) -> Floats:
        """How much a wavelet grows in the step centred ``delay`` steps after the start of each.

        It is 0 before its first sample, and keeps its last value.
        """
        span = max(self.steps * self.time_step, len(wavelet) * dt)
        size = fft.next_fast_len(int(2 * span / self.time_step), real=True)
        stepped = fft.rfftfreq(size, self.time_step)
        true = np.sin(np.pi * stepped * self.time_step) / (np.pi * self.time_step)
        true = true[true < min(_STOP * self.max_frequency, 0.5 / dt)]
        rate = _spectrum(np.diff(wavelet, prepend=0), true * dt) / np.sinc(true * dt)
        passed = special.erfc((true / self.max_frequency - _CORNER) / _ROLL_OFF / 2**0.5) / 2
        phase = true * (dt / 2 - lead(self.max_frequency))
        phase += stepped[: len(true)] * delay * self.time_step
        return fft.irfft(rate * passed * np.exp(2j * np.pi * phase), size)[: self.steps]

    def resampled(
        self, traces: Floats, delay: float, ends: Floats, dt: float, count: int
    ) -> Floats:
        """``(n, count)`` samples from time 0, of traces taken ``delay`` steps into a step.

        Each fades out just after its own end.
        """
        interval, early = self.stride * self.time_step, lead(self.max_frequency)
        past = interval * np.arange(self.samples) - early - ends[:, np.newaxis]
        fading = np.clip(past / tail(self.max_frequency), 0.1, 0.9) - 0.1
        traces = traces * np.cos(np.pi / 2 * fading / 0.8) ** 2
        size = fft.next_fast_len(max(int(1.2 * self.samples * interval / dt), count), real=True)
        true = fft.rfftfreq(size, dt)
        true = true[true < min(_STOP * self.max_frequency, 0.9 / (np.pi * self.time_step))]
        stepped = np.arcsin(np.pi * true * self.time_step) / (np.pi * self.time_step)
        phase = true * early - stepped * delay * self.time_step
        spectra = _spectrum(traces, stepped * interval) * np.exp(2j * np.pi * phase)
        return fft.irfft(spectra * interval / dt, size)[:, :count]


def share_above(wavelet: Floats, dt: float, frequency: float, order: int) -> float:
    """The share that the filter takes of the energy in a wavelet's derivative of some order."""
    size = 4 * len(wavelet)
    frequencies = fft.rfftfreq(size, dt)[1:]
    steps = np.abs(fft.rfft(np.diff(wavelet, prepend=0), size))[1:]
    energy = (steps * frequencies ** (order - 1)) ** 2
    return float(energy[frequencies > _CORNER * frequency].sum() / (energy.sum() or 1))


def _spectrum(samples: Floats, cycles: Floats) -> np.ndarray:
    """The Fourier sum along the last axis, at any frequencies, in cycles a sample."""
    count = samples.shape[-1]
    size, middle = fft.next_fast_len(_PADDING * count + _NEIGHBOURS), count // 2
    padded = np.zeros((*samples.shape[:-1], size))
    padded[..., np.arange(count) - middle] = samples  # Centred, its spectrum is smoothest.
    fine = fft.fft(padded)
    first = np.floor(cycles * size).astype(int) - _NEIGHBOURS // 2 + 1
    weights = lagrange(cycles * size - first, _NEIGHBOURS)
    total = sum(fine[..., (first + k) % size] * weights[:, k] for k in range(_NEIGHBOURS))
    return total * np.exp(-2j * np.pi * cycles * middle)
