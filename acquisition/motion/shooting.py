"""A shot as it really goes: a little off its time, as strong as its hole allows."""

from dataclasses import dataclass

from acquisition.plan.loading import Plan
from acquisition.survey import Shot
from acquisition.times import SECOND
from firmware_sim import ReferenceClock
from processing.seeds import generator, split_seed
from processing.synthetics import Explosion

SITES = {"rock": (1.0, 1.0), "wet": (1.6, 0.9), "dry": (0.4, 0.7), "lake": (4.0, 0.65)}
"""Amplitude and corner frequency, relative to a hole in rock. Assumed."""
_SCATTER = 0.15
_SHOT_BOX_ERROR = 0.02


@dataclass(frozen=True)
class Firing:
    """``time`` is the true one. ``correction`` is the seconds that the shooter logs it as late."""

    shot: Shot
    explosion: Explosion
    time: int
    correction: float

    @property
    def times(self) -> tuple[int, ...]:
        """When each blow or sweep truly begins."""
        return tuple(time + self.time - self.shot.time for time in self.shot.firing_times)


def fire(plan: Plan, shot: Shot) -> Firing:
    """The shot box fires by its own clock, which the shooter checks against a satellite clock.

    Only explosives have one, and only where no cable carries the instant of the shot.
    """
    random = generator(plan.seed, "shot", shot.name)
    time = shot.time + round(SECOND * random.normal(0, _SHOT_BOX_ERROR))
    clock = ReferenceClock(plan.crews.clock, split_seed(plan.seed, "shot clock", shot.name))
    coupling, pitch = SITES[shot.site]
    coupling *= random.lognormal(0, _SCATTER)
    explosion = Explosion(shot.charge, shot.depth, coupling, pitch, int(random.integers(2**62)))
    if shot.source != "explosive":
        return Firing(shot, explosion, shot.time, 0.0)
    return Firing(shot, explosion, time, (clock.read(time) - shot.time) / SECOND)
