"""NMEA 0183 from a GPS receiver. A sentence gives the time of a fix, and ends within a second.

Most receivers fix on the second, so that a sentence names the pulse before it. Some fix several
times a second, or always at some fraction of one; ``Fix.last_pulse_ns`` is the rule for all.
"""

import functools
import operator
import re
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from firmware_sim.messages import SECOND
from firmware_sim.timecodes.calendar import DAY_S, GPS_EPOCH, Stamp, gps_year, undo_rollover
from firmware_sim.timecodes.lines import Lines

BAUD = 4800

_RMC = re.compile(
    rb"(?P<body>G[A-Z]RMC,(\d\d)(\d\d)(\d\d)(?:\.(?P<fraction>\d*))?,(?P<fix>[AV]),"
    rb"(?:[^,]*,){6}(\d\d)(\d\d)(\d\d),[^*]*)\*(?P<check>[0-9A-Fa-f]{2})"
)


class Fix(NamedTuple):
    """The second in which a receiver made a fix, and how far into it."""

    stamp: Stamp
    fraction_ns: int

    def last_pulse_ns(self, since_pulse_ns: int) -> int | None:
        """The time of the pulse that came so long before this fix's sentence ended, if known.

        A sentence cannot end before its fix, so a larger fraction belongs to the second before
        the pulse. At midnight that leaves the pulse unknown, for it may begin a leap second.
        """
        if not (0 <= since_pulse_ns < SECOND and self.stamp.locked and self.stamp.second < 60):
            return None
        if self.fraction_ns <= since_pulse_ns:
            return self.stamp.time_ns
        following = self.stamp.time_ns + SECOND
        return following if following % (DAY_S * SECOND) else None


def write(
    stamp: Stamp, *, latitude: float = 46.6, longitude: float = -81.2, fraction: str = ".00"
) -> bytes:
    """The RMC, GGA and ZDA sentences of one fix. ``fraction`` is what follows its seconds."""
    time = f"{stamp.hour:02}{stamp.minute:02}{stamp.second:02}{fraction}"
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
        """The second in which each fix was made."""
        return [fix.stamp for fix in self.fixes(data)]

    def fixes(self, data: bytes) -> list[Fix]:
        """As ``feed``, with the fractions."""
        fixes = []
        for match in filter(None, map(_RMC.fullmatch, self._lines.feed(data))):
            if int(match["check"], 16) == _checksum(match["body"]):
                with suppress(ValueError):
                    digits = (match["fraction"] or b"").ljust(9, b"0")[:9]
                    fixes.append(Fix(self._stamp(match), int(digits)))
        return fixes

    def _stamp(self, match: re.Match[bytes]) -> Stamp:
        hour, minute, second, day, month, year = map(int, match.group(2, 3, 4, 7, 8, 9))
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
        since = -1 if self._pulse is None else clock - self._pulse
        for fix in self._reader.fixes(data):
            if pulse := fix.last_pulse_ns(since):
                return pulse + since
        return None


def _checksum(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


def _angle(degrees: float, digits: int, signs: str) -> str:
    whole, rest = divmod(round(abs(degrees) * 600_000), 600_000)
    return f"{whole:0{digits}}{rest / 10_000:07.4f},{signs[degrees < 0]}"
