"""What passed over a line, in words."""

import re
from collections import deque
from collections.abc import Callable, Iterable

from firmware_sim.frames import Frame
from firmware_sim.messages import (
    REPLY,
    REQUESTS,
    SECOND,
    TIME,
    WINDOW,
    Command,
    Error,
    State,
    Status,
)
from hil.exchange import command_name
from hil.times import format_time

_KEPT = 2000
_SHOWN_BYTES = 16
_STATUS_SIZES = Status.LAYOUT.size, Status.LAYOUT_2.size
_SHOWN_ROWS = 3
_SHOWN_LETTERS = 60
_DIRECTIONS = {"wrote": "host >", "read": "unit <", "dropped": "unit < (unread)"}
"""What a driver's line tells of."""


class Transcript:
    """A line's ``Watcher``, which keeps the latest entries."""

    def __init__(self, timer: Callable[[], int]) -> None:
        self._timer, self._origin = timer, timer()
        self._entries: deque[tuple[int, str, Frame | bytes | str]] = deque(maxlen=_KEPT)

    def __call__(self, what: str, item: Frame | bytes) -> None:
        self._entries.append((self._timer(), what, item))

    def note(self, text: str) -> None:
        self._entries.append((self._timer(), "bench", text))

    def text(self, others: Iterable[tuple[int, str]] = (), last: int = 60) -> str:
        """The ``last`` lines, with any ``others`` (time and text) among them."""
        lines = [(time, _describe(what, item)) for time, what, item in self._entries]
        lines = sorted([*lines, *others], key=lambda line: line[0])
        head = [f"({len(lines) - last} earlier lines)"] if len(lines) > last else []
        timed = [
            f"{(time - self._origin) / SECOND:14.6f} s  {text}" for time, text in lines[-last:]
        ]
        return "\n".join(head + timed)


def _describe(what: str, item: Frame | bytes | str) -> str:
    if isinstance(item, str):
        return f"{what}: {item}"
    if isinstance(item, Frame):
        return f"{'host >' if what == 'sent' else 'unit <'} {describe_frame(item)}"
    if what == "timeout":
        return f"no reply; heard {legible(item) or 'nothing'}"
    if what in _DIRECTIONS:
        return f"{_DIRECTIONS[what]} {legible(item)}"
    return f"host > raw {_hex(item)}"


def describe_frame(frame: Frame) -> str:
    detail = _reply(frame) if frame.type & REPLY else _request(frame)
    return f"#{frame.sequence} {command_name(frame.type & ~REPLY)} {detail}".strip()


def is_text(data: bytes | bytearray) -> bool:
    return bool(re.fullmatch(rb"[ -~\t\r\n]+", data))


def legible(data: bytes, most: int = _SHOWN_LETTERS) -> str:
    """Bytes of an unknown protocol: as text if that is what they are, or else in hexadecimal."""
    if not is_text(data):
        return _hex(data, most // 3)
    return repr(data[:most].decode()) + (f" ... ({len(data)} bytes)" if len(data) > most else "")


def _request(frame: Frame) -> str:
    if frame.type not in REQUESTS or not REQUESTS[Command(frame.type)].fits(frame.payload):
        return _hex(frame.payload)
    if frame.type == Command.SET_CLOCK:
        return _time(*TIME.unpack(frame.payload))
    if frame.type == Command.SET_WINDOWS:
        rows = list(WINDOW.iter_unpack(frame.payload[1:]))
        shown = [f"{count} samples at {_time(start)}" for start, count, _ in rows[:_SHOWN_ROWS]]
        return ", ".join([f"{len(rows)} row(s) from row {frame.payload[0]}", *shown])
    fields = REQUESTS[Command(frame.type)].fields
    return " ".join(
        [*map(str, fields.unpack_from(frame.payload)), _hex(frame.payload[fields.size :])]
    )


def _reply(frame: Frame) -> str:
    if not frame.payload or frame.payload[0] > max(Error):
        return _hex(frame.payload)
    error, data = Error(frame.payload[0]).name, frame.payload[1:]
    is_status = frame.type == Command.STATUS | REPLY and len(data) in _STATUS_SIZES
    if is_status and data[0] <= max(State):
        status = Status.unpack(data)
        sizes = f"{status.windows_left} windows left, {status.used_bytes} bytes used"
        return ", ".join([f"{error} {status.state.name}", sizes, *status.faults])
    if frame.type == Command.READ_CLOCK | REPLY and len(data) == TIME.size:
        return f"{error} {_time(*TIME.unpack(data))}"
    return f"{error} {_hex(data)}"


def _time(time_ns: int) -> str:
    return format_time(time_ns, decimals=3)


def _hex(data: bytes, most: int = _SHOWN_BYTES) -> str:
    more = f" ... ({len(data)} bytes)" if len(data) > most else ""
    return data[:most].hex(" ") + more
