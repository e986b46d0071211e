"""One trainee's field day. Time passes only through actions, so a log of them repeats it."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import time as TimeOfDay

import numpy as np
import simpy

from acquisition.motion.shooting import Firing, fire
from acquisition.simulation.bench import Steps
from acquisition.simulation.logbook import Logbook
from acquisition.simulation.logistics import drive_seconds
from acquisition.survey import Shot
from acquisition.times import SECOND
from acquisition.trainer import actions
from acquisition.trainer.actions import Action, NotNow
from acquisition.trainer.causes import Plantable
from acquisition.trainer.computer import Computer
from acquisition.trainer.drill import DAY, HOUR, MINUTE, SHELF_LIFE, Drill
from acquisition.trainer.geophone import HandledItinerary
from acquisition.trainer.handling import Hands
from acquisition.trainer.kit import RADIO, YOU, Entry, Kit, SatelliteClock, clock_time
from acquisition.trainer.setting import Setting
from firmware_sim import Recorder
from hil import LinkError
from processing.seeds import generator

LONGEST_DAY = 7 * DAY
_ANTENNA_SECONDS = 600
_CLOCK_NUMBER = 1000


class FieldDay:
    """The trainee's units, truck and notebook, and the shooter who does not wait for them.

    ``loading`` is the unit that a crew would take to each station, ``notes`` the one that the
    notebook lists there, and ``late`` the shot that is held up, if one is.
    """

    def __init__(self, drill: Drill, seed: int) -> None:
        plan, (deployment,) = drill.plan, drill.plan.deployments
        self.drill, self.seed, self.setting = drill, seed, Setting.of(drill)
        self.log = Logbook(simpy.Environment(), deployment.start - SHELF_LIFE)
        ground = self.setting.ground(plan.shots)
        self.firings: list[Firing] = list(ground.firings)
        self.sites = dict(ground.sites)
        self.ground = replace(ground, firings=self.firings, sites=self.sites)
        self.stations = {station.name: station for station in plan.stations}
        self.kits = {p.serial: self._kit(p.instrument, p.serial) for p in drill.placements}
        self.loading = self._load_truck()
        clock = SatelliteClock(plan.crews.clock, plan.seed, _CLOCK_NUMBER)
        self.computer = Computer(self.log, clock, plan, self.firings)
        self.hands = Hands(self.log, plan, seed, drill.keys.declination_deg)
        self.actor = YOU
        self.place: str | None = None
        self.notes: dict[str, int] = {}
        self.journal: list[Entry] = []
        self.late: str | None = None
        self.diagnosis: dict[str, Plantable] | None = None
        self.finished = False
        self._call = self.log.env.event()

    @property
    def now(self) -> int:
        return self.log.now

    @property
    def shots(self) -> list[Shot]:
        """The shots at the times when they went, or will go."""
        return [firing.shot for firing in self.firings]

    @property
    def can_hold(self) -> bool:
        return any(
            s.name == self.late and self.now < s.time < self.drill.backup for s in self.shots
        )

    def kit_at(self, station: str | None) -> Kit | None:
        planted = (kit for kit in self.kits.values() if kit.geophone.station == station)
        return next(planted, None) if station else None

    def at_hand(self, kit: Kit) -> bool:
        return kit.geophone.station in (None, self.place)

    def do(self, action: Action) -> Entry | None:
        """Carry out an action to its end. A wait, which ends early on a call, makes no entry."""
        if self.finished and (self.diagnosis is not None or action.do != "diagnose"):
            raise NotNow("This drill is over.")
        start, ok = self.now, True
        try:
            text = self.run(self._steps(action))
        except LinkError as error:
            text, ok = f"{action.do.capitalize()} failed: {error}.", False
        if action.do == "wait":
            return None
        serial = getattr(action, "serial", None)
        station = getattr(action, "station", self.place)
        entry = Entry(start, self.now, self.actor, action.do, text, serial, station, ok)
        self.journal.append(entry)
        if action.do == "hold":
            backup = clock_time(self.drill.backup)
            self.radio(f"Shooter: understood. I will hold {self.late} until {backup} UTC.", "held")
        return entry

    def run(self, steps: Steps) -> str:
        """Run a process, then on to a whole second, so that no rounding builds up."""
        env = self.log.env
        try:
            return str(env.run(env.process(steps)))
        finally:
            env.run(env.timeout(math.ceil(env.now) - env.now))

    def radio(self, text: str, do: str = "radio") -> None:
        self.journal.append(Entry(self.now, self.now, RADIO, do, text))
        call, self._call = self._call, self.log.env.event()
        call.succeed()

    def at(self, time: int, happen: Callable[[], None]) -> None:
        self.log.until(time).callbacks.append(lambda _: happen())

    def move_shot(self, name: str, time: int) -> None:
        index = [shot.name for shot in self.shots].index(name)
        self.firings[index] = fire(self.drill.plan, replace(self.shots[index], time=time))
        self.announce(self.shots[index])

    def announce(self, shot: Shot) -> None:
        """The shooter calls once the ground is quiet again, unless the shot has been moved."""

        def call() -> None:
            if shot in self.shots:
                self.radio(f"Shooter: {shot.name} fired at {clock_time(shot.time)} UTC.", "fired")

        self.at(shot.time + 2 * MINUTE, call)

    def _kit(self, model: str, serial: int) -> Kit:
        plan, itinerary = self.drill.plan, HandledItinerary(self.ground)
        profile = plan.profiles[model]
        unit = Recorder(self.log.env, profile, serial, plan.seed, self.log.epoch, itinerary)
        return Kit(unit, itinerary)

    def _load_truck(self) -> dict[str, Kit]:
        kits = list(self.kits.values())
        pile = [kits[i] for i in generator(self.seed, "loading").permutation(len(kits))]
        return {
            p.station: pile.pop([kit.unit.profile.name for kit in pile].index(p.instrument))
            for p in self.drill.placements
        }

    def _steps(self, action: Action) -> Steps:
        match action:
            case actions.Wait(duration_s=seconds):
                if self.now + seconds * SECOND > self.log.epoch + LONGEST_DAY:
                    raise NotNow("The survey has been over for days. Finish the drill.")
                yield self.log.env.timeout(seconds) | self._call
                return ""
            case actions.Drive(station=station):
                return (yield from self._drive(station))
            case actions.Job() | actions.Program() | actions.Orient():
                return (yield from self._work(action))
            case actions.Record(station=station, serial=serial):
                return self._record(station, serial)
            case actions.Note(text=text):
                return text
            case actions.Diagnose(causes=causes):
                return self._diagnose(causes)
            case actions.Chore(do="antenna"):
                yield self.log.env.timeout(_ANTENNA_SECONDS)
                self.computer.clock.astray = 0
                return "Antenna aimed again. The satellite clock is in lock."
            case actions.Chore(do="hold"):
                return self._hold()
        wait = round(2 * self.drill.plan.record.end * SECOND)
        while self.now < (end := max(s.time for s in self.shots) + wait):
            yield self.log.until(end)
        self.finished = True
        return "Closed the day."

    def _work(self, action: actions.Job | actions.Program | actions.Orient) -> Steps:
        kit = self._known(action.serial)
        if not self.at_hand(kit):
            raise NotNow(f"Unit {kit.serial} is out on the line; drive to its station.")
        if action.do in kit.unsuited:
            job, model = action.do.replace("_", " "), kit.unit.profile.name.upper()
            raise NotNow(f"Unit {kit.serial} is a {model}, which has no use for '{job}'.")
        if isinstance(action, actions.Program):
            return self.computer.work(kit, "program", sorted(set(map(self._when, action.times))))
        if isinstance(action, actions.Orient):
            return self.hands.orient(kit, action.compass_deg)
        if action.do == "plant":
            return self.hands.plant(kit, self._vacancy(kit))
        by_hand = getattr(self.hands, action.do, None)
        return by_hand(kit) if by_hand else self.computer.work(kit, action.do)

    def _when(self, time: TimeOfDay) -> int:
        return self.drill.on_the_day(time.hour * HOUR + time.minute * MINUTE + time.second * SECOND)

    def _vacancy(self, kit: Kit) -> str:
        if self.place is None:
            raise NotNow("You are at the base; drive to a station first.")
        if other := self.kit_at(self.place):
            raise NotNow(f"Unit {other.serial} is planted here already.")
        self._require_model(self.place, kit)
        return self.place

    def _drive(self, station: str | None) -> Steps:
        if station is not None:
            self._require_own(station)
        if station == self.place:
            raise NotNow("You are there already.")
        base = np.mean([s.position for s in self.stations.values()], axis=0)
        ends = (self.stations[name].position if name else base for name in (self.place, station))
        yield self.log.env.timeout(drive_seconds(self.drill.plan, math.dist(*ends)))
        self.place = station
        return f"Drove to {station or 'the base'}."

    def _record(self, station: str, serial: int | None) -> str:
        self._require_own(station)
        if serial is None:
            self.notes.pop(station, None)
            return f"Struck out the unit at {station}."
        self._require_model(station, self._known(serial))
        twice = [name for name, noted in self.notes.items() if noted == serial and name != station]
        self.notes = {name: noted for name, noted in self.notes.items() if name not in twice}
        self.notes[station] = serial
        return f"Noted at {station}{''.join(f', and struck out at {name}' for name in twice)}."

    def _hold(self) -> str:
        if self.late is None or not self.can_hold:
            raise NotNow("No shot is waiting for a word from you.")
        self.move_shot(self.late, self.drill.backup)
        return f"Told the shooter to hold {self.late} until {clock_time(self.drill.backup)} UTC."

    def _diagnose(self, causes: dict[str, Plantable]) -> str:
        if self.drill.keys.begin != "diagnose":
            raise NotNow("This drill asks for no diagnosis.")
        for station in causes:
            self._require_own(station)
        self.diagnosis = causes
        return "Handed in the diagnosis."

    def _known(self, serial: int) -> Kit:
        if serial not in self.kits:
            raise NotNow(f"Your crew has no unit {serial}.")
        return self.kits[serial]

    def _require_own(self, station: str) -> None:
        if station not in self.loading:
            raise NotNow(f"{station} is not one of your stations.")

    def _require_model(self, station: str, kit: Kit) -> None:
        wanted, found = (k.unit.profile.name.upper() for k in (self.loading[station], kit))
        if found != wanted:
            raise NotNow(f"{station} takes a {wanted}, and unit {kit.serial} is a {found}.")
