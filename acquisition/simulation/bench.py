"""A field computer at the base: what its operator does with each unit, over the wire."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import simpy

from acquisition.field.notes import CheckKind, ClockCheck
from acquisition.plan.loading import Plan
from acquisition.simulation.logbook import Logbook
from acquisition.simulation.windows import program_for, wanted_windows
from acquisition.times import SECOND
from firmware_sim import Profile, Recorder, ReferenceClock
from firmware_sim.frames import BITS_PER_BYTE
from hil import Comparison, LinkError, SimulatedLink, Upload, Window
from hil.drivers import Driver, DriverError, Operator, Unsupported, operate
from hil.drivers.turns import in_turns
from processing.errors import warn

T = TypeVar("T")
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

    def program(self, unit: Recorder, driver: type[Driver] | None = None) -> Steps:
        """Fit a fresh battery, download the program, set the clock, and arm or start the unit."""

        def job(operator: Operator) -> None:
            operator.configure(program_for(self.plan, unit.profile))
            self._record(unit, "opening", operator.set_clock())
            windows = self.windows(unit.profile, notes)
            if unit.profile.continuous:
                operator.start()
            elif windows:
                operator.program(windows)

        with self.log.doing(self.name, "program", str(unit.serial)) as notes:
            unit.service()
            link = yield from self._connect(unit, driver)
            if (problem := (yield from _attempt(link, driver, job))[1]) is not None:
                notes.append(problem)
                if driver:
                    warn(f"{unit.profile.name} {unit.serial}", f"it was not armed: {problem}")

    def harvest(
        self, unit: Recorder, compare: bool, driver: type[Driver] | None = None
    ) -> Generator[simpy.Event, Any, Upload | None]:
        """Compare clocks, upload and erase. A silent unit is opened, repaired and tried again."""

        def job(operator: Operator) -> Upload:
            if compare:
                self._record(unit, "closing", operator.read_clock())
            upload = operator.upload(spans=self._spans(unit.profile))
            if upload.closing is None:
                notes.append("it had lost power")
            notes.extend(fault.replace("_", " ") for fault in upload.faults)
            if upload.spans is None:
                operator.erase(upload)
            else:
                operator.discard()
            return upload

        with self.log.doing(self.name, "upload", str(unit.serial)) as notes:
            link = yield from self._connect(unit, driver)
            if (yield from _attempt(link, driver, Operator.identify))[1] is not None:
                notes.append("no answer until it was opened and serviced")
                unit.power_off()
                yield self.log.env.timeout(_REPAIR_SECONDS)
                unit.service()
            upload, problem = yield from _attempt(link, driver, job)
            if problem is not None:
                notes.append(problem)
            return upload

    def _spans(self, profile: Profile) -> list[tuple[int, int]] | None:
        """What is kept of a continuous unit's time. Of any other unit, all is kept."""
        if not profile.continuous:
            return None
        wanted = wanted_windows(self.plan, self.log.deployment, profile)
        return [(w.start_ns, w.start_ns + round(w.duration_s * SECOND)) for w in wanted]

    def baud(self, profile: Profile, driver: type[Driver] | None = None) -> int:
        """The speed of a unit's own dock, or else of its driver or the crew's serial cable."""
        if dock := profile.storage.dock_mb_s:
            return round(1e6 * dock * BITS_PER_BYTE)
        return driver.baud if driver else self.plan.crews.baud

    def _connect(
        self, unit: Recorder, driver: type[Driver] | None
    ) -> Generator[simpy.Event, Any, SimulatedLink]:
        yield self.log.env.timeout(60 * self.plan.crews.connect_min)
        baud = self.baud(unit.profile, driver)
        return SimulatedLink(self.log.env, unit, baud=baud, reference=self.clock)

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


def _attempt(
    link: SimulatedLink, driver: type[Driver] | None, job: Callable[[Operator], T]
) -> Generator[simpy.Event, Any, tuple[T | None, str | None]]:
    """A job's result, or what the unit did wrong. A fault of the driver ends the rehearsal."""
    try:
        return (yield from in_turns(link, lambda run: job(operate(link.host, run, driver)))), None
    except (DriverError, Unsupported):
        raise
    except LinkError as error:
        return None, str(error)
