"""What goes wrong, to which unit, and when."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import get_args

import simpy

from acquisition.plan.fleet import immunity
from acquisition.plan.loading import Plan
from acquisition.survey import FaultKind, Placement
from acquisition.times import SECOND
from firmware_sim import Profile, Recorder
from processing.seeds import generator

_OUTAGE_SECONDS = 5
_JUMP_SECONDS = (0.1, 3.0)


@dataclass(frozen=True)
class Fault:
    """``share`` places it between the planting of the unit (0) and the last shot (1)."""

    kind: FaultKind
    placement: Placement
    share: float
    size: float


def draw_faults(plan: Plan, placement: Placement) -> list[Fault]:
    """The faults that the plan scripts for a placement, and those that chance adds."""
    where = (placement.deployment, placement.station)
    scripted = {f.kind for f in plan.faults.scripted if (f.deployment, f.station) == where}
    profile = plan.profiles[placement.instrument]
    random = generator(plan.seed, "faults", *where)
    faults = []
    for kind in get_args(FaultKind):
        chance, share, size = random.random(3).tolist()
        strikes = kind in scripted or chance < getattr(plan.faults, kind)
        if strikes and not immunity(profile, kind):
            faults.append(Fault(kind, placement, share, 2 * size - 1))
    return faults


def strike(
    env: simpy.Environment, fault: Fault, unit: Recorder, first_shot: float, last_shot: float
) -> Generator[simpy.Event, None, None]:
    """Do a fault to a unit that has just been planted. The shots' times are the simulation's.

    Faults of the crew's, such as an unplugged geophone, do nothing to the unit itself.
    """
    wait = fault.share * max(last_shot - env.now, 0)
    match fault.kind:
        case "weak_battery":
            unit.weaken_battery(wait / 3600 * _hunger(unit.profile))
        case "dead_link":
            unit.link_dead = True
        case "power_loss":
            yield env.timeout(wait)
            unit.power_off()
            yield env.timeout(_OUTAGE_SECONDS)
            unit.power_on()
        case "tape_jam":  # a tape can only jam while it is in use
            yield env.timeout(max(first_shot + fault.share * (last_shot - first_shot) - env.now, 0))
            unit.jam_tape()
        case "clock_jump":
            yield env.timeout(wait)
            least, most = _JUMP_SECONDS
            seconds = least * (most / least) ** abs(fault.size)
            unit.jump_clock(round(SECOND * (seconds if fault.size > 0 else -seconds)))


def _hunger(profile: Profile) -> float:
    """The current that a planted unit draws for most of its time, over that of its sleep."""
    battery, receiver = profile.battery, profile.gps.mean_ma if profile.gps else 0.0
    own = battery.record_ma if profile.continuous else battery.sleep_ma
    return (own + receiver) / battery.sleep_ma
