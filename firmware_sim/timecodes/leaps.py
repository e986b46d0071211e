"""UTC's leap seconds. Times here are counted as POSIX counts them, with 86,400 s in every day."""

from datetime import date, timedelta

from firmware_sim.timecodes.calendar import Stamp

_JUNES = 1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015
_DECEMBERS = *range(1972, 1980), 1987, 1989, 1990, 1995, 1998, 2005, 2008, 2016

LEAP_DAYS = frozenset(
    [date(year, 6, 30) for year in _JUNES] + [date(year, 12, 31) for year in _DECEMBERS]
)
"""The days that ended with 23:59:60, as announced by the IERS."""
KNOWN_UNTIL = date(2025, 12, 31)
"""Any later June or December may end with a leap second that the table lacks."""


def possible_leaps(start_ns: int, end_ns: int) -> dict[int, bool]:
    """The midnights between two times that may follow a leap second, and whether each did."""
    first, last = (Stamp.at(time).day.year for time in (start_ns, end_ns))
    days = (date(year, *end) for year in range(first, last + 1) for end in ((6, 30), (12, 31)))
    midnights = {
        Stamp(day + timedelta(1), 0, 0, 0).time_ns: day in LEAP_DAYS
        for day in days
        if day in LEAP_DAYS or day > KNOWN_UNTIL
    }
    return {time: known for time, known in midnights.items() if start_ns < time <= end_ns}
