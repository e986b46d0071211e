"""The rays from each shot to each station, traced in the vertical slice between the two."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.motion.shooting import Firing
from acquisition.motion.sites import Site
from acquisition.plan.loading import Plan
from acquisition.survey import Shot, Station
from processing.arrays import Floats
from processing.earth import LayeredVolume
from processing.parallel import Progress, map_jobs
from processing.picks import FIRST
from processing.rays import Arrivals, trace_arrivals
from processing.seeds import split_seed
from processing.synthetics import scattering
from processing.synthetics.noise import add_band
from processing.synthetics.timeline import Timeline

_AFTERMATH = 600.0
"""Seconds after a shot in which the ground may still move."""
_ELLIPTICITY = 0.7
_SH_SHARE = 0.5
"""An explosion makes no SH wave of its own, but cracking rock and scattering do."""
_MARGIN = 3000.0
_FREQUENCY = 10.0
_TOGETHER = 0.5 / _FREQUENCY
_SOIL_VP_VS = 2.5
_ROLL_DEPTH = 300.0
"""Metres under the ground at which the S velocity sets the speed of ground roll."""


@dataclass(frozen=True)
class Path:
    """What lies between a shot and a station. ``azimuth`` is radians clockwise from north."""

    distance: float
    azimuth: float
    shallow_vs: float
    arrivals: Arrivals


Paths = Mapping[tuple[str, str], Path]
"""By the names of the shot and the station."""


@dataclass(frozen=True)
class RayWavefield:
    """The ``Wavefield`` of shots by ray theory, with a random coda that ``seed`` chooses."""

    paths: Paths
    seed: int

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
        path = self.paths.get((event.shot.name, station))
        if path and timeline.end > 0 and timeline.start < _AFTERMATH:
            seed = split_seed(self.seed, "coda", event.shot.name, station)
            add_shot(motion, components, timeline, event, path, seed)


def trace_paths(plan: Plan, sites: Mapping[str, Site], progress: Progress) -> Paths:
    """The path from every shot to each station that is occupied when it is fired."""
    stations = {station.name: station for station in plan.stations}
    spreads = [
        (shot, [stations[p.station] for p in plan.deployments[shot.deployment - 1].placements])
        for shot in plan.shots
    ]
    earth = plan.layers

    def trace(spread: tuple[Shot, list[Station]]) -> Paths:
        shot, listening = spread
        return {(shot.name, s.name): trace_path(earth, shot, s, sites[s.name]) for s in listening}

    by_shot = map_jobs(trace, spreads, "Tracing rays", progress)
    return {pair: path for paths in by_shot for pair, path in paths.items()}


def trace_path(earth: LayeredVolume, shot: Shot, station: Station, site: Site) -> Path:
    east, north = station.x - shot.x, station.y - shot.y
    distance = float(np.hypot(east, north))
    section = earth.section(shot.position, station.position, _MARGIN)
    rays = trace_arrivals(section, (0.0, shot.position[2]), [distance], frequency=_FREQUENCY)
    arrivals = fill_shadows(rays, distance)

    layer = np.argmax(section.depth[1:] > section.depth[0] + _ROLL_DEPTH, axis=0)
    ratios = np.array([min(rock.vp_vs, 10) for rock in section.rocks])
    vp = section.vp_top[layer, np.arange(len(layer))]
    slowness = np.interp(np.linspace(0, distance, 16), section.x, ratios[layer] / vp).mean()

    # A station may stand above or below the model's smooth ground.
    height = station.elevation + np.interp(distance, section.x, section.depth[0])
    static = site.static + height / np.interp(distance, section.x, vp)
    times = arrivals.time + static * np.where(arrivals.shear, _SOIL_VP_VS, 1)
    delayed = replace(arrivals, time=np.maximum(times, arrivals.time / 2))
    return Path(distance, float(np.arctan2(east, north)), float(1 / slowness), delayed)


def fill_shadows(rays: Arrivals, distance: float) -> Arrivals:
    """Raise the first Pg and Sg to the least that a wave of finite length would bring.

    Ray amplitudes vanish with the angle at which a ray grazes the ground, and behind each thin fast
    layer. A real wave samples all the angles within its Fresnel zone, about sqrt(wavelength /
    distance), and so fades smoothly: as distance to the power -1.5.
    """
    motion = np.array([rays.vertical, rays.radial, rays.transverse])
    for phase, polarisation in (("Pg", (0.7, 0.7, 0)), ("Sg", (0.7, -0.7, 1))):
        rows = np.flatnonzero(rays.phase == phase)
        if len(rows) == 0 or distance == 0:
            continue
        first = rows[np.argmin(rays.time[rows])]
        least = min((_FREQUENCY * rays.time[first]) ** -0.5, 1) / distance
        together = rows[rays.time[rows] < rays.time[first] + _TOGETHER]
        present = np.linalg.norm(motion[:2, together].sum(axis=1))
        motion[:, first] += max(least - present, 0) * np.array(polarisation)
    return replace(rays, vertical=motion[0], radial=motion[1], transverse=motion[2])


def add_shot(
    motion: Floats,
    components: str,
    timeline: Timeline,
    firing: Firing,
    path: Path,
    seed: int,
) -> None:
    """Add a shot's body waves, their coda and its ground roll to each component."""
    rays, explosion = path.arrivals, firing.explosion
    sideways = _SH_SHARE * rays.transverse
    size = np.sqrt(np.abs(rays.vertical) ** 2 + np.abs(rays.radial) ** 2 + np.abs(sideways) ** 2)
    peaks = size * explosion.peaks(rays.t_star, rays.shear)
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
        up, out, across = _direction(component, path.azimuth)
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
