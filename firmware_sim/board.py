"""The line between firmware and hardware. Nothing on it tells true time or ground motion."""

from typing import Protocol

from firmware_sim.messages import Holdover, Identity
from firmware_sim.records import Header
from firmware_sim.samples import AnyWords
from firmware_sim.words import GainRule

PULSE_S = (1, 3)
"""When, in a calibration window, a steady current flows in the coil."""
PULSE_M_S2 = 2e-3
"""The ground acceleration that the calibration current stands for."""


class Board(Protocol):
    """All that firmware can see and do. Times are nanoseconds by the board's own clock."""

    identity: Identity

    def clock(self) -> int:
        """The time. It starts from 0 at power-on."""

    def set_clock(self, time: int) -> None: ...

    def set_alarm(self, time: int | None) -> None:
        """Call ``on_alarm`` once when the clock reaches ``time``, in place of any other alarm."""

    def send(self, data: bytes) -> None:
        """Transmit on the UART."""

    def set_leds(self, lit: int) -> None:
        """Light the four LEDs as the low bits of ``lit`` say."""

    def battery_reading(self) -> int:
        """Convert multiplexer channel 0: the battery behind a divider, 10 mV for each count."""

    def battery_low(self) -> bool:
        """Whether the supply's supervisor warns that under a twentieth of the charge is left."""

    def read(self, address: int, length: int) -> bytes: ...

    def write(self, address: int, data: bytes) -> None: ...

    def erase(self) -> None:
        """Set every byte of memory to 0xFF."""

    def storage_failed(self) -> bool:
        """Whether the tape has jammed, so that writes are lost."""

    def capture(
        self, start: int, rate: int, count: int, rule: GainRule, address: int, pulse: bool = False
    ) -> None:
        """Digitise ``count`` samples of every channel into memory, then call ``on_captured``.

        The words go to ``address``, interleaved and followed by their CRC-32. ``pulse`` adds the
        calibration pulse.
        """

    def stop_capture(self) -> None:
        """End a capture early, keeping its words so far. ``on_captured`` is not called."""

    def recall(self, start: int, rate: int, count: int, rule: GainRule) -> AnyWords:
        """Samples that have just been taken, from the ring buffer, as ``(count, channels)``."""

    def log(self, text: str) -> None:
        """Write to the debug console."""

    def stored_bytes(self) -> int:
        """How far the memory has been written, or reserved for a capture."""

    # Only a unit that speaks version 2 of the protocol needs the rest.

    def stream(self, first: Header, records: int, address: int) -> None:
        """Store whole records end to end from ``address``, then call ``on_captured``.

        ``stop_capture`` ends the run early.
        """

    def switch_gps(self, on: bool) -> None:
        """While the receiver is on, each fix sets the clock."""

    def holdover_at(self, time: int) -> Holdover:
        """The line of the GPS log for a time. It has no length if the receiver was off."""


class Handlers(Protocol):
    """What the board calls. Firmware is any callable that takes a ``Board`` and returns this."""

    def on_bytes(self, data: bytes) -> None:
        """The UART has received ``data``."""

    def on_alarm(self) -> None: ...

    def on_captured(self) -> None: ...

    def on_button(self) -> None: ...

    def on_pulse(self) -> None:
        """The pulse-per-second input has risen."""

    def on_time_code(self, data: bytes) -> None:
        """The time-code input has received ``data``."""
