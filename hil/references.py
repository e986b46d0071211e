"""Reference clocks that say what they are, so that an upload can record how good its time is."""

import ctypes
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

_TIME_ERROR = 5
"""What ``adjtimex`` returns for a clock that nothing keeps right."""
_MAXERROR, _TIMEX_LONGS = 3, 64
"""Where Linux's ``struct timex`` has its bound in microseconds, and more than its size."""


@dataclass(frozen=True)
class TimeSource:
    """The kind of a reference clock, and how far from UTC it may be: None if that is unknown."""

    name: str
    uncertainty_ns: int | None


class Reference:
    """Turns readings of a steady timer into nanoseconds UTC."""

    def __init__(self, read: Callable[[int], int], source: TimeSource) -> None:
        self._read, self._source = read, source

    def __call__(self, timer_ns: int) -> int:
        return self._read(timer_ns)

    @property
    def source(self) -> TimeSource:
        return self._source

    def renew(self) -> None:
        """Take the time afresh, if it has been carried forward on the timer."""


class _SystemClock(Reference):
    @property
    def source(self) -> TimeSource:
        return TimeSource("system", _system_uncertainty_ns())


system_time = _SystemClock(
    lambda timer_ns: timer_ns + time.time_ns() - time.monotonic_ns(), TimeSource("system", None)
)
"""This computer's own idea of UTC, at a reading of the monotonic timer."""


def source_of(reference: Callable[[int], int]) -> TimeSource | None:
    """What a host's reference is; None for a bare function."""
    return reference.source if isinstance(reference, Reference) else None


def reference_facts(source: TimeSource | None) -> dict[str, str | float | None]:
    """What a field command reports of its reference clock."""
    if source is None:
        return {}
    bound = source.uncertainty_ns
    return {"reference": source.name, "reference_ms": bound and round(bound / 1e6, 3)}


def _system_uncertainty_ns() -> int | None:
    """The bound that NTP, chrony or the like has given the kernel. Only Linux is asked."""
    if sys.platform != "linux":
        return None
    timex = (ctypes.c_long * _TIMEX_LONGS)()  # With no mode set, the call changes nothing.
    state = ctypes.CDLL(None).adjtimex(timex)
    return 1000 * timex[_MAXERROR] if 0 <= state < _TIME_ERROR else None
