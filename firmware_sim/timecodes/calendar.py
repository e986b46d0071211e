"""The name of a second, which may be a leap second."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self

from firmware_sim.messages import SECOND

DAY_S = 86_400
GPS_ERA = timedelta(weeks=1024)
GPS_EPOCH = date(1980, 1, 6)
EPOCH = date(1970, 1, 1)


class Stamp(NamedTuple):
    """A UTC second as a time code names it, and whether the source was locked."""

    day: date
    hour: int
    minute: int
    second: int
    """60 in a leap second."""
    locked: bool = True

    @classmethod
    def at(cls, time_ns: int, *, locked: bool = True) -> Self:
        """The second in which ``time_ns``, counted from 1970, falls."""
        time = datetime.fromtimestamp(time_ns // SECOND, UTC)
        return cls(time.date(), time.hour, time.minute, time.second, locked)

    @classmethod
    def checked(cls, day: date, hour: int, minute: int, second: int, locked: bool) -> Self:
        """A stamp from fields off the wire; ``ValueError`` if no such second can exist."""
        leap = (hour, minute, second) == (23, 59, 60) and (day + timedelta(1)).day == 1
        if not (leap or (hour < 24 and minute < 60 and second < 60)):
            raise ValueError(f"{hour}:{minute}:{second} is no time of day")
        return cls(day, hour, minute, second, locked)

    @property
    def time_ns(self) -> int:
        """Nanoseconds since 1970. A leap second has the same count as the midnight after it."""
        seconds = 3600 * self.hour + 60 * self.minute + self.second
        return ((self.day - EPOCH).days * DAY_S + seconds) * SECOND

    @property
    def day_of_year(self) -> int:
        return self.day.timetuple().tm_yday

    def following(self, *, leap_days: frozenset[date] = frozenset()) -> "Stamp":
        """The next second. Each of ``leap_days`` ends with 23:59:60."""
        if self[1:4] == (23, 59, 59) and self.day in leap_days:
            return self._replace(second=60)
        return Stamp.at(self.time_ns + (0 if self.second == 60 else SECOND), locked=self.locked)


def gps_year(two_digits: int) -> int:
    """From 1980, when GPS time began, to 2079."""
    return GPS_EPOCH.year + (two_digits - GPS_EPOCH.year) % 100


def undo_rollover(day: date, not_before: date) -> date:
    """A GPS receiver whose week number has rolled over names a day some 1024 weeks too early."""
    return max(day, not_before + (day - not_before) % GPS_ERA)


def era_around(today: date) -> date:
    """The first day of the 1024 weeks that have ``today`` in their middle."""
    return today - GPS_ERA / 2


def toward(near: date, named: date) -> date:
    """A reader's idea of the date moves a day at a time, so a damaged code cannot cost a year."""
    return min(max(named, near - timedelta(1)), near + timedelta(1))


def numbered_day(day_of_year: int, year: int) -> date | None:
    day = date(year, 1, 1) + timedelta(day_of_year - 1)
    return day if day.year == year else None


def nearest_day(day_of_year: int, near: date) -> date | None:
    """The date with this number that is closest to ``near``, for codes that give no year."""
    days = (numbered_day(day_of_year, near.year + step) for step in (-1, 0, 1))
    return min(filter(None, days), key=lambda day: abs(day - near), default=None)
