"""Bytes and virtual time, each held to its pace against the wall clock. Times are seconds."""

import math
import time

import simpy

from firmware_sim.frames import BITS_PER_BYTE

_SLICE_S = 0.004
_BACKLOG = 2**16
_LONGEST_BURST_S = 0.05


class BytePacer:
    """Holds each byte until it would have crossed a cable. Virtual ports do no such thing."""

    def __init__(self, baud: float) -> None:
        self._byte_s = BITS_PER_BYTE / baud
        self._queue = bytearray()
        self._since = 0.0

    def __bool__(self) -> bool:
        return bool(self._queue)

    @property
    def full(self) -> bool:
        return len(self._queue) > _BACKLOG

    @property
    def due(self) -> float:
        """When there will be a slice worth taking, or the last byte will have crossed."""
        sending = min(len(self._queue) * self._byte_s, max(_SLICE_S, self._byte_s))
        return self._since + sending if self._queue else math.inf

    def put(self, data: bytes, now: float) -> None:
        if not self._queue:
            self._since = now
        if not self.full:
            self._queue += data

    def take(self, now: float) -> bytes:
        crossed = (now - self._since) / self._byte_s + 1e-6 if self._byte_s else math.inf
        data = bytes(self._queue[: int(min(max(crossed, 0), len(self._queue)))])
        del self._queue[: len(data)]
        self._since += len(data) * self._byte_s
        return data


class VirtualTime:
    """Runs a SimPy environment at ``speed`` times the wall clock, in bursts between other work.

    SimPy's own real-time environment sleeps until its next event, and input cannot wake it.
    """

    def __init__(self, env: simpy.Environment, speed: float, paused: bool) -> None:
        self.speed, self.paused = speed, paused
        self._env, self._target = env, env.now
        self._wall = self._slow_until = time.monotonic()

    @property
    def lag(self) -> float:
        """The virtual seconds by which the simulation has fallen behind."""
        return self._target - self._env.now

    @property
    def due(self) -> float:
        """When the next event is, by the wall clock, at the earliest."""
        if self.lag > 0:
            return self._wall
        return (
            math.inf if self.paused else self._wall + (self._env.peek() - self._target) / self.speed
        )

    def slow_until(self, wall: float) -> None:
        """Run no faster than real time for now, so that a unit sees no gap inside a frame."""
        self._slow_until = wall

    def catch_up(self, wall: float) -> None:
        if not self.paused:
            slow = max(min(self._slow_until, wall) - self._wall, 0)
            self._target += slow * min(self.speed, 1) + (wall - self._wall - slow) * self.speed
        self._wall = wall
        self._run(wall + _LONGEST_BURST_S)

    def step(self, seconds: float) -> None:
        """Leap ahead, however long that takes."""
        self._target += seconds
        self._run(math.inf)

    def _run(self, until_wall: float) -> None:
        while self._env.peek() <= self._target:
            self._env.step()
            if time.monotonic() > until_wall:
                return
        if self.lag > 0:  # Not env.run, which leaves an event behind that would always be due.
            self._env.timeout(self.lag)
            self._env.step()
        self._target = self._env.now
