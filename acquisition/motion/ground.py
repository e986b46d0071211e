"""Ground motion at a station, and what a recorder feels as it is carried from place to place."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from acquisition.motion.plane_waves import PlaneWavefield
from acquisition.motion.shooting import Firing
from acquisition.motion.sites import Site
from acquisition.motion.wavefield import Wavefield
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from acquisition.plan.teleseisms import origin_time
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.picks import FIRST
from processing.seeds import generator
from processing.synthetics import scattering
from processing.synthetics.timeline import Timeline

_SLOWEST, _LATEST = 50.0, 600.0
"""No wave crosses a survey at fewer m/s than one, or in more seconds than the other."""


@dataclass(frozen=True)
class Ground:
    """The survey's ground. ``on_request`` is told each time that a recorder asks for motion."""

    plan: Plan
    sites: Mapping[str, Site]
    firings: Sequence[Firing]
    waves: Wavefield[Firing]
    weather: Weather
    distant: PlaneWavefield | None = None
    on_request: Callable[[], None] = lambda: None

    def first_arrival(self, shot: str, station: str) -> float:
        """Seconds from a shot to the first wave at a station that listens to it."""
        firing = next(firing for firing in self.firings if firing.shot.name == shot)
        return self.waves.arrivals(firing, station)[FIRST]

    def velocity(self, station: str, start: int, rate: int, count: int, components: str) -> Floats:
        """Metres a second, ``(components, count)``, from the true time ``start``.

        It is a function of the station and the time, so requests that overlap agree.
        """
        site = self.sites[station]
        # The coupling filter must settle. So many samples are a whole number of nanoseconds.
        whole = rate // math.gcd(rate, SECOND)
        lead = -(-scattering.coupling_memory(rate, site.resonance, site.damping) // whole) * whole
        request = start - lead * SECOND // rate, rate, lead + count, components
        motion = site.noise.velocity(self.weather, *request)
        motion += np.float32(site.amplification) * self._waves(station, *request)
        for trace in motion:
            scattering.apply_coupling(trace, rate, site.resonance, site.damping)
        return motion[:, lead:]

    def _waves(self, station: str, start: int, rate: int, count: int, components: str) -> Floats:
        waves = np.zeros((len(components), count), np.float32)
        for firing in self.firings:
            for time, strength in firing.strikes:
                timeline = Timeline((start - time) / SECOND, rate, count)
                if timeline.end > 0 and timeline.start < firing.shot.duration + self._aftermath:
                    one = np.zeros_like(waves)
                    self.waves.add(one, firing, station, components, timeline)
                    waves += np.float32(strength) * one
        if self.distant is not None:
            for quake in self.distant.events(start, start + count * SECOND // rate):
                timeline = Timeline((start - origin_time(quake)) / SECOND, rate, count)
                self.distant.add(waves, quake, station, components, timeline)
        _turn(waves, components, misorientation(self.plan, station))
        return waves

    @cached_property
    def _aftermath(self) -> float:
        """Seconds after a shot in which the ground may still move."""
        scale = self.plan.scale
        return min(scale.reach / _SLOWEST, _LATEST) + scattering.coda_seconds(scale.frequency)


def misorientation(plan: Plan, station: str) -> float:
    """Degrees clockwise from north at which the crew left the north component."""
    return generator(plan.seed, "compass", station).normal(0, plan.sites.misorientation_deg)


def _turn(motion: Floats, components: str, degrees: float) -> None:
    """From north and east to the axes of a sensor that is turned clockwise, in place."""
    if degrees and {"N", "E"} <= {*components}:
        rows = [components.index("N"), components.index("E")]
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        motion[rows] = np.array([[cos, sin], [-sin, cos]], motion.dtype) @ motion[rows]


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

    def sky_view(self, time_ns: int) -> float:
        station, _ = self._place(time_ns)
        return 1.0 if station is None else self.ground.sites[station].sky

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
