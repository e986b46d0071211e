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
from firmware_sim.frames import BITS_PER_BYTE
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
        """Fit a fresh battery, download the program, set the clock, and arm or start the unit."""
        with self.log.doing(self.name, "program", str(unit.serial)) as notes:
            unit.service()
            link = yield from self._connect(unit)
            try:
                program = program_for(self.plan, unit.profile)
                yield from link.run(link.host.download_program(program))
                self._record(unit, "opening", (yield from link.run(link.host.set_clock())))
                windows = self.windows(unit.profile, notes)
                if unit.profile.continuous:
                    yield from link.run(link.host.start())
                elif windows:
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
        upload = yield from link.run(link.host.upload(spans=self._spans(unit.profile)))
        if not upload.status.clock_is_set:
            notes.append("it had lost power")
        notes.extend(fault.replace("_", " ") for fault in upload.status.faults)
        whole = upload.spans is None
        yield from link.run(link.host.erase(upload) if whole else link.host.discard())
        return upload

    def _spans(self, profile: Profile) -> list[tuple[int, int]] | None:
        """What is kept of a continuous unit's time. Of any other unit, all is kept."""
        if not profile.continuous:
            return None
        wanted = wanted_windows(self.plan, self.log.deployment, profile)
        return [(w.start_ns, w.start_ns + round(w.duration_s * SECOND)) for w in wanted]

    def baud(self, profile: Profile) -> int:
        """The speed of a unit's own dock, or else of the crew's serial cable."""
        dock = profile.storage.dock_mb_s
        return round(1e6 * dock * BITS_PER_BYTE) if dock else self.plan.crews.baud

    def _connect(self, unit: Recorder) -> Generator[simpy.Event, Any, SimulatedLink]:
        yield self.log.env.timeout(60 * self.plan.crews.connect_min)
        return SimulatedLink(self.log.env, unit, baud=self.baud(unit.profile), reference=self.clock)

    def _record(self, unit: Recorder, kind: CheckKind, comparison: Comparison | None) -> None:
        if comparison is not None and unit.profile.timing == "free":
            times = comparison.unit_ns, comparison.reference_ns
            check = ClockCheck(self.log.deployment, unit.serial, kind, self.name, *times)
            self.log.clock_checks.append(check)

    def windows(self, profile: Profile, notes: list[str]) -> list[Window]:
        """The deployment's windows that are still to come, as many as the memory holds."""
        wanted = wanted_windows(self.plan, self.log.deployment, profile)
        ahead = [window for window in wanted if window.start_ns > self.log.now + _NOTICE]
        if len(ahead) < len(wanted):
            notes.append(f"too late for {len(wanted) - len(ahead)} of {len(wanted)} windows")
        if profile.continuous:
            return ahead
        fit = profile.windows_that_fit(profile.window_s, self.plan.rates[profile.name])
        room, kept = fit * profile.window_s, []
        for window in ahead:
            room -= window.duration_s
            if room >= 0:
                kept.append(window)
        if len(kept) < len(ahead):
            notes.append(f"memory holds {len(kept)} of {len(ahead)} windows")
        return kept
