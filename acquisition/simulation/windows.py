"""The stretches of time that a deployment must bring home."""

import math
from collections import defaultdict
from collections.abc import Iterable

from acquisition.plan.loading import Plan
from acquisition.record import VERSION_1_RECORD, RecordSpec
from acquisition.survey import Shot
from acquisition.times import SECOND
from firmware_sim import Kind, Profile, Program
from hil import Window
from processing.receiver_functions import Ray

_TIMED, _WATCHED, _EVENT = (-35, 85), (-70, 100), (-25, 65)
"""Seconds about P of a timed window and of a triggered one, and about a trigger of its record."""
_SPARE = 4
"""Seconds, since a window's start is rounded, a clock may be out, and filters must settle."""


def wanted_windows(plan: Plan, deployment: int, profile: Profile) -> list[Window]:
    """What a kind of unit is programmed with; or, if it never stops, what is taken from it."""
    shots = [shot for shot in plan.shots if shot.deployment == deployment]
    windows = shot_windows(shots, plan.record, profile)
    if len(profile.components) == 3:
        windows += _earthquake_windows(plan.p_waves[deployment], waits_for_trigger(plan, profile))
    return joined(windows)


def program_for(plan: Plan, profile: Profile) -> Program:
    """The rate that the plan asks of a kind of unit, and its trigger if that has a use."""
    rate = plan.rates[profile.name]
    if plan.teleseisms is None or not waits_for_trigger(plan, profile):
        return Program(rate)
    trigger = plan.teleseisms.trigger
    seconds = trigger.short_s, trigger.long_s, -_EVENT[0], _EVENT[1] - _EVENT[0]
    short, long, lead, length = (min(round(rate * span), 2**16 - 1) for span in seconds)
    return Program(rate, short, long, round(10 * trigger.ratio), lead, length)


def waits_for_trigger(plan: Plan, profile: Profile) -> bool:
    return plan.teleseisms is not None and profile.features.trigger and not profile.continuous


def _earthquake_windows(rays: Iterable[Ray], triggered: bool) -> list[Window]:
    """One for each earthquake, which holds its P wave at every station."""
    onsets = defaultdict(list)
    for ray in rays:
        onsets[ray.earthquake].append((ray.onset or 0) // SECOND)
    (before, after), kind = (_WATCHED, Kind.TRIGGERED) if triggered else (_TIMED, Kind.TIMED)
    return [
        Window((min(own) + before) * SECOND, max(own) - min(own) + after - before, kind)
        for own in onsets.values()
    ]


def shot_windows(shots: Iterable[Shot], record: RecordSpec, profile: Profile) -> list[Window]:
    """A window for each shot, or one for several that would overlap."""
    return joined(shot_window(shot.time, record, profile, shot.duration) for shot in shots)


def shot_window(time: int, record: RecordSpec, profile: Profile, lasting: float = 0.0) -> Window:
    """Whole seconds, centred on what the merge keeps of a source that is ``lasting`` seconds long.

    It is the unit's usual window if that is long enough, and always for a record of version 1.
    A continuous unit has no usual window.
    """
    kept, duration = record.duration + lasting, round(profile.window_s)
    if profile.continuous:
        duration = math.ceil(kept) + _SPARE
    elif lasting or record != VERSION_1_RECORD:
        duration = max(duration, math.ceil(kept) + _SPARE)
    lead = max(duration - kept, 0) / 2 - record.start
    return Window(round(time / SECOND - lead) * SECOND, duration)


def joined(windows: Iterable[Window]) -> list[Window]:
    """The windows in order of time, with those that touch made one."""
    apart: list[Window] = []
    for window in sorted(windows, key=lambda window: window.start_ns):
        if apart and window.start_ns <= (end := _end(apart[-1])):
            first = apart.pop()
            seconds = (max(end, _end(window)) - first.start_ns) // SECOND
            kind = first.kind if first.kind == window.kind else Kind.TIMED
            window = Window(first.start_ns, seconds, kind)
        apart.append(window)
    return apart


def _end(window: Window) -> int:
    return window.start_ns + round(window.duration_s * SECOND)
