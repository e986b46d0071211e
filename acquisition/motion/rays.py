"""The waves of shots by ray theory, with what it leaves out: coda, ground roll and the air wave."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, signal

from acquisition.motion import ground_roll
from acquisition.motion.paths import Path, Paths, pulse_kinds
from acquisition.motion.shooting import Firing, rock_at
from acquisition.plan.loading import Plan
from acquisition.survey import Station
from processing.arrays import Floats
from processing.picks import FIRST
from processing.seeds import split_seed
from processing.synthetics.air_wave import AirWave, speed_of_sound
from processing.synthetics.far_field import FarField
from processing.synthetics.pulses import add_pulses
from processing.synthetics.scattering import add_coda, coda_seconds
from processing.synthetics.sources import Impact, Vibrator
from processing.synthetics.timeline import Timeline

# All assumed.
_SH_SHARE = {"explosion": 0.5, "force": 0.1}
"""Neither source makes an SH wave of its own, but cracking rock and scattering do."""
_CODA_SPEEDS = 1000.0, 300.0
"""Stations share their P and their S coda if a wave of this m/s joins them within a period."""
_SLOWEST = 0.4
"""The slowest ground roll, as a share of the speed of the latest ray."""


@dataclass(frozen=True, eq=False)
class RayWavefield:
    """The ``Wavefield`` of a plan's shots along their ``paths``."""

    plan: Plan
    paths: Paths
    _far: dict[str, FarField] = field(default_factory=dict, init=False, repr=False)
    _impedances: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    def arrivals(self, event: Firing, station: str) -> dict[str, float]:
        if (path := self.paths.get((event.shot.name, station))) is None:
            return {}
        earliest = {FIRST: float(path.arrivals.time.min())}
        for time, phase in sorted(zip(path.arrivals.time, path.arrivals.phase, strict=True)):
            earliest.setdefault(str(phase), float(time))
        return earliest

    def add(
        self, motion: Floats, event: Firing, station: str, components: str, timeline: Timeline
    ) -> None:
        if timeline.end <= 0 or (path := self.paths.get((event.shot.name, station))) is None:
            return
        source, place = event.source, self._stations[station]
        latest = max(path.arrivals.time.max() / _SLOWEST, path.distance / self._sound)
        over = latest + coda_seconds(self.plan.scale.frequency)
        if not isinstance(source, Vibrator):
            if timeline.start < over:
                self._add_transient(motion, event, place, path, components, timeline)
            return
        # The ground's response to the vibrator's transient, filtered into that to its sweep.
        sweep = _sweep_filter(source, timeline.rate)
        back = len(sweep) - 1
        before = Timeline(
            timeline.start - back / timeline.rate, timeline.rate, back + motion.shape[1]
        )
        moving = before.between(0, over)
        if (count := moving.stop - moving.start) > 0:
            response = np.zeros((len(components), count), np.float32)
            own = Timeline(before.start + moving.start / timeline.rate, timeline.rate, count)
            self._add_transient(response, event, place, path, components, own)
            swept = signal.fftconvolve(response, sweep[np.newaxis], axes=1)
            first = moving.start - back
            swept = swept[:, max(-first, 0) : timeline.count - first]
            motion[:, max(first, 0) :][:, : swept.shape[1]] += swept

    def _add_transient(
        self,
        motion: Floats,
        firing: Firing,
        station: Station,
        path: Path,
        components: str,
        timeline: Timeline,
    ) -> None:
        shot, rays, far = firing.shot, path.arrivals, self._far_field(firing)
        kinds, strength = pulse_kinds(rays), far.pattern(rays.slowness, rays.shear)
        sideways = _SH_SHARE[far.source.kind] * rays.transverse
        vectors = strength * np.array([rays.vertical, rays.radial, sideways])
        directions = np.array([_direction(component, path.azimuth) for component in components])
        for trace, amplitudes in zip(motion, directions @ vectors, strict=True):
            far.add_arrivals(trace, timeline, rays.time, amplitudes, rays.t_star, kinds)

        peaks = np.linalg.norm(vectors, axis=0) * far.peaks(rays.t_star, kinds)
        for shear in (False, True):
            if (own := (rays.shear == shear) & (peaks > 0)).any():
                power = peaks[own] ** 2
                band = far.band(float(rays.t_star[own] @ power / power.sum()), shear)
                shares = self._coda_shares(station, path, shear)
                for trace, component in zip(motion, components, strict=True):
                    name = self.plan.seed, "coda", shot.name, component, shear
                    seeds = {split_seed(*name, key): share for key, share in shares.items()}
                    arrivals = rays.time[own], peaks[own]
                    add_coda(trace, timeline, arrivals, band, far.frequency, seeds)

        if path.distance < ground_roll.REACH:
            roll = self._roll.between(shot, station, far, float(rays.time.min()))
            for trace, direction in zip(motion, directions, strict=True):
                add_pulses(trace, timeline, roll, [0, 1], [0.0, 0.0], direction[:2])

        if "Z" in components and timeline.end > path.distance / self._sound:
            if isinstance(far.source, Impact):
                air = AirWave.of_blow(far.source, self._sound)
            else:
                air = AirWave.of_charge(shot.charge, shot.depth, far.source.corner, self._sound)
            slant = math.hypot(path.distance, shot.depth)
            air.add(motion[components.index("Z")], timeline, slant, self._impedance(station))

    def _coda_shares(self, station: Station, path: Path, shear: bool) -> dict[str, float]:
        """The names of the random streams in a station's coda, and the weight of each."""
        scale = self.plan.scale
        wavelength = _CODA_SPEEDS[shear] / scale.frequency
        if scale.spacing > wavelength:
            return {station.name: 1.0}
        # An odd angle, so that no line along the map's axes lies between two sides.
        side = math.sin(path.azimuth + 1) > 0
        share, knot = math.modf(path.distance / wavelength)
        near, far = (f"{station.line} {side} {knot + step}" for step in (0, 1))
        return {near: math.cos(math.pi / 2 * share), far: math.sin(math.pi / 2 * share)}

    def _far_field(self, firing: Firing) -> FarField:
        shot, plan = firing.shot, self.plan
        if shot.name not in self._far:
            rock, source = rock_at(plan.earth, shot.position), firing.source.transient
            far = FarField(source, rock, shot.depth, plan.scale.frequency, firing.seed)
            self._far[shot.name] = far
        return self._far[shot.name]

    def _impedance(self, station: Station) -> float:
        if station.name not in self._impedances:
            ground = rock_at(self.plan.earth, replace(station, elevation=math.inf).position)
            self._impedances[station.name] = ground.density * ground.vs
        return self._impedances[station.name]

    @cached_property
    def _stations(self) -> dict[str, Station]:
        return {station.name: station for station in self.plan.stations}

    @cached_property
    def _roll(self) -> ground_roll.GroundRoll:
        return ground_roll.GroundRoll(self.plan)

    @cached_property
    def _sound(self) -> float:
        return speed_of_sound(self.plan.weather.temperature_c)


@lru_cache(maxsize=4)
def _sweep_filter(vibrator: Vibrator, rate: float) -> Floats:
    """What turns a vibrator's transient into its sweep."""
    count = math.ceil(vibrator.length * rate) + 1
    length = fft.next_fast_len(count + 16, real=True)
    # Well past the sweep's end there is only rounding, which must not be raised.
    s = 2j * np.pi * np.minimum(fft.rfftfreq(length, 1 / rate), 2 * vibrator.high)
    sweep = fft.rfft(vibrator.history(1 / rate, count), length) / rate
    return fft.irfft(sweep / vibrator.transient.transform(s), length)[:count]


def _direction(component: str, azimuth: float) -> tuple[float, float, float]:
    """A component's share of motion that is up, away from the shot, and to the right of that."""
    if component == "Z":
        return 1.0, 0.0, 0.0
    turn = {"N": 0.0, "E": np.pi / 2}[component] - azimuth
    return 0.0, np.cos(turn), np.sin(turn)
