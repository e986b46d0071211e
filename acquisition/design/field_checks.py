"""Checks of the field work: memory, batteries, clocks, windows, crews and computers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from acquisition.design.findings import Finding
from acquisition.design.timetable import Stay, Timetable
from acquisition.design.units import HOUR, capacity, endurance, timing_errors
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from acquisition.simulation.windows import shot_window, wanted_windows
from acquisition.times import SECOND
from firmware_sim import Profile
from processing.arrays import Floats
from processing.formats.text import counted, listed

_BATTERY_MARGIN = 1.25
_WELL_TIMED = 0.95
_CLOCK_DRAWS = 5
_MOST_STAFF = 1000


def memory(timetable: Timetable) -> Iterator[Finding]:
    plan = timetable.plan
    for number, profile, stays in _fleets(timetable):
        if profile.continuous:
            yield from _flash(plan, number, profile, stays)
        elif not profile.cabled:  # which writes to the field computer's disk
            yield from _window_table(plan, number, profile)


def _window_table(plan: Plan, number: int, profile: Profile) -> Iterator[Finding]:
    shots = [shot for shot in plan.shots if shot.deployment == number]
    needed = sum(window.duration_s for window in wanted_windows(plan, number, profile))
    room = profile.window_s * profile.windows_that_fit(profile.window_s, plan.rates[profile.name])
    if needed > room:
        lasting = max((shot.duration for shot in shots), default=0)
        each = shot_window(0, plan.record, profile, lasting).duration_s
        store, fit = "tape" if profile.storage.medium == "tape" else "memory", int(room // each)
        yield Finding(
            "overflow",
            True,
            f"The {store} of a {profile.name} holds {fit} windows of {each:g} s, "
            f"and deployment {number} has {len(shots)} shots: the last will not be recorded.",
            f"Fire at most {fit} shots in a deployment, or use another recorder.",
        )


def _flash(plan: Plan, number: int, profile: Profile, stays: list[Stay]) -> Iterator[Finding]:
    rate, needs = plan.rates[profile.name], _hours_needed(profile, stays).max()
    if needs > (holds := capacity(profile, rate)):
        yield Finding(
            "overflow",
            True,
            f"At {rate} samples a second a {profile.name} is full after {holds:.0f} h, and "
            f"deployment {number} needs it for {needs:.0f} h.",
            "Shorten the deployment, or lower sample_rate_hz under [record].",
        )


def _hours_needed(profile: Profile, stays: list[Stay]) -> Floats:
    """A unit that keeps its own time and its records is not needed after its last window."""
    alone = profile.timing == "gps" and profile.storage.medium == "flash"
    return np.array([((s.heard_all if alone else s.emptied) - s.programmed) / HOUR for s in stays])


def batteries(timetable: Timetable) -> Iterator[Finding]:
    plan = timetable.plan
    for number, profile, stays in _fleets(timetable):
        lasts = endurance(profile, stays, Weather(plan.weather, plan.seed))
        needs = _hours_needed(profile, stays)
        if needs.max() * _BATTERY_MARGIN > lasts:
            flat = int((needs > lasts).sum())
            loss = "lose their clocks" if profile.timing == "free" else "miss what comes after"
            loss = "lose their records" if profile.storage.medium == "dram" else loss
            outcome = f"{flat} will go flat and {loss}" if flat else "little is to spare"
            yield Finding(
                "flat_battery",
                flat > 0,
                f"At {plan.weather.temperature_c:g} °C a {profile.name} runs for {lasts:.0f} h, "
                f"and deployment {number} needs them for up to {needs.max():.0f} h: {outcome}.",
                f"Shorten the deployment by {math.ceil(needs.max() - lasts / _BATTERY_MARGIN)} h, "
                "or give the recorder's profile a larger battery.",
            )


def clocks(timetable: Timetable, tolerance: float) -> Iterator[Finding]:
    plans = [replace(timetable.plan, seed=timetable.plan.seed + n) for n in range(_CLOCK_DRAWS)]
    for number in sorted({shot.deployment for shot in timetable.plan.shots}):
        stays = timetable.stays[number]
        errors = np.abs([timing_errors(p, stays, Weather(p.weather, p.seed))[0] for p in plans])
        if (good := np.mean(errors <= tolerance)) < _WELL_TIMED:
            cause, remedy = _why_mistimed(timetable.plan, stays, errors / tolerance)
            share = f"{good:.0%} of traces will be timed within {1000 * tolerance:g} ms."
            yield Finding("drift", True, f"{cause} only {share}", remedy)


def _why_mistimed(plan: Plan, stays: Sequence[Stay], excess: Floats) -> tuple[str, str]:
    """The start of a problem, and its remedy. ``excess`` is ``(..., stays)``, in tolerances."""
    worst = stays[int(np.argmax((excess > 1).mean(axis=(0, 1))))].placement
    timing, number = plan.profiles[worst.instrument].timing, worst.deployment
    if timing == "trigger":
        cause = f"The trigger of the {worst.instrument} closes late in deployment {number}, so"
        return cause, "Use a better switch, and put its delay and jitter in the profile."
    if timing == "gps":
        cause = f"GPS steers the recorders of deployment {number}, but not the shot box, so"
        return cause, 'Time the shots with clock = "gps", or allow a larger tolerance.'
    hours = np.mean([(stay.emptied - stay.programmed) / HOUR for stay in stays])
    # What a random walk leaves grows as the time to the power 1.5.
    short = hours / np.quantile(excess, 0.99) ** (2 / 3)
    goes = ', set clock = "gps",' if plan.crews.clock == "goes" else ""
    return (
        f"Clocks run free for {hours:.0f} h in deployment {number}. Even when corrected,",
        f"Bring the units back within about {short:.0f} h{goes} or use better crystals.",
    )


def windows(plan: Plan) -> Iterator[Finding]:
    used = {p.instrument for deployment in plan.deployments for p in deployment.placements}
    record = plan.record.duration
    lengths = {
        name: shot_window(0, plan.record, profile).duration_s
        for name, profile in plan.profiles.items()
        if name in used and not (profile.continuous or profile.cabled)
    }
    for name, seconds in sorted(lengths.items()):
        if seconds < record - 1:
            yield Finding(
                "outside_window",
                True,
                f"A {name}'s window lasts {seconds:g} s, so the last {record - seconds:g} s of "
                "every record fall outside it.",
                f"Set window_s to {record:g} or more in its profile.",
            )
    longest = max([record, *lengths.values()])
    ordered = pairwise(sorted(plan.shots, key=lambda shot: shot.time))
    gaps = {f"{b.name} after {a.name}": (b.time - a.time) / SECOND - a.duration for a, b in ordered}
    apart = longest + max(shot.duration for shot in plan.shots)
    remedy = f"Leave more than {math.ceil(apart / 0.6) / 100:g} min between shots."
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
    names = listed(shot.name for shot, _ in absences)
    problem = f"{counted(stations, 'station')} will not be ready for {names}"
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
