"""Where a field computer gets UTC from."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from typing import NamedTuple

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from firmware_sim.settings import SettingsError
from firmware_sim.timecodes import goes, irig
from firmware_sim.timecodes.calendar import era_around
from hil.errors import LinkError
from hil.ports import Port, system_time

LISTEN_S = 6


class _Receiver(NamedTuple):
    """The byte that finishes a stamp starts ``lag_ns`` after the second that the stamp names."""

    reader: Callable[[date], goes.Reader | irig.Reader]
    baud: int
    byte_ns: int
    lag_ns: int = 0
    greeting: bytes = b""


_RECEIVERS = {
    "goes": _Receiver(goes.Reader, goes.BAUD, wire_ns(1, goes.BAUD), greeting=b"C"),
    "irig-b": _Receiver(
        lambda today: irig.Reader(today, not_before=era_around(today)),
        irig.BAUD,
        irig.BYTE_NS,
        irig.LAG_NS,
    ),
}


@contextmanager
def reference_clock(name: str) -> Iterator[Callable[[int], int]]:
    """A function from ``time.monotonic_ns`` to nanoseconds UTC, for a ``SerialLink``.

    ``name`` is ``system``, ``goes:PORT``, ``irig-b:PORT``, or ``case:URL`` for a live case.
    """
    kind, _, url = name.partition(":")
    if name.lower() == "system":
        yield system_time
    elif kind.lower() in _RECEIVERS and url:
        offset = _offset(kind.lower(), url)
        yield lambda timer_ns: timer_ns + offset
    elif kind.lower() == "case" and url:
        from hil.live.remote import Remote

        with Remote(url) as remote, remote.unhurried():
            yield remote.true_time
    else:
        remedy = "give system, goes:PORT, irig-b:PORT or case:URL"
        raise SettingsError(f"{name!r} is not a clock; {remedy}")


def _offset(kind: str, url: str) -> int:
    """UTC minus the monotonic timer, from the less delayed of two seconds that agree.

    Neither code has a checksum, so one second alone could be a damaged one.
    """
    last = None
    with closing(Port(url, _RECEIVERS[kind].baud)) as port:
        for offset in _offsets(_RECEIVERS[kind], port):
            if last is not None and abs(offset - last) < SECOND // 2:
                return max(offset, last)
            last = offset
    problem = f"no steady, locked {kind.upper()} time in {LISTEN_S} s"
    raise LinkError(f"{url}: {problem}; check the port, the cable and the antenna")


def _offsets(receiver: _Receiver, port: Port) -> Iterator[int]:
    reader, deadline = receiver.reader(datetime.now(UTC).date()), time.monotonic() + LISTEN_S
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
