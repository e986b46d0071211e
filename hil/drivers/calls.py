"""Calling a user's driver, so that whatever goes wrong in it is told by file, line and method."""

import inspect
import traceback
from collections.abc import Callable
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from firmware_sim.messages import HOLDOVER, Holdover, Identity
from hil.drivers.driver import Condition
from hil.drivers.line import HostLine
from hil.drivers.loading import Declaration
from hil.errors import DriverError, LinkError

_WITHOUT_LINE = ("decode", "record_bytes")


class Wrong(Exception):
    """A method gave what it should not. The message follows the method's name."""


class Caller:
    """One instance of a driver, on one line."""

    def __init__(self, declared: Declaration, line: HostLine) -> None:
        self._name, self._line = declared.name, line
        self.driver = self._guarded("__init__", lambda: declared.driver(line))
        self.driver.line = line  # Its own __init__ may not have passed the line on.

    def __call__(self, method: str, *arguments: object) -> Any:
        """What a method gives, checked against what it promises."""
        if method not in _WITHOUT_LINE:
            self._line.begin()
        checked = _RESULTS.get(method, _nothing)
        return self._guarded(method, lambda: checked(getattr(self.driver, method)(*arguments)))

    def blame(self, method: str, problem: object) -> DriverError:
        return DriverError(f"{self._name}.{method} {problem}")

    def _guarded(self, method: str, call: Callable[[], Any]) -> Any:
        try:
            return call()
        except Wrong as wrong:
            raise self.blame(method, wrong) from None
        except (Exception, SystemExit) as error:
            self._line.unsettled = True
            if isinstance(error, LinkError) or error is self._line.failure:
                raise
            problem = f"raised {type(error).__name__}{_place(error)}: {error}".removesuffix(": ")
            raise self.blame(method, problem) from error


def _place(error: BaseException) -> str:
    """The deepest line in the driver's own file, which is the first after ours."""
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename != __file__]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""


def gave(value: object, wanted: str) -> Wrong:
    return Wrong(f"gave {value!r:.60}; it should give {wanted}")


def is_whole(value: Any, low: int, beyond: int) -> bool:
    return isinstance(value, Integral) and type(value) is not bool and low <= int(value) < beyond


def _nothing(value: object) -> None:
    if inspect.isgenerator(value) or inspect.iscoroutine(value):
        value.close()
        raise Wrong("did not run; write it as a plain method, with no yield or async")


def _identity(value: Any) -> int | Identity:
    if isinstance(value, Identity):
        return value
    if not is_whole(value, 0, 2**32):
        raise gave(value, f"the serial number, as an int below {2**32:,}")
    return int(value)


def _time(value: Any) -> int | None:
    if value is not None and not is_whole(value, -(2**63), 2**63):
        raise gave(value, "nanoseconds since 1970 as an int, or None if the clock is not set")
    return value if value is None else int(value)


def _bytes(value: object) -> bytes:
    if not isinstance(value, bytes | bytearray | memoryview):
        raise gave(value, "bytes")
    return bytes(value)


def _size(value: Any) -> int:
    if not is_whole(value, 0, 2**64):
        raise gave(value, "a number of bytes, as an int")
    return int(value)


def _list(value: Any) -> list[Any]:
    if isinstance(value, str | bytes | dict) or not hasattr(value, "__iter__"):
        raise gave(value, "a list")
    return list(value)


def _gaps(value: object) -> tuple[Holdover, ...]:
    gaps = _list(value)
    if not all(isinstance(gap, Holdover) for gap in gaps):
        raise gave(gaps, "a list of firmware_sim.messages.Holdover")
    return tuple(Holdover(*HOLDOVER.unpack(HOLDOVER.pack(*gap))) for gap in gaps)


def _condition(value: object) -> Condition:
    if not isinstance(value, Condition):
        raise gave(value, "a hil.drivers.Condition")
    said: dict[str, Any] = {}
    for key, (holds, wanted, plain) in _CONDITION.items():
        if (item := getattr(value, key)) is not None:
            if not holds(item):
                raise Wrong(f"gave {key} = {item!r:.60}; it should be {wanted}, or None")
            said[key] = plain(item)
    return Condition(**said)


def _count(bits: int) -> tuple[Callable[[Any], bool], str, type]:
    return (lambda value: is_whole(value, 0, 2**bits)), f"an int from 0 to 2^{bits}", int


def _is_words(value: object) -> bool:
    return isinstance(value, list | tuple | set) and all(isinstance(word, str) for word in value)


_CONDITION: dict[str, tuple[Callable[[Any], bool], str, type]] = {
    "armed": (lambda value: value in (False, True), "True or False", bool),
    "windows_left": _count(16),
    "used_bytes": _count(64),
    "battery_v": (lambda v: isinstance(v, Real) and 0 <= float(v) <= 65, "volts, to 65", float),
    "rate": _count(16),
    "synced_ns": _count(63),
    "faults": (_is_words, "a list of words", tuple),
}
_RESULTS: dict[str, Callable[[Any], Any]] = {
    "identify": _identity,
    "read_clock": _time,
    "upload": _bytes,
    "decode": _list,
    "status": _condition,
    "gps_log": _gaps,
    "record_bytes": _size,
}
