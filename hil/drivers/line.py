"""The serial line as a driver sees it: plain calls, the same on a real port and in virtual time."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from hil.errors import LinkError, NoAnswer
from hil.exchange import Procedure, Step
from hil.host import Host

T = TypeVar("T")
Runner = Callable[[Procedure[Any]], Any]
"""Carries out a procedure, and gives its result: the ``run`` of a link or a bench."""

_LONGEST_REPLY = 2**16
_QUIET_NS = SECOND // 5
_MOST_STALE_NS = 60 * SECOND


class Moment(NamedTuple):
    """By the timer, the earliest and the latest that a unit can have acted on a request."""

    earliest_ns: int
    latest_ns: int


class Line(ABC):
    """Bytes to and from one recorder.

    A read raises ``hil.NoAnswer`` when the line has been silent for ``timeout_s`` seconds.
    Whatever is left unread is dropped before the driver's next method is called.
    """

    timeout_s: float = 3.0

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send bytes."""

    @abstractmethod
    def read(self, count: int) -> bytes:
        """Exactly ``count`` bytes."""

    @abstractmethod
    def read_until(self, end: bytes = b"\n", most: int = _LONGEST_REPLY) -> bytes:
        """The bytes up to and including ``end``, which must come within ``most`` of them."""

    @abstractmethod
    def sleep(self, seconds: float) -> None:
        """Wait, keeping what arrives. Unlike ``time.sleep``, it lets virtual time pass."""

    @abstractmethod
    def discard_input(self) -> None:
        """Drop what has come and what is still coming, as before asking again after an error."""


class HostLine(Line):
    """A line on a host's link, which notes when each byte passed."""

    def __init__(self, host: Host, run: Runner) -> None:
        self.host, self._run = host, run
        self._unread = bytearray()
        self.failure: BaseException | None = None
        self.on_bytes: Callable[[int], None] | None = None
        self._is_paced, self.unsettled = True, False
        self._first_write: tuple[int, int] | None = None
        self._last_write, self._sent_by, self._heard_at, self._heard = b"", 0, 0, 0

    def write(self, data: bytes) -> None:
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"the line takes bytes, not {type(data).__name__}; use .encode()")
        data, now = bytes(data), self.timer()
        self._first_write = self._first_write or (now, len(data))
        self._sent_by = max(self._sent_by, now) + self._wire_ns(len(data))
        self._last_write, self._heard = data, 0
        self._tell("wrote", data)
        self._step(data, 0)

    def read(self, count: int) -> bytes:
        if count < 0:
            raise ValueError(f"cannot read {count} bytes")
        while len(self._unread) < count:
            self._wait_for_more(f"{count:,} bytes")
        return self._take(count)

    def read_until(self, end: bytes = b"\n", most: int = _LONGEST_REPLY) -> bytes:
        searched = 0
        while (at := self._unread.find(end, searched)) < 0:
            if len(self._unread) > most:
                raise LinkError(f"no {end!r} in {most:,} bytes; {self._advice}")
            searched = max(len(self._unread) - len(end), 0)
            self._wait_for_more(f"bytes ending in {end!r}")
        return self._take(at + len(end))

    def sleep(self, seconds: float) -> None:
        until = self.timer() + round(seconds * SECOND)
        while (left := until - self.timer()) > 0:
            self._step(b"", left)

    def discard_input(self) -> None:
        deadline = self.timer() + _MOST_STALE_NS
        while self._listen(_QUIET_NS) and self.timer() < deadline:
            self._drop()
        self._drop()

    # For the operator

    def begin(self) -> None:
        """Start afresh for one of the driver's methods. One that failed may still be answered."""
        if self.unsettled:
            self.discard_input()
        self._step(b"", 0)
        self._drop()
        self._first_write, self.failure, self.unsettled = None, None, False

    def moment(self) -> Moment:
        """When the unit acted on what has been said since ``begin``."""
        sent, size = self._first_write or (self.timer(), 0)
        heard = max(self._heard_at, sent) if self._heard else self.timer()
        paced = Moment(sent + self._wire_ns(size), heard - self._wire_ns(self._heard))
        if self._heard and paced.latest_ns < paced.earliest_ns - 1000:
            self._is_paced = False  # A virtual port, which takes no notice of the baud rate
        return Moment(min(paced), max(paced)) if self._is_paced else Moment(sent, heard)

    def carry_out(self, procedure: Procedure[T]) -> T:
        try:
            result: T = self._run(procedure)
        except BaseException as error:
            self.failure = error  # It passes through the driver, which is not to blame.
            raise
        return result

    def _step(self, data: bytes, wait_ns: int) -> bool:
        def step() -> Procedure[bytes]:
            return (yield Step(data, wait_ns))

        if heard := self.carry_out(step()):
            self._unread += heard
            self._heard, self._heard_at = self._heard + len(heard), self.timer()
            if self.on_bytes:
                self.on_bytes(len(heard))
        return bool(heard)

    def _listen(self, wait_ns: int) -> bool:
        until = max(self.timer(), self._sent_by) + wait_ns
        while not self._step(b"", max(until - self.timer(), 0)):
            if self.timer() >= until:
                return False
        return True

    def _wait_for_more(self, wanted: str) -> None:
        if self._listen(round(self.timeout_s * SECOND)):
            return
        self._tell("timeout", bytes(self._unread))
        asked = f"no answer to {self._last_write[:32]!r}"
        if not self._heard:
            raise NoAnswer(f"{asked}: the line is silent; check cable, power and baud rate")
        came = f"{len(self._unread):,} came ({bytes(self._unread[:32])!r})"
        raise NoAnswer(f"{asked}: the driver waited for {wanted}, and {came}; {self._advice}")

    def _take(self, count: int) -> bytes:
        data = bytes(self._unread[:count])
        del self._unread[:count]
        self._tell("read", data)
        return data

    def _drop(self) -> None:
        if self._unread:
            self._tell("dropped", bytes(self._unread))
            self._unread.clear()

    def _tell(self, what: str, data: bytes) -> None:
        if watcher := self.host.line.watcher:
            watcher(what, data)

    def timer(self) -> int:
        return self.host.line.timer()

    def _wire_ns(self, count: int) -> int:
        return wire_ns(count, self.host.line.baud)

    @property
    def _advice(self) -> str:
        return f"check that this is the driver's recorder, at {self.host.line.baud} baud"
