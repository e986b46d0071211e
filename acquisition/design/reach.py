"""What a shot sends along its line: times, amplitudes and rays, at a few dozen points."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from acquisition.motion.paths import pulse_kinds, trace_waves
from acquisition.motion.shooting import JUST_UNDER, rock_at
from acquisition.plan.loading import Plan
from acquisition.survey import Line
from processing.arrays import Floats
from processing.earth import Earth, LayeredModel
from processing.earth.layered import crustal_layers
from processing.phases.onsets import BEFORE
from processing.phases.search import FARTHEST
from processing.picks import FIRST
from processing.rays import Arrivals, RayGroup, Rays, Tracer
from processing.rays.coefficients import Medium
from processing.synthetics.far_field import FarField
from processing.synthetics.scattering import coda_level
from processing.synthetics.sources import Source

PCP, PMP, PN = "PcP", "PmP", "Pn"
PHASES = (FIRST, PCP, PMP, PN)
"""What ``process`` picks. Pn counts only where it is the first arrival."""

_POINTS = 45
_NEAR = np.array([0.1, 0.25, 0.5, 1.0, 1.5])
"""Further points on both sides of a shot, in intervals between the others."""
_SECTION_NODES = 25
_TOGETHER = 1.0
"""Periods within which arrivals make one pulse."""
_APART = 2.5
"""Periods by which a reflection must follow the crust's first wave, however small the charge."""
_CODA = 3.0
"""Later picks average over neighbours, which share their coda: it counts as so much more noise."""
_WIDE = 3.0
"""PcP is sought beyond so many times its reflector's depth."""


@dataclass(frozen=True, eq=False)
class Slice:
    """The Earth under a line. ``span`` is the stretch along it that has stations.

    ``frequency`` is that of the survey's first arrivals, in Hz.
    """

    line: Line
    span: tuple[float, float]
    model: LayeredModel
    earth: Earth
    frequency: float

    @classmethod
    def under(cls, plan: Plan, name: str) -> "Slice":
        line = plan.lines[name]
        along = line.along(np.array([s.position for s in plan.stations if s.line == name]))
        shots = [float(line.along(shot.position)) for shot in plan.shots if shot.line == name]
        low, high = min(0, along.min(), *shots), max(line.length, along.max(), *shots)
        drawn = plan.layers.section(*line.ends, max(-low, high - line.length) + line.length / 20)
        # Derivatives come node by node, so even a level Earth needs nodes all along.
        even = np.linspace(drawn.x[0], drawn.x[-1], _SECTION_NODES)
        apart = np.abs(even[:, np.newaxis] - drawn.x).min(axis=1) > np.ptp(even) / 200
        x = np.union1d(drawn.x, even[apart])
        depth, top, bottom = (
            np.array([np.interp(x, drawn.x, row) for row in rows])
            for rows in (drawn.depth, drawn.vp_top, drawn.vp_bottom)
        )
        model = LayeredModel(x, np.maximum.accumulate(depth), top, bottom, drawn.rocks)
        span = float(along.min()), float(along.max())
        return cls(line, span, model, plan.earth, plan.scale.frequency)

    @property
    def mantle(self) -> int | None:
        """The mantle's layer, from 0, which is also the number of its upper boundary."""
        layer = crustal_layers(self.model)[1]
        return layer if 0 < layer < len(self.model.rocks) else None

    def reach(self, at: float, depth: float, span: tuple[float, float]) -> "Reach":
        """The waves over ``span`` from a source ``at`` metres along the line, ``depth`` down."""
        x, step = np.linspace(*span, _POINTS, retstep=True)
        x = np.concatenate([x, at + step * _NEAR, at - step * _NEAR, [at]])
        x = np.unique(x.round(0 if step > 10 else 2))
        x = x[(x > span[0] - 1) & (x < span[1] + 1)]
        source = at, float(self.model.boundaries_at(at)[0]) + depth + JUST_UNDER
        arrivals = trace_waves(self.model, source, x, self.frequency)
        rock = rock_at(self.earth, np.array([*self.line.at(at), source[1]]))
        return Reach(self, source, depth, rock, x, tuple(arrivals))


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
    """A source's waves at the points ``x`` along its line. It is ``depth`` down in ``rock``."""

    slice: Slice
    source: tuple[float, float]
    depth: float
    rock: Medium
    x: Floats
    arrivals: tuple[Arrivals, ...]

    @cached_property
    def first_phases(self) -> list[str]:
        """The strongest wave in each first pulse: a weak Pn just ahead of Pg does not count."""
        together = _TOGETHER / self.slice.frequency
        sizes = (np.abs(r.vertical) * (r.time < r.time[0] + together) for r in self.arrivals)
        return [str(r.phase[size.argmax()]) for r, size in zip(self.arrivals, sizes, strict=True)]

    @cached_property
    def _crustal(self) -> Floats:
        """The time of the first wave that stays in the crust."""
        return np.array([rays.time[rays.phase != PN].min(initial=np.inf) for rays in self.arrivals])

    @cached_property
    def times(self) -> dict[str, Floats]:
        """Of each of ``PHASES`` at each point; NaN where ``process`` would not seek it."""
        model, offsets = self.slice.model, np.abs(self.x - self.source[0])
        mid, moho = np.median(model.depth[list(crustal_layers(model))], axis=1)
        first = np.array([rays.time[0] for rays in self.arrivals])
        clear = self._crustal + _APART / self.slice.frequency
        pcp, pmp, pn = (
            np.array([rays.time[rays.phase == phase].min(initial=np.inf) for rays in self.arrivals])
            for phase in (PCP, PMP, PN)
        )
        sought = {
            PCP: (pcp, (offsets > _WIDE * mid) & (pcp > clear) & (pcp < pmp)),
            PMP: (pmp, (offsets < FARTHEST * moho) & (pmp > clear) & (pmp < np.inf)),
            PN: (pn, np.array(self.first_phases) == PN),
        }
        return {FIRST: first} | {k: np.where(where, t, np.nan) for k, (t, where) in sought.items()}

    def waves(self, source: Source, blows: int = 1) -> dict[str, Wave]:
        """Each of ``PHASES``. A stack of ``blows`` counts as one that is so much clearer."""
        far = _far_field(source, self.rock, self.depth, self.slice.frequency)
        # A larger charge rings for longer, and so hides more of each reflection.
        clear, times = self._crustal + BEFORE / self._frequency(far), dict(self.times)
        for phase in (PCP, PMP):
            times[phase] = np.where(times[phase] > clear, times[phase], np.nan)
        return self._sized(far, blows, times)

    def behind_pn(self, source: Source, blows: int = 1) -> Wave:
        """The crust's first wave where Pn leads it, which passes for the first if Pn is faint."""
        time = np.where(np.isnan(self.times[PN]) | np.isinf(self._crustal), np.nan, self._crustal)
        far = _far_field(source, self.rock, self.depth, self.slice.frequency)
        return self._sized(far, blows, {FIRST: time})[FIRST]

    def _sized(self, far: FarField, blows: int, times: dict[str, Floats]) -> dict[str, Wave]:
        waves = {phase: Wave(t, *np.zeros((2, len(t)))) for phase, t in times.items()}
        for point, rays in enumerate(self.arrivals):
            sizes = np.abs(rays.vertical) * far.pattern(rays.slowness, rays.shear)
            peaks = np.sqrt(blows) * sizes * far.peaks(rays.t_star, pulse_kinds(rays), rays.takeoff)
            for wave in waves.values():
                if np.isfinite(time := wave.time[point]):
                    together = (rays.time >= time) & (rays.time < time + _TOGETHER / far.frequency)
                    wave.peak[point] = np.linalg.norm(peaks[together])
                    coda = coda_level(np.array([time]), rays.time, peaks, far.frequency)[0]
                    wave.coda[point] = _CODA * coda
        return waves

    def _frequency(self, far: FarField) -> float:
        """The middle of the first wave's band on the farther half of the line, in Hz."""
        offsets = np.abs(self.x - self.source[0])
        rays = self.arrivals[int(np.abs(offsets - 0.75 * offsets.max()).argmin())]
        return float(np.mean(far.band(float(rays.t_star[0]), shear=False)))

    def rays(self) -> dict[str, Rays]:
        """The first arrival's ray to each point, and that of PmP if there is a Moho."""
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
def _far_field(source: Source, rock: Medium, depth: float, frequency: float) -> FarField:
    return FarField(source.transient, rock, depth, frequency)
