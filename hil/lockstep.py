"""The rig line's messages, and the simulated board's end of them. Nothing here does I/O."""

from collections.abc import Callable
from enum import IntEnum, IntFlag
from struct import Struct

import numpy as np

from firmware_sim.hardware.front_end import Capture, FrontEnd
from firmware_sim.hardware.simulated_board import SimulatedBoard
from firmware_sim.messages import HOLDOVER, LONGEST_REQUEST, SECOND, Feature, Identity
from firmware_sim.words import Counts, choose_gain
from hil.errors import RigError

CONDITIONS = Struct("<qHB")
"""Opens every message: the clock, the battery reading, and the warnings."""
REPORT = Struct("<IBBqqqIH")
"""Bytes sent, LEDs, actions; then the new clock, the alarm, and a capture's start, count, rate."""
SPOILAGE = Struct("<IIBB")
"""An address and a length; the bits to set in each byte, and then those to invert."""

_LONGEST_DATA = 1008
_MOST_INPUTS = 252
_LONGEST_BLOCK_S = 600
_MOST_SAMPLES = 2**27
"""In a capture: what the largest tape holds. Flash holds more than the line could ever carry."""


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
    GPS_LOG = 75
    GPS_SWITCHED = 76


class Warnings(IntFlag):
    BATTERY_LOW = 1
    TAPE_JAMMED = 2


class Action(IntFlag):
    SET_CLOCK = 1
    SET_ALARM = 2
    STOP_CAPTURE = 4
    CAPTURE = 8
    WITH_PULSE = 16
    SPEAKS_2 = 32
    GPS_ON = 64
    GPS_OFF = 128


Exchange = Callable[[Message, bytes, bytes], tuple[bytes, bytes]]


class Lockstep:
    """The ``Handlers`` of an outside device, from one power-on to the next loss of power."""

    def __init__(self, exchange: Exchange, board: SimulatedBoard, is_new: bool) -> None:
        """A unit that ``is_new`` to the device starts with a blank tape."""
        self._with_device, self._board = exchange, board
        self._gps_since: int | None = None
        self._overdue: int | None = None
        """The start of the last capture, if it was over before it was asked for."""
        board.on_power_loss = self._lose_power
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
        if isinstance(front_end, FrontEnd):
            steps = np.stack([front_end.gains, front_end.offsets], axis=-1)
            self._exchange(Message.CONVERTER, steps.astype("<i8").tobytes())
            inputs = np.stack(front_end.sense(taken, self._board.surroundings), axis=1)
        else:
            words = self._board.digitiser(taken, choose_gain, front_end)()
            inputs = self._board.identity.sample_format.decode(words)[0]
        for at in range(0, inputs.size, _MOST_INPUTS):
            self._exchange(Message.SAMPLES, _narrowed(inputs.ravel()[at : at + _MOST_INPUTS]))

    def _lose_power(self) -> None:
        self._send_gps_log()
        self._exchange(Message.POWER_OFF)

    def _switch_gps(self, on: bool) -> None:
        """A fix may step the clock at once, so the device is told the time again."""
        if Feature.GPS not in self._board.identity.features:
            raise RigError("the device switched a GPS receiver, which this model lacks")
        self._board.switch_gps(on)
        if not on:
            self._send_gps_log()
        elif self._gps_since is None:
            self._gps_since = self._board.now()
        self._tell(Message.GPS_SWITCHED)

    def _send_gps_log(self) -> None:
        time, self._gps_since, lines = self._gps_since, None, b""
        while time is not None and (line := self._board.holdover_at(time)).end_ns > time:
            time, lines = line.end_ns, lines + HOLDOVER.pack(*line)
        size = _LONGEST_DATA // HOLDOVER.size * HOLDOVER.size
        for at in range(0, len(lines), size):
            self._exchange(Message.GPS_LOG, lines[at : at + size])

    def _exchange(
        self, message: Message, data: bytes = b"", typed: bytes = b""
    ) -> tuple[bytes, bytes]:
        board = self._board
        low, jammed = board.battery_low(), board.storage_failed()
        raised = Warnings.BATTERY_LOW * low | Warnings.TAPE_JAMMED * jammed
        clock = (board.clock() + 2**63) % 2**64 - 2**63  # A faulty device may set it to the brim.
        conditions = CONDITIONS.pack(clock, board.battery_reading(), raised)
        return self._with_device(message, conditions + data, typed)

    def _tell(self, message: Message, data: bytes = b"", typed: bytes = b"") -> None:
        """Pass an event on, and do on the simulated board what the device did in answer."""
        board = self._board
        report, output = self._exchange(message, data, typed)
        _, leds, actions, clock, alarm, start, count, rate = REPORT.unpack(report)
        unit = board.identity
        if message is Message.POWER_ON and unit.version > 1 and not actions & Action.SPEAKS_2:
            raise RigError(
                f"a {unit.model} needs version 2 of the rig line, and this device speaks only "
                "version 1; choose a model with a gain-ranged converter, such as prs1"
            )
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
            self._require_progress(message, start, start + count * SECOND // rate)
            pulse = bool(actions & Action.WITH_PULSE)
            board.run_converter(board.plan_capture(start, rate, count, pulse), self._play)
        if actions & (Action.GPS_ON | Action.GPS_OFF):
            self._switch_gps(bool(actions & Action.GPS_ON))

    def _require_progress(self, after: Message, start: int, end: int) -> None:
        """A device that went round and round in the past would hold virtual time still."""
        is_over = after is Message.CAPTURED and end <= self._board.clock() + SECOND // 1000
        if is_over and self._overdue is not None and start <= self._overdue:
            raise RigError("the device keeps asking for samples that it has had already")
        self._overdue = start if is_over else None


def _longest(identity: Identity, rate: int) -> int:
    """The samples in a capture: a memory's worth, or a block of a triggered window."""
    return max(min(identity.memory_bytes // 2, _MOST_SAMPLES), _LONGEST_BLOCK_S * rate)


def _narrowed(inputs: Counts) -> bytes:
    """A width in bytes, then each input in that many. Quiet ground needs only two."""
    width = int(max(inputs.max(), ~inputs.min())).bit_length() // 8 + 1
    return bytes([width]) + inputs.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
