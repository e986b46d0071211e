"""The error that a choice of shots and stations is expected to leave in a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache, reduce
from operator import add

import numpy as np

from acquisition.design.audibility import chances, clarity, typical_noise
from acquisition.design.budget import Permit
from acquisition.design.layers import pick_weights, share_kept
from acquisition.design.linear import Evidence, Rows
from acquisition.design.picker import pickers
from acquisition.design.reach import PN, Reach, Slice
from acquisition.design.targets import MOHO, view
from acquisition.design.wave_checks import deepest, rays_of
from acquisition.motion.shooting import usual_charge
from acquisition.plan.loading import Plan
from acquisition.workflows.layering import SHORTEST_OFFSET
from processing.arrays import Floats
from processing.errors import InputError
from processing.parallel import Progress, map_jobs
from processing.picks import FIRST

_REMEMBERED = 1000
"""Shots whose picks are kept in memory, at about 0.4 MB each."""

Shots = frozenset[tuple[Permit, float]]
"""Sites, and the kilograms fired at each."""


@dataclass(frozen=True)
class Choice:
    """The shots, and the number of stations on each line."""

    shots: Mapping[Permit, float]
    stations: Mapping[str, int]

    @property
    def sites(self) -> list[Permit]:
        return sorted(self.shots, key=lambda site: (site.line, site.at, site.name))


@dataclass(frozen=True, eq=False)
class _Picks:
    """What is expected of one phase, for each station that a line has.

    More stations average out only the errors that they do not share, so the ``evidence`` holds the
    shared noise alone, and the stations' ``own`` is kept apart. ``count`` is the number of picks.
    """

    evidence: Evidence
    own: Floats
    count: float

    def __add__(self, other: "_Picks") -> "_Picks":
        return _Picks(
            self.evidence + other.evidence, self.own + other.own, self.count + other.count
        )

    def at(self, stations: float) -> Evidence:
        shared = self.evidence.weighed(stations)
        return replace(shared, noise=shared.noise + stations * self.own)


def trace_sites(
    slices: Mapping[str, Slice], sites: Sequence[Permit], progress: Progress
) -> dict[Permit, Reach]:
    def trace(site: Permit) -> Reach:
        return slices[site.line].reach(site.at, site.depth, site.spread)

    return dict(zip(sites, map_jobs(trace, sites, "Tracing rays", progress), strict=True))


class Objective:
    """A target's RMS error in metres or m/s, over the picks' errors and the Earth's surprises.

    The layered inversion takes its nodes from the number of shots, so this holds for choices with
    about as many as the one that it is ``like``.
    """

    def __init__(
        self,
        plan: Plan,
        target: str,
        slices: Mapping[str, Slice],
        reaches: Mapping[Permit, Reach],
        like: Choice,
    ) -> None:
        self._reaches, self._views = reaches, {}
        for name, under in slices.items():
            own = [reach for site, reach in self._reaches.items() if site.line == name]
            shots = len({site.point for site in like.shots if site.line == name})
            if seen := view(plan, target, under, own, shots):
                self._views[name] = seen
        if not self._views:
            raise InputError(f"no line with shots can see the target {target!r}; {_why(target)}")
        nights = {shot.deployment: shot.time for shot in plan.shots}.values()
        noises = [typical_noise(plan, time) for time in nights]
        self._noise, self._worst_noise = np.vstack(noises), max(noises, key=np.mean)
        self._slices, self._static = slices, plan.sites.static_ms / 1000
        self._layered = target == MOHO
        self._waves = cache(
            lambda s, kg: reaches[s].waves(usual_charge(kg, s.site, reaches[s].rock))
        )
        self._picks = lru_cache(_REMEMBERED)(self._expect)
        self._variance, self._pn = cache(self._vary), cache(self._hears_pn)
        self._first_rays = cache(lambda site: {FIRST: self._reaches[site].rays()[FIRST]})
        self._depth = cache(self._dives_to)

    def __call__(self, choice: Choice) -> float:
        variances = [
            self._variance(
                line,
                frozenset(s for s in choice.shots.items() if s[0].line == line),
                choice.stations[line],
            )
            for line in self._views
        ]
        return float(np.sqrt(np.mean(variances)))

    def pn_chance(self, choice: Choice) -> float:
        """The best chance of a pick of Pn, on the noisiest night."""
        return max((self._pn(*shot) for shot in choice.shots.items()), default=0.0)

    def depth(self, choice: Choice) -> float:
        """The metres to which first arrivals are likely to be picked, on the noisiest night."""
        return max((self._depth(*shot) for shot in choice.shots.items()), default=0.0)

    def _dives_to(self, site: Permit, charge: float) -> float:
        traced, waves = self._first_rays(site), self._waves(site, charge)
        return deepest(rays_of(site.line, self._reaches[site], traced, waves, self._worst_noise))

    def _hears_pn(self, site: Permit, charge: float) -> float:
        return float(chances(PN, self._waves(site, charge)[PN], self._worst_noise).max())

    def _vary(self, line: str, shots: Shots, stations: int) -> float:
        seen = self._views[line]
        ordered = sorted(shots, key=lambda shot: shot[0].name)  # so that sums repeat exactly
        if not (each := [self._picks(*shot) for shot in ordered]):
            return float(np.sum(seen.target.truth**2))
        first, *later = (reduce(add, picks) for picks in zip(*each, strict=True))
        kept = share_kept(FIRST, stations * first.count) if self._layered else 1
        evidence = sum((picks.at(stations) for picks in later), first.at(kept * stations))
        errors, variances = seen.estimator.errors(evidence, seen.target)
        return float(np.sum(errors**2) + variances.sum())

    def _expect(self, site: Permit, charge: float) -> list[_Picks]:
        """The first breaks, and then all later phases together if the target needs them."""
        times = self._views[site.line].times[self._reaches[site]]
        first, *later = (self._phase(site, charge, phase, rows) for phase, rows in times.items())
        return [first, reduce(add, later)] if later else [first]

    def _phase(self, site: Permit, charge: float, phase: str, rows: Rows) -> _Picks:
        """Averaged over the kinds of ground that a station may stand on."""
        x, wave = self._reaches[site].x, self._waves(site, charge)[phase]
        picker = pickers()[phase].at(self._slices[site.line].frequency)
        chance, *errors = picker.expected(clarity(wave.peak, wave.coda, self._noise))
        late, scatter, sigma = (np.average(each, 0, chance + 1e-9) for each in errors)
        share = chance.mean(axis=0) * np.gradient(x) / np.ptp(self._slices[site.line].span)
        weights = pick_weights(phase, sigma) if self._layered else 1 / (sigma**2 + self._static**2)
        shared = picker.likeness(x) * np.outer(scatter, scatter)
        own = share * weights**2 * (picker.own * scatter**2 + self._static**2)
        evidence = Evidence.of(rows, share * weights, late * self._layered, shared)
        return _Picks(evidence, rows.model.T * own @ rows.model, share.sum())


def _why(target: str) -> str:
    if target != MOHO:
        return "move a line over it, or choose another target"
    return (
        f"it needs a mantle 20 to 70 km down, and offsets of {SHORTEST_OFFSET / 1e3:g} km or more"
    )
