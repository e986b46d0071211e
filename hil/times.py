"""Nanoseconds UTC, to and from the forms that people write."""

import re
from datetime import UTC, datetime, timedelta

from firmware_sim.settings import SettingsError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_YEARS = range(1971, 2201)
"""Well within what a recorder's clock can be set to."""
_FRACTION = re.compile(r"(?<=:\d\d:\d\d)[.,](\d+)")


def from_datetime(time: datetime) -> int:
    """A time without a zone is UTC."""
    aware = time.replace(tzinfo=UTC) if time.tzinfo is None else time
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time: int) -> datetime:
    """The time in UTC, cut to the microsecond."""
    return _EPOCH + timedelta(microseconds=time // 1000)


def format_time(time: int, decimals: int = 9) -> str:
    """ISO 8601, with as many of ``decimals`` as it takes."""
    fraction = f".{time % 10**9:09d}"[: 1 + decimals].rstrip("0").rstrip(".")
    return f"{to_datetime(time):%Y-%m-%dT%H:%M:%S}{fraction}Z"


def parse_time(text: str) -> int:
    """Read ISO 8601 to the nanosecond. A time without a zone is UTC."""
    fraction = _FRACTION.search(text)
    whole = _FRACTION.sub("", text.strip().upper(), 1).replace("/", "-").removesuffix(" UTC")
    try:
        time = datetime.fromisoformat(whole)
    except ValueError:
        problem = f"{text[:40]!r} is not a time; write it as 1992-07-21T06:00:00Z"
        raise SettingsError(problem) from None
    if time.year not in _YEARS:
        remedy = f"give one from {_YEARS[0]} to {_YEARS[-1]}"
        raise SettingsError(f"the year of {text[:40]!r} is out of range; {remedy}")
    return from_datetime(time) + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)
