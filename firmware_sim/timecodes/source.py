"""A time source's run of seconds, with the awkward ones that a reader has to survive."""

from collections.abc import Container, Iterator
from datetime import date

from firmware_sim.timecodes.calendar import GPS_ERA, Stamp


def seconds(
    first: Stamp,
    *,
    leap_days: frozenset[date] = frozenset(),
    unlocked: Container[int] = (),
    era_start: date | None = None,
) -> Iterator[Stamp]:
    """Every second from ``first`` on. Those whose numbers are in ``unlocked`` have lost lock.

    With ``era_start`` the source is an old GPS receiver, which can name only the 1024 weeks from
    that day, and then names them again.
    """
    stamp, number = first, 0
    while True:
        day = era_start + (stamp.day - era_start) % GPS_ERA if era_start else stamp.day
        yield stamp._replace(day=day, locked=number not in unlocked)
        stamp, number = stamp.following(leap_days=leap_days), number + 1
