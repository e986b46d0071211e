"""The name of a second, which may be a leap second."""

from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, Self

from firmware_sim.messages import SECOND

DAY_S = 86_400
GPS_ERA = timedelta(weeks=1024)

_EPOCH = date(1970, 1, 1)


class Stamp(NamedTuple):
    """A UTC second as a time code names it, and whether the source was locked."""

    day: date
    hour: int
    minute: int
    second: int
    """60 in a leap second."""
    locked: bool = True

    @classmethod
    def at(cls, time_ns: int, locked: bool = True) -> Self:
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
        return ((self.day - _EPOCH).days * DAY_S + seconds) * SECOND

    @property
    def day_of_year(self) -> int:
        return self.day.timetuple().tm_yday

    def following(self, leap_days: frozenset[date] = frozenset()) -> "Stamp":
        """The next second. Each of ``leap_days`` ends with 23:59:60."""
        if self[1:4] == (23, 59, 59) and self.day in leap_days:
            return self._replace(second=60)
        return Stamp.at(self.time_ns + (0 if self.second == 60 else SECOND), self.locked)


def nearest_day(day_of_year: int, near: date) -> date:
    """The date with this number that is closest to ``near``, for codes that give no year."""
    years = range(near.year - 1, near.year + 2)
    days = [date(year, 1, 1) + timedelta(day_of_year - 1) for year in years]
    real = [day for day, year in zip(days, years, strict=True) if day.year == year]
    if not real:
        raise ValueError(f"no year near {near.year} has a day {day_of_year}")
    return min(real, key=lambda day: abs(day - near))
