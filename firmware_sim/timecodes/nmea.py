"""NMEA 0183 from a GPS receiver. Each second's sentences name the pulse that came before them."""

import functools
import operator
import re
from contextlib import suppress
from datetime import date

from firmware_sim.messages import SECOND
from firmware_sim.timecodes.calendar import GPS_EPOCH, Stamp, gps_year, undo_rollover
from firmware_sim.timecodes.lines import Lines

BAUD = 4800

_RMC = re.compile(
    rb"(?P<body>G[A-Z]RMC,(\d\d)(\d\d)(\d\d)(?:\.0*)?,(?P<fix>[AV]),(?:[^,]*,){6}"
    rb"(\d\d)(\d\d)(\d\d),[^*]*)\*(?P<check>[0-9A-Fa-f]{2})"
)


def write(stamp: Stamp, *, latitude: float = 46.6, longitude: float = -81.2) -> bytes:
    """One second's RMC, GGA and ZDA sentences."""
    time = f"{stamp.hour:02}{stamp.minute:02}{stamp.second:02}.00"
    place = f"{_angle(latitude, 2, 'NS')},{_angle(longitude, 3, 'EW')}"
    fix, mode, quality = ("A", "A", "1,08,1.0") if stamp.locked else ("V", "N", "0,00,")
    bodies = (
        f"GPRMC,{time},{fix},{place},0.0,0.0,{stamp.day:%d%m%y},,,{mode}",
        f"GPGGA,{time},{place},{quality},0.0,M,0.0,M,,",
        f"GPZDA,{time},{stamp.day:%d,%m,%Y},00,00",
    )
    return b"".join(b"$%s*%02X\r\n" % (body, _checksum(body)) for body in map(str.encode, bodies))


class Reader:
    """Reads RMC sentences, which alone say both the date and whether to believe it.

    Two-digit years are 1980 to 2079. A date before ``not_before`` is taken for the mistake of a
    receiver whose week number has rolled over, and moves on by 1024 weeks at a time.
    """

    def __init__(self, *, not_before: date = GPS_EPOCH) -> None:
        self._not_before = not_before
        self._lines = Lines(b"$", longest=100)

    def feed(self, data: bytes) -> list[Stamp]:
        stamps = []
        for match in filter(None, map(_RMC.fullmatch, self._lines.feed(data))):
            if int(match["check"], 16) == _checksum(match["body"]):
                with suppress(ValueError):
                    stamps.append(self._stamp(match))
        return stamps

    def _stamp(self, match: re.Match[bytes]) -> Stamp:
        hour, minute, second, day, month, year = map(int, match.group(2, 3, 4, 6, 7, 8))
        today = undo_rollover(date(gps_year(year), month, day), self._not_before)
        return Stamp.checked(today, hour, minute, second, match["fix"] == b"A")


class PulseTimer:
    """Pairs each pulse with the sentence that names it, to tell the time between pulses."""

    def __init__(self, not_before: date) -> None:
        self._reader = Reader(not_before=not_before)
        self._pulse: int | None = None

    def pulse(self, clock: int) -> None:
        self._pulse = clock

    def feed(self, data: bytes, clock: int) -> int | None:
        """The time now, if ``data`` finishes a locked sentence within a second of its pulse."""
        for stamp in self._reader.feed(data):
            since = -1 if self._pulse is None else clock - self._pulse
            if 0 <= since < SECOND and stamp.locked and stamp.second < 60:
                return stamp.time_ns + since
        return None


def _checksum(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


def _angle(degrees: float, digits: int, signs: str) -> str:
    whole, rest = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole:0{digits}}{rest / 10_000:07.4f},{signs[degrees < 0]}"
