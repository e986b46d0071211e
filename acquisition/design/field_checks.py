"""Checks of the field work: memory, batteries, clocks, windows, crews and computers."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from acquisition.design.findings import Finding
from acquisition.design.timetable import Stay, Timetable
from acquisition.design.units import HOUR, endurance, timing_errors
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from acquisition.simulation.windows import shot_window, wanted_windows
from acquisition.times import SECOND
from firmware_sim import Profile
from processing.formats.text import listed

_BATTERY_MARGIN = 1.25
_WELL_TIMED = 0.95
_CLOCK_DRAWS = 5
_MOST_STAFF = 1000


def memory(timetable: Timetable) -> Iterator[Finding]:
    for number, profile, _ in _fleets(timetable):
        times = [shot.time for shot in timetable.plan.shots if shot.deployment == number]
        needed = sum(
            window.duration_s for window in wanted_windows(timetable.plan, number, profile)
        )
        fit = profile.windows_that_fit(profile.window_s)
        if needed > fit * profile.window_s:
            store = "tape" if profile.storage.medium == "tape" else "memory"
            yield Finding(
                "overflow",
                True,
                f"The {store} of a {profile.name} holds {fit} windows of {profile.window_s:g} s, "
                f"and deployment {number} has {len(times)} shots: the last will not be recorded.",
                f"Fire at most {fit} shots in a deployment, or use another recorder.",
            )


def batteries(timetable: Timetable) -> Iterator[Finding]:
    plan = timetable.plan
    for number, profile, stays in _fleets(timetable):
        lasts = endurance(profile, stays, Weather(plan.weather, plan.seed))
        needs = np.array([(stay.emptied - stay.programmed) / HOUR for stay in stays])
        if needs.max() * _BATTERY_MARGIN > lasts:
            flat = int((needs > lasts).sum())
            loss = "clocks" if profile.storage.medium == "tape" else "records"
            outcome = f"{flat} will go flat and lose their {loss}" if flat else "little is to spare"
            yield Finding(
                "flat_battery",
                flat > 0,
                f"At {plan.weather.temperature_c:g} °C a {profile.name} runs for {lasts:.0f} h, "
                f"and deployment {number} keeps them out up to {needs.max():.0f} h: {outcome}.",
                f"Shorten the deployment by {math.ceil(needs.max() - lasts / _BATTERY_MARGIN)} h, "
                "or give the recorder's profile a larger battery.",
            )


def clocks(timetable: Timetable, tolerance: float) -> Iterator[Finding]:
    plans = [replace(timetable.plan, seed=timetable.plan.seed + n) for n in range(_CLOCK_DRAWS)]
    for number in sorted({shot.deployment for shot in timetable.plan.shots}):
        stays = timetable.stays[number]
        errors = np.abs([timing_errors(p, stays, Weather(p.weather, p.seed))[0] for p in plans])
        if (good := np.mean(errors <= tolerance)) < _WELL_TIMED:
            hours = np.mean([(stay.emptied - stay.programmed) / HOUR for stay in stays])
            # What a random walk leaves grows as the time to the power 1.5.
            short = hours * (tolerance / np.quantile(errors, 0.99)) ** (2 / 3)
            goes = ', set clock = "gps",' if timetable.plan.crews.clock == "goes" else ""
            yield Finding(
                "drift",
                True,
                f"Clocks run free for {hours:.0f} h in deployment {number}. Even when corrected, "
                f"only {good:.0%} of traces will be timed within {1000 * tolerance:g} ms.",
                f"Bring the units back within about {short:.0f} h{goes} or use better crystals.",
            )


def windows(plan: Plan) -> Iterator[Finding]:
    used = {p.instrument for deployment in plan.deployments for p in deployment.placements}
    record = plan.record.duration
    lengths = {name: shot_window(0, plan.record, plan.profiles[name]).duration_s for name in used}
    for name, seconds in sorted(lengths.items()):
        if seconds < record - 1:
            yield Finding(
                "outside_window",
                True,
                f"A {name}'s window lasts {seconds:g} s, so the last {record - seconds:g} s of "
                "every record fall outside it.",
                f"Set window_s to {record:g} or more in its profile.",
            )
    longest = max(record, *lengths.values())
    ordered = pairwise(sorted(plan.shots, key=lambda shot: shot.time))
    gaps = {f"{b.name} after {a.name}": (b.time - a.time) / SECOND for a, b in ordered}
    remedy = f"Leave more than {longest / 60:g} min between shots."
    if close := [pair for pair, gap in gaps.items() if gap < record]:
        problem = f"One shot's waves will run into the next one's {record:g} s record"
        yield Finding("overlapping_windows", True, f"{problem}: {listed(close)}.", remedy)
    elif close := [pair for pair, gap in gaps.items() if gap <= longest]:
        problem = "Windows overlap, and will be programmed as one"
        yield Finding("overlapping_windows", False, f"{problem}: {listed(close)}.", remedy)


def schedule(timetable: Timetable) -> Iterator[Finding]:
    """Find out what keeps units from their shots by trying the plan with more of each resource."""
    plan, absences = timetable.plan, timetable.absences()
    if not absences:
        return
    late = max(stay.planted - shot.time for shot, stay in absences) / HOUR
    stations = len({stay.placement.station for _, stay in absences})
    problem = f"{stations} stations will not be ready for {listed(s.name for s, _ in absences)}"
    later = f"fire {math.ceil(10 * late + 1) / 10:g} h later"
    crews, computers = plan.crews.count, plan.crews.field_computers
    plenty = min(max(len(deployment.placements) for deployment in plan.deployments), _MOST_STAFF)

    def enough(crews: int, computers: int) -> bool:
        staff = plan.crews.model_copy(update={"count": crews, "field_computers": computers})
        return not Timetable.of(replace(plan, crews=staff)).absences()

    if not enough(plenty, plenty):
        problem += ", however many crews there are: the shots come outside their stay."
        remedy = f"Start earlier, or {later}." if late > 0 else "Retrieve the units later."
        yield Finding("outside_window", True, problem, remedy)
        return
    more_crews = _fewest(lambda count: enough(count, computers), crews, plenty)
    more_computers = _fewest(lambda count: enough(crews, count), computers, plenty)
    if more_crews and (not more_computers or more_crews / crews <= more_computers / computers):
        problem += f": the crews ({crews}) cannot plant them in time."
        yield Finding("too_few_crews", True, problem, f"Use {more_crews} crews, or {later}.")
        return
    problem += f": the field computers ({computers}) cannot program them in time."
    remedy = f"Use {more_computers} field computers, or {later}."
    if not more_computers:
        factor = _fewest(
            lambda k: enough(*(min(k * n, plenty) for n in (crews, computers))), 1, plenty
        )
        crews, computers = (min((factor or plenty) * n, plenty) for n in (crews, computers))
        remedy = f"Use {computers} field computers and {crews} crews, or {later}."
    yield Finding("too_few_computers", True, problem, remedy)


def _fewest(enough: Callable[[int], bool], too_few: int, plenty: int) -> int | None:
    """A count that is enough where one fewer is not; None if ``plenty`` is not."""
    if not enough(plenty):
        return None
    while plenty - too_few > 1:
        count = min(2 * too_few, (too_few + plenty) // 2)
        too_few, plenty = (too_few, count) if enough(count) else (count, plenty)
    return plenty


def _fleets(timetable: Timetable) -> Iterator[tuple[int, Profile, list[Stay]]]:
    """The stays of each kind of recorder in each deployment."""
    for number, stays in timetable.stays.items():
        for name, profile in timetable.plan.profiles.items():
            if own := [stay for stay in stays if stay.placement.instrument == name]:
                yield number, profile, own
