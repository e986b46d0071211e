"""Where a field computer gets UTC from."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from firmware_sim.settings import SettingsError
from firmware_sim.timecodes import goes
from hil.errors import LinkError
from hil.ports import Port, system_time

Reference = Callable[[int], int]

LISTEN_S = 5


@contextmanager
def reference_clock(name: str) -> Iterator[Reference]:
    """``system``, ``goes:PORT`` for a TrueTime receiver, or ``case:URL`` for a live case."""
    kind, _, url = name.partition(":")
    if name.lower() == "system":
        yield system_time
    elif kind.lower() == "goes" and url:
        offset = _goes_offset(url)
        yield lambda timer_ns: timer_ns + offset
    elif kind.lower() == "case" and url:
        from hil.live.remote import Remote

        with Remote(url) as remote, remote.unhurried():
            yield remote.true_time
    else:
        raise SettingsError(f"{name!r} is not a clock; give system, goes:PORT or case:URL")


def _goes_offset(url: str) -> int:
    """UTC minus the monotonic timer. Of two locked lines, the less delayed one counts."""
    reader, offsets = goes.Reader(near=datetime.now(UTC).date()), list[int]()
    deadline = time.monotonic() + LISTEN_S
    with closing(Port(url, goes.BAUD)) as port:
        port.write(b"C")
        while len(offsets) < 2:
            if (left := deadline - time.monotonic()) < 0:
                raise LinkError(f"{url}: no locked GOES time in {LISTEN_S} s; check the antenna")
            data, now = port.read(left), time.monotonic_ns()
            marked = now - wire_ns(len(data) - data.rfind(b"\r"), goes.BAUD)
            stamps = [stamp for stamp in reader.feed(data) if stamp.locked and stamp.second < 60]
            offsets += [stamp.time_ns - marked for stamp in stamps[-1:]]
    return max(offsets) if abs(offsets[0] - offsets[1]) < SECOND // 2 else offsets[1]
