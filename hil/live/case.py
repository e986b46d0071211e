"""A case of live units, and the one loop that serves their ports and their time."""

import select
import socket
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any, Self

import simpy

from firmware_sim.firmware import Firmware
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.sigma_delta import make_chain
from firmware_sim.profile import Profile, load_profile
from firmware_sim.recorder import FirmwareFactory, Recorder
from firmware_sim.settings import SettingsError
from firmware_sim.surroundings import ShakeTable
from firmware_sim.words import choose_gain
from hil.live.actions import FASTEST, Number, perform
from hil.live.endpoints import has_ptys, open_endpoint
from hil.live.pacing import VirtualTime
from hil.live.side_channel import SideChannel
from hil.live.unit import LiveUnit

MOST_UNITS = 200

_HOLD_S = 0.02
_LONGEST_SLEEP_S = 0.2
_POLL_S = 0.002


class Case:
    """Units on ports of the kind that ``ports`` names, or on the devices that it lists.

    A kind is ``pty``, ``tcp[:PORT]`` or ``rfc2217[:PORT]``; by default a pty where there are any.
    ``serve`` runs them until ``stop``. As a context manager, the case runs in its own thread.
    """

    def __init__(
        self,
        model: str | Profile = "prs1",
        ports: str | Sequence[str] | None = None,
        *,
        unit_count: int = 1,
        baud: int = 115_200,
        speed: float = 1.0,
        paused: bool = False,
        start_ns: int | None = None,
        seed: int = 0,
        first_serial: int = 1,
        firmware: FirmwareFactory = Firmware,
        address: str = "127.0.0.1",
        control_port: int = 0,
    ) -> None:
        profile = model if isinstance(model, Profile) else load_profile(model)
        kinds = (
            [ports] if isinstance(ports, str) else list(ports or ["pty" if has_ptys() else "tcp"])
        )
        count = max(unit_count, len(kinds))
        Number("the number of units", 1, MOST_UNITS).parse(str(count))
        Number("the speed", 0.001, FASTEST).parse(str(speed))
        _compile(profile)
        env, epoch = simpy.Environment(), time.time_ns() if start_ns is None else start_ns
        self._time = VirtualTime(env, speed, paused)
        self._units: list[LiveUnit] = []
        self._stopping = False
        with ExitStack() as opened:
            for number in range(count):
                turn, which = divmod(number, len(kinds))
                endpoint = open_endpoint(kinds[which], turn, address, baud)
                opened.callback(endpoint.close)
                table, serial = ShakeTable(epoch), first_serial + number
                recorder = Recorder(env, profile, serial, seed, epoch, table, firmware=firmware)
                self._units.append(LiveUnit(recorder, table, endpoint, baud))
            self._side = SideChannel(address, control_port, self._obey)
            opened.callback(self._side.close)
            self._bell, self._ear = map(opened.enter_context, socket.socketpair())
            self._opened = opened.pop_all()
        self._polled = [unit for unit in self._units if not unit.endpoint.descriptors()]
        self.ports = [unit.endpoint.url for unit in self._units]
        self.control = self._side.url

    def serve(self) -> None:
        """Sleep until input comes, a byte is due or an event is; deal with it; and again."""
        with self._opened:
            while not self._stopping:
                listening = [unit for unit in self._units if not unit.inbound.full]
                owners = {end: unit for unit in listening for end in unit.endpoint.descriptors()}
                inputs = [*owners, *self._side.descriptors(), self._ear.fileno()]
                ready, _, _ = select.select(inputs, [], [], self._nap())
                now = time.monotonic()
                if any(unit.inbound for unit in self._units):
                    self._time.slow_until(now + _HOLD_S)
                self._time.catch_up(now)
                for end in ready:
                    if end in owners:
                        owners[end].inbound.put(owners[end].endpoint.read(end), now)
                    else:
                        self._side.serve(end)
                for unit in self._polled:
                    unit.inbound.put(unit.endpoint.read(None), now)
                for unit in self._units:
                    if unit.inbound or unit.outbound:
                        unit.carry(now)

    def stop(self) -> None:
        """End ``serve``, from any thread."""
        self._stopping = True
        with suppress(OSError):  # It has stopped already.
            self._bell.send(b"!")

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self.serve, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()

    def _nap(self) -> float:
        pacers = [pacer for unit in self._units for pacer in (unit.inbound, unit.outbound)]
        due = min(self._time.due, *(pacer.due for pacer in pacers))
        return min(max(due - time.monotonic(), 0), _POLL_S if self._polled else _LONGEST_SLEEP_S)

    def _obey(self, action: str, serial: int | None) -> dict[str, Any]:
        units = [unit for unit in self._units if serial in (None, unit.recorder.serial)]
        if not units:
            first, last = self._units[0].recorder.serial, self._units[-1].recorder.serial
            raise SettingsError(f"there is no unit {serial}; give a serial from {first} to {last}")
        if action.strip().lower() == "quit":
            self.stop()
        else:
            perform(action.split(), units, self._time)
        return {
            "time_ns": units[0].recorder.board.now(),
            "speed": self._time.speed,
            "paused": self._time.paused,
            "lag_s": self._time.lag,
            "units": [
                {
                    "serial": unit.recorder.serial,
                    "port": unit.endpoint.url,
                    "powered": unit.recorder.powered,
                    "leds": unit.recorder.leds,
                }
                for unit in units
            ],
        }


def _compile(profile: Profile) -> None:
    """Numba's first call takes seconds, which must not fall inside somebody's deadline."""
    rate = int(profile.sample_rate)
    make_chain(profile, 1, 0).digitise(Capture(0, 0, rate, rate, 1), ShakeTable(0), choose_gain)
