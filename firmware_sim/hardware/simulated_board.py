"""The ``Board`` in SimPy. It schedules alarms and the ends of windows, never single samples."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import simpy

from firmware_sim.board import Handlers
from firmware_sim.hardware.battery import Battery
from firmware_sim.hardware.chance import Stream, generator
from firmware_sim.hardware.clock import Clock, Thermometer
from firmware_sim.hardware.front_end import Capture, FrontEnd
from firmware_sim.hardware.gps import DisciplinedClock
from firmware_sim.hardware.memory import Memory
from firmware_sim.hardware.runs import Run
from firmware_sim.hardware.sampling import Sampler
from firmware_sim.hardware.sigma_delta import SigmaDelta, make_chain
from firmware_sim.identity import identity_of
from firmware_sim.messages import SECOND, Holdover
from firmware_sim.profile import Profile
from firmware_sim.records import HEADER_BYTES, Header, record_size, sealed
from firmware_sim.samples import AnyWords
from firmware_sim.surroundings import Surroundings
from firmware_sim.words import HIGHEST, GainRule, choose_gain

_LOW_CHARGE = 0.05
_BATTERY_READINGS = 96
"""Enough temperatures to give the drain of a month within half a percent."""
_SHORTEST_WAIT_S = 1e-7
_MOST_ALARMS_AT_ONCE = 1000


class Event(NamedTuple):
    """A line of a unit's log, at a true time."""

    time_ns: int
    kind: str
    detail: str = ""


class _Transfer(NamedTuple):
    planned: Capture
    store: Callable[[Capture], None]
    run: Run | None = None


class SimulatedBoard:
    """Firmware uses the methods of ``Board``; the rest are for the ``Recorder`` around it."""

    def __init__(
        self,
        env: simpy.Environment,
        profile: Profile,
        serial: int,
        seed: int,
        epoch_ns: int,
        surroundings: Surroundings,
        executor: Executor | None,
    ) -> None:
        self.env, self.profile, self.surroundings = env, profile, surroundings
        self._epoch, self._executor = epoch_ns, executor
        self.identity = identity_of(profile, serial)
        thermometer = Thermometer(self.now(), surroundings.temperature)
        self.tcxo: Clock | DisciplinedClock
        if profile.gps:
            parts = profile.oscillator, profile.gps
            self.tcxo = DisciplinedClock(*parts, self.now(), surroundings, seed, serial)
        else:
            chance = generator(seed, serial, Stream.OSCILLATOR)
            self.tcxo = Clock(profile.oscillator, thermometer, chance)
        readings = _BATTERY_READINGS if self.identity.version > 1 else 0
        self.battery = Battery(profile.battery, thermometer, readings)
        self.front_end = make_chain(profile, serial, seed)
        self.memory = Memory(profile.memory_bytes)
        self._gps_ma = 0.0
        self.firmware: Handlers | None = None
        self.transmit: Callable[[bytes], None] = lambda data: None
        self.on_power_loss: Callable[[], object] = lambda: None
        self.on_spoil: Callable[[int, int, int, int], object] = lambda *_: None
        self.on_words: Callable[[Capture, AnyWords], object] | None = None
        self.leds = 0
        self.levels: list[tuple[int, int, float]] = []
        """True times at which the LEDs or the current in mA changed, with both."""
        self.jammed_at: int | None = None
        self.captures: list[Capture] = []
        self.events: list[Event] = []
        self._alarm: int | None = None
        self._alarm_timer: simpy.Event | None = None
        self._last_rang, self._rings_at_once = 0, 0
        self._transfer: _Transfer | None = None

    # Power

    def now(self) -> int:
        """True time."""
        return self._epoch + round(self.env.now * SECOND)

    def awake(self) -> Handlers | None:
        """The firmware, unless power is off. A battery that has run flat is found out here."""
        if (flat := self.battery.drain_until(self.now())) is not None:
            self.lose_power(flat, "battery_flat")
        return self.firmware

    def gain_power(self) -> None:
        self.tcxo.set(self.now(), 0)
        self._draw(self.profile.battery.sleep_ma)
        self.note("power_on")

    def lose_power(self, time: int, cause: str) -> None:
        self._finish(time)
        self.firmware, self._alarm, self._alarm_timer, self.leds = None, None, None, 0
        self._gps_ma = 0
        self._draw(0, time)
        if isinstance(self.tcxo, DisciplinedClock):
            self.tcxo.receiver.switch_off(time, last_fix=False)
        if self.profile.storage.medium == "dram":
            self.memory.erase()
        self.events.append(Event(time, cause))
        self.on_power_loss()

    def note(self, kind: str, detail: str = "") -> None:
        self.events.append(Event(self.now(), kind, detail))

    def _draw(self, load_ma: float, time: int | None = None) -> None:
        self.battery.load_ma = load_ma
        if not self.levels or self.levels[-1][1:] != (self.leds, load_ma):
            self.levels.append((self.now() if time is None else time, self.leds, load_ma))

    # Clock

    def clock(self) -> int:
        return self.tcxo.read(self.now())

    def set_clock(self, time: int) -> None:
        self.move_clock(time)
        self.note("clock_set")

    def move_clock(self, time: int) -> None:
        self.tcxo.set(self.now(), time)
        self.set_alarm(self._alarm)

    def set_alarm(self, time: int | None) -> None:
        self._alarm, self._alarm_timer = time, None
        if time is not None:
            # The clock's speed will change, so a long sleep ends early and takes a fresh look.
            wait = (self.tcxo.true_time(time, self.now()) - self.now()) / SECOND
            wait = wait * 0.998 if wait > 600 else max(wait, _SHORTEST_WAIT_S)
            self._alarm_timer = self.env.timeout(wait)
            self._alarm_timer.callbacks.append(self._ring)

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._alarm_timer and (firmware := self.awake()) and self._alarm is not None:
            if self.clock() < self._alarm:
                self.set_alarm(self._alarm)
            else:
                self._alarm = None
                self._watchdog()
                firmware.on_alarm()

    def _watchdog(self) -> None:
        """Firmware that keeps asking for a time that has passed would hold virtual time still."""
        at_once = self.now() - self._last_rang < 10 * _SHORTEST_WAIT_S * SECOND
        self._last_rang, self._rings_at_once = self.now(), self._rings_at_once + 1 if at_once else 1
        if self._rings_at_once > _MOST_ALARMS_AT_ONCE:
            raise RuntimeError("the firmware never sleeps: it keeps setting an alarm that is due")

    def switch_gps(self, on: bool) -> None:
        if isinstance(self.tcxo, DisciplinedClock) and self.profile.gps:
            receiver, current = self.tcxo.receiver, on * self.profile.gps.mean_ma
            (receiver.switch_on if on else receiver.switch_off)(self.now())
            self._draw(self.battery.load_ma + (current - self._gps_ma))
            self._gps_ma = current

    def holdover_at(self, time: int) -> Holdover:
        if isinstance(self.tcxo, DisciplinedClock):
            return self.tcxo.holdover_at(time)
        return Holdover(time, time, False, False)

    # Small parts

    def send(self, data: bytes) -> None:
        self.transmit(data)

    def set_leds(self, lit: int) -> None:
        self.leds = int(lit) & 0b1111
        self._draw(self.battery.load_ma)

    def battery_reading(self) -> int:
        return min(round(self.battery.volts * 100), HIGHEST)

    def battery_low(self) -> bool:
        return self.battery.fraction < _LOW_CHARGE

    def log(self, text: str) -> None:
        self.note("firmware", text)

    # Storage

    def read(self, address: int, length: int) -> bytes:
        return self.memory.read(address, length)

    def write(self, address: int, data: bytes) -> None:
        if not self.storage_failed():
            self.memory.write(address, data)

    def erase(self) -> None:
        self.memory.erase()
        self.note("erased")

    def stored_bytes(self) -> int:
        if self._transfer and (run := self._transfer.run):
            return self.memory.end + run.size_for(self._taken(self._transfer.planned, self.now()))
        return self.memory.end

    def storage_failed(self) -> bool:
        return self.jammed_at is not None

    def spoil(self, address: int, length: int, blanked: int = 0, flipped: int = 0) -> None:
        """In each of some stored bytes, set the bits of ``blanked`` and invert ``flipped``."""
        sound = self.memory.read(address, length)
        self.memory.write(address, bytes((byte | blanked) ^ flipped for byte in sound))
        self.on_spoil(address, length, blanked, flipped)

    # Converter

    def capture(
        self, start: int, rate: int, count: int, rule: GainRule, address: int, pulse: bool = False
    ) -> None:
        front_end, form = self.front_end, self.identity.sample_format
        size = record_size(count, self.identity.channels, form) - HEADER_BYTES

        def pack(words: AnyWords) -> bytes:
            return sealed(form.pack(words)) if len(words) == count else form.pack(words)

        def store(taken: Capture) -> None:
            digitise = self.digitiser(taken, rule, front_end)
            if self._executor is None or rule is not choose_gain:  # Another may have a state.
                self.memory.write(address, pack(digitise()))
            else:
                later = self._executor.submit(lambda: pack(digitise()))
                self.memory.write_later(address, size, later)

        self.memory.reserve(address + size)
        self.run_converter(self.plan_capture(start, rate, count, pulse), store)

    def digitiser(
        self, taken: Capture, rule: GainRule, chain: FrontEnd | SigmaDelta
    ) -> Callable[[], AnyWords]:
        """What gives the words of a capture that has ended, now or later and in any thread."""
        if self.profile.gps and taken.count and not taken.pulse:  # A fix may fall in the window.
            sampler = self._sampler(taken)
            return partial(sampler.digitise, sampler.pieces(0, taken.count))
        digitise = partial(chain.digitise, taken, self.surroundings, rule)
        if self.on_words is None:
            return digitise
        self.on_words(taken, words := digitise())
        return lambda: words

    def stream(self, first: Header, records: int, address: int) -> None:
        planned = self.plan_capture(first.start_ns, first.rate, records * first.count)
        if self.profile.gps:
            planned = replace(planned, true_rate=first.rate)
        run = Run(first, self._sampler(planned))
        self.memory.reserve(address)
        self.run_converter(planned, lambda taken: self.memory.append(run, taken.count), run)

    def _sampler(self, capture: Capture) -> Sampler:
        assert isinstance(self.front_end, SigmaDelta)
        return Sampler(capture, self.front_end, self.tcxo, self.surroundings, self.now)

    def run_converter(
        self, planned: Capture, store: Callable[[Capture], None], run: Run | None = None
    ) -> None:
        """Call ``store`` with the part of a window that was taken, however the window ends."""
        self.stop_capture()
        transfer = self._transfer = _Transfer(planned, store, run)
        self._draw(self.profile.battery.record_ma + self._gps_ma)

        def end(_: simpy.Event) -> None:
            if (firmware := self.awake()) and transfer is self._transfer:
                self._finish(self.now())
                firmware.on_captured()

        wait = (planned.true_start_ns - self.now()) / SECOND + planned.count / planned.true_rate
        self.env.timeout(max(wait, 0)).callbacks.append(end)

    def stop_capture(self) -> None:
        self._finish(self.now())

    def recall(self, start: int, rate: int, count: int, rule: GainRule) -> AnyWords:
        if count == 0:
            return np.empty((0, self.identity.channels), np.uint16)
        if start + (count - 1) * SECOND // rate > self.clock():
            raise ValueError("the firmware asked for samples that have not been taken yet")
        capture = self.plan_capture(start, rate, count)
        words = self.front_end.digitise(capture, self.surroundings, rule)
        if self.on_words:
            self.on_words(capture, words)
        return words

    def plan_capture(self, start: int, rate: int, count: int, pulse: bool = False) -> Capture:
        """Where in true time the samples of a window fall."""
        true_start = self.tcxo.true_time(start, self.now())
        true_rate = rate * self.tcxo.speed(min(true_start, self.now()))
        return Capture(start, true_start, true_rate, rate, count, pulse)

    def _finish(self, time: int) -> None:
        """Store what the running capture has taken by a true ``time``."""
        transfer, self._transfer = self._transfer, None
        if transfer is None:
            return
        self._draw(self.profile.battery.sleep_ma + self._gps_ma, time)
        self.captures.append(replace(transfer.planned, count=self._taken(transfer.planned, time)))
        transfer.store(self.captures[-1])

    def _taken(self, planned: Capture, time: int) -> int:
        elapsed = (min(time, self.jammed_at or time) - planned.true_start_ns) / SECOND
        return min(max(math.ceil(elapsed * planned.true_rate), 0), planned.count)
