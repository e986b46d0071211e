"""How the ground at one station moves between shots, as a function of time."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from acquisition.motion.weather import Weather
from acquisition.plan import schema
from acquisition.plan.noise import LEVEL_BAND, ambient, ambient_density
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.synthetics.noise import Background, Resonance, add_tone, band_rms
from processing.synthetics.noise_field import Term, draw_noise
from processing.synthetics.random_access import uniforms, wander

# All assumed. Ground velocities are RMS, in m/s.
_WIND, _WIND_AT_3_M_S = Resonance(8.0, 45.0), 18e-9
_GUSTS, _GUST_SECONDS = 0.37, 7.0
_TRAFFIC, _VEHICLE_AT_100_M = Resonance(6.0, 20.0), 500e-9
_VEHICLES_AN_HOUR, _VEHICLE_SPEED, _EARSHOT_SECONDS = 40.0, 22.0, 90
_HARMONICS = {1: 1.0, 3: 0.2}
_MAINS_ERROR_HZ = 0.02
_HORIZONTAL = 1.4
_AMBIENT_SECONDS = 1800.0
_NATURAL_SHARE = 0.5
"""Where a level is stated, the most of it that the background and a 3 m/s wind may make."""

_FROM_PLACE = 0.57
"""The share of the variance of iMUSH's levels that lies between stations; the rest is in time."""

_PLACE, _SWING, _GUST, _PASSES, _WEIGHTS, _MAINS, _COMPONENTS = (n << 32 for n in range(7))
"""What is added to a site's seed for each of its random streams."""


@dataclass(frozen=True)
class SiteNoise:
    """A station's share of the noise that a plan's ``[sites]`` describes.

    Attributes
    ----------
    background, wind : levels, relative to an ordinary site's.
    road : metres to a road; infinite if there is none within earshot.
    hum : m/s of ground motion that would look like the mains pick-up.
    """

    keys: schema.Sites
    seed: int
    background: float
    wind: float
    road: float
    hum: float

    def velocity(
        self, weather: Weather, start: int, rate: int, count: int, components: str
    ) -> Floats:
        """Metres a second, ``(components, count)``, from ``start`` in nanoseconds UTC."""
        earth = Background(self.keys.background)
        slow = [Term(earth, lambda at: self.background * weather.microseisms(at))]
        fast = [
            Term(earth, lambda at: self.background * self._shelter(at)),
            Term(_WIND, partial(self._in_gusts, weather)),
        ]
        if self.road < np.inf:
            fast.append(Term(_TRAFFIC, partial(self._traffic, weather)))
        if ambient(self.keys).nm_s:
            for terms in (slow, fast):
                terms.append(Term(ambient_density(self.keys), self._ambient))
        seeds = [self.seed + _COMPONENTS * (1 + "ZNE".index(letter)) for letter in components]
        motion = draw_noise(start, rate, count, seeds, slow, fast)
        for trace, letter, seed in zip(motion, components, seeds, strict=True):
            if letter != "Z":
                trace *= _HORIZONTAL
            if self.hum:
                self._add_hum(trace, start, rate, seed)
        return motion

    def rms(self, weather: Weather, wind: float, time: int, low: float, high: float) -> float:
        """Vertical m/s between two frequencies above 3 Hz, in a steady ``wind`` of m/s."""
        at = np.array([time / SECOND])
        shelter = self._shelter(at)[0]
        levels = {
            Background(self.keys.background): shelter * self.background,
            _WIND: shelter * self._in_wind(wind),
        }
        if self.road < np.inf:
            levels[_TRAFFIC] = self._traffic(weather, at)[0]
        if ambient(self.keys).nm_s:
            levels[ambient_density(self.keys)] = self._ambient(at)[0]
        power = sum((level * band_rms(kind, low, high)) ** 2 for kind, level in levels.items())
        return (power + (low < self.keys.mains_hz < high) * self.hum**2) ** 0.5

    @cached_property
    def _median(self) -> float:
        """The site's own usual m/s in ``LEVEL_BAND``, where the plan states a level."""
        nm_s, spread = ambient(self.keys)
        score = special.ndtri(uniforms(self.seed + _PLACE, 0, 1)[0])
        return float(1e-9 * nm_s * 10 ** (spread * _FROM_PLACE**0.5 * score / 20))

    @cached_property
    def _natural(self) -> float:
        """The m/s that the background and a wind of 3 m/s would make in that band."""
        earth = self.background * band_rms(Background(self.keys.background), *LEVEL_BAND)
        return float(np.hypot(earth, self._in_wind(3.0) * band_rms(_WIND, *LEVEL_BAND)))

    def _stated(self, seconds: Floats) -> Floats:
        decibels = ambient(self.keys).spread_db * (1 - _FROM_PLACE) ** 0.5
        swing = wander(self.seed + _SWING, seconds, _AMBIENT_SECONDS)
        return self._median * 10 ** (decibels / 20 * swing)

    def _shelter(self, seconds: Floats) -> Floats:
        """The share of its natural noise that a site keeps, if it is to be as quiet as stated."""
        if not ambient(self.keys).nm_s:
            return np.ones(len(seconds))
        return np.minimum(_NATURAL_SHARE * self._stated(seconds) / self._natural, 1)

    def _ambient(self, seconds: Floats) -> Floats:
        """Streams, trees, machines and people make up the rest: so many times their density's."""
        stated = self._stated(seconds)
        rest = np.sqrt(stated**2 - np.minimum(_NATURAL_SHARE * stated, self._natural) ** 2)
        return rest / band_rms(ambient_density(self.keys), *LEVEL_BAND)

    def _in_wind(self, speed: Floats | float) -> Floats | float:
        return self.wind * _WIND_AT_3_M_S * (speed / 3) ** 2

    def _in_gusts(self, weather: Weather, seconds: Floats) -> Floats:
        gusts = np.exp(_GUSTS * wander(self.seed + _GUST, seconds, _GUST_SECONDS))
        return self._shelter(seconds) * gusts * self._in_wind(weather.winds(seconds))

    def _traffic(self, weather: Weather, seconds: Floats) -> Floats:
        """RMS ground velocity from the vehicles that chance sends by, one a second at most."""
        first, last = int(seconds[0]) - _EARSHOT_SECONDS, int(seconds[-1]) + _EARSHOT_SECONDS
        draws = uniforms(self.seed + _PASSES, first, last - first + 1) * 3600 / _VEHICLES_AN_HOUR
        power = np.zeros(len(seconds))
        for index in np.flatnonzero(draws < 2).tolist():
            if draws[index] < 1 + 0.9 * weather.daylight((passes := first + index) * SECOND):
                ends = np.searchsorted(seconds - passes, [-_EARSHOT_SECONDS, _EARSHOT_SECONDS])
                distance = np.hypot(self.road, _VEHICLE_SPEED * (seconds[slice(*ends)] - passes))
                weight = np.exp(0.7 * special.ndtri(uniforms(self.seed + _WEIGHTS, passes, 1)))
                power[slice(*ends)] += weight**2 * (100 / distance) * np.exp((100 - distance) / 150)
        return self._shelter(seconds) * _VEHICLE_AT_100_M * np.sqrt(power)

    def _add_hum(self, trace: Floats, start: int, rate: int, seed: int) -> None:
        error = _MAINS_ERROR_HZ * special.ndtri(uniforms(self.seed + _MAINS, 0, 1)[0])
        microhertz = round(1e6 * (self.keys.mains_hz + error))
        for harmonic, share in _HARMONICS.items():
            if (frequency := harmonic * microhertz / 1e6) < rate / 2:
                # Whole numbers keep the phase exact, decades from their epoch.
                turns = harmonic * microhertz * start % 10**15 / 1e15 + uniforms(seed, harmonic, 1)
                amplitude = np.sqrt(2) * share * self.hum * np.exp(2j * np.pi * turns[0])
                add_tone(trace, rate, frequency, amplitude)
