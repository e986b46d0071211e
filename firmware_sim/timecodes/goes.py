"""The serial output of a TrueTime 468-DC GOES clock: Ctrl-A, ``DDD:HH:MM:SS``, quality, CR, LF.

The start bit of the carriage return marks the second that the line names. There is no year.
"""

import re
from contextlib import suppress
from datetime import date

from firmware_sim.timecodes.calendar import Stamp, nearest_day, toward
from firmware_sim.timecodes.lines import Lines

BAUD = 9600
ON_TIME_BYTE = 14
"""Where the carriage return is in a line."""

_LINE = re.compile(rb"(\d{3}):(\d\d):(\d\d):(\d\d)([ .*#?])")


def write(stamp: Stamp) -> bytes:
    quality = b" " if stamp.locked else b"?"
    return b"\x01%03d:%02d:%02d:%02d%s\r\n" % (stamp.day_of_year, *stamp[1:4], quality)


class Reader:
    """Takes the year from a date ``near`` the first line, and follows it from then on.

    Only the best of the five quality marks counts as locked.
    """

    def __init__(self, near: date) -> None:
        self._near = near
        self._lines = Lines(b"\x01", longest=ON_TIME_BYTE)

    def feed(self, data: bytes) -> list[Stamp]:
        stamps = []
        for match in filter(None, map(_LINE.fullmatch, self._lines.feed(data))):
            day, hour, minute, second = map(int, match.group(1, 2, 3, 4))
            if today := nearest_day(day, self._near):
                with suppress(ValueError):
                    stamps.append(Stamp.checked(today, hour, minute, second, match[5] == b" "))
                    self._near = toward(self._near, today)
        return stamps
