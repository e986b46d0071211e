"""The host's procedures over anything that pyserial opens: a device, ``socket://``, ``rfc2217://``."""

import select
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self, TypeVar

import serial

from firmware_sim.messages import SECOND
from hil import capture
from hil.damage import Damage
from hil.errors import PortError
from hil.exchange import DEADLINE_S, Exchanger, Procedure
from hil.host import Host
from hil.references import system_time

T = TypeVar("T")

_CHUNK = 2**16
_POLL_S = 0.02
_WRITE_S = 10.0
_LONGEST_WAIT_S = 0.5


class Port:
    """An open port that reads whatever has arrived, as soon as anything has.

    pyserial's own reads wait for a full count, its ``in_waiting`` is only 0 or 1 on a socket, and
    changing its timeout renegotiates an RFC 2217 line. So the timeout is set once, and where there
    is a descriptor the waiting is done on that. The modem lines are never set after opening.

    Linux raises DTR and RTS as it opens a port, whatever is asked, and they are lowered after that.
    """

    def __init__(self, url: str, baud: int, dtr: bool = True, rts: bool = True) -> None:
        self.url = url
        try:
            port = serial.serial_for_url(url, baudrate=baud, do_not_open=True)
            port.dtr, port.rts, port.exclusive, port.timeout = dtr, rts, True, _POLL_S
            port.open()
        except (OSError, ValueError, TypeError, KeyError, OverflowError) as error:
            reason = str(error).rpartition("] ")[2].removesuffix(f": '{url}'")
            raise PortError(
                f"cannot open {url}: {reason}; give a free device such as /dev/ttyUSB0, "
                "socket://HOST:PORT or rfc2217://HOST:PORT"
            ) from None
        self._port = port
        self.descriptor: int | None = None
        with suppress(OSError):
            self.descriptor = port.fileno()
            port.timeout, port.write_timeout = 0, _WRITE_S
        with suppress(AttributeError, NotImplementedError, OSError, ValueError):
            port.set_low_latency_mode(True)  # Else a USB adapter may hold each reply for 16 ms.
        if not dtr and sys.platform == "linux" and self.modem_lines():
            warnings.warn(
                "Linux raises DTR and RTS for a moment as it opens a port, even with --no-dtr; a "
                "board that resets on them loses its time and windows, so disconnect those lines",
                stacklevel=2,
            )

    def modem_lines(self) -> tuple[bool, ...]:
        """The levels of DCD and CTS; none for a pty or a network port, which cannot time them."""
        if "://" not in self.url:
            with suppress(OSError):
                return self._port.cd, self._port.cts
        return ()

    def write(self, data: bytes) -> None:
        with self._in_use():
            capture.note(time.time_ns(), self.url, "to_unit", data)
            self._port.write(data)

    def read(self, wait_s: float) -> bytes:
        """Nothing only if nothing comes within ``wait_s``."""
        data = self._read(wait_s)
        capture.note(time.time_ns(), self.url, "to_host", data)
        return data

    def _read(self, wait_s: float) -> bytes:
        with self._in_use():
            if self.descriptor is not None:
                ready, _, _ = select.select([self.descriptor], [], [], wait_s)
                return self._port.read(_CHUNK) if ready else b""
            deadline, data = time.monotonic() + wait_s, b""
            while not data and (self._port.in_waiting or time.monotonic() < deadline):
                data = self._port.read(max(self._port.in_waiting, 1))
            return data

    def close(self) -> None:
        self._port.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise PortError(f"lost {self.url}: {error}; check the cable or the server") from None


def adapter_latency_ns(url: str) -> int:
    """How long a port may hold what it receives: an FTDI adapter's timer, or else a USB frame."""
    with suppress(OSError, ValueError):
        timer = Path("/sys/class/tty", Path(url).resolve().name, "device/latency_timer")
        return max(int(timer.read_text(encoding="ascii")), 1) * 10**6
    return 10**6


class SerialLink:
    """A field computer on a real port. ``reference`` turns ``time.monotonic_ns`` into UTC."""

    def __init__(
        self,
        url: str | Port,
        *,
        baud: int = 115_200,
        reference: Callable[[int], int] = system_time,
        dtr: bool = True,
        rts: bool = True,
    ) -> None:
        self.port = url if isinstance(url, Port) else Port(url, baud, dtr, rts)
        self.host = Host(Exchanger(baud, time.monotonic_ns, DEADLINE_S), reference)
        self._damage: Damage = bytes
        self._interrupted = False

    def run(self, procedure: Procedure[T]) -> T:
        """Carry out one of the host's procedures."""
        try:
            step = next(procedure)
            while not self._interrupted:
                heard = self._carry(self._damage(step.send), step.wait_ns)
                step = procedure.send(self._damage(heard))
        except StopIteration as end:
            return end.value
        raise PortError(f"{self.port.url}: interrupted")

    def _carry(self, data: bytes, wait_ns: int) -> bytes:
        """Send, and give what arrives. No wait is so long as to hold up an interruption."""
        if data:
            self.port.write(data)
        return self.port.read(min(wait_ns / SECOND, _LONGEST_WAIT_S))

    def interrupt(self) -> None:
        """From another thread, end the procedure that is running, and any later one."""
        self._interrupted = True

    def damage(self, damage: Damage | None) -> None:
        """Pass the bytes of both directions through ``damage``; None mends the cable."""
        self._damage = damage or bytes

    def close(self) -> None:
        self.port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
