"""A fixed-gain signal chain: geophones, amplifier, sigma-delta converter and decimation filter.

The modulator is not simulated. Its job is to be linear, and what it leaves in the band is white
noise. So the ground is filtered by the whole response at once, on a grid that is just fine enough
for the decimation filter, and then read off at the drifted sample times.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from firmware_sim import decimation
from firmware_sim.hardware import kernels
from firmware_sim.hardware.chance import Stream, generator
from firmware_sim.hardware.front_end import OVERSAMPLING, Capture, Chain, FrontEnd
from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile
from firmware_sim.response import Roots
from firmware_sim.samples import AnyWords
from firmware_sim.surroundings import Surroundings
from firmware_sim.words import GainRule

Levels = NDArray[np.float64]

_SETTLING = 16.0
"""Time constants before the first sample, which leave under one part in 2**23."""
_SINC_TAPS, _SINC_PHASES, _SINC_BETA = 16, 4096, 12.6
"""A Kaiser-windowed sinc that is good to 120 dB for a signal sampled twice as fast as need be."""


class SigmaDelta(Chain):
    """Its noise depends on a capture's time stamp alone. Threads may share one."""

    def __init__(self, profile: Profile, serial: int, seed: int) -> None:
        chance, spread = generator(seed, serial, Stream.PARTS), profile.tolerances
        super().__init__(profile, serial, seed, chance)
        gain, before, after = chance.uniform(-1, 1, (3, len(profile.channels)))
        self._sensor_errors[:, 2] *= 1 + gain * spread.stage_gain_percent / 100
        millivolts = before * spread.branch_offset_mv * profile.amplifier.preamp_gain
        millivolts += after * spread.converter_offset_mv
        self._offsets = millivolts[:, None] / profile.converter.step_mv

    def with_stuck_gain_bit(self, bit: int) -> "SigmaDelta":
        """There is no gain-ranger, so no line to stick."""
        return self

    def digitise(self, capture: Capture, surroundings: Surroundings, rule: GainRule) -> AnyWords:
        """The words of a window, as ``(samples, channels)``. No ``rule`` moves the gain."""
        return self.digitise_run([capture], surroundings)

    def digitise_run(self, captures: Sequence[Capture], surroundings: Surroundings) -> AnyWords:
        """The words of some captures that follow one another, from one look at the ground."""
        return self.profile.sample_format.encode(self._levels(captures, surroundings)).T

    def input_counts(self, capture: Capture, surroundings: Surroundings) -> Levels:
        """What each channel would read, were it neither rounded nor clipped."""
        return self._levels([capture], surroundings)

    def _levels(self, captures: Sequence[Capture], surroundings: Surroundings) -> Levels:
        if self.test_signal:
            return np.concatenate([self.test_signal(capture) for capture in captures], axis=1)
        rate = captures[0].rate
        fir = self.profile.electronics(self.profile.components[0], rate).fir
        grid = rate * (decimation.FACTOR if fir else OVERSAMPLING)
        # The filters are run causally, so a sample stamped t is their output at t + advance.
        advance = round(fir.advance_s * SECOND) if fir else 0
        memory_s = self._lead_s(rate) + ((len(fir.taps) if fir else 0) + _SINC_TAPS) / grid
        earliest = min(capture.true_start_ns for capture in captures) + advance
        start = (earliest - round(memory_s * SECOND)) // SECOND * SECOND
        firsts = [(c.true_start_ns + advance - start) * grid / SECOND for c in captures]
        last = max(f + c.count * grid / c.true_rate for f, c in zip(firsts, captures, strict=True))
        size = math.ceil((last + _SINC_TAPS) / grid) * grid
        ground = self._ground(surroundings, start, grid, size, captures[0])
        filtered = self._filtered(ground, rate, grid)

        levels = np.concatenate([self._noise(capture) for capture in captures], axis=1)
        levels, done = levels + self._offsets, 0
        for first, capture in zip(firsts, captures, strict=True):
            for signal, level in zip(filtered, levels[:, done : done + capture.count], strict=True):
                kernels.add_resampled(level, signal, _sinc_table(), first, grid / capture.true_rate)
            done += capture.count
        return levels

    def _filtered(self, ground: NDArray[np.float32], rate: int, grid: int) -> Levels:
        """What wraps around from the end spoils only the start, where the filters are settling."""
        from scipy import fft

        size = fft.next_fast_len(ground.shape[1], real=True)
        hertz, shared = _shared_spectrum(self.profile, rate, grid, size)
        spectra = fft.rfft(ground.astype(np.float64), size)
        for channel, spectrum in enumerate(spectra):
            natural, damping = self.sensor(channel)
            spectrum *= shared * self.response(channel, rate).sensitivity
            spectrum /= hertz * (hertz - 2j * damping * natural) - natural**2
        return np.asarray(fft.irfft(spectra, size))

    def _noise(self, capture: Capture) -> NDArray[np.float32]:
        chance = generator(*self._unit, Stream.NOISE, capture.recorder_start_ns % 2**64)
        rms = math.sqrt(max(self.profile.noise_counts(capture.rate) ** 2 - 1 / 12, 0))
        rms *= self._noise_factor
        return rms * chance.standard_normal((capture.count, len(self._offsets)), np.float32).T

    def _lead_s(self, rate: int) -> float:
        """How long the analog filters take to forget."""
        chains = (self.response(channel, rate) for channel in range(len(self._offsets)))
        return _SETTLING / min(float(-chain.poles.real.max()) for chain in chains)


def make_chain(profile: Profile, serial: int, seed: int) -> FrontEnd | SigmaDelta:
    """The signal chain that a profile describes, with one unit's imperfect parts."""
    return (FrontEnd if profile.converter.bits == 12 else SigmaDelta)(profile, serial, seed)


@functools.lru_cache(maxsize=8)
def _shared_spectrum(profile: Profile, rate: int, grid: int, size: int) -> tuple[Levels, Roots]:
    """Frequencies, and the causal response there but for a geophone's poles and sensitivity."""
    hertz = np.asarray(np.fft.rfftfreq(size, 1 / grid), np.float64)
    chain = profile.electronics(profile.components[0], rate)
    spectrum = hertz**2 * replace(chain, fir=None).at(hertz) / chain.sensitivity
    return hertz, spectrum * np.fft.rfft(chain.fir.taps, size) if chain.fir else spectrum


@functools.cache
def _sinc_table() -> Levels:
    """The weights of the samples around each fraction of the grid's spacing."""
    fractions = (np.arange(_SINC_PHASES)[:, None] + 0.5) / _SINC_PHASES
    away = np.arange(_SINC_TAPS) - (_SINC_TAPS // 2 - 1) - fractions
    weights = np.sinc(away) * np.i0(_SINC_BETA * np.sqrt(1 - (2 * away / _SINC_TAPS) ** 2))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
