"""A field computer at the base: what its operator does with each unit, over the wire."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import simpy

from acquisition.field.notes import CheckKind, ClockCheck
from acquisition.plan.loading import Plan
from acquisition.simulation.logbook import Logbook
from acquisition.simulation.windows import program_for, wanted_windows
from acquisition.times import SECOND
from firmware_sim import Profile, Recorder, ReferenceClock
from hil import Comparison, LinkError, SimulatedLink, Upload, Window

Steps = Generator[simpy.Event, Any, Any]

_NOTICE = 60 * SECOND
_REPAIR_SECONDS = 600


@dataclass(frozen=True)
class Bench:
    """One field computer, with its own satellite clock."""

    name: str
    clock: ReferenceClock
    plan: Plan
    log: Logbook

    def program(self, unit: Recorder) -> Steps:
        """Fit a fresh battery, download the program, set the clock and load the windows."""
        with self.log.doing(self.name, "program", str(unit.serial)) as notes:
            unit.service()
            link = yield from self._connect(unit)
            try:
                yield from link.run(
                    link.host.download_program(program_for(self.plan, unit.profile))
                )
                self._record(unit, "opening", (yield from link.run(link.host.set_clock())))
                if windows := self.windows(unit.profile, notes):
                    yield from link.run(link.host.program_windows(windows))
            except LinkError as error:
                notes.append(str(error))

    def harvest(self, unit: Recorder, compare: bool) -> Generator[simpy.Event, Any, Upload | None]:
        """Compare clocks, upload and erase. A silent unit is opened, repaired and tried again."""
        with self.log.doing(self.name, "upload", str(unit.serial)) as notes:
            link = yield from self._connect(unit)
            try:
                yield from link.run(link.host.identify())
            except LinkError:
                notes.append("no answer until it was opened and serviced")
                unit.power_off()
                yield self.log.env.timeout(_REPAIR_SECONDS)
                unit.service()
            try:
                return (yield from self._empty(link, unit, compare, notes))
            except LinkError as error:
                notes.append(str(error))
                return None

    def _empty(self, link: SimulatedLink, unit: Recorder, compare: bool, notes: list[str]) -> Steps:
        if compare:
            self._record(unit, "closing", (yield from link.run(link.host.compare_clock())))
        upload = yield from link.run(link.host.upload())
        if not upload.status.clock_is_set:
            notes.append("it had lost power")
        notes.extend(fault.replace("_", " ") for fault in upload.status.faults)
        yield from link.run(link.host.erase(upload))
        return upload

    def _connect(self, unit: Recorder) -> Generator[simpy.Event, Any, SimulatedLink]:
        yield self.log.env.timeout(60 * self.plan.crews.connect_min)
        return SimulatedLink(self.log.env, unit, baud=self.plan.crews.baud, reference=self.clock)

    def _record(self, unit: Recorder, kind: CheckKind, comparison: Comparison | None) -> None:
        if comparison is not None:
            times = comparison.unit_ns, comparison.reference_ns
            check = ClockCheck(self.log.deployment, unit.serial, kind, self.name, *times)
            self.log.clock_checks.append(check)

    def windows(self, profile: Profile, notes: list[str]) -> list[Window]:
        """The deployment's windows that are still to come, as many as the memory holds."""
        wanted = wanted_windows(self.plan, self.log.deployment, profile)
        ahead = [window for window in wanted if window.start_ns > self.log.now + _NOTICE]
        if len(ahead) < len(wanted):
            notes.append(f"too late for {len(wanted) - len(ahead)} of {len(wanted)} windows")
        room, kept = profile.windows_that_fit(profile.window_s) * profile.window_s, []
        for window in ahead:
            room -= window.duration_s
            if room >= 0:
                kept.append(window)
        if len(kept) < len(ahead):
            notes.append(f"memory holds {len(kept)} of {len(ahead)} windows")
        return kept
