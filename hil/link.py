"""A serial cable in SimPy, which takes its time from the baud rate."""

import math
from collections import deque
from collections.abc import Callable, Generator
from typing import Any, TypeVar

import simpy

from firmware_sim.frames import BITS_PER_BYTE, wire_ns
from firmware_sim.messages import SECOND
from firmware_sim.recorder import Recorder
from firmware_sim.reference import LIMITS_NS, ReferenceClock
from hil import capture
from hil.damage import Damage
from hil.exchange import Exchanger, Procedure
from hil.host import Host
from hil.references import Reference, TimeSource

T = TypeVar("T")


class Wire:
    """One direction of a cable. Bytes queue, and each piece arrives when its last byte would."""

    def __init__(self, env: simpy.Environment, baud: int, deliver: Callable[[bytes], None]) -> None:
        self._env, self._baud, self._deliver = env, baud, deliver
        self.free_at = 0.0
        self.damage: Damage | None = None
        self._pieces: deque[tuple[float, bytes]] = deque()

    def send(self, data: bytes) -> None:
        now = self._env.now
        self.free_at = max(self.free_at, now) + wire_ns(len(data), self._baud) / SECOND
        self._pieces.append((self.free_at, data))
        self._env.timeout(self.free_at - now).callbacks.append(self._arrive)

    def catch_up(self) -> None:
        """Deliver what has come of a long piece, so that the wait for its end is not silence."""
        if self._pieces:
            ends_at, data = self._pieces[0]
            to_come = math.ceil((ends_at - self._env.now) * self._baud / BITS_PER_BYTE)
            if (come := len(data) - to_come) > 0:
                self._pieces[0] = ends_at, data[come:]
                self._pass(data[:come])

    def _arrive(self, _: simpy.Event) -> None:
        self._pass(self._pieces.popleft()[1])

    def _pass(self, data: bytes) -> None:
        if data := self.damage(data) if self.damage else data:
            self._deliver(data)


class SimulatedLink:
    """A field computer plugged into a unit. Without a ``reference`` it knows true time."""

    def __init__(
        self,
        env: simpy.Environment,
        unit: Recorder,
        *,
        baud: int = 115_200,
        reference: ReferenceClock | None = None,
    ) -> None:
        self._env = env
        self.to_unit = Wire(env, baud, self._deliver)
        self.to_host = Wire(env, baud, self._receive)
        self.host = Host(Exchanger(baud, unit.board.now), _named(reference) if reference else int)
        self._unit, self._name = unit, f"{unit.profile.name} {unit.serial}"
        self._inbox = b""
        self._waiting: simpy.Event | None = None

    def run(self, procedure: Procedure[T]) -> Generator[simpy.Event, Any, T]:
        """Carry out one of the host's procedures: ``yield from`` this in a SimPy process."""
        self._unit.listener = self.to_host.send
        self._inbox = b""
        try:
            step = next(procedure)
            while True:
                if step.send:
                    self.to_unit.send(step.send)
                if not self._inbox:
                    waiting = self._waiting = self._env.event()
                    timer = self._env.timeout(step.wait_ns / SECOND + 1e-7, waiting)
                    timer.callbacks.append(self._give_up)
                    yield waiting
                data, self._inbox = self._inbox, b""
                step = procedure.send(data)
        except StopIteration as end:
            return end.value

    def _deliver(self, data: bytes) -> None:
        capture.note(self._unit.board.now(), self._name, "to_unit", data)
        self._unit.receive(data)

    def _receive(self, data: bytes) -> None:
        capture.note(self._unit.board.now(), self._name, "to_host", data)
        self._inbox += data
        if self._waiting and not self._waiting.triggered:
            self._waiting.succeed()

    def damage(self, damage: Damage | None) -> None:
        """Pass the bytes of both directions through ``damage``; None mends the cable."""
        self.to_unit.damage = self.to_host.damage = damage

    def _give_up(self, timer: Any) -> None:
        if not timer.value.triggered:
            self.to_host.catch_up()
        if not timer.value.triggered:
            timer.value.succeed()


def _named(clock: ReferenceClock) -> Reference:
    return Reference(clock.read, TimeSource(clock.kind, sum(LIMITS_NS[clock.kind])))
