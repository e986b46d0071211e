"""A distant earthquake's P wave, as it reaches the base of the crust. Every figure is assumed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from processing.arrays import Floats
from processing.synthetics.plane_waves import Spectrum

_SOURCE_ROCK = 4 * np.pi * 3300 * 8000.0**3
_SUBEVENTS = 6
_SHADOW = 97.0
_CODA_SECONDS = 25.0


@dataclass(frozen=True)
class Rupture:
    """A few Brune (1970) pulses in a row, and their echoes pP and sP from the surface above."""

    magnitude: float
    depth: float
    seed: int

    @property
    def moment(self) -> float:
        return 10 ** (1.5 * self.magnitude + 9.1)

    @property
    def duration(self) -> float:
        """Twice the half-duration of Ekstrom and others (2012); deep ruptures are quicker."""
        return 4.5e-6 * self.moment ** (1 / 3) * (0.6 if self.depth > 100e3 else 1)

    def velocity(self, frequencies: Floats, distance: float) -> Spectrum:
        """The spectrum of ground velocity (m) at ``distance`` degrees, with the onset at time 0."""
        random, s = np.random.default_rng(self.seed), 2j * np.pi * frequencies
        starts = np.append(0, random.uniform(0, 0.8 * self.duration, _SUBEVENTS - 1))
        rises = self.duration / 20 * random.lognormal(0, 0.5, _SUBEVENTS)
        pulses = np.exp(-np.outer(starts, s)) / (1 + np.outer(rises, s)) ** 2
        moment_rate = self.moment * random.dirichlet(np.full(_SUBEVENTS, 3)) @ pulses
        speed = 6000 + 2500 * min(self.depth / 200e3, 1)
        delays = np.array([0, 1.85, 2.7]) * self.depth / speed
        sizes = np.append(
            random.choice([-1, 1]) * random.uniform(0.4, 0.9), random.uniform(-0.5, 0.5, 2)
        )
        sizes *= delays < 60  # Later echoes fall outside any P window.
        spreading = 6371e3 * (1.5 + distance / 40) * math.exp(max(distance - _SHADOW, 0) / 6)
        radiated = s * moment_rate * (sizes @ np.exp(-np.outer(delays, s))) / _SOURCE_ROCK
        return radiated * attenuation(frequencies, 0.7 if self.depth > 100e3 else 1.0) / spreading


def attenuation(frequencies: Floats, t_star: float) -> Spectrum:
    """Constant Q with its dispersion, timed by the waves of 10 Hz."""
    dispersion = 2j * frequencies * np.log(np.maximum(frequencies, 1e-9) / 10)
    return np.exp(t_star * (dispersion - np.pi * frequencies))


def coda(random: np.random.Generator, frequencies: Floats, share: float) -> Spectrum:
    """Random scattering after a unit pulse, whose spectrum is about ``share`` in size.

    ``frequencies`` are evenly spaced from 0.
    """
    count = 2 * (len(frequencies) - 1)
    times = np.arange(count) / (count * frequencies[1]) / _CODA_SECONDS
    envelope = np.sqrt(times) * np.exp(-times)
    return share * fft.rfft(random.normal(size=count) * envelope / np.linalg.norm(envelope))
