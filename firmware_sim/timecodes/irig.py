"""IRIG-B as a level: one byte, 0 or 1, for each millisecond.

A frame is 100 pulses in a second. A pulse of 2 ms is a zero, 5 ms a one and 8 ms a marker. Two
markers in a row open a frame, and the second one rises on the second that the frame names.
Loss of lock sets the four time-quality bits of IEEE 1344.
"""

import re
from contextlib import suppress
from datetime import date

from firmware_sim.timecodes.calendar import (
    Stamp,
    gps_year,
    nearest_day,
    numbered_day,
    toward,
    undo_rollover,
)

BAUD = 115_200
"""Of a serial line that carries the level."""
BYTE_NS = 10**6
LAG_NS = 997 * BYTE_NS
"""From a frame's second to the millisecond that ends with its last marker."""

_DIGITS = {
    "second": ((1, 4), (6, 3)),
    "minute": ((10, 4), (15, 3)),
    "hour": ((20, 4), (25, 2)),
    "day": ((30, 4), (35, 4), (40, 2)),
    "year": ((50, 4), (55, 4)),
}
"""The first pulse and the number of pulses of each decimal digit, least significant first."""
_QUALITY = slice(71, 75)
_SECOND_OF_DAY = (*range(80, 89), *range(90, 98))
_WIDTHS = {"0": 2, "1": 5, "P": 8}
_SYMBOLS = {width + slip: symbol for symbol, width in _WIDTHS.items() for slip in (-1, 0, 1)}
_FRAME = re.compile(r"P[01]{8}P(?:[01]{9}P){9}")
_PULSE = re.compile(rb"\x01+(?=\x00)")


def symbols(stamp: Stamp) -> str:
    """A frame as 100 of ``0``, ``1`` and ``P``."""
    frame = list("P00000000P" + "000000000P" * 9)
    values = stamp.second, stamp.minute, stamp.hour, stamp.day_of_year, stamp.day.year % 100
    for digits, value in zip(_DIGITS.values(), values, strict=True):
        for place, (first, size) in enumerate(digits):
            frame[first : first + size] = f"{value // 10**place % 10:0{size}b}"[::-1]
    frame[_QUALITY] = "0000" if stamp.locked else "1111"
    for bit, index in enumerate(_SECOND_OF_DAY):
        frame[index] = str(_second_of_day(stamp) >> bit & 1)
    return "".join(frame)


def write(stamp: Stamp) -> bytes:
    return b"".join((b"\x01" * _WIDTHS[symbol]).ljust(10, b"\0") for symbol in symbols(stamp))


class Reader:
    """Gives a frame's stamp when its last marker ends, 998 ms after the second that it names.

    The century comes from a date ``near`` the code, as does the year where a code sends 00.
    With ``not_before`` the source is a GPS receiver: its years are 1980 to 2079, and an earlier
    date is put down to a rollover of its week number, and moves on by 1024 weeks at a time.
    """

    def __init__(self, near: date, *, not_before: date | None = None) -> None:
        self._near, self._not_before = near, not_before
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
        second, minute, hour, day, year = (_decimal(frame, field) for field in _DIGITS.values())
        named = numbered_day(day, self._year(year)) if year else nearest_day(day, self._near)
        if named is None:
            raise ValueError(f"the year has no day {day}")
        today = undo_rollover(named, self._not_before or date.min)
        stamp = Stamp.checked(today, hour, minute, second, "1" not in frame[_QUALITY])
        binary = sum(int(frame[index]) << bit for bit, index in enumerate(_SECOND_OF_DAY))
        if binary not in (0, _second_of_day(stamp)):
            raise ValueError("the frame's two times of day disagree")
        return stamp

    def _year(self, two_digits: int) -> int:
        if self._not_before:
            return gps_year(two_digits)
        return two_digits + round((self._near.year - two_digits) / 100) * 100


def _second_of_day(stamp: Stamp) -> int:
    return 3600 * stamp.hour + 60 * stamp.minute + stamp.second


def _decimal(frame: str, digits: tuple[tuple[int, int], ...]) -> int:
    """``int`` refuses the letter that a digit above 9 becomes."""
    return int("".join(f"{int(frame[at : at + size][::-1], 2):x}" for at, size in digits)[::-1])
