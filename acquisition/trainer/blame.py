"""From a spoiled trace back to the action that spoiled it.

A trace comes home by a chain: a unit stands at the station, the notes name it, it is armed, nothing
stops it, it is uploaded, its geophone is sound, and its clock is accounted for. Each link is tested
on the unit's own history. Nothing here knows what a drill planted, so a mistake that no instructor
foresaw is explained in the same way.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from acquisition.motion.shooting import Firing
from acquisition.times import SECOND
from acquisition.trainer.causes import Cause
from acquisition.trainer.day import FieldDay
from acquisition.trainer.drill import MINUTE
from acquisition.trainer.geophone import LEVEL_DEG, NORTH_DEG
from acquisition.trainer.homecoming import clock_checks
from acquisition.trainer.kit import Entry, Kit, Programming, clock_time
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.simulated_board import Event
from processing.gather import Gather

Harm = Literal["degraded", "lost"]

USELESSLY_TIMED_S = 0.100
_POWER_LOST = ("power_off", "battery_flat")


class Finding(NamedTuple):
    """``entry`` is the action at fault; or, if one was ``left_out``, the nearest to its place."""

    harm: Harm
    cause: Cause
    detail: str
    entry: Entry | None
    left_out: str = ""


@dataclass(frozen=True)
class Inquiry:
    """One shot at one of the trainee's stations."""

    day: FieldDay
    firing: Firing
    station: str

    @cached_property
    def kit(self) -> Kit | None:
        """The unit that stood there."""
        time, kits = self.firing.time, self.day.kits.values()
        return next((kit for kit in kits if kit.itinerary.at(time).station == self.station), None)

    def findings(self, trace: Gather | None, problems: Collection[str]) -> list[Finding]:
        """What is wrong with the merged ``trace``, given the merge's own list of its problems."""
        if (kit := self.kit) is None:
            return [self._absence()]
        if trace is None or self.day.notes.get(self.station) != kit.serial:
            return [self._misnoting(kit)]
        if "missing" in problems:
            return [self._gap(kit)]
        found = [*self._geophone(kit, str(trace.components[0])), *self._timing(kit, trace)]
        if "incomplete" in problems:
            has_onset = trace.data[0, round((self._arrival - trace.start) / trace.dt)] != 0
            found.append(self._gap(kit)._replace(harm="degraded" if has_onset else "lost"))
        return found

    @cached_property
    def _arrival(self) -> float:
        return self.day.ground.first_arrival(self.firing.shot.name, self.station)

    def _after(self, seconds: float) -> int:
        return self.firing.time + round(seconds * SECOND)

    def _absence(self) -> Finding:
        detail = "Nothing stood there at the shot."
        if lift := self._here("lift"):
            return Finding("lost", "not_planted", detail, lift)
        plants = (e for e in self.day.journal if e.do == "plant" and e.station == self.station)
        return Finding("lost", "not_planted", detail, next(plants, self._latest("finish")), "plant")

    def _misnoting(self, kit: Kit) -> Finding:
        """Writing a serial number at one station strikes it out at any other."""
        noted = self.day.notes.get(self.station)
        cause: Cause = "swapped_serials" if noted else "not_noted"
        detail = f"Unit {kit.serial} stood there, and the notes have {noted or 'none'}."
        if (entry := self._here("record", until=self.day.now)) is None:
            return Finding("lost", cause, detail, self._here("plant"), "record")
        if entry.serial == kit.serial:
            later = self.day.journal[self.day.journal.index(entry) + 1 :]
            entry = next(e for e in later if e.do == "record" and e.serial == entry.serial)
        return Finding("lost", cause, detail, entry)

    def _geophone(self, kit: Kit, component: str) -> Iterator[Finding]:
        onset = self._after(self._arrival)
        if not kit.itinerary.at(onset).plugged:
            yield self._silence("lost", onset, "The unit recorded only its own noise.")
            return
        if not kit.itinerary.at(end := self._after(self.day.drill.plan.record.end)).plugged:
            yield self._silence("degraded", end, "The trace is cut short.")
        geophone, planted = kit.itinerary.at(onset), self._here("plant", "move")
        if geophone.reversed:
            detail = "It was left wired backward, so the trace is upside down."
            yield Finding("degraded", "reversed", detail, planted, "change_geophone")
        if geophone.loose:
            detail = "It was left loose, so the trace rings."
            yield Finding("degraded", "badly_coupled", detail, planted, "bury")
        if geophone.tilt > LEVEL_DEG:
            detail = f"It was left {geophone.tilt:.0f}° from level."
            yield Finding("degraded", "tilted", detail, planted, "level")
        if component != "Z" and abs(geophone.turn) > NORTH_DEG:
            side = "east" if geophone.turn > 0 else "west"
            detail = f"Its arrow was left {abs(geophone.turn):.0f}° {side} of true north."
            entry = self._here("plant", "move", "orient")
            yield Finding("degraded", "turned", detail, entry, "orient" * (entry is planted))

    def _silence(self, harm: Harm, time: int, detail: str) -> Finding:
        entry = self._here("plant", "unplug", "lift", until=time)
        step = entry.do if entry else "plant"
        cause: Cause = "not_planted" if step == "lift" else "unplugged"
        return Finding(harm, cause, detail, entry, "plug" * (step == "plant"))

    def _timing(self, kit: Kit, trace: Gather) -> Iterator[Finding]:
        """Whether the crew can vouch for a trace's time. The true error only says how bad it is."""
        time, correction = self.firing.time, float(trace.clock_corrections[0])
        error = kit.unit.clock_error(time) / SECOND + float(np.nan_to_num(correction))
        harm: Harm = "lost" if abs(error) > USELESSLY_TIMED_S else "degraded"
        if not (checks := clock_checks(self.day, kit)):
            if np.isnan(correction):
                detail = "It had no GPS fix near the shot, so its clock is unchecked."
                yield Finding(harm, "no_gps_fix", detail, self._here("plant"), "move")
            return
        sync = next((sync for sync in reversed(kit.syncs) if sync.time < time), kit.syncs[0])
        closing = checks.get("closing")
        if sync != checks["opening"]:
            entry = self._during(kit, max(sync.time, checks["opening"].time))
            detail = "This sync came between the shots, and the merge takes one for each unit."
            yield Finding(harm, "clock_reset", detail, entry)
        elif astray := [check for check in (sync, closing) if check and not check.locked]:
            detail = "Its time came from a clock out of lock."
            entry = self._during(kit, astray[0].time)
            yield Finding(harm, "clock_unlocked", detail, entry, "antenna")
        elif closing is None or closing.time < time:
            yield self._unknown_drift(kit)._replace(harm=harm)

    def _unknown_drift(self, kit: Kit) -> Finding:
        """Why no comparison followed the shot while the clock still ran from the same sync."""
        event = self._first_event(kit, self.firing.time, "clock_set", *_POWER_LOST)
        if event and event.kind == "clock_set":
            detail = "This sync set the clock before it was compared, so the drift is unknown."
            return Finding("degraded", "clock_reset", detail, self._during(kit, event.time_ns))
        tried = self._latest("compare", "sync", kit=kit)
        if event and tried and tried.end > event.time_ns:
            return self._power_loss(kit, event, "The clock")
        detail = "No comparison followed the shot, so the drift is unknown."
        upload = self._latest("upload", kit=kit)
        return Finding("degraded", "closing_skipped", detail, upload, "compare")

    def _gap(self, kit: Kit) -> Finding:
        """Why no upload holds a whole record of the shot."""
        record = self.day.drill.plan.record
        start, end = self._after(record.start + 1), self._after(record.end - 1)
        program = next((p for p in reversed(kit.programs) if p.time < start), None)
        if refusal := self._refusal(kit, program.time if program else 0, start):
            return refusal
        if program is None:
            return self._never_armed(kit)
        if not any(first <= start and end <= last for first, last in program.spans):
            return self._armed_wrongly(kit, program)
        stop = next((time for time in kit.stops if program.time < time < end), None)
        event = self._first_event(kit, program.time, *_POWER_LOST)
        if event and event.time_ns < (stop or end):
            return self._power_loss(kit, event, "Its program and clock")
        if stop:
            detail = "This stopped it, and it was not armed again in time."
            return Finding("lost", "stopped", detail, self._during(kit, stop))
        opened = any(program.time <= c.true_start_ns <= start < _end(c) for c in kit.unit.captures)
        if not (opened or kit.is_node):
            detail = "No memory was left when the window came."
            return Finding("lost", "memory_full", detail, self._during(kit, program.time), "erase")
        return self._left_behind(kit, end)

    def _refusal(self, kit: Kit, since: int, until: int) -> Finding | None:
        """Why a unit would not be armed, if the crew tried that in vain between two times."""
        tries = (e for e in self.day.journal if e.do in ("program", "start") and not e.ok)
        entry = next(
            (e for e in tries if e.serial == kit.serial and since <= e.start < until), None
        )
        if entry is None:
            return None
        synced = max((sync.time for sync in kit.syncs if sync.time <= entry.start), default=0)
        event = self._first_event(kit, synced, *_POWER_LOST)
        if event and event.time_ns <= entry.start:
            return self._power_loss(kit, event, "Its program and clock")
        cause: Cause = "switched_off" if kit.is_node else "no_window"
        return Finding("lost", cause, "It could not be armed without a sync.", entry, "sync")

    def _never_armed(self, kit: Kit) -> Finding:
        if kit.is_node:
            detail = "It had not been switched on."
            return Finding("lost", "switched_off", detail, self._here("plant"), "start")
        detail = "The unit had not been armed."
        return Finding("lost", "no_window", detail, self._here("plant"), "program")

    def _armed_wrongly(self, kit: Kit, program: Programming) -> Finding:
        drill, shot, entry = self.day.drill, self.firing.shot, self._during(kit, program.time)
        if shot.time not in drill.windows:
            detail = f"It went at {clock_time(shot.time)}, outside the unit's windows."
            return Finding("lost", "late_shot", detail, self._latest("radio"), "hold")
        if drill.utc_offset and drill.on_the_day(shot.time + drill.utc_offset) in program.shots:
            detail = f"The unit woke {abs(drill.plan.weather.utc_offset_h):g} hours from each shot."
            return Finding("lost", "local_time", detail, entry)
        if shot.time in program.shots:
            return Finding("lost", "no_window", "It was armed too late for this window.", entry)
        if program.room < len(drill.windows):
            detail = f"Old records left room for {program.room} windows."
            return Finding("lost", "memory_full", detail, entry, "erase")
        if shot.name == self.day.late:
            detail = "It was held for a backup window that the unit lacked."
            return Finding("lost", "late_shot", detail, entry)
        return Finding("lost", "no_window", "It was not armed for the time of the shot.", entry)

    def _left_behind(self, kit: Kit, recorded: int) -> Finding:
        """What became of a whole record that no upload has."""
        volatile = kit.unit.profile.storage.medium == "dram"
        event = self._first_event(kit, recorded, "erased", *(_POWER_LOST if volatile else ()))
        if event is None:
            detail = f"The record is still in unit {kit.serial}."
            return Finding("lost", "not_uploaded", detail, self._latest("finish"), "upload")
        if event.kind in _POWER_LOST:
            return self._power_loss(kit, event, "Memory and clock")
        detail = f"It was erased {_when(event)}, and no upload holds it."
        return Finding("lost", "erased", detail, self._during(kit, event.time_ns))

    def _power_loss(self, kit: Kit, event: Event, lost: str) -> Finding:
        if event.kind == "battery_flat":
            detail = f"The battery it was left with died {_when(event)}."
            return Finding("lost", "flat_battery", detail, self._here("plant"), "fresh_battery")
        pull = self._during(kit, event.time_ns + 1)
        detail = f"{lost} went with the power, {_when(event)}."
        return Finding("lost", "battery_pulled", detail, pull)

    @staticmethod
    def _first_event(kit: Kit, since: int, *kinds: str) -> Event | None:
        return next((e for e in kit.unit.events if e.kind in kinds and e.time_ns >= since), None)

    def _here(self, *kinds: str, until: int | None = None) -> Entry | None:
        """The last entry of some kinds at this station that was done by the shot, or ``until``."""
        done = (e for e in reversed(self.day.journal) if e.end <= (until or self.firing.time))
        return next((e for e in done if e.do in kinds and e.station == self.station), None)

    def _latest(self, *kinds: str, kit: Kit | None = None) -> Entry | None:
        entries = (e for e in reversed(self.day.journal) if e.do in kinds)
        return next((e for e in entries if kit is None or e.serial == kit.serial), None)

    def _during(self, kit: Kit, time: int) -> Entry | None:
        own = (entry for entry in self.day.journal if entry.serial == kit.serial)
        return next((entry for entry in own if entry.start < time <= entry.end), None)


def _end(capture: Capture) -> int:
    return capture.true_start_ns + round(capture.count / capture.true_rate * SECOND)


def _when(event: Event) -> str:
    return f"at {clock_time(event.time_ns // MINUTE * MINUTE)} UTC"
