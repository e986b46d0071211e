"""Times as files give them, to and from nanoseconds since 1970."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DAY_FIRST = r"(?P<day>\d\d?)[-/. ](?P<month>\d\d?|[a-z]{3,9})[-/. ](?P<year>\d{4})"
_MONTH_FIRST = r"(?P<month>\d\d?(?!\.)|[a-z]{3,9})[-/ ](?P<day>\d\d?),?[-/ ](?P<year>\d{4})"
_YEAR_FIRST = r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)"
_CLOCK = r"(,?[ t]+(?P<hour>\d\d?)(?P<rest>:.*?) ?(?P<half>[ap]m)?)?"


def nanoseconds(year: int, day: int, hour: int, minute: int, second: float) -> int | None:
    """A time by day of the year as nanoseconds since 1970, or None if it is no time."""
    if 0 < year < 100:
        year += 2000 if year < 60 else 1900
    is_time = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 61
    if not (1900 <= year < 2262 and 1 <= day <= 366 and is_time):
        return None
    moment = datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1, hours=hour, minutes=minute)
    return (moment - EPOCH) // timedelta(seconds=1) * 10**9 + round(second * 1e9)


def utc_text(time: int) -> str:
    """Nanoseconds since 1970 in ISO 8601."""
    return f"{np.datetime64(time, 'ns')}".rstrip("0").rstrip(".") + "Z"


def iso_times(cells: Sequence[str]) -> list[str]:
    """A column of times as a spreadsheet shows them, such as "7/20/2027 5:00:30 AM", in ISO 8601.

    Whether the day or the month comes first is settled by the whole column. Cells that it leaves
    in doubt, and any that are no such time, are returned as they are.
    """
    cells = [_iso(cell, _YEAR_FIRST) or cell for cell in cells]
    readings = [[_iso(cell, order) for cell in cells] for order in (_DAY_FIRST, _MONTH_FIRST)]
    dated = [any(pair) for pair in zip(*readings, strict=True)]
    whole = [times for times in readings if list(map(bool, times)) == dated]
    if not whole or whole[0] != whole[-1]:
        return cells
    return [time or cell for time, cell in zip(whole[0], cells, strict=True)]


def _iso(cell: str, order: str) -> str | None:
    if not (parts := re.fullmatch(order + _CLOCK, cell.lower())):
        return None
    name, months = parts["month"][:3], _MONTHS.split()
    month = int(name) if name.isdecimal() else months.index(name) + 1 if name in months else 0
    if not 1 <= month <= 12:
        return None
    date = f"{parts['year']}-{month:02d}-{int(parts['day']):02d}"
    if parts["hour"] is None:
        return date
    hour = int(parts["hour"])
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    return f"{date}T{hour:02d}{parts['rest'].upper()}"
