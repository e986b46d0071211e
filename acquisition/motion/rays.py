"""The waves of shots by ray theory, with what it leaves out: coda, ground roll and the air wave."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from acquisition.motion import ground_roll
from acquisition.motion.emission import Air, add_response, direction
from acquisition.motion.paths import Path, Paths, pulse_kinds
from acquisition.motion.shooting import Firing, rock_at
from acquisition.plan.loading import Plan
from acquisition.survey import Station
from processing.arrays import Floats
from processing.picks import FIRST
from processing.seeds import split_seed
from processing.synthetics.far_field import FarField
from processing.synthetics.pulses import add_pulses
from processing.synthetics.scattering import add_coda, coda_seconds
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
        latest = max(path.arrivals.time.max() / _SLOWEST, path.distance / self._air.speed)
        over = latest + coda_seconds(self.plan.scale.frequency)

        def add_transient(into: Floats, times: Timeline) -> None:
            self._add_transient(into, event, place, path, components, times)

        add_response(motion, timeline, source, (0, over), add_transient)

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
        directions = np.array([direction(component, path.azimuth) for component in components])
        for trace, amplitudes in zip(motion, directions @ vectors, strict=True):
            far.add_arrivals(
                trace, timeline, rays.time, amplitudes, rays.t_star, kinds, rays.takeoff
            )

        peaks = np.linalg.norm(vectors, axis=0) * far.peaks(rays.t_star, kinds, rays.takeoff)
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
            for trace, axis in zip(motion, directions, strict=True):
                add_pulses(trace, timeline, roll, [0, 1], [0.0, 0.0], axis[:2])

        self._air.add(motion, firing, station, components, timeline)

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

    @cached_property
    def _stations(self) -> dict[str, Station]:
        return {station.name: station for station in self.plan.stations}

    @cached_property
    def _roll(self) -> ground_roll.GroundRoll:
        return ground_roll.GroundRoll(self.plan)

    @cached_property
    def _air(self) -> Air:
        return Air(self.plan)
