"""The stretches of time that a deployment must bring home."""

import math
from collections.abc import Iterable
from dataclasses import replace

from acquisition.plan.loading import Plan
from acquisition.record import VERSION_1_RECORD, RecordSpec
from acquisition.survey import Shot
from acquisition.times import SECOND
from firmware_sim import Profile
from hil import Window

_SPARE = 4
"""Seconds, since a window's start is rounded, a clock may be out, and filters must settle."""


def wanted_windows(plan: Plan, deployment: int, profile: Profile) -> list[Window]:
    """What a kind of unit is programmed with; or, if it never stops, what is taken from it."""
    shots = [shot for shot in plan.shots if shot.deployment == deployment]
    return shot_windows(shots, plan.record, profile)


def shot_windows(shots: Iterable[Shot], record: RecordSpec, profile: Profile) -> list[Window]:
    """A window for each shot, or one for several that would overlap."""
    return joined(shot_window(shot.time, record, profile, shot.duration) for shot in shots)


def shot_window(time: int, record: RecordSpec, profile: Profile, lasting: float = 0.0) -> Window:
    """Whole seconds, centred on what the merge keeps of a source that is ``lasting`` seconds long.

    It is the unit's usual window if that is long enough, and always for a record of version 1.
    """
    kept, duration = record.duration + lasting, round(profile.window_s)
    if lasting or record != VERSION_1_RECORD:
        duration = max(duration, math.ceil(kept) + _SPARE)
    lead = max(duration - kept, 0) / 2 - record.start
    return Window(round(time / SECOND - lead) * SECOND, duration)


def joined(windows: Iterable[Window]) -> list[Window]:
    """The windows in order of time, with those that touch made one."""
    apart: list[Window] = []
    for window in sorted(windows, key=lambda window: window.start_ns):
        if apart and window.start_ns <= (end := _end(apart[-1])):
            first = apart.pop()
            window = replace(first, duration_s=(max(end, _end(window)) - first.start_ns) // SECOND)
        apart.append(window)
    return apart


def _end(window: Window) -> int:
    return window.start_ns + round(window.duration_s * SECOND)
