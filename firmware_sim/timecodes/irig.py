"""IRIG-B as a level: one byte, 0 or 1, for each millisecond.

A frame is 100 pulses in a second. A pulse of 2 ms is a zero, 5 ms a one and 8 ms a marker. Two
markers in a row open a frame, and the second one rises on the second that the frame names.

Pulses 50 to 78 are the control field, which has three layouts in common use:

============  ======  ===============================  ==================================
Layout        Year    Lock                             Time zone
============  ======  ===============================  ==================================
IEEE 1344     50-58   71-74, the error's power of ten  64-70; the time plus this is UTC
C37.118-2005  50-58   the same                         the same; the time less this is UTC
Spectracom    60-68   55                               none
============  ======  ===============================  ==================================

Frames are written as in IEEE 1344. Their parity is not checked on reading, since many clocks leave
it out.
"""

import re
from collections.abc import Container
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from firmware_sim.settings import SettingsError, nearest
from firmware_sim.timecodes.calendar import (
    Stamp,
    gps_year,
    nearest_day,
    numbered_day,
    toward,
    undo_rollover,
)
from firmware_sim.timecodes.leaps import LEAP_DAYS

BAUD = 115_200
"""Of a serial line that carries the level."""
BYTE_NS = 10**6
LAG_NS = 997 * BYTE_NS
"""From a frame's second to the millisecond that ends with its last marker."""

LAYOUTS = "ieee1344", "c37.118", "spectracom"

_DIGITS = {
    "second": ((1, 4), (6, 3)),
    "minute": ((10, 4), (15, 3)),
    "hour": ((20, 4), (25, 2)),
    "day": ((30, 4), (35, 4), (40, 2)),
    "year": ((50, 4), (55, 4)),
}
"""The first pulse and the number of pulses of each decimal digit, least significant first."""
_SPECTRACOM_YEAR = (60, 4), (65, 4)
_SPECTRACOM_IN_SYNC = 55
_SPECTRACOM_ZEROS = 50, 51, 52, 53, 56, 57, 58, 64, *range(70, 79)
_LEAP_PENDING, _ZONE_SIGN, _ZONE_HALF_HOUR, _PARITY = 60, 64, 70, 75
_ZONE_HOURS, _QUALITY = slice(65, 69), slice(71, 75)
_WITHIN_1_MS = 7
"""The worst quality that counts as locked, as for GOES."""
_SECOND_OF_DAY = (*range(80, 89), *range(90, 98))
_WIDTHS = {"0": 2, "1": 5, "P": 8}
_SYMBOLS = {width + slip: symbol for symbol, width in _WIDTHS.items() for slip in (-1, 0, 1)}
_FRAME = re.compile(r"P[01]{8}P(?:[01]{9}P){9}")
_PULSE = re.compile(rb"\x01+(?=\x00)")


def symbols(stamp: Stamp, *, leap_days: Container[date] = LEAP_DAYS) -> str:
    """A frame as 100 of ``0``, ``1`` and ``P``. The last minute of ``leap_days`` has a warning."""
    frame = list("P00000000P" + "000000000P" * 9)
    values = stamp.second, stamp.minute, stamp.hour, stamp.day_of_year, stamp.day.year % 100
    for digits, value in zip(_DIGITS.values(), values, strict=True):
        for place, (first, size) in enumerate(digits):
            frame[first : first + size] = f"{value // 10**place % 10:0{size}b}"[::-1]
    frame[_QUALITY] = "0000" if stamp.locked else "1111"
    pending = stamp.day in leap_days and stamp[1:3] == (23, 59) and stamp.second > 0
    frame[_LEAP_PENDING] = str(int(pending or stamp.second == 60))
    frame[_PARITY] = str(frame[:_PARITY].count("1") % 2)
    for bit, index in enumerate(_SECOND_OF_DAY):
        frame[index] = str(_second_of_day(stamp) >> bit & 1)
    return "".join(frame)


def write(stamp: Stamp, *, leap_days: Container[date] = LEAP_DAYS) -> bytes:
    frame = symbols(stamp, leap_days=leap_days)
    return b"".join((b"\x01" * _WIDTHS[symbol]).ljust(10, b"\0") for symbol in frame)


class Reader:
    """Gives a frame's stamp when its last marker ends, 998 ms after the second that it names.

    The century comes from a date ``near`` the code, as does the year where a code sends 00.
    With ``not_before`` the source is a GPS receiver: its years are 1980 to 2079, and an earlier
    date is put down to a rollover of its week number, and moves on by 1024 weeks at a time.

    Stamps are in UTC. ``layout`` is one of ``LAYOUTS``. Without it, a frame that could be
    Spectracom's is read in whichever layout gives a date within a year of ``near``, and any other
    as IEEE 1344. If that does not settle it, there is no stamp, and ``ambiguous`` is set.
    """

    def __init__(
        self, near: date, *, not_before: date | None = None, layout: str | None = None
    ) -> None:
        if layout is not None and layout not in LAYOUTS:
            raise SettingsError(f"{layout!r} is no layout of IRIG-B; {nearest(layout, LAYOUTS)}")
        self._near, self._not_before, self._layout = near, not_before, layout
        self.ambiguous = False
        self.zone = timedelta(0)
        """What was added to the last frame's time to give UTC."""
        self._level, self._symbols = b"", ""

    def feed(self, data: bytes) -> list[Stamp]:
        level = self._level + data
        self._symbols += "".join(_SYMBOLS.get(len(high), "?") for high in _PULSE.findall(level))
        self._level = level[len(level.rstrip(b"\x01")) :][:20]
        stamps, end = [], 0
        for frame in _FRAME.finditer(self._symbols):
            end = frame.end()
            with suppress(ValueError):
                stamps.append(self._stamp(frame[0]))
                self._near = toward(self._near, stamps[-1].day)
        self._symbols = self._symbols[end:][-99:]
        return stamps

    def _stamp(self, frame: str) -> Stamp:
        layout = self._layout or self._layout_of(frame)
        stamp, self.zone = self._read(frame, layout), _zone(frame, layout)
        return stamp

    def _layout_of(self, frame: str) -> str:
        if "1" not in frame[60:69] or any(frame[at] == "1" for at in _SPECTRACOM_ZEROS):
            return "ieee1344"
        years = {"spectracom": _SPECTRACOM_YEAR, "ieee1344": _DIGITS["year"]}
        likely = []
        for layout, digits in years.items():
            with suppress(ValueError):
                dated = _decimal(frame, digits) or self._near.year % 100 == 0
                if dated and abs(self._read(frame, layout).day - self._near).days <= 366:
                    likely.append(layout)
        if len(likely) != 1:
            self.ambiguous = True
            raise ValueError("the frame's layout is unknown")
        return likely[0]

    def _read(self, frame: str, layout: str) -> Stamp:
        spectracom = layout == "spectracom"
        fields = _DIGITS | ({"year": _SPECTRACOM_YEAR} if spectracom else {})
        second, minute, hour, day, year = (_decimal(frame, field) for field in fields.values())
        named = numbered_day(day, self._year(year)) if year else nearest_day(day, self._near)
        if named is None:
            raise ValueError(f"the year has no day {day}")
        binary = sum(int(frame[index]) << bit for bit, index in enumerate(_SECOND_OF_DAY))
        if binary not in (0, _second_of_day(Stamp(named, hour, minute, second))):
            raise ValueError("the frame's two times of day disagree")
        utc = datetime.combine(named, time(hour, minute)) + _zone(frame, layout)
        today = undo_rollover(utc.date(), self._not_before or date.min)
        precise = _binary(frame[_QUALITY]) <= _WITHIN_1_MS
        locked = frame[_SPECTRACOM_IN_SYNC] == "1" if spectracom else precise
        return Stamp.checked(today, utc.hour, utc.minute, second, locked)

    def _year(self, two_digits: int) -> int:
        if self._not_before:
            return gps_year(two_digits)
        return two_digits + round((self._near.year - two_digits) / 100) * 100


def _second_of_day(stamp: Stamp) -> int:
    return 3600 * stamp.hour + 60 * stamp.minute + stamp.second


def _zone(frame: str, layout: str) -> timedelta:
    if layout == "spectracom":
        return timedelta(0)
    size = timedelta(hours=_binary(frame[_ZONE_HOURS]) + int(frame[_ZONE_HALF_HOUR]) / 2)
    return -size if (frame[_ZONE_SIGN] == "1") == (layout == "ieee1344") else size


def _binary(bits: str) -> int:
    return int(bits[::-1], 2)


def _decimal(frame: str, digits: tuple[tuple[int, int], ...]) -> int:
    """``int`` refuses the letter that a digit above 9 becomes."""
    return int("".join(f"{_binary(frame[at : at + size]):x}" for at, size in digits)[::-1])
