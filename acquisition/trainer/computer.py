"""The trainee's field computer. Every job is a conversation with the unit, over the wire."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import simpy

from acquisition.record import VERSION_1_RECORD
from acquisition.simulation.bench import Steps
from acquisition.simulation.logbook import Logbook
from acquisition.simulation.windows import joined, shot_window
from acquisition.times import SECOND
from acquisition.trainer.kit import Check, Kit, Programming, SatelliteClock, clock_time
from firmware_sim import Kind, Profile, State, Status, fit_pulse
from firmware_sim.firmware import CALIBRATION_S
from firmware_sim.records import record_size
from firmware_sim.states import ARMED
from hil import LinkError, SimulatedLink, Window
from hil.exchange import Procedure

T = TypeVar("T")

_CONNECT_SECONDS = 30
_CANCELLED = " Its windows are cancelled."


def room(profile: Profile, status: Status) -> int:
    """How many of its usual windows a unit's free memory holds."""
    size = record_size(round(profile.window_s * profile.sample_rate), len(profile.components))
    return (profile.memory_bytes - status.used_bytes) // size


@dataclass
class Computer:
    """Each job returns the line that the screen shows, or raises ``LinkError``.

    ``outages`` holds the error that the satellite clock takes on when a unit is first connected.
    """

    log: Logbook
    clock: SatelliteClock
    baud: int
    outages: dict[int, int] = field(default_factory=dict)

    def work(self, kit: Kit, job: str, *arguments: object) -> Steps:
        """Connect, do a job, and leave the unit's status on the screen."""
        yield self.log.env.timeout(_CONNECT_SECONDS)
        link = SimulatedLink(self.log.env, kit.unit, baud=self.baud, reference=self.clock)
        session = _Session(self, kit, link)
        kit.seen.status = None
        yield from session.refresh()
        try:
            return (yield from getattr(session, job)(*arguments))
        finally:
            self.clock.astray = self.outages.pop(kit.serial, self.clock.astray)


class _Session:
    def __init__(self, computer: Computer, kit: Kit, link: SimulatedLink) -> None:
        self.log, self.clock, self.kit = computer.log, computer.clock, kit
        self.link, self.host, self.profile = link, link.host, kit.unit.profile
        self.latest: Status

    def run(self, procedure: Procedure[T]) -> Generator[simpy.Event, Any, T]:
        result = yield from self.link.run(procedure)
        yield from self.refresh()
        return result

    def refresh(self) -> Steps:
        self.latest = yield from self.link.run(self.host.status())
        self.kit.seen.status = self.log.now, self.latest

    def stop(self) -> Steps:
        """Disarm the unit, and give the warning that is due if it was armed."""
        if self.latest.state not in ARMED:
            return ""
        self.kit.stops.append(self.log.now)
        yield from self.run(self.host.stop())
        return _CANCELLED

    def status(self) -> Steps:
        yield from self.refresh()
        status = self.latest
        faults = "".join(f" Flag: {fault.replace('_', ' ')}." for fault in status.faults)
        return (
            f"Battery {status.battery_mv / 1000:.1f} V, {status.windows_left} windows waiting, "
            f"room for {room(self.profile, status)}.{faults}"
        )

    def sync(self) -> Steps:
        warning = yield from self.stop()
        yield from self.run(self.host.download_program())
        comparison = yield from self.run(self.host.set_clock())
        self.kit.syncs.append(Check(self.log.now, comparison, self.clock.locked))
        return f"Program loaded and clock set.{warning}"

    def program(self, times: Sequence[int]) -> Steps:
        if not self.latest.clock_is_set:
            raise LinkError("the unit's clock is not set; sync it first")
        yield from self.stop()
        free = room(self.profile, self.latest)
        self.kit.programs.append(Programming(self.log.now, (), free))
        windows = joined(shot_window(time, VERSION_1_RECORD, self.profile) for time in times)
        yield from self.run(self.host.program_windows(windows))
        self.kit.programs[-1] = Programming(self.log.now, tuple(times), free)
        past = sum(time < self.log.now for time in times)
        warning = f" {past} of these have already passed." if past else ""
        return f"Programmed for {', '.join(map(clock_time, times))} UTC.{warning}"

    def compare(self) -> Steps:
        comparison = yield from self.run(self.host.compare_clock())
        if comparison is None:
            raise LinkError("the unit's clock is not set, so there is nothing to compare")
        self.kit.comparisons.append(Check(self.log.now, comparison, self.clock.locked))
        return f"Clock compared: {comparison.error_ns / 1e6:+.1f} ms from the satellite clock."

    def calibrate(self) -> Steps:
        if self.latest.state in ARMED or not self.latest.clock_is_set:
            raise LinkError("calibrate after the sync and before the windows are programmed")
        if self.kit.geophone.station and not self.kit.geophone.plugged:
            raise LinkError("no geophone answers the pulse; plug it in")
        start = (yield from self.run(self.host.read_clock())).unit_ns + 2 * SECOND
        pulse = Window(start, CALIBRATION_S, Kind.CALIBRATION)
        yield from self.run(self.host.program_windows([pulse]))
        yield self.log.env.timeout(CALIBRATION_S + 3)
        yield from self.run(self.host.wait_for(State.UPLOAD, CALIBRATION_S))
        records = (yield from self.run(self.host.upload())).records()
        self.kit.seen.calibrated = True
        sensors = (
            f"{fit.component} {fit.frequency_hz:.2f} Hz, damping {fit.damping:.2f}"
            for fit in fit_pulse(records[-1], self.profile)
        )
        return f"Calibrated: {'; '.join(sensors)}."

    def upload(self) -> Steps:
        warning = yield from self.stop()
        upload = yield from self.run(self.host.upload())
        records = sum(record.kind is Kind.TIMED for record in upload.records())
        if records or not self.kit.records:  # never trade data for none
            self.kit.upload, self.kit.uploaded, self.kit.records = upload, self.log.now, records
        size = f"{len(upload.image) / 1000:,.0f} kB"
        return f"Uploaded and verified: {records} record{'s' * (records != 1)}, {size}.{warning}"

    def erase(self) -> Steps:
        warning = yield from self.stop()
        yield from self.run(self.host.discard())
        return f"Memory erased.{warning}"
