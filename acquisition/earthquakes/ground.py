"""Ground motion at a station while an earthquake's P wave passes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from acquisition.earthquakes.plan import EarthquakePlan
from acquisition.times import SECOND
from processing.receiver_functions import Ray
from processing.receiver_functions.rotation import direction, zrt_axes
from processing.seeds import generator, split_seed
from processing.synthetics import background_noise
from processing.synthetics.plane_waves import plane_wave_response
from processing.synthetics.teleseism import Rupture, coda

BEFORE, AFTER = 130, 126
"""Seconds about the predicted P in which the ground moves."""

_HIGHEST = 4
"""Hz. The mantle lets nothing higher through."""
_NOISE_RATE = 40
_RESIDUAL = 0.8
"""Seconds RMS by which P misses the tables' time."""
_HORIZONTAL_NOISE = 1.4
_VAULT_C = 8.0


def misorientation(plan: EarthquakePlan, station: str) -> float:
    """Degrees clockwise from north at which the crew left the north component."""
    return generator(plan.seed, "compass", station).normal(0, plan.keys.sites.misorientation_deg)


@dataclass
class Passage:
    """A recorder's surroundings. Whatever its rate and its windows, the motion is the same."""

    plan: EarthquakePlan
    ray: Ray
    _motion: dict[tuple[int, str], NDArray[np.float32]] = field(default_factory=dict)

    @property
    def start(self) -> int:
        return ((self.ray.onset or 0) // SECOND - BEFORE) * SECOND

    def temperature(self, time_ns: int) -> float:
        return _VAULT_C

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        if (rate, components) not in self._motion:
            spectra = self._spectra()[["ZNE".index(letter) for letter in components]]
            self._motion[rate, components] = fft.irfft(spectra * rate, (BEFORE + AFTER) * rate)
        # The motion is periodic, and quiet where it joins, so a slow filter may settle on more.
        first = (start_ns - self.start) * rate // SECOND
        return np.take(
            self._motion[rate, components], np.arange(first, first + count), 1, mode="wrap"
        )

    def _spectra(self) -> NDArray[np.complex64]:
        """Of the velocity along the sensor's own Z, N and E."""
        plan, name = self.plan, self.ray.station.name
        random = generator(plan.seed, "passage", name, self.ray.earthquake.time)
        seconds = BEFORE + AFTER
        site = generator(plan.seed, "site", name).lognormal(0, 0.3)
        storm = generator(plan.seed, "storm", self.ray.earthquake.time).lognormal(0, 0.3)
        share = plan.keys.sites.background
        noise = [background_noise(random, _NOISE_RATE, seconds * _NOISE_RATE, share) for _ in "ZNE"]
        levels = site * storm * np.array([[1], [_HORIZONTAL_NOISE], [_HORIZONTAL_NOISE]])
        spectra = levels * fft.rfft(noise) / _NOISE_RATE
        frequencies = np.arange(seconds * _HIGHEST + 1) / seconds
        turn = misorientation(plan, name)
        sensor = np.array([direction(0, -90), direction(turn, 0), direction(turn + 90, 0)])
        mixing = sensor @ zrt_axes(self.ray.back_azimuth).T
        spectra[:, : len(frequencies)] += mixing @ self._wave(frequencies, random)
        return spectra.astype(np.complex64)

    def _wave(
        self, frequencies: NDArray[np.float64], random: np.random.Generator
    ) -> NDArray[np.complex128]:
        ray, quake, crust = self.ray, self.ray.earthquake, self.plan.crust
        rupture = Rupture(
            quake.magnitude, quake.depth, split_seed(self.plan.seed, "rupture", quake.time)
        )
        up, out = plane_wave_response(crust.crossed_by(ray), ray.slowness, frequencies)
        scattered = [coda(random, frequencies, crust.keys.scattering * abs(up[0])) for _ in "ZRT"]
        onset = ((ray.onset or 0) - self.start) / SECOND + random.normal(0, _RESIDUAL)
        source = rupture.velocity(frequencies, ray.distance) * np.exp(
            -2j * np.pi * frequencies * onset
        )
        return source * (np.array([up, out, 0 * up]) + scattered)
