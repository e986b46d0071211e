"""The error that a choice of shots and stations is expected to leave in a target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from acquisition.design.audibility import Listeners, clarity
from acquisition.design.bodies import within
from acquisition.design.budget import Permit
from acquisition.design.picker import pickers
from acquisition.design.reach import Reach, Slice
from acquisition.design.resolution import Derivatives, Unknowns
from acquisition.plan.loading import Plan
from firmware_sim.settings import nearest
from processing.arrays import Floats
from processing.errors import InputError
from processing.parallel import Progress, map_jobs
from processing.picks import FIRST

MOHO, VELOCITY = "moho", "velocity"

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


class Objective:
    """The RMS of the target's posterior standard deviation, in metres or m/s (A-optimal design)."""

    def __init__(
        self,
        plan: Plan,
        target: str,
        slices: Mapping[str, Slice],
        sites: Sequence[Permit],
        progress: Progress,
    ) -> None:
        self._unknowns = unknowns = {name: Unknowns.under(under) for name, under in slices.items()}
        points = {
            name: _points(plan, target, under, unknowns[name]) for name, under in slices.items()
        }
        self._weights = {name: w.T @ w / len(w) for name, w in points.items() if len(w)}
        if not self._weights:
            advice = "lengthen a line, or choose another target"
            raise InputError(f"no line with shots can see the target {target!r}; {advice}")

        def trace(site: Permit) -> tuple[Reach, Derivatives]:
            under = slices[site.line]
            reach = under.reach(site.at, site.depth, under.span)
            return reach, unknowns[site.line].derivatives(reach)

        self._traced = dict(
            zip(sites, map_jobs(trace, sites, "Tracing rays", progress), strict=True)
        )
        self._noise = Listeners.typical(plan, plan.shots[0].time).noise[:, np.newaxis]
        nights = {shot.deployment: shot.time for shot in plan.shots}.values()
        noises = [Listeners.typical(plan, time).noise[:, np.newaxis] for time in nights]
        self._worst_noise = max(noises, key=np.mean)
        self._static = plan.sites.static_ms / 1000
        self._expected, self._information = cache(self._expect), cache(self._inform)
        self._variance, self._pn = cache(self._vary), cache(self._hears_pn)

    def __call__(self, choice: Choice) -> float:
        variances = [
            self._variance(
                line,
                frozenset(s for s in choice.shots.items() if s[0].line == line),
                choice.stations[line],
            )
            for line in self._weights
        ]
        return float(np.sqrt(np.mean(variances)))

    def pn_chance(self, choice: Choice) -> float:
        """The best chance of a pick where Pn comes first, on the noisiest night."""
        return max((self._pn(*shot) for shot in choice.shots.items()), default=0.0)

    def _hears_pn(self, site: Permit, charge: float) -> float:
        reach = self._traced[site][0]
        wave = reach.waves(charge, site.depth, site.site)[FIRST]
        chance = pickers()[FIRST].expected(clarity(wave.peak, wave.coda, self._worst_noise))[0]
        return float(chance.mean(axis=0)[np.array(reach.first_phases) == "Pn"].max(initial=0))

    def _vary(self, line: str, shots: Shots, stations: int) -> float:
        unknowns = self._unknowns[line]
        ordered = sorted(shots, key=lambda shot: shot[0].name)  # so that sums repeat exactly
        information = sum(
            (self._information(*shot, stations) for shot in ordered), 0 * unknowns.prior
        )
        return float(np.sum(unknowns.posterior(information) * self._weights[line]))

    def _inform(self, site: Permit, charge: float, stations: int) -> Floats:
        """What one shot tells. More stations average out only the errors that they do not share."""
        reach, derivatives = self._traced[site]
        crowd = stations * np.gradient(reach.x) / np.ptp(reach.x)
        apart = np.abs(reach.x[:, np.newaxis] - reach.x)
        information = []
        for phase, rows in derivatives.items():
            picker, (chance, scatter) = pickers()[phase], self._expected(site, charge)[phase]
            shared = picker.shared * np.outer(scatter, scatter) * np.exp(-apart / picker.distance)
            own = ((1 - picker.shared) * scatter**2 + self._static**2) / crowd
            seen = np.sqrt(chance)[:, np.newaxis] * rows
            information.append(seen.T @ linalg.solve(shared + np.diag(own), seen, assume_a="pos"))
        return np.sum(information, axis=0)

    def _expect(self, site: Permit, charge: float) -> dict[str, tuple[Floats, Floats]]:
        """The chance and the error of a pick at each point, over the sites that it may fall on."""
        found = {}
        for phase, wave in self._traced[site][0].waves(charge, site.depth, site.site).items():
            chance, scatter = pickers()[phase].expected(clarity(wave.peak, wave.coda, self._noise))
            error = np.average(scatter, axis=0, weights=chance + 1e-9)
            found[phase] = chance.mean(axis=0) * np.isfinite(wave.time), error
        return found


def _points(plan: Plan, target: str, under: Slice, unknowns: Unknowns) -> Floats:
    """Rows that give the target's values from the unknowns; none if it is not under this line."""
    x, nothing = np.linspace(*under.span, 100), np.empty((0, len(unknowns.prior)))
    if target == MOHO:
        # Nothing reflects under the very ends of a line.
        inner = x[np.minimum(x - x[0], x[-1] - x) > unknowns.z[-1] / 4]
        return unknowns.moho_at(inner) if under.mantle and len(inner) else nothing
    if target == VELOCITY:
        deepest = 1000 * (plan.target.depth_km or 0) or min(np.ptp(x) / 10, unknowns.z[-1])
        z = np.linspace(0, deepest, 20)
        inside = np.ones((len(x), len(z)), bool)
    elif target in (names := [rock.name for rock in under.model.rocks if rock.name]):
        z = np.linspace(under.model.depth[0].min(), unknowns.z[-1], 400)
        inside = within(under.model, target, x, z)
    else:
        raise InputError(f"{target!r} is no target; {nearest(target, [MOHO, VELOCITY, *names])}")
    across, down = np.nonzero(inside)
    return unknowns.velocity_at(x[across], z[down]) if inside.any() else nothing
