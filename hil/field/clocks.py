"""Where a field computer gets UTC from."""

import math
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from functools import partial
from typing import NamedTuple

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from firmware_sim.settings import SettingsError
from firmware_sim.timecodes import goes, irig
from firmware_sim.timecodes.calendar import era_around
from hil.errors import LinkError
from hil.field.gps_clock import gps_offset
from hil.ports import Port, adapter_latency_ns
from hil.references import Reference, TimeSource, system_time

LISTEN_S = 6

_LOCKED_NS = 10**6
"""How far out a GOES or IRIG-B receiver may be while it says that it is locked; and a case."""
_FRESH_S = 2
"""In this time a computer's crystal, at its usual 50 ppm, strays by 0.1 ms."""
_DISAGREEMENT_S = 10
"""Less than GPS time has been ahead of UTC since 1996, and far less than any time zone."""


class _Receiver(NamedTuple):
    """The byte that finishes a stamp starts ``lag_ns`` after the second that the stamp names."""

    reader: Callable[[date], goes.Reader | irig.Reader]
    baud: int
    byte_ns: int
    lag_ns: int = 0
    greeting: bytes = b""


def _irig(layout: str | None) -> _Receiver:
    def reader(today: date) -> irig.Reader:
        return irig.Reader(today, not_before=era_around(today), layout=layout)

    return _Receiver(reader, irig.BAUD, irig.BYTE_NS, irig.LAG_NS)


_RECEIVERS = {
    "goes": _Receiver(goes.Reader, goes.BAUD, wire_ns(1, goes.BAUD), greeting=b"C"),
    "irig-b": _irig(None),
    **{f"irig-b/{layout}": _irig(layout) for layout in irig.LAYOUTS},
}


class _Received(Reference):
    """A receiver's time, carried forward on the monotonic timer."""

    def __init__(self, listen: Callable[[], tuple[int, TimeSource]]) -> None:
        self._listen, self._lock, self._heard_at = listen, threading.Lock(), -math.inf
        self.renew()

    def renew(self) -> None:
        """The threads of a case share one hearing, since only one can have the port."""
        with self._lock:
            if time.monotonic() - self._heard_at > _FRESH_S:
                offset, source = self._listen()
                super().__init__(lambda timer_ns: timer_ns + offset, source)
                self._heard_at = time.monotonic()


@contextmanager
def reference_clock(name: str) -> Iterator[Reference]:
    """A function from ``time.monotonic_ns`` to nanoseconds UTC, for a ``SerialLink``.

    Parameters
    ----------
    name
        ``system``, ``nmea:PORT``, ``goes:PORT``, ``irig-b:PORT``, ``irig-b/LAYOUT:PORT``, or
        ``case:URL`` for a live case.

    Yields
    ------
    Reference
        Its ``source`` names the clock and its uncertainty, which uploads record.
    """
    kind, _, url = name.partition(":")
    kind = kind.lower()
    if name.lower() == "system":
        yield system_time
    elif kind == "nmea" and url:
        yield _compared(_Received(partial(gps_offset, url, LISTEN_S)), url)
    elif kind in _RECEIVERS and url:
        yield _compared(_Received(partial(_offset, kind, url)), url)
    elif kind == "case" and url:
        from hil.live.remote import Remote

        with Remote(url) as remote, remote.unhurried():
            yield Reference(remote.true_time, TimeSource("case", _LOCKED_NS))
    else:
        remedy = "give system, nmea:PORT, goes:PORT, irig-b:PORT or case:URL"
        if kind.startswith("irig"):
            remedy = f"give irig-b:PORT, or {_layouts()}"
        raise SettingsError(f"{name!r} is not a clock; {remedy}")


def _compared(reference: Reference, url: str) -> Reference:
    """A receiver may be set to local or GPS time without saying so. Only the computer can tell."""
    now = time.monotonic_ns()
    ahead_s = (reference(now) - system_time(now)) / SECOND
    if abs(ahead_s) > _DISAGREEMENT_S:
        gap = f"{abs(ahead_s):,.0f} s {'ahead of' if ahead_s > 0 else 'behind'} this computer"
        remedy = "check that it sends UTC, and not local or GPS time"
        warnings.warn(f"{url}: the receiver is {gap}, and is believed; {remedy}", stacklevel=4)
    if reference.source.name == "nmea":
        doubt = "no pulse on DCD or CTS, and sentences alone may be 0.5 s slow"
        warnings.warn(f"{url}: {doubt}; wire the receiver's PPS to either line", stacklevel=4)
    return reference


def _layouts() -> str:
    return " or ".join(f"irig-b/{layout}:PORT" for layout in irig.LAYOUTS)


def _offset(kind: str, url: str) -> tuple[int, TimeSource]:
    """UTC minus the monotonic timer, from the less delayed of two seconds that agree.

    Neither code has a checksum to rely on, so one second alone could be a damaged one.
    """
    last, receiver, code = None, _RECEIVERS[kind], kind.partition("/")[0]
    reader = receiver.reader(datetime.now(UTC).date())
    with closing(Port(url, receiver.baud)) as port:
        for offset in _offsets(receiver, reader, port):
            if kind == "irig-b" and _zone_is_doubtful(reader, offset):
                problem = "the sign of the code's time zone seems reversed, as in C37.118"
                raise LinkError(f"{url}: {problem}; say which layout it has: {_layouts()}")
            if last is not None and abs(offset - last) < SECOND // 2:
                return max(offset, last), TimeSource(code, _LOCKED_NS + adapter_latency_ns(url))
            last = offset
    if isinstance(reader, irig.Reader) and reader.ambiguous:
        problem = "the code's year is not this computer's in any layout"
        raise LinkError(f"{url}: {problem}; say which it has: {_layouts()}")
    problem = f"no steady, locked {code.upper()} time in {LISTEN_S} s"
    raise LinkError(f"{url}: {problem}; check the port, the cable and the antenna")


def _zone_is_doubtful(reader: goes.Reader | irig.Reader, offset: int) -> bool:
    """Whether the zone's other sign would bring the code nearer to this computer's time."""
    if not isinstance(reader, irig.Reader):
        return False
    ahead_s = (offset - system_time(0)) / SECOND
    return abs(ahead_s - 2 * reader.zone.total_seconds()) < abs(ahead_s)


def _offsets(receiver: _Receiver, reader: goes.Reader | irig.Reader, port: Port) -> Iterator[int]:
    deadline = time.monotonic() + LISTEN_S
    port.write(receiver.greeting)
    while (left := deadline - time.monotonic()) > 0:
        data, now = port.read(left), time.monotonic_ns()
        offsets = [
            stamp.time_ns + receiver.lag_ns + (len(data) - at) * receiver.byte_ns - now
            for at in range(len(data))
            for stamp in reader.feed(data[at : at + 1])
            if stamp.locked and stamp.second < 60
        ]
        yield from offsets[-1:]  # Any before the last have lain in a buffer.
