"""An outside device in a simulated unit's place, driven in lockstep over a second serial line.

The simulated board keeps the oscillator, battery and analog chain. Whatever it would tell its
firmware goes down the rig line instead, and virtual time stands still until the device reports
what it did. So the device's speed does not matter, and two idle days cost it nothing.
"""

import math
import os
import select
import time
import warnings
from contextlib import suppress
from typing import Self

from firmware_sim.frames import Deframer, Frame
from firmware_sim.hardware.simulated_board import SimulatedBoard
from firmware_sim.messages import REPLY
from firmware_sim.settings import SettingsError
from hil.errors import PortError, RigError
from hil.lockstep import REPORT, Lockstep, Message
from hil.ports import Port, SerialLink

TIMEOUT_S = 5.0
"""How long a device may take over one message."""
TIMEOUT_VARIABLE = "SHOTPOINT_RIG_TIMEOUT_S"
"""Sets that for every rig: a command's, a test's or a plan's. ``inf`` lifts the limit."""

_GREETINGS, _GREETING_S = 5, 1.0
_NOTICE_S = 5.0
"""After this long, a wait without a limit is announced."""
_POLL_S = 0.002
_GATHER_S = 0.0003
"""Long enough for a few more bytes, so that a reply is not read one byte at a time."""


class OutsideDevice:
    """Give this as the ``firmware`` of a ``Recorder`` or a bench. It serves one unit at a time.

    Parameters
    ----------
    port, rig
        The device's data port and its rig port.
    baud
        The speed of both.
    timeout_s
        How long the device may take over a message: by default 5 s, or what the environment's
        ``SHOTPOINT_RIG_TIMEOUT_S`` says. With ``math.inf`` it may sit at a breakpoint for ever.
    """

    def __init__(
        self, port: str, rig: str, *, baud: int = 115_200, timeout_s: float | None = None
    ) -> None:
        self._timeout_s = timeout_s if timeout_s and timeout_s > 0 else _default_timeout_s()
        self._data, self._baud = Port(port, baud), baud
        try:
            self._rig = Port(rig, baud)
        except PortError:
            self._data.close()
            raise
        self._sequence, self._has_answered = 0, False
        self._deframer = Deframer(REPORT.size)
        self._board: SimulatedBoard | None = None

    def __call__(self, board: SimulatedBoard) -> Lockstep:
        is_new, self._board = board is not self._board, board
        return Lockstep(self._exchange, board, is_new)

    def _exchange(self, message: Message, payload: bytes, typed: bytes) -> tuple[bytes, bytes]:
        """Send a message, and ``typed`` to the data port. Gives the report and the port's output.

        Only the first message is repeated, for a device that resets when its port is opened.
        """
        repeats = (
            0 if self._has_answered else int(min(self._timeout_s / _GREETING_S, _GREETINGS)) - 1
        )
        waits = [_GREETING_S] * repeats
        try:
            for wait_s in (*waits, self._timeout_s - sum(waits)):
                self._sequence = (self._sequence + 1) % 256
                self._rig.write(Frame(self._sequence, message, payload).encode())
                if typed:
                    self._data.write(typed)
                if answer := self._collect(message, wait_s):
                    self._has_answered = True
                    return answer
        except PortError as error:
            raise RigError(str(error)) from None
        raise RigError(
            f"{self._rig.url}: the device did not finish {message.name} within "
            f"{self._timeout_s:g} s; check that it is running, and that this is its rig port "
            f"and {self._data.url} its data port. To debug it, set {TIMEOUT_VARIABLE}=inf"
        )

    def _collect(self, message: Message, patience_s: float) -> tuple[bytes, bytes] | None:
        """Both lines are read together, since a long reply would otherwise block the device."""
        report, output, deadline = b"", b"", time.monotonic() + patience_s
        notice = time.monotonic() + _NOTICE_S if math.isinf(patience_s) else math.inf
        ports = [port.descriptor for port in (self._rig, self._data) if port.descriptor is not None]
        while not report or len(output) < REPORT.unpack(report)[0]:
            if (left := deadline - time.monotonic()) < 0:
                return None
            if time.monotonic() > notice:
                notice = math.inf
                doing = f"the device is still in {message.name}; the rig waits, and its time stands"
                warnings.warn(f"{self._rig.url}: {doing}", stacklevel=2)
            if len(ports) < 2:
                time.sleep(_POLL_S)
            else:
                select.select(ports, [], [], min(left, _GREETING_S))
                time.sleep(_GATHER_S)
            if (data := self._data.read(0)) and len(output) < 2**16:
                output, deadline = output + data, time.monotonic() + patience_s
            for frame in self._deframer.feed(self._rig.read(0)):
                if (
                    frame[:2] == (self._sequence, message | REPLY)
                    and len(frame.payload) == REPORT.size
                ):
                    report = frame.payload
        return report, b"" if message is Message.POWER_ON else output

    def bare_link(self) -> SerialLink:
        """A link on the data port, which the device answers until the rig first powers it on."""
        return SerialLink(self._data, baud=self._baud)

    def close(self) -> None:
        self._data.close()
        self._rig.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _default_timeout_s() -> float:
    if not (text := os.environ.get(TIMEOUT_VARIABLE)):
        return TIMEOUT_S
    with suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise SettingsError(f"{TIMEOUT_VARIABLE} is {text!r}; give seconds, or inf for no limit")
