"""Good field practice, as the next thing to do.

The guide shows this to the trainee. An earlier shift follows it too, but for its lapses. It
decides from what the page shows a crew: lamps, readings, the bubble, a stomp and the notebook.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from acquisition.times import SECOND, to_datetime
from acquisition.trainer import actions
from acquisition.trainer.actions import Action, Chore, ComputerJob, HandJob, Job
from acquisition.trainer.causes import PRACTICES, Cause, Plantable
from acquisition.trainer.computer import room
from acquisition.trainer.day import FieldDay
from acquisition.trainer.drill import DAY, MINUTE, STAGES, Fault, Stage
from acquisition.trainer.geophone import LEVEL_DEG, NORTH_DEG, read_stomp
from acquisition.trainer.kit import Kit, clock_time
from processing.errors import InputError

_FRESH = 0.9
"""The share of its full voltage that a battery must show."""
_MOST_STEPS = 1000
_GOOD_STOMP = "In a good stomp Z breaks down first, and is still again within half a second."


class Step(NamedTuple):
    stage: Stage
    action: Action
    advice: str
    why: str = ""


class Crew:
    """A crew that makes no mistakes, but for falling into each of the faults in ``lapses``."""

    def __init__(self, day: FieldDay, lapses: Sequence[Fault] = ()) -> None:
        self.day, self.drill, self.lapses = day, day.drill, lapses

    def work(self, until: Stage = "diagnose") -> list[Action]:
        """Carry on until a stage begins, and give the actions that were taken."""
        taken: list[Action] = []
        while not self.day.finished:
            step = self.next_step()
            if STAGES.index(step.stage) >= STAGES.index(until):
                break
            if len(taken) == _MOST_STEPS:
                problem = f"no crew can finish this drill; one is stuck at: {step.advice}"
                raise InputError.at(self.drill.source.name, problem)
            self.day.do(step.action)
            taken.append(step.action)
        return taken

    def next_step(self) -> Step:
        return next(self._steps())

    def _steps(self) -> Iterator[Step]:
        """Everything that is left to do, of which only the first is sure to be right."""
        day, loading = self.day, self.day.loading
        if day.now < self.drill.windows[0] - 5 * MINUTE:
            for station, kit in loading.items():
                if kit.geophone.station is None:
                    yield from self._prepare("program", station, kit)
            for station in sorted(loading, key=lambda s: (s != day.place, bool(day.kit_at(s)))):
                yield from self._set_out(station)
        yield from self._wait()
        for station in sorted(loading, key=lambda station: station != day.place):
            yield from self._lift(station)
        for station, kit in loading.items():
            yield from self._harvest(station, kit)
        yield Step("close", Chore(do="finish"), "Finish the day, and see what came home.")

    def _prepare(self, stage: Stage, station: str, kit: Kit) -> Iterator[Step]:
        def job(do: ComputerJob | HandJob, advice: str, why: str) -> Step:
            return Step(stage, Job(do=do, serial=kit.serial), advice.format(kit.serial), why)

        profile, sheet = kit.unit.profile, self.drill.windows
        if kit.is_node:
            if not kit.syncs:
                why = "This loads its settings. A node needs no windows: it records all the time."
                yield job("sync", "Sync unit {}.", why)
            return
        if not kit.unit.powered:
            yield job("fresh_battery", "Fit a fresh battery to unit {}.", "It has no power.")
        if kit.seen.status is None:
            yield job("status", "Read the status of unit {}.", "It shows battery and memory.")
            return
        _, status = kit.seen.status
        weak = status.battery_mv < 1000 * _FRESH * profile.battery.full_v
        if weak and not self._lapse("flat_battery", station):
            yield job("fresh_battery", "Change the battery of unit {}.", _rule("flat_battery"))
        if self._lapse("memory_full", station):
            sheet = sheet[: room(profile, status)]
        elif room(profile, status) < len(sheet):
            if not kit.uploads:
                yield job("upload", "Upload the old records in unit {}.", _rule("memory_full"))
            yield job("erase", "Erase unit {}.", _rule("memory_full"))
        if not (kit.syncs and status.clock_is_set) or self._doubts(station, kit):
            yield from self._lock(stage, station)
            yield job("sync", "Sync unit {}.", "This loads its program and sets its clock to UTC.")
        untried = not (kit.seen.calibrated or kit.programs or kit.geophone.station)
        if self.drill.keys.guided and untried:
            why = "A pulse of current lifts the geophone's mass; its swing shows that it is sound."
            yield job("calibrate", "Calibrate unit {}.", why)
        if self._lapse("local_time", station):
            sheet = sorted(self.drill.on_the_day(time + self.drill.utc_offset) for time in sheet)
        if not (kit.armed and kit.programs and set(sheet) <= set(kit.programs[-1].shots)):
            times = tuple(to_datetime(time).time() for time in sheet)
            advice = f"Program unit {kit.serial} for {', '.join(map(clock_time, sheet))}."
            why = "A unit records only in its windows. Include the backup; times are UTC."
            yield Step(stage, actions.Program(serial=kit.serial, times=times), advice, why)

    def _doubts(self, station: str, kit: Kit) -> bool:
        """Whether the computer's log shows the last sync as made out of lock."""
        return not kit.syncs[-1].locked and not self._lapse("clock_unlocked", station)

    def _lock(self, stage: Stage, station: str | None = None) -> Iterator[Step]:
        if not (self.day.computer.clock.locked or self._lapse("clock_unlocked", station)):
            advice = "Aim the satellite clock's antenna."
            yield Step(stage, Chore(do="antenna"), advice, _rule("clock_unlocked"))

    def _set_out(self, station: str) -> Iterator[Step]:
        day, kit = self.day, self.day.kit_at(station)
        stage: Stage = "plant" if kit is None or day.place == station else "inspect"
        if kit is None:
            model = day.loading[station].unit.profile
            spares = (day.loading[station], *day.kits.values())
            kit = next(k for k in spares if not k.geophone.station and k.unit.profile is model)
            yield from self._go(stage, station)
            yield Step(stage, Job(do="plant", serial=kit.serial), f"Plant unit {kit.serial} here.")
        for step in (*self._prepare(stage, station, kit), *self._tend(stage, station, kit)):
            yield from self._go(stage, station)
            yield step

    def _tend(self, stage: Stage, station: str, kit: Kit) -> Iterator[Step]:
        def job(do: ComputerJob | HandJob, advice: str, why: str) -> Step:
            return Step(stage, Job(do=do, serial=kit.serial), advice, why)

        geophone, stomp = kit.geophone, kit.seen.stomp
        shaded = kit.itinerary.sky_view(self.day.now) < 1
        if kit.is_node and shaded and not self._lapse("no_gps_fix", station):
            yield job("move", "Move the node out from under the trees.", _rule("no_gps_fix"))
        if not geophone.plugged and not self._lapse("unplugged", station):
            yield job("plug", "Plug the geophone into the recorder.", _rule("unplugged"))
        if geophone.tilt > LEVEL_DEG and not self._lapse("tilted", station):
            yield job("level", "Level the geophone.", _rule("tilted"))
        if abs(geophone.turn) > NORTH_DEG and not self._lapse("turned", station):
            compass = -self.drill.keys.declination_deg % 360
            orient = actions.Orient(serial=kit.serial, compass_deg=compass)
            advice = f"Turn the arrow to {compass:03.0f}° by compass."
            yield Step(stage, orient, advice, _rule("turned"))
        if not (self._lapse("unplugged", station) or self._lapse("reversed", station)):
            if stomp is None:
                yield job("stomp", "Stomp, and watch the trace.", _GOOD_STOMP)
            elif read_stomp(stomp[0]) == "reversed":
                yield job("change_geophone", "Change the geophone.", _rule("reversed"))
        if kit.is_node:
            if geophone.loose and not self._lapse("badly_coupled", station):
                yield job("bury", "The stomp rings on: dig the node in.", _rule("badly_coupled"))
            if not kit.armed and not self._lapse("switched_off", station):
                why = "REC shows that it records, and GPS that it has a fix. See both lit."
                yield job("start", "Switch the node on.", why)
        elif self.drill.keys.guided and not kit.seen.pressed:
            why = "REC lights while the unit records a calibration pulse: it is armed and well."
            yield job("button", "Press the recorder's button.", why)
        yield from self._note(stage, station, kit)

    def _note(self, stage: Stage, station: str, kit: Kit) -> Iterator[Step]:
        for fault in self.lapses:
            if fault.kind == "swapped_serials" and station in fault.stations:
                kit = self.day.loading[fault.stations[1 - fault.stations.index(station)]]
                break
        if self.day.notes.get(station) != kit.serial:
            advice = f"Write {kit.serial} against {station} in the notebook."
            why = "The merge knows where a unit stood only from these notes."
            yield Step(stage, actions.Record(station=station, serial=kit.serial), advice, why)

    def _wait(self) -> Iterator[Step]:
        day = self.day
        if day.can_hold and not any(fault.kind == "late_shot" for fault in self.lapses):
            advice = "Tell the shooter to hold for the backup window."
            yield Step("inspect", Chore(do="hold"), advice, _rule("late_shot"))
        if (left := self.drill.plan.deployments[0].retrieve - day.now) > 0:
            wait = actions.Wait(duration_s=min(left, DAY) // SECOND)
            yield Step("inspect", wait, "Skip ahead to the next event.", self._prospect())

    def _prospect(self) -> str:
        """What the wait will bring, as things really stand."""
        day, first = self.day, self.drill.windows[0]
        kits = {station: day.kit_at(station) for station in day.loading}
        idle = [
            station
            for station, kit in kits.items()
            if kit is None or not (kit.armed or (kit.programs and day.now > first))
        ]
        if idle:
            return f"No unit was made ready at {', '.join(idle)}. To save the shots, use Go back."
        if day.now > max(shot.time for shot in day.shots):
            return "The shots are over. Pick-up is in the morning."
        return "The units record the shots by themselves. Pick-up is in the morning."

    def _lift(self, station: str) -> Iterator[Step]:
        if kit := self.day.kit_at(station):
            yield from self._go("lift", station)
            yield from self._note("lift", station, kit)
            if kit.fault_lamp and self._lapse("battery_pulled", station):
                yield Step("lift", Job(do="pull_battery", serial=kit.serial), "Pull the battery.")
            why = "It can stay switched on." if kit.is_node else _rule("battery_pulled")
            yield Step("lift", Job(do="lift", serial=kit.serial), f"Lift unit {kit.serial}.", why)

    def _harvest(self, station: str, kit: Kit) -> Iterator[Step]:
        def job(do: ComputerJob | HandJob, advice: str, why: str = "") -> Step:
            return Step("upload", Job(do=do, serial=kit.serial), advice.format(kit.serial), why)

        shot = max(shot.time for shot in self.day.shots)
        if not kit.unit.powered:
            yield job("fresh_battery", "Fit a fresh battery to unit {}.", "It has no power.")
        status = kit.seen.status[1] if kit.seen.status else None
        if kit.is_node and status is None:
            yield job("status", "Read the status of unit {}.", "Its last fix shows where it stood.")
        if kit.seen.fixed_at and kit.seen.fixed_at == kit.itinerary.at(shot).station:
            yield from self._note("upload", kit.seen.fixed_at, kit)
        compared = kit.is_node or any(
            check.time > shot and check.locked for check in kit.comparisons
        )
        hopeless = status is not None and not status.clock_is_set
        if not (compared or hopeless or self._lapse("closing_skipped", station)):
            yield from self._lock("upload")
            yield job("compare", "Compare the clock of unit {}.", _rule("closing_skipped"))
        if not any(filed.time >= shot for filed in kit.uploads):
            yield job("upload", "Upload unit {}.", _rule("not_uploaded"))
        if status and status.used_bytes:
            yield job("erase", "Erase unit {} for its next survey.", _rule("erased"))

    def _go(self, stage: Stage, station: str) -> Iterator[Step]:
        if self.day.place != station:
            advice = f"Drive to {station}."
            yield Step(stage, actions.Drive(station=station), advice, "Choose it on the map.")

    def _lapse(self, kind: Plantable, station: str | None) -> bool:
        return any(fault.kind == kind and station in fault.stations for fault in self.lapses)


def _rule(cause: Cause) -> str:
    return PRACTICES[cause].rule
