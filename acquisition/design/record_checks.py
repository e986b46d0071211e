"""Checks of the record: long enough for the waves to come, and fine enough to time them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from acquisition.design.findings import Finding
from acquisition.design.forecast import Forecast
from acquisition.plan.defaults import first_arrival_times, rounded_up
from acquisition.plan.loading import Plan
from acquisition.survey import Shot
from acquisition.wording import distance
from processing.arrays import Floats
from processing.formats.text import counted, listed
from processing.picks import FIRST

_PERIODS_AFTER = 2
"""A first break is picked only if so much of its wave is on the record."""
_SHARE_ALLOWED = 0.1
_ROOM = 1.3
"""The remedy leaves room for an Earth that is slower than the plan's."""
SAMPLES_A_PERIOD = 4
"""With fewer, the anti-alias filter takes away the upper half of a first arrival's band."""
_SAMPLES_A_JOURNEY = 20
"""With fewer in the longest travel time, one sample is over 5% of a velocity."""
_USUAL_SHARE = 1 / 3


def record(forecast: Forecast) -> Iterator[Finding]:
    arrivals = _first_arrivals(forecast)
    yield from _length(forecast.plan, arrivals)
    yield from _sampling(forecast.plan, max(float(times.max()) for _, times in arrivals.values()))


def _length(plan: Plan, arrivals: Mapping[Shot, Floats]) -> Iterator[Finding]:
    """A fault if the record ends before a tenth of the first breaks, and a note if before any."""
    offsets, times = np.hstack(list(arrivals.values()))
    last = plan.record.end - _PERIODS_AFTER / plan.scale.frequency
    if (lost := times > last).any():
        shots = [shot.name for shot, (_, own) in arrivals.items() if own.max() > last]
        enough = _ROOM * (times.max() + plan.record.end - last)
        yield Finding(
            "record_too_short",
            bool(lost.mean() > _SHARE_ALLOWED),
            f"The record is too short: it ends at {plan.record.end:g} s, and the first wave takes "
            f"{times.max():.3g} s to go {distance(offsets[times.argmax()])}. "
            f"{counted(int(lost.sum()), 'trace')} of {listed(shots)}, from "
            f"{distance(offsets[lost].min())} on, will have no first break.",
            f"Set end_s under [record] to {rounded_up(enough, 2):g} or more.",
        )


def _sampling(plan: Plan, journey: float) -> Iterator[Finding]:
    """A trace is as coarse as its recorder or the merge, whichever is the slower."""
    used = {p.instrument for deployment in plan.deployments for p in deployment.placements}
    rate = min(float(plan.record.rate), *(plan.rates[name] for name in used))
    least = max(SAMPLES_A_PERIOD * plan.scale.frequency, _SAMPLES_A_JOURNEY / max(journey, 1e-3))
    wanted = max(least, _USUAL_SHARE * plan.scale.sample_rate)
    if rate < wanted:
        slow = sorted(name for name in used if max(plan.profiles[name].sample_rates) < wanted)
        takes = f"{journey:.3g} s" if journey >= 1 else f"{1000 * journey:.0f} ms"
        steps = [f"Replace the {listed(slow)} with a faster recorder."] if slow else []
        if plan.record.rate < wanted:
            steps.append(f"Set sample_rate_hz under [record] to {math.ceil(wanted)} or more.")
        yield Finding(
            "record_too_coarse",
            rate < least,
            f"The record is {'too ' * (rate < least)}coarse: at {rate:g} samples a second they are "
            f"{1000 / rate:.2g} ms apart, and first arrivals of about {plan.scale.frequency:.0f} "
            f"Hz cross the whole survey in {takes}.",
            " ".join(steps),
        )


def _first_arrivals(forecast: Forecast) -> dict[Shot, Floats]:
    """The offsets of each shot's traces, over their times. A fan's are for level layers."""
    plan = forecast.plan
    steps = np.linspace(0, plan.scale.reach, 100)
    level = first_arrival_times(plan.earth, plan.stations, plan.scale, steps).mean(axis=0)
    places = {station.name: (station.x, station.y) for station in plan.stations}
    spreads = {spread.shot: spread for spread in forecast.spreads}
    arrivals = {}
    for shot in plan.shots:
        placements = plan.deployments[shot.deployment - 1].placements
        offsets = np.array([math.dist(places[p.station], (shot.x, shot.y)) for p in placements])
        times = np.interp(offsets, steps, level)
        if spread := spreads.get(shot):
            traced = spread.waves[FIRST].time
            times[spread.rows] = np.where(np.isfinite(traced), traced, times[spread.rows])
        arrivals[shot] = np.array([offsets, times])
    return arrivals
