"""Shotpoint's own recorder, as one driver among others."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from firmware_sim.firmware import Firmware
from firmware_sim.messages import TIME, Command, Holdover, Identity, Program, State
from firmware_sim.records import Record, decode_records, record_size
from firmware_sim.states import ARMED
from hil.drivers.abilities import ABILITIES
from hil.drivers.driver import Condition, Driver
from hil.drivers.line import HostLine, Line, Runner
from hil.drivers.loading import DriverLike, load_driver
from hil.drivers.operator import Operator
from hil.exchange import Procedure
from hil.host import Host
from hil.stretches import Span
from hil.uploads import Comparison, Upload
from hil.window_table import Window

T = TypeVar("T")


class StandardDriver(Driver):
    """The protocol of ``docs/protocol.md``. Subclass it for a recorder that differs a little."""

    calibrates = True
    firmware = Firmware

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        assert isinstance(line, HostLine)
        self.host, self._carry_out = line.host, line.carry_out
        self._unit: Identity | None = None
        self._log: tuple[Holdover, ...] = ()

    def run(self, procedure: Procedure[T]) -> T:
        """Carry out one of the procedures of ``self.host``."""
        return self._carry_out(procedure)

    def identify(self) -> Identity:
        self._unit = self.run(self.host.identify())
        return self._unit

    def set_clock(self, time_ns: int) -> None:
        if self.run(self.host.status()).state < State.CLOCK_SET:
            self.run(self.host.download_program())
        self.run(self.host.call(Command.SET_CLOCK, TIME.pack(time_ns)))

    def read_clock(self) -> int | None:
        clocks = self.run(self.host.compare_clock())
        return clocks.unit_ns if clocks else None

    def program(self, windows: Sequence[Window], rate: int) -> None:
        self._use_rate(rate)
        self.run(self.host.program_windows(windows, replace=True))

    def upload(self) -> bytes:
        upload = self.run(self.host.upload())
        self._log = upload.gps_log
        return upload.image

    def decode(self, data: bytes) -> list[Record]:
        return decode_records(data)

    def erase(self) -> None:
        self.run(self.host.discard())

    def status(self) -> Condition:
        now = self.run(self.host.status())
        sizes = now.windows_left, now.used_bytes, now.battery_mv / 1000, now.rate or None
        return Condition(now.state in ARMED, *sizes, now.synced_ns, now.faults)

    def stop(self) -> None:
        self.run(self.host.stop())

    def start(self, rate: int) -> None:
        self._use_rate(rate)
        self.run(self.host.start())

    def set_trigger(self, program: Program) -> None:
        """A new program costs the unit its time, so the clock is set again."""
        self.run(self.host.download_program(program))
        self.run(self.host.set_clock())

    def take_time(self) -> None:
        self.run(self.host.take_time())

    def gps_log(self) -> tuple[Holdover, ...]:
        return self._log

    def record_bytes(self, samples: int) -> int:
        unit = self._unit or self.identify()
        return record_size(samples, unit.channels, unit.sample_format)

    def _use_rate(self, rate: int) -> None:
        if self.run(self.host.status()).rate != rate:
            self.set_trigger(Program(rate))


class _StandardOperator(Operator):
    """Our protocol times its own exchanges, resumes an upload, and keeps its program."""

    def __init__(self, host: Host, run: Runner) -> None:
        super().__init__(StandardDriver, host, run)
        self._host, self._run = host, self._line.carry_out

    @property
    def _claims(self) -> frozenset[str]:
        return frozenset(ABILITIES)

    def _lack(self, ability: str) -> str:
        return ABILITIES[ability]

    def configure(self, program: Program | None = None) -> None:
        self._run(self._host.download_program(program))

    @property
    def rate(self) -> int:
        return self.status().rate or self.identity.sample_rates[0]

    def set_clock(self, *, rough: bool = False) -> Comparison:
        return self._run(self._host.set_clock())

    def read_clock(self, *, rough: bool = False) -> Comparison | None:
        return self._run(self._host.compare_clock())

    def has_time(self) -> bool:
        return self._run(self._host.status()).state >= State.WINDOW_TABLE

    def program(self, windows: Sequence[Window]) -> list[Window]:
        self._run(self._host.program_windows(windows, replace=True))
        return sorted(windows, key=lambda window: window.start_ns)

    def start(self) -> None:
        self._run(self._host.start())

    def upload(
        self,
        *,
        progress: Callable[[int, int], None] | None = None,
        spans: Iterable[Span] | None = None,
        keep: Callable[[bytes], None] | None = None,
        stop: bool = True,
    ) -> Upload:
        return self._run(self._host.upload(progress=progress, spans=spans))

    def holds(self, upload: Upload) -> bool:
        return self._run(self._host.holds(upload))

    def erase(self, upload: Upload) -> None:
        self._run(self._host.erase(upload))

    def discard(self) -> None:
        self._run(self._host.discard())


def operate(host: Host, run: Runner, driver: DriverLike = None) -> Operator:
    """An operator for the unit on a link, as in ``operate(link.host, link.run, MyDriver)``.

    Parameters
    ----------
    host
        The link's host, which has its speed, its timer and its reference clock.
    run
        What carries out a procedure on that link, and gives its result.
    driver
        A ``Driver`` class, or ``FILE.py:CLASS``. By default, that of Shotpoint's own protocol.
    """
    chosen = load_driver(driver)
    return _StandardOperator(host, run) if chosen is StandardDriver else Operator(chosen, host, run)
