"""A shot as it really goes: a little off its time, and as strong as its ground allows."""

from dataclasses import dataclass

import numpy as np

from acquisition.plan.loading import Plan
from acquisition.survey import Shot, ShotSite
from acquisition.times import SECOND
from firmware_sim import ReferenceClock
from processing.arrays import Floats
from processing.earth import Earth
from processing.rays.coefficients import Medium
from processing.seeds import generator, split_seed
from processing.synthetics.sources import SLEDGE_KG, Charge, Impact, Source, Vibrator

JUST_UNDER = 1e-3
"""Metres by which a source is sunk, so that one on a boundary is plainly in the layer beneath."""
MOST_VP_VS = 10.0
"""Water is taken for mud where a source needs an S velocity."""

# All assumed.
_SITES = {"rock": (1.0, 1.0), "wet": (1.6, 0.9), "dry": (0.4, 0.7), "lake": (4.0, 0.65)}
"""A charge's amplitude and corner frequency, relative to a tamped hole's."""
_SCATTER = 0.15
_SHOT_BOX_ERROR = 0.02
_DROP_M = 2.0
_BLOW_SCATTER = {"hammer": 0.15, "weight-drop": 0.05, "vibroseis": 0.02}
_ASKEW = 0.4
"""The most of a blow that lands late, and the most that it is late, in periods of its corner."""


@dataclass(frozen=True)
class Firing:
    """A shot, and what it did to the ground.

    Attributes
    ----------
    source : the moment or force of one ordinary blow, sweep or charge of this kind, in this ground.
    time : the true one, in nanoseconds UTC.
    correction : the seconds that the shooter logs it as late.
    strength : this shot's, relative to ``source``.
    strikes : the true time and the strength of each copy of ``source`` that the ground feels.
    seed : chooses whatever else is random about its waves.
    """

    shot: Shot
    source: Source
    time: int
    correction: float
    strength: float
    strikes: tuple[tuple[int, float], ...]
    seed: int

    @property
    def times(self) -> tuple[int, ...]:
        """When each blow or sweep truly begins."""
        return tuple(time + self.time - self.shot.time for time in self.shot.firing_times)


def fire(plan: Plan, shot: Shot) -> Firing:
    """A shot box fires by its own clock, which the shooter checks against a satellite clock."""
    random = generator(plan.seed, "shot", shot.name)
    time, correction = shot.time + round(SECOND * random.normal(0, _SHOT_BOX_ERROR)), 0.0
    strength, seed = random.lognormal(0, _SCATTER), int(random.integers(2**62))
    source = usual_source(shot, rock_at(plan.earth, shot.position))
    if not has_shot_box(plan, shot):
        time = shot.time
    else:
        clock = ReferenceClock(plan.crews.clock, split_seed(plan.seed, "shot clock", shot.name))
        correction = (clock.read(time) - shot.time) / SECOND
    strikes = tuple(
        (begins + time - shot.time + round(SECOND * delay), strength * share)
        for begins in shot.firing_times
        for delay, share in _blow(shot, source, random)
    )
    return Firing(shot, source, time, correction, strength, strikes, seed)


def has_shot_box(plan: Plan, shot: Shot) -> bool:
    """Only explosives have one, and only where no cable carries the instant of the shot."""
    return shot.source == "explosive" and not any(p.cabled for p in plan.profiles.values())


def usual_source(shot: Shot, rock: Medium) -> Source:
    """What one charge, blow or sweep of a shot does to the ``rock`` that it is in, or on."""
    if shot.source == "explosive":
        return usual_charge(shot.charge, shot.site, rock)
    if (sweep := shot.sweep) is not None:
        return Vibrator(sweep.force, sweep.low, sweep.high, sweep.length)
    kilograms = SLEDGE_KG if shot.source == "hammer" else shot.energy / (9.81 * _DROP_M)
    return Impact.struck(shot.energy, kilograms, rock)


def usual_charge(kilograms: float, site: ShotSite, rock: Medium) -> Charge:
    """A charge that couples as its site usually does."""
    return Charge.fired(kilograms, rock, *_SITES[site], flooded=site in ("wet", "lake"))


def rock_at(earth: Earth, position: Floats) -> Medium:
    """The rock at x, y and z, or at the surface if that is lower."""
    x, y, z = position
    z = max(z, earth.surface([(x, y)])[0]) + JUST_UNDER
    vp, vs, density, *_ = (float(np.ravel(value)[0]) for value in earth.materials_at(x, y, z))
    return Medium(vp, max(vs, vp / MOST_VP_VS), density)


def _blow(shot: Shot, source: Source, random: np.random.Generator) -> list[tuple[float, float]]:
    """Seconds late, and strength. No two blows land alike: one edge of the plate follows."""
    strength = random.lognormal(0, _BLOW_SCATTER.get(shot.source, 0.0))
    if not isinstance(source, Impact):
        return [(0.0, strength)]
    share, delay = random.uniform(0, _ASKEW, 2).tolist()
    return [(0.0, (1 - share) * strength), (delay / source.corner, share * strength)]
