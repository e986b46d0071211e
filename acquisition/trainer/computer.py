"""The trainee's field computer. Every job is a conversation with the unit, over the wire."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import simpy

from acquisition.motion.shooting import Firing
from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Bench, Steps
from acquisition.simulation.logbook import Logbook
from acquisition.simulation.windows import joined, program_for, shot_window, shot_windows
from acquisition.times import SECOND
from acquisition.trainer.kit import Check, Filed, Kit, Programming, SatelliteClock, clock_time
from firmware_sim import Kind, Profile, State, Status, fit_pulse
from firmware_sim.firmware import CALIBRATION_S
from firmware_sim.records import record_size
from firmware_sim.states import ARMED
from hil import LinkError, SimulatedLink, Window
from hil.exchange import Procedure
from processing.formats.text import counted

T = TypeVar("T")

_CONNECT_SECONDS = 30


def room(profile: Profile, status: Status) -> int:
    """How many of its usual windows a unit's free memory holds."""
    samples = round(profile.window_s * (status.rate or profile.sample_rate))
    size = record_size(samples, len(profile.components), profile.sample_format)
    return (profile.memory_bytes - status.used_bytes) // size


def room_in_words(profile: Profile, status: Status) -> str:
    windows = room(profile, status)
    if profile.continuous:
        return f"room for {counted(int(windows * profile.window_s / 86_400), 'day')}"
    return f"room for {counted(windows, 'window')}"


def _span(window: Window) -> tuple[int, int]:
    return window.start_ns, window.start_ns + round(window.duration_s * SECOND)


@dataclass
class Computer:
    """Each job returns the line that the screen shows, or raises ``LinkError``.

    ``outages`` holds the error that the satellite clock takes on when a unit is first connected.
    From a node it takes only the stretches around the ``firings``.
    """

    log: Logbook
    clock: SatelliteClock
    plan: Plan
    firings: Sequence[Firing]
    outages: dict[int, int] = field(default_factory=dict)

    def work(self, kit: Kit, job: str, *arguments: object) -> Steps:
        """Connect, do a job, and leave the unit's status on the screen."""
        yield self.log.env.timeout(_CONNECT_SECONDS)
        baud = Bench("crew", self.clock, self.plan, self.log).baud(kit.unit.profile)
        link = SimulatedLink(self.log.env, kit.unit, baud=baud, reference=self.clock)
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
        self.plan, self.firings = computer.plan, computer.firings
        self.latest: Status

    def run(self, procedure: Procedure[T]) -> Generator[simpy.Event, Any, T]:
        result = yield from self.link.run(procedure)
        yield from self.refresh()
        return result

    def refresh(self) -> Steps:
        self.latest = yield from self.link.run(self.host.status())
        self.kit.seen.status = self.log.now, self.latest
        if (fix := self.kit.last_fix) is not None:
            self.kit.seen.fixed_at = self.kit.itinerary.at(fix).station

    def disarm(self) -> Steps:
        """Stop the unit, and give the warning that is due if it was armed."""
        if self.latest.state not in ARMED:
            return ""
        self.kit.stops.append(self.log.now)
        yield from self.run(self.host.stop())
        return " It records no more." if self.kit.is_node else " Its windows are cancelled."

    def status(self) -> Steps:
        yield from self.refresh()
        status = self.latest
        faults = "".join(f" Flag: {fault.replace('_', ' ')}." for fault in status.faults)
        doing = f"{counted(status.windows_left, 'window')} waiting"
        if self.kit.is_node:
            doing = "recording" if status.state in ARMED else "switched off"
        free = room_in_words(self.profile, status)
        return f"Battery {status.battery_mv / 1000:.1f} V, {doing}, {free}.{faults}"

    def sync(self) -> Steps:
        warning = yield from self.disarm()
        yield from self.run(self.host.download_program(program_for(self.plan, self.profile)))
        comparison = yield from self.run(self.host.set_clock())
        self.kit.syncs.append(Check(self.log.now, comparison, self.clock.locked))
        return f"Program loaded and clock set.{warning}"

    def program(self, times: Sequence[int]) -> Steps:
        self.require_time()
        yield from self.disarm()
        free = room(self.profile, self.latest)
        self.kit.programs.append(Programming(self.log.now, (), free))
        windows = joined(shot_window(time, self.plan.record, self.profile) for time in times)
        yield from self.run(self.host.program_windows(windows))
        ahead = tuple(_span(window) for window in windows if window.start_ns >= self.log.now)
        self.kit.programs[-1] = Programming(self.log.now, tuple(times), free, ahead)
        past = sum(time < self.log.now for time in times)
        warning = f" {past} of these have already passed." if past else ""
        return f"Programmed for {', '.join(map(clock_time, times))} UTC.{warning}"

    def start(self) -> Steps:
        self.require_time()
        if self.latest.state in ARMED:
            return "It is recording already."
        yield from self.run(self.host.start())
        now, free = self.log.now, room(self.profile, self.latest)
        self.kit.programs.append(Programming(now, (), free, ((now, math.inf),)))
        gps = "GPS shows a fix" if self.kit.gps_lamp else "GPS stays dark"
        return f"Switched on: REC is lit, and {gps}."

    def stop(self) -> Steps:
        warning = yield from self.disarm()
        return f"Switched off.{warning}"

    def require_time(self) -> None:
        if not self.latest.clock_is_set:
            raise LinkError("the unit's clock is not set; sync it first")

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
        warning = yield from self.disarm()
        shots = (firing.shot for firing in self.firings)
        wanted = map(_span, shot_windows(shots, self.plan.record, self.profile))
        upload = yield from self.run(self.host.upload(spans=wanted if self.kit.is_node else None))
        records = sum(record.kind is not Kind.CALIBRATION for record in upload.records())
        kept = " The earlier upload is kept too." if self.kit.uploads else ""
        self.kit.uploads.append(Filed(self.log.now, upload, records))
        size = f"{len(upload.image) / 1000:,.0f} kB"
        return f"Uploaded and verified: {counted(records, 'record')}, {size}.{kept}{warning}"

    def erase(self) -> Steps:
        warning = yield from self.disarm()
        yield from self.run(self.host.discard())
        return f"Memory erased.{warning}"
