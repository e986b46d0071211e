"""What a shot sends along its line: times, amplitudes and rays, at a few dozen points."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from acquisition.plan.loading import Plan
from acquisition.simulation.paths import fill_shadows
from acquisition.simulation.shooting import SITES
from acquisition.survey import Line, ShotSite
from processing.arrays import Floats
from processing.earth import LayeredModel
from processing.picks import FIRST
from processing.rays import Arrivals, RayGroup, Rays, Tracer, trace_arrivals
from processing.rays.arrivals import crustal_layers
from processing.refraction.crust import FARTHEST
from processing.synthetics import Explosion
from processing.synthetics.scattering import coda_envelope
from processing.synthetics.timeline import Timeline

PMP = "PmP"
PHASES = (FIRST, PMP)

_POINTS = 45
_NEAR = np.array([0.1, 0.25, 0.5, 1.0, 1.5])
"""Further points on both sides of a shot, in intervals between the others."""
_SECTION_NODES = 25
_TOGETHER = 0.1
"""Seconds within which arrivals make one pulse."""


@dataclass(frozen=True, eq=False)
class Slice:
    """The Earth under a line. ``span`` is the stretch along it that has stations."""

    line: Line
    span: tuple[float, float]
    model: LayeredModel

    @classmethod
    def under(cls, plan: Plan, name: str) -> "Slice":
        line = plan.lines[name]
        along = line.along(np.array([s.position for s in plan.stations if s.line == name]))
        shots = [float(line.along(shot.position)) for shot in plan.shots if shot.line == name]
        low, high = min(0, along.min(), *shots), max(line.length, along.max(), *shots)
        drawn = plan.earth.section(*line.ends, max(-low, high - line.length) + line.length / 20)
        # Derivatives come node by node, so even a level Earth needs nodes all along.
        even = np.linspace(drawn.x[0], drawn.x[-1], _SECTION_NODES)
        apart = np.abs(even[:, np.newaxis] - drawn.x).min(axis=1) > np.ptp(even) / 200
        x = np.union1d(drawn.x, even[apart])
        depth, top, bottom = (
            np.array([np.interp(x, drawn.x, row) for row in rows])
            for rows in (drawn.depth, drawn.vp_top, drawn.vp_bottom)
        )
        model = LayeredModel(x, np.maximum.accumulate(depth), top, bottom, drawn.rocks)
        return cls(line, (float(along.min()), float(along.max())), model)

    @property
    def mantle(self) -> int | None:
        """The mantle's layer, from 0, which is also the number of its upper boundary."""
        layer = crustal_layers(self.model)[1]
        return layer if 0 < layer < len(self.model.rocks) else None

    def reach(self, at: float, depth: float, span: tuple[float, float]) -> "Reach":
        """The waves over ``span`` from a charge ``at`` metres along the line, ``depth`` down."""
        x, step = np.linspace(*span, _POINTS, retstep=True)
        x = np.unique(np.concatenate([x, at + step * _NEAR, at - step * _NEAR, [at]]).round())
        x = x[(x > span[0] - 1) & (x < span[1] + 1)]
        source = at, float(self.model.boundaries_at(at)[0]) + depth
        found = trace_arrivals(self.model, source, x)
        arrivals = [
            fill_shadows(found.select(found.receiver == point), abs(place - at))
            for point, place in enumerate(x.tolist())
        ]
        return Reach(self, source, x, tuple(arrivals))


def slices(plan: Plan) -> dict[str, Slice]:
    """The slice under each line that has both shots and stations."""
    used = {shot.line for shot in plan.shots} & {station.line for station in plan.stations}
    return {name: Slice.under(plan, name) for name in plan.lines if name in used}


@dataclass(frozen=True)
class Wave:
    """One phase at each point: its time (NaN if it is absent), its peak and the coda it rides on.

    Amplitudes are m/s of vertical motion on ordinary ground.
    """

    time: Floats
    peak: Floats
    coda: Floats


@dataclass(frozen=True, eq=False)
class Reach:
    """A source's waves at the points ``x`` along its line."""

    slice: Slice
    source: tuple[float, float]
    x: Floats
    arrivals: tuple[Arrivals, ...]

    @cached_property
    def first_phases(self) -> list[str]:
        """The strongest wave in each first pulse: a weak Pn just ahead of Pg does not count."""
        sizes = (np.abs(r.vertical) * (r.time < r.time[0] + _TOGETHER) for r in self.arrivals)
        return [str(r.phase[size.argmax()]) for r, size in zip(self.arrivals, sizes, strict=True)]

    def waves(self, charge: float, depth: float, site: ShotSite) -> dict[str, Wave]:
        """Each of ``PHASES``, from a shot that couples as its site usually does."""
        explosion = _explosion(charge, depth, site)
        found = np.zeros((len(PHASES), 3, len(self.x)))
        found[:, 0] = np.nan
        moho = self.slice.model.depth[self.slice.mantle or 0].mean()
        apart = np.abs(self.x - self.source[0]) < FARTHEST * moho  # from the crust's other waves
        for point, rays in enumerate(self.arrivals):
            peaks = np.abs(rays.vertical) * explosion.peaks(rays.t_star, rays.shear)
            reflections = rays.time[(rays.phase == PMP) & apart[point]]
            for row, own in enumerate((rays.time, reflections)):
                if len(own):
                    time, together = (
                        own[0],
                        (rays.time >= own[0]) & (rays.time < own[0] + _TOGETHER),
                    )
                    coda = coda_envelope(Timeline(time, 500, 1), rays.time, peaks)[0]
                    found[row, :, point] = time, np.linalg.norm(peaks[together]), coda
        return {phase: Wave(*rows) for phase, rows in zip(PHASES, found, strict=True)}

    def rays(self) -> dict[str, Rays]:
        """The earliest ray of each phase to each point that has one."""
        model, mantle = self.slice.model, self.slice.mantle
        heads = [RayGroup("head", layer) for layer in range(1, len(model.rocks))]
        groups = {FIRST: [RayGroup("turning", 0), *heads]}
        groups |= {} if mantle is None else {PMP: [RayGroup("reflected", mantle)]}
        tracer = Tracer(model, reach=self.x)
        return {
            phase: tracer.trace(self.source, self.x, own).earliest(self.slice.line.length / 10)
            for phase, own in groups.items()
        }


@lru_cache(maxsize=128)
def _explosion(charge: float, depth: float, site: ShotSite) -> Explosion:
    return Explosion(charge, depth, *SITES[site])
