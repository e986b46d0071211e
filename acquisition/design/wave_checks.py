"""Checks of the shots: too strong for the nearest stations, or too weak for the target."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from acquisition.design.audibility import chances, typical_noise
from acquisition.design.findings import Finding
from acquisition.design.forecast import Forecast, Spread, reseed
from acquisition.design.reach import PN, Reach, Slice, Wave
from acquisition.motion.paths import Path, trace_path
from acquisition.motion.rays import RayWavefield
from acquisition.motion.shooting import Firing, fire, usual_source
from acquisition.motion.sites import Site
from acquisition.plan.loading import Plan
from acquisition.scoring.tolerances import Tolerances
from acquisition.survey import Shot, Station
from acquisition.wording import distance
from processing.arrays import Floats
from processing.earth import LayeredModel
from processing.formats.text import counted, listed
from processing.picks import FIRST
from processing.rays import Rays
from processing.synthetics.timeline import Timeline

LIKELY = 0.5

_PLAIN, _FEWEST_PLAIN = 0.9, 8
"""The picker follows an arrival along a spread, and seldom finds one that fewer show plainly."""
_ON_HORIZON = 0.98
"""A ray that goes this share of a horizon's depth has met it, though their nodes may differ."""
_CLIPS_ALLOWED, _SHARE_ALLOWED = 4, 0.02
_SHARE_ALLOWED_SHALLOW = 0.2
"""A short line is shot among its stations, and for the first breaks that a clipped trace keeps."""
_PULSE_RATE, _PULSE_LEAD, _PULSE_PERIODS = 25.6, 5, 80
"""Samples a period, periods before the first arrival and periods in all, to seek a clip in."""


@dataclass(frozen=True)
class Ray:
    """A ray's ``(points, 2)`` path, and the chance that it is picked at an ordinary site."""

    line: str
    phase: str
    name: str
    offset: float
    chance: float
    path: Floats


def expected_rays(forecast: Forecast) -> list[Ray]:
    rays: list[Ray] = []
    for spread in forecast.spreads:
        shot, reach = spread.shot, spread.reach
        waves = reach.waves(usual_source(shot, reach.rock), shot.blows)
        noise = typical_noise(forecast.plan, shot.time)
        rays += rays_of(shot.line, reach, reach.rays(), waves, noise)
    return rays


def rays_of(
    line: str, reach: Reach, traced: Mapping[str, Rays], waves: Mapping[str, Wave], noise: Floats
) -> Iterator[Ray]:
    """The rays ``traced`` for a reach, each with its chance under one shot's ``waves``."""
    odds = {phase: chances(phase, wave, noise) for phase, wave in waves.items()}
    for phase, rays in traced.items():
        for point, path in zip(rays.receiver.tolist(), rays.paths(), strict=True):
            name = reach.first_phases[point] if phase == FIRST else phase
            offset = abs(reach.x[point] - reach.source[0])
            chance = float(odds[PN if name == PN else phase][point])
            yield Ray(line, phase, name, offset, chance, path[:, :2])


def deepest(rays: Iterable[Ray], chance: float = LIKELY) -> float:
    """The depth in metres of the first arrivals that have at least this chance of a pick."""
    first = (ray for ray in rays if ray.phase == FIRST and ray.chance >= chance)
    return max((float(ray.path[:, 1].max()) for ray in first), default=0.0)


def weak_shots(forecast: Forecast) -> Iterator[Finding]:
    """A fault if no shot on a line would be picked, and a note if some would not."""
    weak = [spread.shot for spread in forecast.spreads if _is_weak(forecast.plan, spread)]
    if weak:
        names = listed(shot.name for shot in weak)
        yield Finding(
            "too_weak",
            len(weak) == len(forecast.spreads),
            f"Too few stations would plainly hear {names} for first breaks to be picked.",
            "Use larger charges, fire them in water, or put stations nearer to them."
            if any(shot.source == "explosive" for shot in weak)
            else "Stack more blows, use a heavier source, or put stations nearer to them.",
        )


def _is_weak(plan: Plan, spread: Spread) -> bool:
    odds = chances(FIRST, spread.waves[FIRST], typical_noise(plan, spread.shot.time))
    return bool(np.sum(odds >= _PLAIN) < min(_FEWEST_PLAIN, len(odds) / 4))


def pn(forecast: Forecast, rays: list[Ray]) -> Iterator[Finding]:
    """One line with Pn fixes the mantle's velocity, so only a plan with none has a fault."""
    if not forecast.plan.target.moho:
        return
    if not forecast.slices:
        yield Finding("no_pn", True, "No shot is on a line, so none gives Pn.", "Put shots on one.")
    found = {ray.line for ray in rays if ray.name == PN and ray.chance >= LIKELY}
    for name, under in forecast.slices.items():
        if name not in found:
            own = [ray for ray in rays if ray.line == name and ray.phase == FIRST]
            yield Finding("no_pn", not found, *_why_no_pn(under, own))


def _why_no_pn(under: Slice, rays: list[Ray]) -> tuple[str, str]:
    name = under.line.name
    if under.mantle is None:
        return f"The Earth under {name} has no mantle.", 'Add a layer called "mantle".'
    if leads := [ray.offset / 1000 for ray in rays if ray.name == PN]:
        return (
            f"Pn comes first on line {name} beyond {min(leads):.0f} km, but too weak to pick.",
            "Use larger charges at the ends of the line, or fire them in water.",
        )
    longest = max((ray.offset / 1000 for ray in rays), default=0)
    needed = max(_crossover(under.model, under.mantle) / 1000, longest)
    return (
        f"The longest offset on line {name} is {longest:.0f} km, and Pn comes first only beyond "
        f"about {needed:.0f} km.",
        f"Lengthen the line, or add a shot off its end, for offsets of {1.2 * needed:.0f} km.",
    )


def _crossover(model: LayeredModel, mantle: int) -> float:
    """Where Pn would overtake a wave in the top half of the crust, if the layers were level."""
    top, moho = model.depth[[0, mantle]].mean(axis=1)
    z = top + (moho - top) * (np.arange(40) + 0.5) / 40
    slowness = 1 / np.nanmean(model.velocity_at(model.x[:, np.newaxis], z), axis=0)
    below = 1 / model.vp_top[mantle].mean()
    delay = 2 * (moho - top) * np.sqrt(np.maximum(slowness**2 - below**2, 0)).mean()
    return float(delay / max(np.median(slowness[:20]) - below, 1e-6))


def depth(plan: Plan, rays: list[Ray]) -> Iterator[Finding]:
    if plan.target.depth_km is None:
        return
    reached, possible = deepest(rays) / 1000, deepest(rays, 0) / 1000
    if reached < plan.target.depth_km:
        weak = possible >= plan.target.depth_km
        dive = f"{reached:.1f} km" if plan.target.depth_km >= 1 else distance(1000 * reached)
        yield Finding(
            "too_shallow",
            True,
            f"First arrivals that can be picked dive to {dive}, short of the target at "
            f"{distance(1000 * plan.target.depth_km)}.",
            "The longest offsets do reach it; use stronger shots at the ends of the line."
            if weak
            else "Lengthen the line, or add large shots off its ends.",
        )


def horizon(plan: Plan, rays: list[Ray]) -> Iterator[Finding]:
    """A horizon is mapped from the first arrivals that run along it, or under it."""
    if (name := plan.target.horizon) is None:
        return
    odds = []
    for line in plan.lines.values():
        track = np.linspace(*line.ends, 400)
        along, ground = line.along(track), plan.earth.surface(track)
        near = ground + _ON_HORIZON * (plan.earth.horizon(name, track) - ground)
        odds += [
            ray.chance
            for ray in rays
            if (ray.line, ray.phase) == (line.name, FIRST)
            and (ray.path[:, 1] >= np.interp(ray.path[:, 0], along, near)).any()
        ]
    if max(odds, default=0) < LIKELY:
        yield Finding(
            "too_shallow",
            True,
            f"No first arrival that can be picked comes from the {name}.",
            "The longest offsets do reach it; use stronger shots at the ends of the line."
            if odds
            else "Lengthen the line, or add shots off its ends, for offsets of five times its "
            "depth. A layer that is thin, or slower than its cover, never gives a first arrival.",
        )


def clipping(plan: Plan) -> Iterator[Finding]:
    """A few clipped traces beside a shot are usual, and keep their first breaks."""
    _, sites = reseed(plan, plan.seed)
    paths: dict[tuple[str, str], Path] = {}
    waves = RayWavefield(plan, paths)

    def clips(firing: Firing, station: Station, instrument: str) -> bool:
        site = sites[station.name]
        paths[firing.shot.name, station.name] = trace_path(plan, firing.shot, station, site)
        return _clips(waves, firing, station.name, site, instrument)

    counts = {shot: _clipped(plan, shot, clips) for shot in plan.shots}
    shallow = plan.version > 1 and not Tolerances.of(plan.scale).crustal
    share = _SHARE_ALLOWED_SHALLOW if shallow else _SHARE_ALLOWED
    allowed = max(_CLIPS_ALLOWED, share * len(plan.stations))
    spoilt = {shot: found for shot, found in counts.items() if found[0] > allowed}
    if named := spoilt or {shot: found for shot, found in counts.items() if found[0]}:
        count, radius = sum(n for n, _ in named.values()), max(r for _, r in named.values())
        step = 10 if plan.scale.spacing > 10 else 1
        yield Finding(
            "clipping",
            bool(spoilt),
            f"About {counted(count, 'trace')} will clip, within "
            f"{(radius // step + 1) * step:,.0f} m of {listed(shot.name for shot in named)}.",
            "Move the shots away from the stations, or make them weaker.",
        )


def _clipped(
    plan: Plan, shot: Shot, clips: Callable[[Firing, Station, str], bool]
) -> tuple[int, float]:
    """How many stations clip, and out to what distance, from the pulses at the nearest few."""
    placements = plan.deployments[shot.deployment - 1].placements
    instruments = {p.station: p.instrument for p in placements}
    distances = {
        s: np.hypot(s.x - shot.x, s.y - shot.y) for s in plan.stations if s.name in instruments
    }
    nearest, firing = sorted(distances, key=distances.__getitem__), fire(plan, shot)
    count, radius, clean, index = 0, 0.0, 0, 0
    while clean < 3 and index < len(nearest):
        station, stride = nearest[index], 1 + index // 16
        clean += 1
        if clips(firing, station, instruments[station.name]):
            count, radius, clean = count + stride, distances[station], 0
        index += stride
    return min(count, len(nearest)), radius


def _clips(waves: RayWavefield, firing: Firing, station: str, site: Site, instrument: str) -> bool:
    plan, sweep = waves.plan, firing.shot.sweep
    profile, period = plan.profiles[instrument], 1 / plan.scale.frequency
    rate = _PULSE_RATE / period
    start = waves.arrivals(firing, station)[FIRST] - _PULSE_LEAD * period
    count = round(rate * (_PULSE_PERIODS * period + (sweep.length if sweep else 0)))
    motion = np.zeros((1, count), np.float32)
    waves.add(motion, firing, station, "Z", Timeline(start, rate, count))
    motion *= firing.strength * site.amplification
    response = profile.response("Z", plan.rates[instrument])
    counts = np.fft.irfft(np.fft.rfft(motion[0]) * response.at(np.fft.rfftfreq(count, 1 / rate)))
    return bool(np.abs(counts).max() > profile.full_scale_counts)
