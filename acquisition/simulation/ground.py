"""Ground motion at a station, and what a recorder feels as it is carried from place to place."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from acquisition.plan.loading import Plan
from acquisition.simulation.paths import Path, Paths
from acquisition.simulation.shooting import Firing
from acquisition.simulation.sites import Site
from acquisition.simulation.weather import Weather
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.seeds import generator, split_seed
from processing.synthetics import scattering
from processing.synthetics.noise import add_band
from processing.synthetics.timeline import Timeline

_AFTERMATH = 600 * SECOND
"""How long after a shot the ground may still move."""
_ELLIPTICITY = 0.7
_SH_SHARE = 0.5
"""An explosion makes no SH wave of its own, but cracking rock and scattering do."""


@dataclass(frozen=True)
class Ground:
    """The survey's ground. ``on_request`` is told each time that a recorder asks for motion."""

    plan: Plan
    sites: Mapping[str, Site]
    firings: Sequence[Firing]
    paths: Paths
    weather: Weather
    on_request: Callable[[], None] = lambda: None

    def velocity(self, station: str, start: int, rate: int, count: int, components: str) -> Floats:
        """Metres a second, ``(components, count)``, from the true time ``start``."""
        site = self.sites[station]
        random = generator(self.plan.seed, "noise", station, round(start / SECOND))
        quiet = Timeline(0.0, rate, count)
        motion = site.noise(self.plan.sites, self.weather, start, quiet, components, random)
        for firing in self.firings:
            path = self.paths.get((firing.shot.name, station))
            if path and -count * SECOND / rate < start - firing.time < _AFTERMATH:
                timeline = Timeline((start - firing.time) / SECOND, rate, count)
                seed = split_seed(self.plan.seed, "coda", firing.shot.name, station)
                add_shot(motion, components, timeline, firing, path, site.amplification, seed)
        for trace in motion:
            scattering.apply_coupling(trace, rate, site.resonance, site.damping)
        return motion


def add_shot(
    motion: Floats,
    components: str,
    timeline: Timeline,
    firing: Firing,
    path: Path,
    gain: float,
    seed: int,
) -> None:
    """Add a shot's body waves, their coda and its ground roll to each component."""
    rays, explosion = path.arrivals, firing.explosion
    sideways = _SH_SHARE * rays.transverse
    size = np.sqrt(np.abs(rays.vertical) ** 2 + np.abs(rays.radial) ** 2 + np.abs(sideways) ** 2)
    peaks = gain * size * explosion.peaks(rays.t_star, rays.shear)
    codas = [
        (
            explosion.band(float(np.average(rays.t_star[own], weights=peaks[own] ** 2)), shear),
            scattering.coda_envelope(timeline, rays.time[own], peaks[own]),
        )
        for shear in (False, True)
        if (own := (rays.shear == shear) & (peaks > 0)).any()
    ]
    roll = None
    if path.distance < scattering.GROUND_ROLL_REACH:
        first = float(rays.time.min())
        roll = scattering.ground_roll(explosion, path.distance, path.shallow_vs, first)
    for trace, component in zip(motion, components, strict=True):
        up, out, across = gain * np.array(_direction(component, path.azimuth))
        amplitudes = up * rays.vertical + out * rays.radial + across * sideways
        explosion.add_arrivals(trace, timeline, rays.time, amplitudes, rays.t_star, rays.shear)
        for wave, (band, envelope) in enumerate(codas):
            add_band(trace, timeline.rate, band, envelope, split_seed(seed, component, wave))
        if roll is not None:  # retrograde: away from the shot a quarter period before it is up
            scattering.add_ground_roll(trace, timeline, roll, up + 1j * _ELLIPTICITY * out)


def _direction(component: str, azimuth: float) -> tuple[float, float, float]:
    """A component's share of motion that is up, away from the shot, and to the right of that."""
    if component == "Z":
        return 1.0, 0.0, 0.0
    turn = {"N": 0.0, "E": np.pi / 2}[component] - azimuth
    return 0.0, np.cos(turn), np.sin(turn)


@dataclass
class Itinerary:
    """One unit's surroundings. It is asked about the past, so it remembers every move."""

    ground: Ground
    _times: list[int] = field(default_factory=list)
    _places: list[tuple[str | None, bool]] = field(default_factory=lambda: [(None, False)])

    def move(self, time: int, station: str | None, plugged_in: bool) -> None:
        """From ``time`` on the unit is at a station, or with None in a truck or at the base."""
        self._places.append((station, plugged_in))
        self._times.append(time)

    def temperature(self, time_ns: int) -> float:
        station, _ = self._place(time_ns)
        exposure = 0.5 if station is None else self.ground.sites[station].sunshine
        return self.ground.weather.temperature(time_ns, exposure)

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        self.ground.on_request()
        station, plugged_in = self._place(start_ns)
        if station is None or not plugged_in:
            return np.zeros((len(components), count), np.float32)
        return self.ground.velocity(station, start_ns, rate, count, components)

    def _place(self, time: int) -> tuple[str | None, bool]:
        return self._places[bisect_right(self._times, time)]
