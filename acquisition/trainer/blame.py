"""From a spoiled trace back to the action that spoiled it.

Nothing here knows what a drill planted. It reads the merge's findings and the true history of
the unit, so it explains a mistake that no instructor foresaw in the same way.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from acquisition.motion.shooting import Firing
from acquisition.times import SECOND
from acquisition.trainer.causes import Cause
from acquisition.trainer.day import FieldDay
from acquisition.trainer.geophone import LEVEL_DEG, NORTH_DEG
from acquisition.trainer.homecoming import clock_checks
from acquisition.trainer.kit import Entry, Kit, clock_time
from processing.gather import Gather

Harm = Literal["degraded", "lost"]

WELL_TIMED_S = 0.010
USELESSLY_TIMED_S = 0.100


class Finding(NamedTuple):
    """``entry`` is the action at fault, or the last one before the step that was left out."""

    harm: Harm
    cause: Cause
    detail: str
    entry: Entry | None


@dataclass(frozen=True)
class Inquiry:
    """One shot at one of the trainee's stations."""

    day: FieldDay
    firing: Firing
    station: str

    def findings(self, trace: Gather | None, problems: Collection[str]) -> list[Finding]:
        """What is wrong with the merged ``trace``, given the merge's own list of its problems."""
        time, noted = self.firing.time, self.day.notes.get(self.station)
        kits = self.day.kits.values()
        kit = next((k for k in kits if k.itinerary.at(time).station == self.station), None)
        if kit is None:
            entry = self._last("lift", before=time) or self._last("plant", "finish", first=True)
            return [Finding("lost", "not_planted", "Nothing stood there at the shot.", entry)]
        if trace is None or noted != kit.serial:
            cause: Cause = "swapped_serials" if noted else "not_noted"
            detail = f"Unit {kit.serial} stood there, and the notes have {noted or 'none'}."
            entry = self._last("record") or self._last("plant")
            return [Finding("lost", cause, detail, entry)]
        if "missing" in problems:
            return [Finding("lost", *self._gap(kit))]
        found = [
            *self._geophone(kit, str(trace.components[0]), problems),
            *self._timing(kit, trace),
        ]
        if "incomplete" in problems:
            arrival = self.day.ground.first_arrival(self.firing.shot.name, self.station)
            has_onset = trace.data[0, round((arrival - trace.start) / trace.dt)] != 0
            found.append(Finding("degraded" if has_onset else "lost", *self._gap(kit)))
        return found

    def _geophone(self, kit: Kit, component: str, problems: Collection[str]) -> Iterator[Finding]:
        time = self.firing.time
        geophone, planted = kit.itinerary.at(time), self._last("plant", before=time)
        if "dead" in problems and not geophone.plugged:
            entry = self._last("plant", "unplug", before=time)
            yield Finding(
                "lost", "unplugged", "Left unplugged, the unit recorded only its own noise.", entry
            )
            return
        if geophone.reversed:
            yield Finding(
                "degraded",
                "reversed",
                "It was left wired backward, so the trace is upside down.",
                planted,
            )
        if geophone.tilt > LEVEL_DEG:
            detail = f"It was left {geophone.tilt:.0f}° from level."
            yield Finding("lost" if "dead" in problems else "degraded", "tilted", detail, planted)
        if component != "Z" and abs(geophone.turn) > NORTH_DEG:
            side = "east" if geophone.turn > 0 else "west"
            detail = f"Its arrow was left {abs(geophone.turn):.0f}° {side} of true north."
            yield Finding("degraded", "turned", detail, self._last("plant", "orient", before=time))

    def _timing(self, kit: Kit, trace: Gather) -> Iterator[Finding]:
        correction = float(trace.clock_corrections[0])
        error = kit.unit.clock_error(self.firing.time) / SECOND + float(np.nan_to_num(correction))
        if np.isfinite(correction) and abs(error) <= WELL_TIMED_S:
            return
        harm: Harm = "lost" if abs(error) > USELESSLY_TIMED_S else "degraded"
        checks = clock_checks(self.day, kit)
        if astray := [check for check in checks.values() if not check.locked]:
            entry = self._during(astray[0].time)
            yield Finding(harm, "clock_unlocked", "Its time came from a clock out of lock.", entry)
        elif "closing" not in checks:
            detail = "No comparison followed the shots, so the drift is unknown."
            yield Finding(harm, "closing_skipped", detail, self._last("upload", kit=kit))
        else:
            entry = self._last("sync", kit=kit)
            yield Finding(harm, "clock_reset", "Its drift was measured wrongly.", entry)

    def _gap(self, kit: Kit) -> tuple[Cause, str, Entry | None]:
        """Why the upload holds no whole record of the shot."""
        record = self.day.drill.plan.record
        start, end = (self.firing.time + round(at * SECOND) for at in (record.start, record.end))
        for capture in kit.unit.captures:
            stop = capture.true_start_ns + round(capture.count / capture.true_rate * SECOND)
            if capture.true_start_ns <= start + SECOND and stop >= end - SECOND:
                return self._loss(kit, stop, self.day.now) or (
                    "not_uploaded",
                    f"The record is still in unit {kit.serial}.",
                    self._last("finish"),
                )
        return self._never_recorded(kit, end)

    def _loss(self, kit: Kit, since: int, until: int) -> tuple[Cause, str, Entry | None] | None:
        for time, kind, _ in kit.unit.events:
            when = f"at {clock_time(time // (60 * SECOND) * 60 * SECOND)} UTC"
            if not since <= time <= until:
                continue
            if kind == "battery_flat":
                entry = self._last("plant", before=time)
                return "flat_battery", f"The battery it was left with died {when}.", entry
            if kind == "power_off":
                entry = self._last("pull_battery", kit=kit, after=time, first=True)
                return "battery_pulled", f"Memory and clock went with the power, {when}.", entry
            if kind == "erased" and since > self.firing.time:
                return (
                    "erased",
                    f"It was erased {when}, and the upload lacks it.",
                    self._during(time),
                )
        return None

    def _never_recorded(self, kit: Kit, end: int) -> tuple[Cause, str, Entry | None]:
        drill, shot = self.day.drill, self.firing.shot
        program = next((p for p in reversed(kit.programs) if p.time < shot.time), None)
        if program is None:
            return "no_window", "The unit was never armed.", self._last("plant", before=end)
        entry, planned = self._during(program.time), {s.name: s.time for s in drill.plan.shots}
        if shot.time in program.shots:
            if loss := self._loss(kit, program.time, end):
                return loss
            if stops := [time for time in kit.stops if program.time < time < end]:
                return "stopped", "Its windows were cancelled.", self._during(stops[0])
            if not all(sync.locked for sync in kit.syncs):
                return "clock_unlocked", "Its window opened at the wrong time.", entry
            return "memory_full", "No memory was left when the window came.", entry
        if shot.time not in drill.windows:
            call = self._last("radio", anywhere=True)
            return "late_shot", f"It went at {clock_time(shot.time)}, while every unit slept.", call
        if drill.utc_offset and drill.on_the_day(shot.time + drill.utc_offset) in program.shots:
            hours = abs(drill.plan.weather.utc_offset_h)
            return "local_time", f"The unit woke {hours:g} hours from each shot.", entry
        if program.room < len(drill.windows):
            return "memory_full", f"Old records left room for {program.room} windows.", entry
        if shot.time != planned[shot.name]:
            return "late_shot", "It was held for a backup window that the unit lacked.", entry
        return "no_window", "The unit was not armed for the time of the shot.", entry

    def _last(
        self,
        *kinds: str,
        kit: Kit | None = None,
        after: int = 0,
        before: int | None = None,
        first: bool = False,
        anywhere: bool = False,
    ) -> Entry | None:
        """The latest entry of some kinds: for a unit if one is given, or else for the station."""
        entries = [
            entry
            for entry in self.day.journal
            if entry.do in kinds and after <= entry.start <= (before or self.day.now)
            if anywhere
            or entry.do == "finish"
            or (entry.serial == kit.serial if kit else entry.station == self.station)
        ]
        return entries[0 if first else -1] if entries else None

    def _during(self, time: int) -> Entry | None:
        return next((e for e in self.day.journal if e.serial and e.start < time <= e.end), None)
