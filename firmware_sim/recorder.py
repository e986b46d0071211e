"""A whole unit as it is handled from outside: its connectors, its faults, and the truth."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import simpy

from firmware_sim.board import Handlers
from firmware_sim.firmware import Firmware
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.simulated_board import Event, SimulatedBoard
from firmware_sim.messages import Feature
from firmware_sim.profile import Profile
from firmware_sim.surroundings import Surroundings

FirmwareFactory = Callable[[Any], Handlers]
"""Called with the ``Board`` at each power-on. A firmware class is one."""


class Recorder:
    """A simulated unit, powered and in its bootstrap state.

    ``env.now`` is seconds since ``epoch_ns``. The unit's parts and noise follow from ``seed`` and
    ``serial`` alone. With an ``executor``, windows are digitised there, to the same bits.
    """

    def __init__(
        self,
        env: simpy.Environment,
        profile: Profile,
        serial: int,
        seed: int,
        epoch_ns: int,
        surroundings: Surroundings,
        *,
        executor: Executor | None = None,
        firmware: FirmwareFactory = Firmware,
    ) -> None:
        if not 0 < serial < 2**32:
            raise ValueError(f"the serial number {serial} is outside 1 to {2**32 - 1}")
        self.profile, self.serial = profile, serial
        self.board = SimulatedBoard(env, profile, serial, seed, epoch_ns, surroundings, executor)
        self.board.transmit = self._transmit
        self.link_dead = False
        """While this is set, the serial port neither hears nor speaks."""
        self.listener: Callable[[bytes], None] | None = None
        """Called with the bytes that the unit sends."""
        self.firmware = firmware
        """What is run at each power-on."""
        self.power_on()

    # Connectors and controls

    def receive(self, data: bytes) -> None:
        """Bytes have arrived at the serial port."""
        if (firmware := self.board.awake()) and not self.link_dead:
            firmware.on_bytes(data)

    def receive_pulse(self) -> None:
        """The pulse-per-second input rises."""
        if firmware := self.board.awake():
            firmware.on_pulse()

    def receive_time_code(self, data: bytes) -> None:
        """Bytes have arrived at the time-code input."""
        if firmware := self.board.awake():
            firmware.on_time_code(data)

    def press_button(self) -> None:
        if firmware := self.board.awake():
            firmware.on_button()

    @property
    def leds(self) -> int:
        """From the lowest bit: program running, armed, recording, fault."""
        return self.board.leds if self.powered else 0

    @property
    def powered(self) -> bool:
        return self.board.awake() is not None

    def power_on(self) -> None:
        """Start afresh, unless the unit is running or its battery is flat."""
        if not self.powered and self.board.battery.charge_ah > 0:
            self.board.gain_power()
            self.board.firmware = self.firmware(self.board)

    def power_off(self) -> None:
        """Lose the program, the clock and DRAM. Tape and flash keep what they have been given."""
        if self.powered:
            self.board.lose_power(self.board.now(), "power_off")

    def service(self) -> None:
        """Fit a fresh battery without a break in power, clear the tape and mend the link."""
        self.board.awake()
        self.board.battery.charge_ah = self.profile.battery.capacity_ah
        self.board.jammed_at, self.link_dead = None, False
        self.power_on()

    # Faults

    def weaken_battery(self, hours: float) -> None:
        """Leave the charge for this many hours of sleep at 20 C."""
        self._fault("weak_battery", f"{hours:g} h left")
        charge = max(hours, 0) * self.profile.battery.sleep_ma / 1000
        self.board.battery.charge_ah = min(charge, self.board.battery.charge_ah)

    def jump_clock(self, nanoseconds: int) -> None:
        """Move the clock ahead, unknown to the firmware."""
        self._fault("clock_jump", f"{nanoseconds / 1e6:+g} ms")
        self.board.move_clock(self.board.clock() + int(nanoseconds))

    def jam_tape(self) -> None:
        """Nothing more is stored until the unit is serviced. A unit without a tape is immune."""
        if Feature.TAPE in self.board.identity.features and self.board.jammed_at is None:
            self._fault("tape_jam")
            self.board.jammed_at = self.board.now()

    def drop_out(self, address: int, length: int) -> None:
        """Blank some stored bytes, as a bare patch of tape does."""
        self._fault("dropout", f"{length} bytes from {address}")
        self.board.spoil(address, length, blanked=0xFF)

    def flip_bit(self, address: int, bit: int) -> None:
        """Invert one stored bit; bit 0 is the lowest of its byte."""
        self._fault("flipped_bit", f"bit {bit} of byte {address}")
        self.board.spoil(address, 1, flipped=1 << bit)

    def stick_gain_bit(self, bit: int) -> None:
        """Hold one of the gain-ranger's four control lines high, unknown to the firmware."""
        self._fault("stuck_gain_bit", f"bit {bit}")
        self.board.front_end = self.board.front_end.with_stuck_gain_bit(bit)

    def miscalibrate(self, percent: float) -> None:
        """Make every channel so much more sensitive."""
        self._fault("wrong_gain", f"{percent:+g}%")
        self.board.front_end = self.board.front_end.degraded(gain=1 + percent / 100)

    def amplify_noise(self, factor: float) -> None:
        """Multiply the electronics' own noise."""
        self._fault("noisy", f"{factor:g} times")
        self.board.front_end = self.board.front_end.degraded(noise=factor)

    def detune_clock(self, ppm: float) -> None:
        """Make the crystal run faster from now on. A GPS fix trims it again."""
        self._fault("detuned_clock", f"{ppm:+g} ppm")
        self.board.tcxo.detune(self.board.now(), 1e-6 * ppm)

    # The truth, which no field crew has

    def clock_error(self, time_ns: int) -> int:
        """The unit's clock minus true time, at a true time that has passed."""
        return self.board.tcxo.read(time_ns) - time_ns

    @property
    def captures(self) -> list[Capture]:
        """Each timed window, calibration or continuous run, whether or not it survived."""
        self.board.awake()
        return list(self.board.captures)

    @property
    def events(self) -> list[Event]:
        """The unit's log: power, faults, clock settings and changes of state."""
        self.board.awake()
        return list(self.board.events)

    def _fault(self, kind: str, detail: str = "") -> None:
        self.board.awake()
        self.board.note(kind, detail)

    def _transmit(self, data: bytes) -> None:
        if self.listener and not self.link_dead:
            self.listener(data)
