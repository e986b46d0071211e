"""What time and weather do to a fleet's batteries and clocks, without running its firmware."""

import math
from collections.abc import Sequence

import numpy as np

from acquisition.design.timetable import Stay
from acquisition.merging.timing import gps_timing
from acquisition.motion.shooting import has_shot_box
from acquisition.motion.sites import Site
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from acquisition.survey import Shot
from acquisition.times import SECOND
from firmware_sim import Profile, ReferenceClock
from firmware_sim.hardware.battery import Battery
from firmware_sim.hardware.clock import Thermometer
from firmware_sim.hardware.gps import Receiver
from firmware_sim.identity import identity_of
from hil.uploads import clock_state
from processing.arrays import Floats
from processing.seeds import generator, split_seed

HOUR = 3600 * SECOND

_SECONDS_A_PPM_HOUR = 3600e-6
_HOURS_A_YEAR = 8766


def endurance(profile: Profile, stays: Sequence[Stay], weather: Weather) -> float:
    """Hours that a fresh battery lasts on these stays; infinite if over twice the longest."""
    if profile.cabled:  # The crew is beside it, with a spare.
        return math.inf
    longest = max(stays, key=lambda stay: stay.emptied - stay.programmed)
    start, span, spec = longest.programmed, longest.emptied - longest.programmed, profile.battery
    battery = Battery(spec, Thermometer(start, weather.temperature))
    busy = 1 if profile.continuous else longest.recording_seconds * SECOND / span
    battery.load_ma = spec.sleep_ma + busy * (spec.record_ma - spec.sleep_ma)
    battery.load_ma += profile.gps.mean_ma if profile.gps else 0
    flat = battery.drain_until(start + 2 * span)
    return math.inf if flat is None else (flat - start) / HOUR


def capacity(profile: Profile, rate: int) -> float:
    """Hours for which a unit can record without a break; infinite if it records windows."""
    each = profile.storage.record_s
    return each * profile.windows_that_fit(each, rate) / 3600 if profile.continuous else math.inf


def out_of_holdover(plan: Plan, stay: Stay, shots: Sequence[Shot]) -> list[bool]:
    """For each shot, whether a GPS unit has lacked a fix for so long that the merge doubts it."""
    unit, profile = stay.placement, plan.profiles[stay.placement.instrument]
    if profile.gps is None or (sky := Site.draw(plan.sites, plan.seed, unit.station).sky) == 1:
        return [False] * len(shots)
    receiver = Receiver(
        profile.gps, lambda t: sky if stay.planted <= t < stay.lifted else 1, plan.seed, unit.serial
    )
    receiver.switch_on(stay.programmed)
    receiver.switch_off(stay.emptied)
    drift = identity_of(profile, unit.serial).holdover_ppb
    states = (clock_state(receiver.gap_at(shot.time), shot.time, drift) for shot in shots)
    return [bool(gps_timing(state, float(1 / plan.record.rate)).doubt) for state in states]


def timing_errors(plan: Plan, stays: Sequence[Stay], weather: Weather) -> tuple[Floats, Floats]:
    """A draw of the seconds by which each unit is late at each shot of its deployment.

    Both arrays are ``(shots, stays)``: with the drift correction, and without. A clock that GPS
    steers adds microseconds to the error of the shot's own time, and a cabled channel is as early
    as its trigger is late.
    """
    shots = [shot for shot in plan.shots if shot.deployment == stays[0].placement.deployment]
    profiles = [plan.profiles[stay.placement.instrument] for stay in stays]
    free = np.array([profile.timing == "free" for profile in profiles])
    errors = np.where(free, _free_running(plan, stays, shots, weather), 0.0)
    for row, shot in enumerate(shots):
        if has_shot_box(plan, shot):
            clock = ReferenceClock(plan.crews.clock, split_seed(plan.seed, "shot clock", shot.name))
            errors[:, row] -= clock.error(shot.time) / SECOND
        luck = generator(plan.seed, "trigger", shot.name).standard_normal(shot.blows).mean()
        errors[:, row] -= [
            (p.cable.trigger_delay_ms + luck * p.cable.trigger_jitter_ms) / 1000 if p.cable else 0
            for p in profiles
        ]
    return errors[0], errors[1]


def _free_running(
    plan: Plan, stays: Sequence[Stay], shots: Sequence[Shot], weather: Weather
) -> tuple[Floats, Floats]:
    """The errors of clocks that are left to themselves, corrected and not.

    The correction is a straight line between two comparisons, so it leaves what is curved: ageing,
    the crystal's response to temperature, and its random walk. It adds the comparisons' errors.
    """
    number = stays[0].placement.deployment
    origin = plan.deployments[number - 1].start
    at = np.array([(shot.time - origin) / HOUR for shot in shots])[:, np.newaxis]
    opened, closed = (np.array([[s.programmed, s.emptied] for s in stays]).T - origin) / HOUR
    before, after = (at - opened).clip(min=0), (closed - at).clip(min=0)
    share = before / (before + after)

    hours = np.arange(0, closed.max() + 2)
    air = np.array([weather.temperature(origin + round((hour + 0.5) * HOUR)) for hour in hours])
    heat = np.cumsum(air - 20) - (air - 20)
    warmed, in_all = (
        np.interp(t, hours, heat) - np.interp(opened, hours, heat) for t in (at, closed)
    )

    offset, slope, ageing, walk = np.transpose([_crystal(plan, stay) for stay in stays])
    curved = slope * (warmed - share * in_all) - ageing * before * after / (2 * _HOURS_A_YEAR)
    curved += walk * before * after / np.sqrt(3 * (before + after))
    straight = offset * before + slope * share * in_all

    kind, count = plan.crews.clock, plan.crews.field_computers
    clocks = [ReferenceClock(kind, plan.seed, 1 + n) for n in range(min(count, len(stays)))]
    first, last = (
        np.transpose(
            [
                (
                    clocks[n % len(clocks)].error(s.programmed),
                    clocks[n // 2 % len(clocks)].error(s.emptied),
                )
                for n, s in enumerate(stays)
            ]
        )
        / SECOND
    )
    left = _SECONDS_A_PPM_HOUR * curved + first
    return left + share * (last - first), left + _SECONDS_A_PPM_HOUR * straight


def _crystal(plan: Plan, stay: Stay) -> tuple[float, float, float, float]:
    """One unit's offset, slope with temperature, ageing and walk, in the profile's units."""
    spec = plan.profiles[stay.placement.instrument].oscillator
    random = generator(plan.seed, "crystal", stay.placement.deployment, stay.placement.station)
    offset, ageing, walk = random.standard_normal(3).tolist()
    return (
        offset * spec.offset_ppm,
        random.uniform(-1, 1) * spec.temperature_ppm_per_c,
        ageing * spec.ageing_ppm_per_year,
        walk * spec.walk_ppm_per_root_hour,
    )
