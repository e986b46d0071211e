"""What all readers of seismic records share: one time axis, exact rates, projected positions."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Integers
from processing.errors import InputError, InputWarning
from processing.formats.text import AnyPath
from processing.gather import Gather

MAX_GATHER_SAMPLES = 500_000_000
"""Two gigabytes: an hour of 500 channels at 250 samples/s."""

FOOT = 0.3048
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, eq=False)
class Record:
    """A gather as its headers describe it, before a geometry has had its say.

    Attributes
    ----------
    channels : the recorder's number for each trace.
    traces_in_file : how many traces the whole file holds.
    shot_point : another name by which a table of shots may know this one.
    position_doubt, time_doubt : what to tell a user who leaves the positions or the start alone.
    timed : whether the start is known to be right, and needs no test against the samples.
    """

    gather: Gather
    channels: Integers
    traces_in_file: int
    shot_point: str = ""
    position_doubt: str = ""
    time_doubt: str = ""
    timed: bool = False


def warn(path: AnyPath, doubt: str) -> None:
    """Tell the user of a doubt about a file."""
    warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=3)


def exact_rate(interval: str) -> Fraction:
    """The sample rate meant by an interval in seconds, written to the digits that a header holds.

    0.008333 s is 120 samples/s cut short, not 120.0048. A rate is taken to be round only if it
    accounts for two digits more than it has itself, so 0.0003 s and 0.001024 s stay as written.
    """
    written = Decimal(interval).normalize()
    _, digits, exponent = written.as_tuple()
    for figures in range(1, min(len(digits) - 1, 6)):
        rate = Fraction(f"{1 / written:.{figures - 1}e}")
        excess = (1 / rate - Fraction(written)) / Fraction(10) ** int(exponent)
        # Headers round or truncate, and single precision is good to seven digits.
        if -0.5 <= excess < 1 or abs(float(rate) * float(written) - 1) < 1e-7:
            return rate
    return 1 / Fraction(written)


def require_room(path: AnyPath, traces: int, samples: float) -> None:
    """Refuse a gather too large to hold, before any memory is taken for it."""
    if traces * samples > MAX_GATHER_SAMPLES:
        problem = f"a gather of {traces:,} traces of {samples:,.0f} samples is past the limit"
        raise InputError.at(
            path, f"{problem} of {MAX_GATHER_SAMPLES:,} samples; check its headers, or split it"
        )


def on_one_axis(
    path: AnyPath, traces: Sequence[NDArray[Any]], starts: Floats, rate: Fraction
) -> tuple[Floats, Flags]:
    """Traces that start at their own times, padded with zeros from the earliest; and which live.

    A trace that falls between the common samples is interpolated by a spline. One that is constant,
    or holds anything but finite numbers, is not live.
    """
    lags = (starts - starts.min()) * float(rate)
    length = np.max(np.round(lags) + [len(trace) for trace in traces])
    require_room(path, len(traces), length)
    data = np.zeros((len(traces), int(length)), np.float32)
    live = np.zeros(len(traces), bool)
    for row, (trace, lag) in enumerate(zip(traces, lags, strict=True)):
        with np.errstate(over="ignore", invalid="ignore"):
            samples = trace.astype(np.float32)
        finite = np.isfinite(samples)
        samples[~finite] = 0
        live[row] = len(samples) and finite.all() and samples.min() < samples.max()
        first = round(lag)
        if live[row] and abs(lag - first) > 0.01:
            from scipy.ndimage import shift

            samples = shift(samples, lag - first, order=5, mode="nearest")
        data[row, first : first + len(samples)] = samples
    return data, live


def project(points: Floats) -> Floats:
    """Rows of longitude, latitude and z as metres: UTM, or for a wide spread, about the first."""
    from pyproj import Proj

    longitude, latitude, z = points.T
    if np.ptp(longitude) < 9 and np.abs(latitude).max() < 84:
        zone = int((np.median(longitude) + 180) // 6) % 60 + 1
        projection = Proj(proj="utm", zone=zone, south=np.median(latitude) < 0, ellps="WGS84")
    else:
        projection = Proj(proj="aeqd", lon_0=longitude[0], lat_0=latitude[0], ellps="WGS84")
    return np.column_stack([*projection(longitude.tolist(), latitude.tolist()), z])


def unproject(points: Floats, crs: Any) -> Floats:
    """Rows of x, y and z in a coordinate system that pyproj knows, as longitude, latitude and z."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    x, y, z = points.T
    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        return np.column_stack([*transformer.transform(x.tolist(), y.tolist(), errcheck=True), z])
    except ProjError:
        problem = f"the positions cannot be read as coordinates in {str(crs)[:80]!r}"
        raise InputError(f"{problem}; name their system, such as EPSG:32617") from None


def is_geographic(points: Floats) -> bool:
    """Whether the first two columns are within the range of longitude and latitude."""
    return bool((np.abs(points[:, :2]) <= (360, 90)).all())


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
