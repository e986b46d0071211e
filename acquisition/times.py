"""Nanoseconds UTC, to and from the forms that people write."""

import re
from datetime import UTC, datetime, timedelta

SECOND = 10**9

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")


def from_datetime(time: datetime) -> int:
    """A time without a zone is UTC."""
    aware = time.replace(tzinfo=UTC) if time.tzinfo is None else time
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def to_datetime(time: int) -> datetime:
    """The time in UTC, cut to the microsecond."""
    return _EPOCH + timedelta(microseconds=time // 1000)


def format_time(time: int) -> str:
    """ISO 8601, with as many decimals as it takes."""
    seconds, rest = divmod(time, SECOND)
    fraction = f".{rest:09d}".rstrip("0").rstrip(".")
    return f"{_EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}{fraction}Z"


def parse_time(text: str) -> int:
    """Read ISO 8601 to the nanosecond; ``ValueError`` says what is wanted instead."""
    fraction = _FRACTION.search(text)
    whole = _FRACTION.sub("", text.strip().upper()).replace("/", "-").removesuffix(" UTC")
    try:
        time = from_datetime(datetime.fromisoformat(whole))
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a time; write it as 1992-07-21T06:00:00Z") from None
    return time + (int(fraction[1][:9].ljust(9, "0")) if fraction else 0)
