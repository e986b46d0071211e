"""What sets one station apart from the next: its soil, its plant and its neighbours."""

from dataclasses import dataclass

import numpy as np

from acquisition.motion.weather import Weather
from acquisition.plan import schema
from processing.arrays import Floats
from processing.seeds import generator
from processing.synthetics.noise import add_band, add_tone, background_noise
from processing.synthetics.timeline import Timeline

# All assumed. Ground velocities are RMS, in m/s.
_WIND_BAND = (8.0, 45.0)
_WIND_AT_3_M_S = 18e-9
_GUST_SECONDS = 7.0
_TRAFFIC_BAND = (6.0, 20.0)
_VEHICLE_AT_100_M = 500e-9
_VEHICLES_AN_HOUR = 40.0
_VEHICLE_SPEED = 22.0
_EARSHOT_SECONDS = 90.0
_HUM = 400e-9
_HARMONICS = {1: 1.0, 3: 0.2}
_HORIZONTAL_NOISE = 1.4
_SKY_UNDER_TREES = (0.05, 0.7)


@dataclass(frozen=True)
class Site:
    """A station's own conditions.

    Attributes
    ----------
    static : seconds by which the soil delays a P wave, beyond what the Earth model accounts for.
    amplification : what the soil multiplies all ground motion by.
    resonance, damping : of the geophone's spike in the soil; Hz, and a share of critical.
    background, wind : noise levels, relative to an ordinary site's.
    road : metres to a road; infinite if there is none within earshot.
    hum : m/s of ground motion that would look like the mains pick-up.
    sunshine : the daily swing in the recorder's temperature, relative to the air's.
    sky : the share of the time for which a GPS receiver sees enough satellites.
    """

    static: float
    amplification: float
    resonance: float
    damping: float
    background: float
    wind: float
    road: float
    hum: float
    sunshine: float
    sky: float = 1.0

    @classmethod
    def draw(cls, keys: schema.Sites, seed: int, station: str) -> "Site":
        random = generator(seed, "site", station)
        # A few sites lie on deep overburden, so delays are skewed; this has mean 0 and RMS 1.
        delay = (random.gamma(4) - 4) / 2
        road, hum = random.uniform(40, 500), _HUM * random.lognormal(0, 0.8)
        return cls(
            static=1e-3 * keys.static_ms * delay,
            amplification=float(np.exp(0.15 * delay + random.normal(0, 0.2))),
            resonance=max(100 * random.lognormal(0, 0.35), 40),
            damping=random.uniform(0.15, 0.5),
            background=random.lognormal(0, 0.4),
            wind=random.lognormal(0, 0.6),
            road=road if random.random() < keys.near_road else np.inf,
            hum=hum if random.random() < keys.near_power_line else 0.0,
            sunshine=random.uniform(0.5, 1.5),
            sky=random.uniform(*_SKY_UNDER_TREES) if random.random() < keys.under_trees else 1.0,
        )

    def noise(
        self,
        keys: schema.Sites,
        weather: Weather,
        time: int,
        timeline: Timeline,
        components: str,
        random: np.random.Generator,
    ) -> Floats:
        """Ground velocity without a shot, ``(components, samples)``, at about ``time``."""
        seconds = timeline.envelope_times - timeline.start
        knots = np.arange(0, seconds[-1] + _GUST_SECONDS, _GUST_SECONDS)
        gusts = np.exp(np.interp(seconds, knots, random.normal(0, 0.45, len(knots))))
        wind = self.wind_noise(weather.wind(time)) * gusts
        traffic = self.traffic(seconds, weather.daylight(time), random)
        motion = np.empty((len(components), timeline.count), np.float32)
        for trace, component in zip(motion, components, strict=True):
            level = 1.0 if component == "Z" else _HORIZONTAL_NOISE
            background = background_noise(random, timeline.rate, timeline.count, keys.background)
            np.multiply(background, level * self.background, out=trace)
            for band, envelope in ((_WIND_BAND, wind), (_TRAFFIC_BAND, traffic)):
                add_band(trace, timeline.rate, band, level * envelope, int(random.integers(2**62)))
            self._add_hum(trace, timeline.rate, keys.mains_hz, random)
        return motion

    def wind_noise(self, speed: float) -> float:
        """RMS ground velocity in a steady wind."""
        return self.wind * _WIND_AT_3_M_S * (speed / 3) ** 2

    def traffic(self, seconds: Floats, daylight: float, random: np.random.Generator) -> Floats:
        """RMS ground velocity at some times, from the vehicles that chance sends by."""
        power = np.zeros_like(seconds)
        if np.isfinite(self.road):
            span = -_EARSHOT_SECONDS, seconds[-1] + _EARSHOT_SECONDS
            expected = _VEHICLES_AN_HOUR * (1 + 0.9 * daylight) * (span[1] - span[0]) / 3600
            for passes in random.uniform(*span, random.poisson(expected)):
                distance = np.hypot(self.road, _VEHICLE_SPEED * (seconds - passes))
                weight = random.lognormal(0, 0.7) * _VEHICLE_AT_100_M
                power += weight**2 * (100 / distance) * np.exp((100 - distance) / 150)
        return np.sqrt(power)

    def _add_hum(
        self, trace: Floats, rate: float, mains: float, random: np.random.Generator
    ) -> None:
        frequency = mains + random.normal(0, 0.02)
        for harmonic, share in _HARMONICS.items():
            amplitude = np.sqrt(2) * share * self.hum * np.exp(2j * np.pi * random.random())
            if self.hum and harmonic * frequency < rate / 2:
                add_tone(trace, rate, harmonic * frequency, amplitude)
