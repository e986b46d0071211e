"""How far a wave stands above the noise at each station."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.design.picker import pickers
from acquisition.design.reach import Wave
from acquisition.motion.sites import Site
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from firmware_sim import Profile
from processing.arrays import Floats

_BAND = np.array([0.4, 1.6])
"""The band in which first breaks are picked, in multiples of the survey's frequency."""
_FAINTEST = 1e-15


@dataclass(frozen=True)
class Listeners:
    """Stations at the time of one shot.

    ``noise`` is m/s RMS in the picking band, divided by what the soil does to a signal.
    """

    noise: Floats
    static: Floats

    @classmethod
    def at(
        cls, plan: Plan, time: int, sites: Sequence[Site], instruments: Sequence[str]
    ) -> "Listeners":
        low, high = plan.scale.frequency * _BAND
        wind = (weather := Weather(plan.weather, plan.seed)).wind(time)
        own = {
            name: _own_noise(profile, plan.rates[name], low, high)
            for name, profile in plan.profiles.items()
        }
        parts = [
            (site.noise.rms(weather, wind, time, low, high), own[instrument])
            for site, instrument in zip(sites, instruments, strict=True)
        ]
        noise = np.linalg.norm(parts, axis=1) / [site.amplification for site in sites]
        return cls(noise, np.array([site.static for site in sites]))


def typical_noise(plan: Plan, time: int, count: int = 64) -> Floats:
    """A column of the noise at a sample of the sites that a plan may meet."""
    placements = plan.deployments[0].placements
    instruments = [placements[n * len(placements) // count].instrument for n in range(count)]
    sites = [Site.draw(plan.sites, 0, f"typical {n}") for n in range(count)]
    return Listeners.at(plan, time, sites, instruments).noise[:, np.newaxis]


def clarity(peak: Floats, coda: Floats, noise: Floats) -> Floats:
    """The common logarithm of a wave's peak over whatever else moves the ground."""
    return np.log10(np.maximum(peak, _FAINTEST) / np.hypot(noise, coda))


def chances(phase: str, wave: Wave, noise: Floats) -> Floats:
    """That of a pick at each point, over some stations whose ``noise`` is a column."""
    return pickers()[phase].expected(clarity(wave.peak, wave.coda, noise))[0].mean(axis=0)


def between(wave: Wave, x: Floats, places: Floats) -> Wave:
    """A wave that is known at ``x``, at other places."""
    peak, coda = (
        np.exp(np.interp(places, x, np.log(np.maximum(level, _FAINTEST))))
        for level in (wave.peak, wave.coda)
    )
    return Wave(np.interp(places, x, wave.time), peak, coda)


def _own_noise(profile: Profile, rate: int, low: float, high: float) -> float:
    """The m/s that a unit's electronics add between two frequencies."""
    band = np.linspace(min(low, 0.1 * rate), min(high, 0.4 * rate), 13)
    gain = np.mean(np.abs(profile.response(rate=rate).at(band)) ** -2.0)
    return float(profile.noise_counts(rate) * np.sqrt(gain * np.ptp(band) / (rate / 2)))
