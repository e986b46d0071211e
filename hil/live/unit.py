"""One live unit: a recorder on a shake table, at the end of a paced cable."""

import math
import time
from datetime import date
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from firmware_sim.recorder import Recorder
from firmware_sim.surroundings import ShakeTable
from firmware_sim.timecodes import seconds
from hil import capture
from hil.damage import Damage
from hil.gps import next_second, play_gps
from hil.live.endpoints import Endpoint
from hil.live.pacing import BytePacer


class LiveUnit:
    def __init__(
        self, recorder: Recorder, table: ShakeTable, endpoint: Endpoint, baud: int
    ) -> None:
        self.recorder, self.table, self.endpoint = recorder, table, endpoint
        self.inbound = BytePacer(math.inf if endpoint.paces_itself else baud)
        self.outbound = BytePacer(baud)
        self.damage: Damage = bytes
        self._tones: list[tuple[float, float, float]] = []
        self._gps: object | None = None
        table.motion = self._motion

    def carry(self, now: float) -> None:
        """Move the bytes whose time has come, in both directions."""
        self.recorder.listener = lambda reply: self.outbound.put(reply, now)
        if data := self.damage(self.inbound.take(now)):
            capture.note(time.time_ns(), self.endpoint.url, "to_unit", data)
            self.recorder.receive(data)
        if data := self.damage(self.outbound.take(now)):
            capture.note(time.time_ns(), self.endpoint.url, "to_host", data)
            self.endpoint.write(data)

    def shake(self, hertz: float, m_s: float) -> None:
        """Move the ground in a sine wave from now on."""
        self._tones.append((self.recorder.board.env.now, hertz, m_s))

    def connect_gps(self, connected: bool, era_start: date | None = None) -> None:
        """With ``era_start``, the receiver knows only the 1024 weeks from that day."""
        receiver = self._gps = object()
        if connected:
            named = seconds(next_second(self.recorder), era_start=era_start)
            stamps = takewhile(lambda _: self._gps is receiver, named)
            self.recorder.board.env.process(play_gps(self.recorder, stamps))

    def _motion(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        velocity = np.zeros_like(times)
        for since, hertz, m_s in self._tones:
            later = times >= since
            velocity[later] = m_s * np.sin(2 * np.pi * hertz * (times[later] - since))
        return velocity
