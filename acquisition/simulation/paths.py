"""The rays from each shot to each station, traced in the vertical slice between the two."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.plan.loading import Plan
from acquisition.simulation.sites import Site
from acquisition.survey import Shot, Station
from processing.earth import LayeredVolume
from processing.parallel import Progress, map_jobs
from processing.picks import FIRST, Picks
from processing.rays import Arrivals, trace_arrivals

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


def trace_paths(plan: Plan, sites: Mapping[str, Site], progress: Progress) -> Paths:
    """The path from every shot to each station that is occupied when it is fired."""
    stations = {station.name: station for station in plan.stations}
    spreads = [
        (shot, [stations[p.station] for p in plan.deployments[shot.deployment - 1].placements])
        for shot in plan.shots
    ]
    earth = plan.earth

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


def true_arrivals(plan: Plan, paths: Paths) -> Picks:
    """For each pair, the first arrival and then the earliest ray of each phase."""
    places = {shot.name: shot.position for shot in plan.shots}
    stations = {station.name: station.position for station in plan.stations}
    phases, times = [], []
    for path in paths.values():
        earliest = {FIRST: float(path.arrivals.time.min())}
        for time, phase in sorted(zip(path.arrivals.time, path.arrivals.phase, strict=True)):
            earliest.setdefault(phase, time)
        phases.append(list(earliest))
        times.append(list(earliest.values()))
    pair = np.repeat(np.arange(len(paths)), list(map(len, times)))
    return Picks(
        shot=np.array([shot for shot, _ in paths])[pair],
        station=np.array([station for _, station in paths])[pair],
        source=np.array([places[shot] for shot, _ in paths])[pair],
        receiver=np.array([stations[station] for _, station in paths])[pair],
        time=np.concatenate(times),
        phase=np.concatenate(phases),
    )
