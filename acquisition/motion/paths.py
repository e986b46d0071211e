"""The rays from each shot to each station, traced in the vertical slice between the two."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from acquisition.motion.shooting import JUST_UNDER
from acquisition.motion.sites import Site
from acquisition.plan.loading import Plan
from acquisition.survey import Shot, Station
from processing.arrays import Floats, Integers
from processing.earth import LayeredModel
from processing.parallel import Progress, map_jobs
from processing.rays import Arrivals, trace_arrivals
from processing.synthetics.far_field import HEAD

MARGIN = 0.1, 3000.0
"""A slice runs past both its ends by this share of the survey's reach, up to so many metres."""
UNDER_THE_SOIL = 0.01, 300.0
"""Likewise, the depth of the rock that stands for any ground which the model's surface lacks."""
_SOIL_VP_VS = 2.5
NEAREST = 0.5
"""Metres. A geophone stands at least so far from a source, and rays are no stronger than there."""


@dataclass(frozen=True)
class Path:
    """What lies between a shot and a station. ``azimuth`` is radians clockwise from north."""

    distance: float
    azimuth: float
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

    def trace(spread: tuple[Shot, list[Station]]) -> Paths:
        shot, listening = spread
        return {(shot.name, s.name): trace_path(plan, shot, s, sites[s.name]) for s in listening}

    by_shot = map_jobs(trace, spreads, "Tracing rays", progress)
    return {pair: path for paths in by_shot for pair, path in paths.items()}


def trace_path(plan: Plan, shot: Shot, station: Station, site: Site) -> Path:
    east, north = station.x - shot.x, station.y - shot.y
    distance, frequency = float(np.hypot(east, north)), plan.scale.frequency
    margin, deep = (min(share * plan.scale.reach, m) for share, m in (MARGIN, UNDER_THE_SOIL))
    section = plan.layers.section(shot.position, station.position, margin)
    source = 0.0, shot.position[2] + JUST_UNDER
    (arrivals,) = trace_waves(section, source, np.array([distance]), frequency)

    # A station may stand above or below the model's smooth ground.
    layer = np.argmax(section.depth[1:] > section.depth[0] + deep, axis=0)
    vp = section.vp_top[layer, np.arange(len(layer))]
    height = station.elevation + np.interp(distance, section.x, section.depth[0])
    static = site.static + height / np.interp(distance, section.x, vp)
    times = arrivals.time + static * np.where(arrivals.shear, _SOIL_VP_VS, 1)
    delayed = replace(arrivals, time=np.maximum(times, arrivals.time / 2))
    return Path(distance, float(np.arctan2(east, north)), delayed)


def trace_waves(
    model: LayeredModel, source: tuple[float, float], receivers: Floats, frequency: float
) -> list[Arrivals]:
    """Each receiver's arrivals, with the amplitudes of waves at a ``frequency`` in Hz."""
    rays = trace_arrivals(model, source, receivers, frequency=frequency)
    return [
        _smoothed(rays.select(rays.receiver == n), model, source, x, frequency)
        for n, x in enumerate(receivers.tolist())
    ]


def _smoothed(
    rays: Arrivals, model: LayeredModel, source: tuple[float, float], x: float, frequency: float
) -> Arrivals:
    """One receiver's rays, with diffractions that keep the first Pg and Sg from vanishing.

    Ray amplitudes vanish with the angle at which a ray grazes the ground, and behind each thin fast
    layer. A real wave samples all the angles within its Fresnel zone, about sqrt(wavelength /
    distance), and so fades smoothly: as distance to the power -1.5.
    """
    rise = source[1] - np.interp(x, model.x, model.depth[0])
    distance = max(np.hypot(x - source[0], rise), NEAREST)
    motion = np.array([rays.vertical, rays.radial, rays.transverse])
    motion /= np.maximum(np.abs(motion).max(axis=0) * NEAREST / 2, 1)
    # A source in slow cover drives the rock beneath as the square of the ratio of their speeds.
    # Traced rays have that in them; diffractions and the least amplitude must be given it.
    tops = np.array([np.interp(source[0], model.x, row) for row in model.vp_top])
    refractors = tops[rays.layer - (rays.kind != "head")]
    leaks = np.fmin(model.velocity_at(*source) / refractors, 1) ** 2
    motion *= np.where(rays.kind == "diffracted", leaks, 1)
    critical = np.arcsin(np.sqrt(leaks))
    rays = replace(rays, takeoff=np.where(rays.kind == "diffracted", critical, rays.takeoff))
    turns = np.where(pulse_kinds(rays) == HEAD, 1j, 1)
    copied, added = [], []
    for phase, polarisation in (("Pg", (0.7, 0.7, 0)), ("Sg", (0.7, -0.7, 1))):
        rows = np.flatnonzero(rays.phase == phase)
        if len(rows) == 0:
            continue
        first = rows[np.argmin(rays.time[rows])]
        least = leaks[first] * max(frequency * rays.time[first], 1) ** -0.5 / distance
        together = rows[rays.time[rows] < rays.time[first] + 0.5 / frequency]
        present = np.linalg.norm(motion[:2, together] @ turns[together])
        if least > present:
            copied.append(first)
            added.append((least - present) * np.array(polarisation))
    vertical, radial, transverse = np.column_stack([motion, *added])
    kind = np.append(rays.kind, np.full(len(added), "diffracted"))
    whole = rays.select(np.append(np.arange(len(rays)), copied).astype(int))
    whole = replace(whole, kind=kind, vertical=vertical, radial=radial, transverse=transverse)
    return whole.select(np.argsort(whole.time, kind="stable"))


def pulse_kinds(rays: Arrivals) -> Integers:
    """Which of a ``FarField``'s pulses each ray carries."""
    return np.where((rays.kind == "head") & ~rays.shear, HEAD, rays.shear)
