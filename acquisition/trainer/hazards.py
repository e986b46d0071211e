"""Setting a drill up: what is wrong with the equipment, and what the earlier shift leaves."""

from dataclasses import replace

from acquisition.simulation.bench import Steps
from acquisition.times import SECOND
from acquisition.trainer.actions import Drive
from acquisition.trainer.day import FieldDay
from acquisition.trainer.drill import HOUR, MINUTE, Drill, Fault
from acquisition.trainer.kit import EARLIER_SHIFT, YOU, Kit, Seen, clock_time
from acquisition.trainer.procedure import Crew
from hil import SimulatedLink, Window

_WINDOWS_LEFT = 2.5
_PART_USED = 1.2
"""A part-used battery's life at 20 C, as a multiple of the time until pick-up."""


def begin(drill: Drill, seed: int) -> FieldDay:
    """A day at the moment when the trainee takes over."""
    day = FieldDay(drill, seed)
    faults = drill.faults(seed)
    for fault in faults:
        _plant(day, fault)
    for shot in day.shots:
        day.announce(shot)
    day.log.env.run(day.log.until(drill.plan.deployments[0].start))

    day.actor = EARLIER_SHIFT
    Crew(day, faults).work(until=drill.keys.begin)
    if day.place and not day.finished:
        day.do(Drive())
    day.actor = YOU
    for kit in day.kits.values():
        kit.seen = Seen()
    return day


def _plant(day: FieldDay, fault: Fault) -> None:
    """Faults that are no more than a crew's lapse, such as a skipped step, need nothing here."""
    station = fault.stations[0]
    kit, (deployment,) = day.loading[station], day.drill.plan.deployments
    match fault.kind:
        case "memory_full":
            for other in day.kits.values():
                day.log.env.process(_leave_running(day, other, full=other is kit))
        case "clock_unlocked":
            day.computer.outages[kit.serial] = round((0.2 + 0.3 * fault.size) * SECOND)
        case "flat_battery":
            hours = (deployment.retrieve - deployment.start) / HOUR * (_PART_USED + fault.size / 5)
            day.at(deployment.start, lambda: kit.unit.weaken_battery(hours))
        case "battery_pulled":
            last = day.drill.backup - MINUTE
            day.at(last, lambda: kit.unit.weaken_battery((deployment.retrieve - last) / HOUR + 12))
        case "reversed":
            kit.handle(reversed=True)
        case "tilted":
            day.hands.soft_ground[station] = 16 + 8 * fault.size
        case "no_gps_fix":
            day.sites[station] = replace(day.sites[station], sky=0.0)
        case "late_shot":
            shot = day.shots[int(fault.size * len(day.shots))]
            day.at(shot.time - 3 * MINUTE, lambda: _hold_up(day, shot.name, shot.time + 6 * MINUTE))


def _hold_up(day: FieldDay, shot: str, ready: int) -> None:
    day.late = shot
    day.move_shot(shot, ready)
    day.radio(
        f"Shooter: broken firing line at {shot}. I can be ready at {clock_time(ready)} UTC, "
        "and will fire then unless I hear from you."
    )


def _leave_running(day: FieldDay, kit: Kit, full: bool) -> Steps:
    """A unit as the last survey left it. Its memory is filled the real way: by recording."""
    profile, link = kit.unit.profile, SimulatedLink(day.log.env, kit.unit)
    yield from link.run(link.host.download_program())
    yield from link.run(link.host.set_clock())
    if full:
        seconds = (profile.windows_that_fit(profile.window_s) - _WINDOWS_LEFT) * profile.window_s
        yield from link.run(link.host.program_windows([Window(day.now + MINUTE, seconds)]))
