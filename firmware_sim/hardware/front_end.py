"""One unit's signal chain, from the ground to sample words, with its own imperfect parts."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from firmware_sim import response
from firmware_sim.board import PULSE_M_S2, PULSE_S
from firmware_sim.hardware import kernels
from firmware_sim.hardware.chance import Stream, generator
from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile
from firmware_sim.response import Response, Roots
from firmware_sim.surroundings import Surroundings
from firmware_sim.words import Counts, GainRule, Words, chosen_gains

OVERSAMPLING = 4

_SETTLING = 9.0
"""Time constants of the slowest mode that pass before a window's first sample."""
_X16 = 4
_LEAST_ORDER = 2
"""Of the low-pass filters together. Only at this order has the impulse response a corner."""


@dataclass(frozen=True)
class Capture:
    """The truth about one run of the converter."""

    recorder_start_ns: int
    true_start_ns: int
    true_rate: float
    rate: int
    count: int
    pulse: bool = False


class Chain:
    """What every signal chain has: geophones that are a little off their nominal values."""

    test_signal: Callable[[Capture], NDArray[np.float64]] | None = None
    """Counts as ``(channels, samples)``, fed to the converter in place of the ground and noise."""

    def __init__(
        self, profile: Profile, serial: int, seed: int, chance: np.random.Generator
    ) -> None:
        self.profile = profile
        self._unit, self._noise_factor = (seed, serial), 1.0
        self._modes: dict[int, list[tuple[Roots, Roots]]] = {}
        spread = profile.tolerances
        limits = spread.frequency_percent, spread.damping_percent, spread.sensitivity_percent
        self._sensor_errors = 1 + chance.uniform(-1, 1, (len(profile.channels), 3)) * limits / 100

    def degraded(self, gain: float = 1.0, noise: float = 1.0) -> Self:
        """This chain with its sensitivity and its electronics' noise multiplied."""
        chain = copy.copy(self)
        chain._sensor_errors = self._sensor_errors * (1, 1, gain)
        chain._noise_factor, chain._modes = self._noise_factor * noise, {}
        return chain

    def sensor(self, channel: int) -> tuple[float, float]:
        """The true natural frequency and damping of a channel's geophone."""
        nominal, errors = self.profile.channels[channel], self._sensor_errors[channel]
        return nominal.frequency_hz * errors[0], nominal.damping * errors[1]

    def response(self, channel: int, rate: int) -> Response:
        """The true response of a channel, up to any gain-ranger."""
        sensor = response.geophone(*self.sensor(channel))
        electronics = self.profile.electronics(self.profile.components[channel], rate)
        return sensor * response.amplifier(self._sensor_errors[channel, 2]) * electronics

    def _ground(
        self, surroundings: Surroundings, start: int, grid: int, size: int, capture: Capture
    ) -> NDArray[np.float32]:
        """What the geophones feel, with the capture's calibration pulse if it has one."""
        shape = len(self.profile.channels), size
        ground = surroundings.ground_velocity(start, grid, size, self.profile.components)
        ground = np.require(ground, np.float32, ["C", "W"])
        if ground.shape != shape or not np.isfinite(ground).all():
            raise ValueError(
                f"ground_velocity must give finite values of shape {shape}; "
                f"it gave shape {ground.shape}"
            )
        if not capture.pulse:
            return ground
        first = (capture.true_start_ns - start) * grid / SECOND
        seconds = np.clip((np.arange(size) - first) / grid, *PULSE_S) - PULSE_S[0]
        return ground + (PULSE_M_S2 * seconds).astype(np.float32)


class FrontEnd(Chain):
    """Geophones, amplifiers, filters, gain-ranger and converter. Threads may share one."""

    def __init__(self, profile: Profile, serial: int, seed: int) -> None:
        chance = generator(seed, serial, Stream.PARTS)
        super().__init__(profile, serial, seed, chance)
        self.gains, self.offsets = np.stack([_ranger(profile, chance) for _ in profile.channels], 1)

    def with_stuck_gain_bit(self, bit: int) -> "FrontEnd":
        """This chain with one of the ranger's control lines held high."""
        broken = copy.copy(self)
        steps = np.arange(self.gains.shape[1])
        applied = np.minimum(steps | 1 << bit, steps[-1])
        broken.gains = np.ascontiguousarray(self.gains[:, applied])
        broken.offsets = np.ascontiguousarray(self.offsets[:, applied])
        return broken

    def digitise(self, capture: Capture, surroundings: Surroundings, rule: GainRule) -> Words:
        """The words of a window, as ``(samples, channels)``.

        Each sample is converted twice: at unit gain, and then at the gain that ``rule`` chooses.
        """
        analog, steps = self.sense(capture, surroundings), self.gains.shape[1]

        def convert(chosen: NDArray[np.uint8]) -> NDArray[np.int16]:
            channels = zip(analog, self.gains, self.offsets, chosen.T.copy(), strict=True)
            return np.stack([kernels.convert(*channel) for channel in channels], axis=1)

        coarse = convert(np.zeros((capture.count, len(analog)), np.uint8))
        chosen = chosen_gains(rule, coarse, steps)
        return (steps - 1 - chosen).astype(np.uint16) << 12 | convert(chosen).view("u2") & 0xFFF

    def input_counts(self, capture: Capture, surroundings: Surroundings) -> NDArray[np.float64]:
        """What each channel would read, were it neither rounded nor clipped."""
        return np.array(self.sense(capture, surroundings)) / 2**kernels.FRACTION_BITS

    def sense(self, capture: Capture, surroundings: Surroundings) -> list[Counts]:
        """What each channel's gain-ranger sees at each sample, in sixteenths of a count."""
        if self.test_signal:
            sixteenths = self.test_signal(capture) * 2**kernels.FRACTION_BITS
            return list(np.rint(sixteenths).astype(np.int32, order="C"))
        grid = OVERSAMPLING * capture.rate
        modes = self._modes_at(capture.rate)
        slowest = min(-poles.real.max() for poles, _ in modes) * grid
        start = (capture.true_start_ns - round(_SETTLING / slowest * SECOND)) // SECOND * SECOND
        first = (capture.true_start_ns - start) * grid / SECOND
        step = grid / capture.true_rate
        size = math.ceil((first + step * capture.count + 1) / grid) * grid
        ground = self._ground(surroundings, start, grid, size, capture)
        chance = generator(*self._unit, Stream.NOISE, capture.recorder_start_ns % 2**64)
        noise = chance.standard_normal((len(modes), capture.count), np.float32)
        noise *= self._noise_factor * self.profile.amplifier.noise_counts
        stage = self.profile.amplifier
        if stage.lowpass_order + stage.bessel_order == _LEAST_ORDER:
            instants = first + step * np.arange(capture.count)
            noise += [
                _corner_correction(g, *m, instants) for g, m in zip(ground, modes, strict=True)
            ]
        return [
            kernels.filter_and_sample(ground[c], poles, residues, first, step, noise[c])
            for c, (poles, residues) in enumerate(modes)
        ]

    def _modes_at(self, rate: int) -> list[tuple[Roots, Roots]]:
        if rate not in self._modes:
            channels = range(len(self.profile.channels))
            interval = 1 / (OVERSAMPLING * rate)
            self._modes[rate] = [_modes(self.response(c, rate), interval) for c in channels]
        return self._modes[rate]


def _modes(chain: Response, interval: float) -> tuple[Roots, Roots]:
    """Partial fractions, with each conjugate pair folded into one mode of twice the residue."""
    poles = chain.poles.copy()
    for index in range(1, len(poles)):  # A repeated pole has no residue: part it from its twin.
        while np.abs(poles[:index] / poles[index] - 1).min() < 1e-4:
            poles[index] *= 1 + 2e-4
    gaps = poles[:, None] - poles + np.eye(len(poles))
    residues = chain.gain * np.prod(poles[:, None] - chain.zeros, axis=1) / np.prod(gaps, axis=1)
    weight = 1 + np.sign(np.round(poles.imag / np.abs(poles), 9))
    return poles[weight > 0] * interval, (residues * weight)[weight > 0] * interval


def _corner_correction(
    ground: NDArray[np.float32], poles: Roots, residues: Roots, instants: NDArray[np.float64]
) -> NDArray[np.float64]:
    """What a sum over the grid misses of the convolution, if ``h`` starts with a slope.

    These are the Euler-Maclaurin terms in the Bernoulli polynomials B2 to B4. Without them, a
    share of the ground's own motion passes the geophone at every frequency.
    """
    whole, x = np.divmod((np.floor(instants * kernels.PHASES) + 0.5) / kernels.PHASES, 1)
    before, after = ground[whole.astype(int)], ground[whole.astype(int) + 1]
    slope, level = after - before, before + x * (after - before)
    h1, h2, h3 = ((residues * poles**n).sum().real for n in (1, 2, 3))
    b2, b3, b4 = x * (x - 1) + 1 / 6, x * (x - 0.5) * (x - 1), (x * (x - 1)) ** 2 - 1 / 30
    return (
        b2 / 2 * h1 * level
        + b3 / 6 * (h2 * level - 2 * h1 * slope)
        + b4 / 24 * (h3 * level - 3 * h2 * slope)
    )


def _ranger(profile: Profile, chance: np.random.Generator) -> NDArray[np.int64]:
    """The gain and the offset of the converter at each step, in the kernel's fixed point."""
    spread, converter = profile.tolerances, profile.converter
    doublings = np.arange(converter.gain_steps)
    branch = (doublings >= _X16).astype(int)
    stage = doublings - _X16 * branch
    branch_error, *stage_errors = chance.uniform(-1, 1, 9) * spread.stage_gain_percent / 100
    error = (1 + branch * branch_error) * (1 + np.array(stage_errors)[stage])
    gain = error * 2.0 ** (doublings - doublings[-1] - kernels.FRACTION_BITS)
    millivolts = chance.uniform(-1, 1, 2)[branch] * spread.branch_offset_mv * 2.0**stage
    millivolts += chance.uniform(-1, 1) * spread.converter_offset_mv
    offset = millivolts / converter.step_mv + 0.5  # The half makes the kernel's shift round.
    return np.rint(np.array([gain, offset]) * 2.0**kernels.SCALE_BITS).astype(np.int64)
