"""An outside device in a simulated unit's place, driven in lockstep over a second serial line.

The simulated board keeps the oscillator, battery and analog chain. Whatever it would tell its
firmware goes down the rig line instead, and virtual time stands still until the device reports
what it did. So the device's speed does not matter, and two idle days cost it nothing.
"""

import select
import time
from collections.abc import Callable
from enum import IntEnum, IntFlag
from struct import Struct
from typing import Self

import numpy as np

from firmware_sim.frames import Deframer, Frame
from firmware_sim.hardware.front_end import Capture, FrontEnd
from firmware_sim.hardware.simulated_board import SimulatedBoard
from firmware_sim.messages import LONGEST_REQUEST, REPLY, Identity
from firmware_sim.words import Counts
from hil.errors import PortError, RigError
from hil.ports import Port

CONDITIONS = Struct("<qHB")
"""Opens every message: the clock, the battery reading, and the warnings."""
REPORT = Struct("<IBBqqqIH")
"""Bytes sent, LEDs, actions; then the new clock, the alarm, and a capture's start, count, rate."""
SPOILAGE = Struct("<IIBB")
"""An address and a length; the bits to set in each byte, and then those to invert."""

TIMEOUT_S = 5.0
"""How long a device may take over one message."""

_LONGEST_DATA = 1008
_MOST_INPUTS = 252
_LONGEST_BLOCK_S = 600
_POLL_S = 0.002
_GATHER_S = 0.0003
"""Long enough for a few more bytes, so that a reply is not read one byte at a time."""


class Message(IntEnum):
    POWER_ON = 64
    POWER_OFF = 65
    BYTES = 66
    ALARM = 67
    BUTTON = 68
    PULSE = 69
    TIME_CODE = 70
    CONVERTER = 71
    SAMPLES = 72
    CAPTURED = 73
    SPOIL = 74


class Warnings(IntFlag):
    BATTERY_LOW = 1
    TAPE_JAMMED = 2


class Action(IntFlag):
    SET_CLOCK = 1
    SET_ALARM = 2
    STOP_CAPTURE = 4
    CAPTURE = 8
    WITH_PULSE = 16


Exchange = Callable[[Message, bytes, bytes], tuple[bytes, bytes]]


class OutsideDevice:
    """Give this as the ``firmware`` of a ``Recorder`` or a bench. It serves one unit at a time."""

    def __init__(
        self, port: str, rig: str, *, baud: int = 115_200, timeout_s: float | None = None
    ) -> None:
        self._data = Port(port, baud)
        try:
            self._rig = Port(rig, baud)
        except PortError:
            self._data.close()
            raise
        self._timeout_s, self._sequence = timeout_s or TIMEOUT_S, 0
        self._deframer = Deframer(REPORT.size)
        self._board: SimulatedBoard | None = None

    def __call__(self, board: SimulatedBoard) -> "Lockstep":
        if board.identity.version > 1:
            raise RigError(
                f"a {board.identity.model} needs version 2 of the protocol, and the rig line has "
                "only version 1; choose a model with a gain-ranged converter, such as prs1"
            )
        is_new, self._board = board is not self._board, board
        return Lockstep(self._exchange, board, is_new)

    def _exchange(self, message: Message, payload: bytes, typed: bytes) -> tuple[bytes, bytes]:
        """Send a message, and ``typed`` to the data port. Gives the report and the port's output.

        Only POWER_ON is repeated, for a device that resets when its port is opened.
        """
        tries = max(round(self._timeout_s), 1) if message is Message.POWER_ON else 1
        try:
            for _ in range(tries):
                self._sequence = (self._sequence + 1) % 256
                self._rig.write(Frame(self._sequence, message, payload).encode())
                if typed:
                    self._data.write(typed)
                if answer := self._collect(message, self._timeout_s / tries):
                    return answer
        except PortError as error:
            raise RigError(str(error)) from None
        raise RigError(
            f"{self._rig.url}: the device did not finish {message.name} within "
            f"{self._timeout_s:g} s; check that it is running, and that this is its rig port "
            f"and {self._data.url} its data port"
        )

    def _collect(self, message: Message, patience_s: float) -> tuple[bytes, bytes] | None:
        """Both lines are read together, since a long reply would otherwise block the device."""
        report, output, deadline = b"", b"", time.monotonic() + patience_s
        ports = [port.descriptor for port in (self._rig, self._data) if port.descriptor is not None]
        while not report or len(output) < REPORT.unpack(report)[0]:
            if (left := deadline - time.monotonic()) < 0:
                return None
            if len(ports) < 2:
                time.sleep(_POLL_S)
            else:
                select.select(ports, [], [], left)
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

    def close(self) -> None:
        self._data.close()
        self._rig.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Lockstep:
    """The ``Handlers`` of an outside device, from one power-on to the next loss of power."""

    def __init__(self, exchange: Exchange, board: SimulatedBoard, is_new: bool) -> None:
        """A unit that ``is_new`` to the device starts with a blank tape."""
        self._with_device, self._board = exchange, board
        board.on_power_loss = lambda: self._exchange(Message.POWER_OFF)
        board.on_spoil = lambda *how: self._exchange(Message.SPOIL, SPOILAGE.pack(*how))
        self._tell(Message.POWER_ON, board.identity.pack() + bytes([is_new]))

    def on_bytes(self, data: bytes) -> None:
        for at in range(0, len(data), LONGEST_REQUEST):
            piece = data[at : at + LONGEST_REQUEST]
            self._tell(Message.BYTES, len(piece).to_bytes(2, "little"), piece)

    def on_alarm(self) -> None:
        self._tell(Message.ALARM)

    def on_captured(self) -> None:
        self._tell(Message.CAPTURED)

    def on_button(self) -> None:
        self._tell(Message.BUTTON)

    def on_pulse(self) -> None:
        self._tell(Message.PULSE)

    def on_time_code(self, data: bytes) -> None:
        for at in range(0, len(data), _LONGEST_DATA):
            self._tell(Message.TIME_CODE, data[at : at + _LONGEST_DATA])

    def _play(self, taken: Capture) -> None:
        front_end = self._board.front_end
        assert isinstance(front_end, FrontEnd)
        steps = np.stack([front_end.gains, front_end.offsets], axis=-1)
        self._exchange(Message.CONVERTER, steps.astype("<i8").tobytes())
        inputs = np.stack(front_end.sense(taken, self._board.surroundings), axis=1)
        for at in range(0, inputs.size, _MOST_INPUTS):
            self._exchange(Message.SAMPLES, _narrowed(inputs.ravel()[at : at + _MOST_INPUTS]))

    def _exchange(
        self, message: Message, data: bytes = b"", typed: bytes = b""
    ) -> tuple[bytes, bytes]:
        board = self._board
        low, jammed = board.battery_low(), board.storage_failed()
        warnings = Warnings.BATTERY_LOW * low | Warnings.TAPE_JAMMED * jammed
        clock = (board.clock() + 2**63) % 2**64 - 2**63  # A faulty device may set it to the brim.
        conditions = CONDITIONS.pack(clock, board.battery_reading(), warnings)
        return self._with_device(message, conditions + data, typed)

    def _tell(self, message: Message, data: bytes = b"", typed: bytes = b"") -> None:
        """Pass an event on, and do on the simulated board what the device did in answer."""
        board = self._board
        report, output = self._exchange(message, data, typed)
        _, leds, actions, clock, alarm, start, count, rate = REPORT.unpack(report)
        board.set_leds(leds)
        if output:
            board.send(output)
        if actions & Action.SET_CLOCK:
            board.set_clock(clock)
        if actions & Action.SET_ALARM:
            board.set_alarm(alarm if alarm >= 0 else None)
        if actions & Action.STOP_CAPTURE:
            board.stop_capture()
        if actions & Action.CAPTURE:
            if rate not in board.identity.sample_rates or count > _longest(board.identity, rate):
                raise RigError(f"the device asked for {count:,} samples at {rate} a second")
            pulse = bool(actions & Action.WITH_PULSE)
            board.run_converter(board.plan_capture(start, rate, count, pulse), self._play)


def _longest(identity: Identity, rate: int) -> int:
    """The samples in a capture: a memory's worth, or a block of a triggered window."""
    return max(identity.memory_bytes // 2, _LONGEST_BLOCK_S * rate)


def _narrowed(inputs: Counts) -> bytes:
    """A width in bytes, then each input in that many. Quiet ground needs only two."""
    width = int(np.abs(inputs).max()).bit_length() // 8 + 1
    return bytes([width]) + inputs.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
