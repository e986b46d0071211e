"""Times as the recorder commands read and show them."""

from datetime import UTC, datetime, timedelta

from firmware_sim.settings import SettingsError

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def parse_time(text: str) -> int:
    """ISO 8601 to the microsecond. A time without a zone is UTC."""
    try:
        time = datetime.fromisoformat(text.strip().upper().replace("/", "-").removesuffix(" UTC"))
    except ValueError:
        raise SettingsError(f"{text!r} is not a time; write it as 1992-07-21T06:00:00Z") from None
    if not 1971 <= time.year <= 2200:
        raise SettingsError(f"the year of {text!r} is out of range; give one from 1971 to 2200")
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1) * 1000


def format_time(time_ns: int) -> str:
    time = _EPOCH + timedelta(microseconds=time_ns // 1000)
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
