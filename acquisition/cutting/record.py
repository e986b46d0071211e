"""The span and the rate of gathers, where the user does not choose them."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from acquisition.plan.defaults import rounded_up
from acquisition.record import MOST_SAMPLES, RecordSpec
from acquisition.survey import Shot, Station
from processing.errors import require

_LONGEST = 600.0
"""Seconds on each side of a shot."""
_LEAST_SAMPLES = 64
_SEGY_SAMPLES = 2**15 - 1
"""The most in a trace that every reader of SEG-Y takes."""


def choose_span(
    stations: Sequence[Station],
    shots: Sequence[Shot],
    rate: float,
    start: float | None,
    end: float | None,
) -> tuple[float, float]:
    """Seconds from a shot to the two ends of its traces.

    The power law lets the S wave reach the longest offset through usual ground: it joins half a
    second at 100 m of soil to 45 s at 100 km of crust. A tenth as much comes before the shot.
    A trace is not made too short to use at the ``rate`` of the slowest channel.
    """
    if end is None:
        places = np.array([station.position[:2] for station in stations])
        reach = max(np.hypot(*(places - shot.position[:2]).T).max() for shot in shots)
        end = rounded_up(max(0.5 * (reach / 100) ** 0.65, _LEAST_SAMPLES / rate), 2)
    require(
        0 < end <= _LONGEST,
        f"the traces end at {end:g} s; give up to {_LONGEST:g} s after the shot",
    )
    start = -rounded_up(end / 10, 1) if start is None else start
    remedy = f"give from -{_LONGEST:g} s to before their end, at {end:g} s"
    require(-_LONGEST <= start < end, f"the traces start at {start:g} s; {remedy}")
    return start, end


def choose_record(
    span: tuple[float, float], rates: Iterable[float], wanted: float | None
) -> RecordSpec:
    """The commonest of the channels' ``rates``, halved if need be until SEG-Y holds a trace."""
    start, end = span
    rate = wanted
    if rate is None:
        rate = Counter(sorted(rates)).most_common(1)[0][0]
        while rate * (end - start) >= _SEGY_SAMPLES and rate >= 200:
            rate /= 2
    require(1 <= rate <= 1e5, f"the sample rate is {rate:g}; give from 1 to 100,000 a second")
    exact = Fraction(rate).limit_denominator(1000)
    # The shot then falls on a sample.
    record = RecordSpec(exact, float(math.floor(round(start * exact, 6)) / exact), end)
    problem = f"this makes traces of {record.samples:,} samples, not 32 to {MOST_SAMPLES:,}"
    require(32 <= record.samples <= MOST_SAMPLES, f"{problem}; change --sample-rate-hz or --end-s")
    return record
