"""Setting and comparing a clock through a driver, to far better than the clock's own step.

A reading ``r`` of a clock that ticks every ``q``, taken between the timer's ``a`` and ``b``, puts
the clock's lead on the timer between ``r - b`` and ``r + q - a``. Each reading narrows the bounds,
most of all one that is taken just as the clock may be ticking.
"""

import math
from collections.abc import Callable

from firmware_sim.messages import SECOND
from hil.drivers.calls import Caller
from hil.drivers.line import HostLine, Moment
from hil.errors import LinkError
from hil.uploads import Comparison

_GOOD_ENOUGH_NS = 500_000
"""A sixteenth of a sample at 120 a second."""
_CORRECTIONS = 2
_AIMED_READINGS = 8
"""Each halves the bounds, and may wait for a whole tick."""
_POLL_NS = _NOTICE_NS = SECOND // 100


class Timekeeper:
    """One unit's clock. It learns the clock's tick, and how long a setting takes to arrive."""

    def __init__(self, call: Caller, line: HostLine, reference: Callable[[int], int], step_ns: int):
        self._call, self._line, self._reference, self._step = call, line, reference, step_ns
        self._tick, self._lead = SECOND, 0
        self.synced_ns: int | None = None
        """What the clock was last set to from here."""

    def set(self, rough: bool) -> Comparison:
        """Only an error that is well beyond its own uncertainty is worth another setting."""
        found = self._set_once(rough)
        for _ in range(0 if rough else _CORRECTIONS):
            if abs(found.error_ns) <= max(2 * found.uncertainty_ns, _GOOD_ENOUGH_NS):
                break
            self._lead = min(max(self._lead - found.error_ns, -SECOND), SECOND)
            found = self._set_once(rough)
        return found

    def _set_once(self, rough: bool) -> Comparison:
        self._send()
        if (found := self.compare(rough)) is None:
            raise LinkError("the unit took the time, and then said that its clock is not set")
        return found

    def _send(self) -> None:
        line = self._line
        time = self._reference(line.timer() + self._lead)
        if self._step > 1:
            due = -(-(time + _NOTICE_NS) // self._step) * self._step
            line.sleep((due - time) / SECOND)
            time = due
        self._call("set_clock", time)
        self.synced_ns = time

    def compare(self, rough: bool) -> Comparison | None:
        """Look for the tick by polling, and then close in on it by bisection."""
        line, readings, aimed = self._line, list[tuple[int, Moment]](), 0
        deadline = line.timer() + 2 * SECOND
        while True:
            asked = line.timer()
            if (time := self._call("read_clock")) is None:
                return None
            readings.append((time, moment := line.moment()))
            self._tick = math.gcd(self._tick, time)
            low, high = _bounds(readings, self._tick)
            if rough or _is_sharp(high - low, readings) or aimed == _AIMED_READINGS:
                break
            now = line.timer()
            if high - low > 2 * max(now - asked, _POLL_NS) and now < deadline:
                line.sleep((asked + _POLL_NS - now) / SECOND)
            else:
                aimed, travel = aimed + 1, sum(moment) // 2 - asked
                line.sleep(-(now + travel + (low + high) // 2) % self._tick / SECOND)
        at, width = moment.latest_ns, abs(high - low)
        return Comparison(at + (low + high) // 2, self._reference(at), width // 2)


def _bounds(readings: list[tuple[int, Moment]], tick: int) -> tuple[int, int]:
    """The least and the most that the clock can lead the timer by."""
    low = max(time - at.latest_ns for time, at in readings)
    return low, min(time - at.earliest_ns for time, at in readings) + tick


def _is_sharp(width: int, readings: list[tuple[int, Moment]]) -> bool:
    """Whether bounds are good enough, or after a few readings as good as the line allows."""
    blur = min(at.latest_ns - at.earliest_ns for _, at in readings)
    limited = len(readings) > _AIMED_READINGS // 2 and width <= 3 * blur // 2
    return width <= 2 * _GOOD_ENOUGH_NS or limited
