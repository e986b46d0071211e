"""What all readers of seismic records share: one time axis, and exact rates."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Integers
from processing.errors import InputError
from processing.formats.text import AnyPath
from processing.gather import Gather

MAX_GATHER_SAMPLES = 500_000_000
"""Two gigabytes: an hour of 500 channels at 250 samples/s."""

RECIPROCITY = "receiver gather: the instrument stands as the shot, and its shots as stations"
"""The first step in the history of a gather whose traces share their receiver."""


@dataclass(frozen=True, eq=False)
class Record:
    """A gather as its headers describe it, before a geometry has had its say.

    Attributes
    ----------
    channels : the recorder's number for each trace.
    traces_in_file : how many traces the whole file holds.
    shot_point : another name by which a table of shots may know this one.
    position_doubt, time_doubt : what to tell a user who leaves the positions or the start alone.
    reduction_doubt : why the times look reduced, if they do.
    timed : whether the start is known to be right, and needs no test against the samples.
    stated_offsets : metres from the shot, where the headers give them beside the positions.
    """

    gather: Gather
    channels: Integers
    traces_in_file: int
    shot_point: str = ""
    position_doubt: str = ""
    time_doubt: str = ""
    reduction_doubt: str = ""
    timed: bool = False
    stated_offsets: Floats | None = None


@lru_cache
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


def distinct_channels(stated: Floats) -> Integers:
    """The headers' channel numbers if they tell the traces apart, and otherwise 1, 2, 3..."""
    channels = stated.clip(-(2**31), 2**31).astype(int)
    usable = channels.all() and len(set(channels)) == len(channels)
    return channels if usable else np.arange(1, len(channels) + 1)


def require_room(path: AnyPath, traces: int, samples: float) -> None:
    """Refuse a gather too large to hold, before any memory is taken for it."""
    if traces * samples > MAX_GATHER_SAMPLES:
        problem = f"a gather of {traces:,} traces of {samples:,.0f} samples is past the limit"
        raise InputError.at(
            path, f"{problem} of {MAX_GATHER_SAMPLES:,} samples; check its headers, or split it"
        )


def on_one_axis(
    path: AnyPath, traces: Sequence[NDArray[Any]], starts: Floats, rate: Fraction
) -> tuple[Floats, Flags, Floats | None]:
    """Traces that start at their own times, padded with zeros; which live; and their ``padding``.

    A trace that falls between the common samples is interpolated by a spline. One that is constant,
    or holds anything but finite numbers, is not live.
    """
    lags = (starts - starts.min()) * float(rate)
    ends = np.round(lags) + [len(trace) for trace in traces]
    length = ends.max()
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
    padding = np.column_stack([np.round(lags), length - ends]) / float(rate)
    return data, live, padding if padding.any() else None
