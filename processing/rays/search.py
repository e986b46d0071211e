"""Two-point rays: every ray of every group that joins a source to a receiver.

One *scouting* fan of unreflected rays finds the angles at which rays start to reach, and to pass,
each boundary. It holds the turning rays, bounds the reflections, and starts the head waves.
"""

from math import inf, nan, pi
from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.rays.fans import (
    Course,
    Ray,
    belongs,
    cast,
    first_from,
    leaves_at,
    one_front,
    spread,
)
from processing.rays.gliding import glide, heading, is_critical
from processing.rays.mesh import Mesh, Record, Records, inner, kernel
from processing.rays.shooting import (
    FLOATING,
    GROUP,
    HEAD,
    REFLECTED,
    STOPPED,
    TURNING,
    launch,
    new_trail,
    shoot,
)

EXACT, CORNER, SHADOW = range(3)
"""A ray lands on the receiver; or two pass it, from one corner or either side of a shadow."""

HIT = np.dtype(
    [(name, np.int64) for name in ("group", "receiver", "quality", "deepest")]
    + [(name, float) for name in ("time", "gap", "share")]
    + [(name, float) for name in ("angle", "leave", "other_angle", "other_leave")]
)
"""An arrival. Its ray leaves at ``angle`` and, if a head wave, quits its boundary at ``leave``.

Unless it is exact, that ray lands ``gap`` metres off, ``share`` of the way to the other ray.
"""

_BACKWARD = 0.9
"""Radians. Rays that set off away from all receivers by more than this are not tried."""
_OVERHEAD = pi + 0.01
_MOST_STARTS = 6
BY_ANGLE = Course(-1, 0.0, 0.0, False)


class Effort(NamedTuple):
    step: float
    """Radians between the first rays of a fan."""
    scouting: float
    """Radians to which the scouting fan locates changes of fate."""
    sharpness: float
    """The same for other fans."""


class _Hit(NamedTuple):
    group: int
    receiver: int
    quality: int
    time: float
    gap: float
    near: Ray
    far: Ray
    course: Course
    angle: float


@kernel
def find_hits(
    mesh: Mesh,
    groups: Records,
    x: float,
    z: float,
    receivers: Floats,
    wanted: Flags,
    effort: Effort,
) -> tuple[Records, Floats]:
    """The arrivals of each group at the sorted ``receivers`` that its row of ``wanted`` marks.

    Also returns the telling take-off angles of the first scouting fan.
    """
    trail = new_trail(mesh)
    rule = np.empty(1, GROUP)
    launch(mesh.cells, groups[0], x, z, trail[0])
    blank = cast(mesh, groups[0], BY_ANGLE, 0.0, trail)
    fan = [blank]
    angles: Floats = np.empty(0)
    hits = [_Hit(0, 0, 0, 0.0, 0.0, blank, blank, BY_ANGLE, 0.0) for _ in range(0)]
    high = _OVERHEAD if receivers[-1] >= x else _BACKWARD
    low = max(-_OVERHEAD, high - 2 * pi) if receivers[0] < x else -_BACKWARD
    for index in range(len(groups)):
        group = groups[index]
        launch(mesh.cells, group, x, z, trail[0])
        if index == 0 or group.scout != groups[index - 1].scout:
            rule[0] = group
            fan = scout(mesh, rule[0], low, high, effort, trail)
            if index == 0:
                angles = landmarks(fan, effort.step)
        chosen = np.flatnonzero(wanted[index])
        targets = receivers[chosen]
        if len(chosen) == 0:
            continue
        if group.kind == HEAD:
            for angle in _critical_angles(group, fan):
                for course, rays in _head_waves(mesh, group, angle, targets, effort, trail):
                    _collect(hits, index, group, course, angle, rays, targets, chosen, x)
            continue
        seeds = _reflections(mesh, group, fan, effort, trail) if group.kind == REFLECTED else fan
        rays = spread(mesh, group, BY_ANGLE, seeds, targets, effort.sharpness, trail)
        _collect(hits, index, group, BY_ANGLE, nan, rays, targets, chosen, x)
    return _tabulate(hits), angles


@inner
def scout(
    mesh: Mesh, rule: Record, low: float, high: float, effort: Effort, trail: Records
) -> list[Ray]:
    """The fan of a group's rays without their reflection or head wave. It alters ``rule``."""
    if rule.kind == REFLECTED:
        rule.bounce_count = 0
    if rule.kind != FLOATING:
        rule.kind = TURNING
    sharpness = effort.sharpness if rule.kind == FLOATING else effort.scouting
    count = int((high - low) / effort.step) + 2
    seeds = [
        cast(mesh, rule, BY_ANGLE, low + (high - low) * index / (count - 1), trail)
        for index in range(count)
    ]
    return spread(mesh, rule, BY_ANGLE, seeds, np.empty(0), sharpness, trail)


@inner
def landmarks(fan: list[Ray], step: float) -> Floats:
    """The angles either side of each change of fate, and a few between."""
    angles, count = np.empty(len(fan)), 0
    for index, ray in enumerate(fan):
        if (
            index in (0, len(fan) - 1)
            or not fan[index - 1].fate == ray.fate == fan[index + 1].fate
            or ray.parameter - angles[count - 1] > step / 8
        ):
            angles[count] = ray.parameter
            count += 1
    return angles[:count]


@inner
def _reflections(
    mesh: Mesh, group: Record, fan: list[Ray], effort: Effort, trail: Records
) -> list[Ray]:
    """First rays across each range of angles that reaches the reflector, and just outside it."""
    seeds = [fan[0] for _ in range(0)]
    for index, ray in enumerate(fan):
        reaches = ray.floor > group.layer
        before, after = fan[max(index - 1, 0)], fan[min(index + 1, len(fan) - 1)]
        if (
            not seeds
            or (before.floor > group.layer) != reaches
            or (after.floor > group.layer) != reaches
            or (reaches and after.parameter - seeds[-1].parameter > 1.5 * effort.step)
            or (reaches and index == len(fan) - 1)
        ):
            seeds.append(cast(mesh, group, BY_ANGLE, ray.parameter, trail))
    return seeds


@inner
def _critical_angles(group: Record, fan: list[Ray]) -> list[float]:
    """The last rays to pass the boundary; for a creeping wave, even if they only graze it."""
    angles = [0.0 for _ in range(0)]
    for index in range(len(fan) - 1):
        a, b = fan[index], fan[index + 1]
        through, other = (a, b) if a.deepest > b.deepest else (b, a)
        passes = through.deepest > group.layer >= other.deepest
        if passes and (group.creeps or other.floor > group.layer) and len(angles) < _MOST_STARTS:
            angles.append(through.parameter)
    return angles


@inner
def _head_waves(
    mesh: Mesh, group: Record, angle: float, targets: Floats, effort: Effort, trail: Records
) -> list[tuple[Course, list[Ray]]]:
    """The fan shed by the head wave that starts with a ray, if it heads for any receiver."""
    stopped, status = shoot(mesh, group, angle, trail)
    start = trail[stopped]
    rightward = heading(start) > 0
    cells = mesh.cells
    end = cells[len(cells) - 1].right - 1.0 if rightward else cells[0].left + 1.0
    ahead = targets[-1] > start.x if rightward else targets[0] < start.x
    count = int(1 / effort.step) + 1
    fans = []
    if status == STOPPED and ahead:
        course = Course(stopped, start.x, end, not is_critical(mesh, group, start))
        seeds = [cast(mesh, group, course, step / count, trail) for step in range(count + 1)]
        fans.append((course, spread(mesh, group, course, seeds, targets, effort.sharpness, trail)))
    return fans


@inner
def _collect(
    hits: list[_Hit],
    index: int,
    group: Record,
    course: Course,
    angle: float,
    rays: list[Ray],
    targets: Floats,
    chosen: Integers,
    source: float,
) -> None:
    """Add an arrival for each receiver that lies between successive rays of the group."""
    previous = -1
    for place, b in enumerate(rays):
        if not belongs(group, b):
            continue
        a = rays[previous] if previous >= 0 else b
        unbroken = previous == place - 1 and a.deepest == b.deepest
        previous = place
        if not unbroken and (a.x - source) * (b.x - source) < 0:
            continue
        for target in range(first_from(targets, min(a.x, b.x)), first_from(targets, max(a.x, b.x))):
            x = targets[target]
            near, far = (a, b) if abs(a.x - x) < abs(b.x - x) else (b, a)
            gap = abs(x - near.x)
            quality = CORNER if unbroken and one_front(a, b) else SHADOW
            if unbroken and gap <= near.tolerance:
                quality = EXACT
            time = near.time + near.slope * (x - near.x)
            if quality != EXACT:
                time = _bridge(a, b, x, quality == CORNER)
            elif course.diffracted:
                quality = CORNER
            hits.append(_Hit(index, chosen[target], quality, time, gap, near, far, course, angle))


@inner
def _bridge(a: Ray, b: Ray, x: float, curved: bool) -> float:
    """The time between two rays: on a line, or on the cubic that has their times and slopes."""
    run = b.x - a.x
    share, delay = (x - a.x) / run, b.time - a.time
    bow = (1 - share) * (a.slope * run - delay) - share * (b.slope * run - delay)
    return a.time + share * (delay + (1 - share) * bow * curved)


@inner
def _tabulate(hits: list[_Hit]) -> Records:
    table = np.empty(len(hits), HIT)
    for index, hit in enumerate(hits):
        row, near, far = table[index], hit.near, hit.far
        row.group, row.receiver, row.quality = hit.group, hit.receiver, hit.quality
        row.time, row.gap, row.deepest = hit.time, hit.gap, near.deepest
        row.share = 0.0 if hit.quality == EXACT else hit.gap / abs(far.x - near.x)
        head = hit.course.stopped >= 0
        row.angle = hit.angle if head else near.parameter
        row.other_angle = hit.angle if head else far.parameter
        row.leave = leaves_at(hit.course, near.parameter)
        row.other_leave = leaves_at(hit.course, far.parameter)
    return table


@inner
def retrace(
    mesh: Mesh, group: Record, x: float, z: float, angle: float, leave: float, trail: Records
) -> int:
    """Write the ray of a hit into ``trail``, and return the index of its last point."""
    launch(mesh.cells, group, x, z, trail[0])
    last, status = shoot(mesh, group, angle, trail)
    if status == STOPPED and abs(leave) < inf:
        last, status = glide(mesh, group, trail, last, leave)
    return last
