"""A unit on the bench, driven by plain calls: simulated, or at the end of a real port."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
import simpy

from firmware_sim.firmware import Firmware
from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND, Program, State, Status
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import FirmwareFactory, Recorder
from firmware_sim.records import Kind, Record, record_size
from firmware_sim.surroundings import Motion, ShakeTable
from firmware_sim.timecodes import Stamp
from hil.damage import Damage, Noise, cut
from hil.errors import LinkError
from hil.exchange import Procedure
from hil.gps import play_gps
from hil.host import Host, Window
from hil.link import SimulatedLink
from hil.ports import SerialLink
from hil.transcript import Transcript
from hil.uploads import Upload

T = TypeVar("T")

EPOCH_NS = 711_676_800 * SECOND
"""When a simulated bench begins: 1992-07-21T00:00:00Z."""
_LONGEST_LEAD_NS = 60 * SECOND


class Bench(ABC):
    """What can be done to any unit through its serial port."""

    def __init__(self, host: Host, seed: int) -> None:
        self.host, self.seed = host, seed
        self._transcript = host.line.watcher = Transcript(host.line.timer)
        self._soon: int | None = None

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
        return self.run(self.host.status())

    def upload(self) -> Upload:
        return self.run(self.host.upload())

    def prepare(self, program: Program | None = None) -> None:
        """Download a program and set the clock."""
        self.run(self.host.download_program(program))
        self.run(self.host.set_clock())

    def soon(self) -> int:
        """A time by the unit's clock that leaves long enough to arm it."""
        lead = SECOND * 6 // 10 + wire_ns(400, self.host.line.baud)
        self._soon = (self.run(self.host.read_clock()).unit_ns + lead) // 10**6 * 10**6
        return self._soon

    def wait_until(self, unit_ns: int) -> None:
        """Wait for the unit's clock to reach a time, unless it has gone back since ``soon``."""
        now = self.run(self.host.read_clock()).unit_ns
        if self._soon is not None and now + _LONGEST_LEAD_NS < self._soon <= unit_ns:
            back_s = (self._soon - now) // SECOND
            raise LinkError(f"the unit's clock has gone back by {back_s:,} s; check its power")
        self.wait(max(unit_ns - now, 0) / SECOND)

    def finish(self, end_ns: int) -> None:
        """Wait for the last window, which ends at ``end_ns``, to be recorded."""
        self.wait_until(end_ns + SECOND // 50)
        if not self.run(self.host.wait_for(State.UPLOAD, 2.0)):
            state = self.status().state.name
            raise LinkError(f"2 s after its last window the unit is in {state}, not UPLOAD")

    def record(
        self, duration_s: float, *, kind: Kind = Kind.TIMED, start_ns: int | None = None
    ) -> list[Record]:
        """Record one window, preparing the unit if need be, and upload all that it holds."""
        if self.status().state < State.WINDOW_TABLE:
            self.prepare()
        start = self.soon() if start_ns is None else start_ns
        self.run(self.host.program_windows([Window(start, duration_s, kind)]))
        self.finish(start + round(duration_s * SECOND))
        return self.upload().records()


class PortBench(Bench):
    """A device on a port, in real time."""

    def __init__(self, link: SerialLink, *, seed: int = 0) -> None:
        super().__init__(link.host, seed)
        self.link = link

    def run(self, procedure: Procedure[T]) -> T:
        return self.link.run(procedure)

    def wait(self, seconds: float) -> None:
        self.run(self.host.line.pause(round(seconds * SECOND)))

    def damage(self, damage: Damage | None) -> None:
        self.link.damage(damage)


class SimulatedBench(Bench):
    """A unit on a shake table, in virtual time. Its faults are the methods of ``unit``."""

    def __init__(
        self,
        model: str | Profile = "prs1",
        *,
        firmware: FirmwareFactory = Firmware,
        seed: int = 0,
        baud: int = 115_200,
        epoch_ns: int = EPOCH_NS,
    ) -> None:
        profile = model if isinstance(model, Profile) else load_profile(model)
        self.env, self.table = simpy.Environment(), ShakeTable(epoch_ns)
        self.unit = Recorder(self.env, profile, 1, seed, epoch_ns, self.table, firmware=firmware)
        self.link = SimulatedLink(self.env, self.unit, baud=baud)
        super().__init__(self.link.host, seed)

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
        """Record one window so long that it leaves this much room, or up to a sample more."""
        if self.status().state < State.WINDOW_TABLE:
            self.prepare()
        identity, status = self.run(self.host.identify()), self.status()
        room = identity.memory_bytes - status.used_bytes - free_bytes - record_size(0, 0)
        self.record(room // (identity.sample_format.width * identity.channels) / status.rate)
