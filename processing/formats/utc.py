"""Times as files give them, to and from nanoseconds since 1970."""

from datetime import UTC, datetime, timedelta

import numpy as np

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def nanoseconds(year: int, day: int, hour: int, minute: int, second: float) -> int | None:
    """A time by day of the year as nanoseconds since 1970, or None if it is no time."""
    if 0 < year < 100:
        year += 2000 if year < 60 else 1900
    if not (1900 <= year < 2262 and 1 <= day <= 366 and 0 <= hour < 24 and 0 <= second <= 61):
        return None
    moment = datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1, hours=hour, minutes=minute)
    return (moment - EPOCH) // timedelta(seconds=1) * 10**9 + round(second * 1e9)


def utc_text(time: int) -> str:
    """Nanoseconds since 1970 in ISO 8601."""
    return f"{np.datetime64(time, 'ns')}".rstrip("0").rstrip(".") + "Z"
