"""A unit on the bench, driven by plain calls: simulated, or at the end of a real port."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
import simpy

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND, Program, State, Status
from firmware_sim.profile import Profile
from firmware_sim.recorder import FirmwareFactory, Recorder
from firmware_sim.records import Kind, Record
from firmware_sim.surroundings import Motion, ShakeTable
from firmware_sim.timecodes import Stamp
from hil.damage import Damage, Noise, cut
from hil.drivers import Driver, Operator, load_driver, operate
from hil.drivers.abilities import as_status
from hil.drivers.loading import DriverLike, simulated_unit
from hil.errors import LinkError
from hil.exchange import Procedure
from hil.gps import play_gps
from hil.host import Host, Window
from hil.link import SimulatedLink
from hil.ports import SerialLink
from hil.transcript import Transcript
from hil.uploads import Comparison, Upload

T = TypeVar("T")

EPOCH_NS = 711_676_800 * SECOND
"""When a simulated bench begins: 1992-07-21T00:00:00Z."""
_LONGEST_LEAD_NS = 150 * SECOND
_GRACE_S = 2.0
"""How long a unit may take to close its last window."""


class Bench(ABC):
    """What can be done to any unit through its serial port.

    ``operator`` works any recorder through its ``driver``; ``host`` speaks only our own protocol.
    """

    def __init__(self, host: Host, seed: int, *, driver: DriverLike = None) -> None:
        self.host, self.seed = host, seed
        self._transcript = host.line.watcher = Transcript(host.line.timer)
        self._soon: int | None = None
        self.operator: Operator = operate(host, self.run, driver)
        self.driver: Driver = self.operator.driver
        self._speaks_ours = self.operator.can("wire")

    @abstractmethod
    def run(self, procedure: Procedure[T]) -> T:
        """Carry out one of the host's procedures, as in ``bench.run(bench.host.upload())``."""

    @abstractmethod
    def wait(self, seconds: float) -> None:
        """Let the unit's time pass."""

    @abstractmethod
    def damage(self, damage: Damage | None) -> None:
        """Pass the bytes of both directions through ``damage``; None mends the cable."""

    def transcript(self) -> str:
        """The latest frames and events, in words."""
        return self._transcript.text()

    def add_noise(self, *, corrupt: float = 0.0, lose: float = 0.0) -> None:
        """Corrupt or lose each byte with these chances. The bench's seed replays it."""
        self._transcript.note(f"bytes are corrupted with chance {corrupt:g}, lost with {lose:g}")
        self.damage(Noise(corrupt, lose, self.seed))

    def cut_cable(self) -> None:
        self._transcript.note("cable cut")
        self.damage(cut)

    def mend_cable(self) -> None:
        self._transcript.note("cable mended")
        self.damage(None)

    def status(self) -> Status:
        """In our protocol's terms. What a driver does not report is 0; see ``operator.status``."""
        if self._speaks_ours:
            return self.run(self.host.status())
        self.operator.require("status")
        return as_status(self.operator.status())

    def upload(self) -> Upload:
        return self.operator.upload()

    def prepare(self, program: Program | None = None) -> None:
        """Download a program and set the clock."""
        self.operator.configure(program)
        self.operator.set_clock(rough=isinstance(self, PortBench))  # Only virtual time is free.

    def soon(self) -> int:
        """A start for a window, by the unit's clock, that leaves long enough to arm it."""
        step, now = max(self.operator.window_step_ns, 10**6), self._clock()
        lead = SECOND * 6 // 10 + wire_ns(400, self.host.line.baud) + now.uncertainty_ns
        self._soon = -(-(now.unit_ns + lead) // step) * step
        return self._soon

    def wait_until(self, unit_ns: int) -> None:
        """Wait for the unit's clock to reach a time, unless it has gone back since ``soon``."""
        clock = self._clock()
        now = clock.unit_ns - (0 if self._speaks_ours else clock.uncertainty_ns)
        if self._soon is not None and now + _LONGEST_LEAD_NS < self._soon <= unit_ns:
            back_s = (self._soon - now) // SECOND
            raise LinkError(f"the unit's clock has gone back by {back_s:,} s; check its power")
        self.wait(max(unit_ns - now, 0) / SECOND)
        if unit_ns - now > _LONGEST_LEAD_NS:  # Long enough for a slow clock to have fallen behind
            self.wait(min(max(unit_ns - self._clock().unit_ns, 0), (unit_ns - now) // 50) / SECOND)

    def finish(self, end_ns: int) -> None:
        """Wait for the last window, which ends at ``end_ns``, to be recorded."""
        self.wait_until(end_ns + SECOND // 50)
        if self._speaks_ours:
            if not self.run(self.host.wait_for(State.UPLOAD, _GRACE_S)):
                state = self.status().state.name
                raise LinkError(f"2 s after its last window the unit is in {state}, not UPLOAD")
            return
        deadline = self.host.line.timer() + _GRACE_S * SECOND
        while (armed := self.operator.status().armed) and self.host.line.timer() < deadline:
            self.wait(0.1)
        if armed:
            raise LinkError("2 s after its last window the unit is still armed")
        self.wait(_GRACE_S / 4 if armed is None else 0)

    def record(
        self, duration_s: float, *, kind: Kind = Kind.TIMED, start_ns: int | None = None
    ) -> list[Record]:
        """Record one window, preparing the unit if need be, and upload all that it holds."""
        self._prepare_once()
        start = self.soon() if start_ns is None else start_ns
        (window,) = self.operator.program([Window(start, duration_s, kind)])
        self.finish(window.start_ns + round(window.duration_s * SECOND))
        return self.upload().records()

    def _prepare_once(self) -> None:
        if not self.operator.has_time():
            self.prepare(None if self._speaks_ours else Program(self.operator.rate))

    def _clock(self) -> Comparison:
        if self._speaks_ours:
            return self.run(self.host.read_clock())
        if (clock := self.operator.read_clock(rough=True)) is None:
            raise LinkError("the unit's clock is not set; prepare it, or check its power")
        return clock


class PortBench(Bench):
    """A device on a port, in real time."""

    def __init__(self, link: SerialLink, *, seed: int = 0, driver: DriverLike = None) -> None:
        self.link = link
        super().__init__(link.host, seed, driver=driver)

    def run(self, procedure: Procedure[T]) -> T:
        return self.link.run(procedure)

    def wait(self, seconds: float) -> None:
        self.run(self.host.line.pause(round(seconds * SECOND)))

    def damage(self, damage: Damage | None) -> None:
        self.link.damage(damage)


class SimulatedBench(Bench):
    """A unit on a shake table, in virtual time. Its faults are the methods of ``unit``.

    The ``model``, ``firmware`` and ``baud`` are by default the driver's; without one, a PRS1's.
    """

    def __init__(
        self,
        model: str | Profile | None = None,
        *,
        firmware: FirmwareFactory | None = None,
        seed: int = 0,
        baud: int | None = None,
        epoch_ns: int = EPOCH_NS,
        driver: DriverLike = None,
        serial: int = 1,
    ) -> None:
        driver = load_driver(driver)
        profile, firmware = simulated_unit(driver, model, firmware)
        self.env, self.table = simpy.Environment(), ShakeTable(epoch_ns)
        self.unit = Recorder(
            self.env, profile, serial, seed, epoch_ns, self.table, firmware=firmware
        )
        self.link = SimulatedLink(self.env, self.unit, baud=baud or driver.baud)
        super().__init__(self.link.host, seed, driver=driver)

    @property
    def now(self) -> float:
        """Seconds since the bench began, as the table's motion counts them."""
        return self.env.now

    def run(self, procedure: Procedure[T]) -> T:
        process = self.env.process(self.link.run(procedure))
        process.defused = True  # Its error is raised here as it is, not as SimPy's copy.
        while process.is_alive:
            self.env.step()
        if not process.ok:
            raise process.value  # type: ignore[misc]
        return process.value  # type: ignore[return-value]

    def wait(self, seconds: float) -> None:
        self.env.run(self.env.timeout(seconds))

    def damage(self, damage: Damage | None) -> None:
        self.link.damage(damage)

    def transcript(self) -> str:
        events = self.unit.events
        return self._transcript.text((e.time_ns, f"unit: {e.kind} {e.detail}") for e in events)

    def after(self, seconds: float, action: Callable[..., object], *arguments: object) -> None:
        """Script a fault, as in ``bench.after(2.5, bench.unit.power_off)``."""

        def act(_: simpy.Event) -> None:
            action(*arguments)

        self.env.timeout(seconds).callbacks.append(act)

    def shake(self, motion: Motion = np.zeros_like) -> None:
        """Give the ground velocity in m/s, as a function of an array of the bench's seconds."""
        self.table.motion = motion

    def set_temperature(self, celsius: float) -> None:
        self.table.set_temperature(self.unit.board.now(), celsius)

    def play_gps(self, stamps: Iterable[Stamp]) -> None:
        """Send these seconds to the time-code input, from the next true second on."""
        self.env.process(play_gps(self.unit, stamps))

    def fill_memory(self, *, free_bytes: int = 0) -> None:
        """Record one window that leaves this much room, or as little more as it can."""
        self._prepare_once()
        operator, used = self.operator, self.operator.status().used_bytes or 0
        room, rate = operator.identify().memory_bytes - used - free_bytes, operator.rate
        step = max(operator.window_step_ns * rate // SECOND, 1)
        fit = bisect_right(range(0, 2**32, step), room, key=operator.record_bytes) - 1
        self.record(fit * step / rate)
