"""Fans of rays that thicken by themselves until every receiver has its rays.

A fan is a list of rays in the order of one parameter. Each ray has a *fate*: how it ended, how
deep it went and how many boundaries it met. Between neighbours of one fate the landing point moves
continuously, but for jumps at the corners of boundaries. A new ray goes between two neighbours

- if their fates differ, since whole branches can hide there;
- if a branch ends or folds back there, within reach of a receiver;
- if they land either side of a receiver, and neither is on it yet (Dekker's method).
"""

from math import inf, isnan, nan, sqrt
from typing import NamedTuple

from processing.arrays import Floats
from processing.rays.gliding import glide
from processing.rays.mesh import Mesh, Record, Records, inner, leaf
from processing.rays.shooting import FLOATING, LANDED, OFF_LEFT, OFF_RIGHT, TURNING, shoot

FINEST = 1e-9
"""Rays closer than this in their parameter are on the two sides of a jump."""
_MISS = 1e-4
"""How near a ray must land, as a share of its length. The rest is a first-order correction."""
_MOST_RAYS = 20_000


class Ray(NamedTuple):
    parameter: float
    x: float
    time: float
    slope: float
    """dt/dx along the surface."""
    tolerance: float
    """How far it may land from a receiver and be that receiver's ray."""
    facet: float
    fate: int
    status: int
    deepest: int
    floor: int
    lands: bool
    """Whether it reached the surface, having done all that its group asks."""


class Course(NamedTuple):
    """What a fan's parameter means: the take-off angle, or for a head wave, where it leaves."""

    stopped: int
    """The point of the trail at which a head wave starts; -1 for other rays."""
    start: float
    end: float
    """x at which a head wave leaves when the parameter is 0 and 1."""
    diffracted: bool
    """Whether a corner or a grazing ray starts the head wave, for want of a critical ray."""


@leaf
def cast(mesh: Mesh, group: Record, course: Course, parameter: float, trail: Records) -> Ray:
    """Trace one ray of a fan, and sum it up."""
    if course.stopped < 0:
        last, status = shoot(mesh, group, parameter, trail)
    else:
        last, status = glide(mesh, group, trail, course.stopped, leaves_at(course, parameter))
    end = trail[last]
    lands = status == LANDED and end.bounces == group.bounce_count
    fate = status + 8 * (end.deepest + 1024 * (end.bounces + 32 * end.met))
    if group.kind == FLOATING and not end.mirrored:
        lands = False
        fate = -8 - 2 * fate - _passes_under(mesh.mirrors, group, trail, last)
    if group.flattest > 0 and not group.steepest <= abs(parameter) <= group.flattest:
        lands, fate = False, -3 - (parameter > 0) - 2 * (abs(parameter) > group.flattest)
    tolerance = _MISS * end.sigma * sqrt(end.px**2 + end.pz**2)
    slope = end.px + end.pz * end.dip if lands else nan
    landing = (parameter, end.x, end.time, slope, tolerance, end.facet)
    return Ray(*landing, fate, status, end.deepest, end.floor, lands)


@leaf
def leaves_at(course: Course, parameter: float) -> float:
    return nan if course.stopped < 0 else course.start + parameter * (course.end - course.start)


@leaf
def _passes_under(mirrors: Floats, group: Record, trail: Records, last: int) -> bool:
    """On which side of a ray a reflector lies, so that the rays which hit it are bracketed."""
    node = (group.mirror_start + group.mirror_stop) // 2
    x, z = (
        (mirrors[node - 1, 0] + mirrors[node, 0]) / 2,
        (mirrors[node - 1, 1] + mirrors[node, 1]) / 2,
    )
    nearest, side = inf, False
    for index in range(last + 1):
        point = trail[index]
        distance = (x - point.x) ** 2 + (z - point.z) ** 2
        if distance < nearest:
            nearest, side = distance, point.px * (z - point.z) < point.pz * (x - point.x)
    return side


@inner
def spread(
    mesh: Mesh,
    group: Record,
    course: Course,
    seeds: list[Ray],
    receivers: Floats,
    sharpness: float,
    trail: Records,
) -> list[Ray]:
    """The fan that grows from ``seeds``. Changes of fate are located to within ``sharpness``.

    ``receivers`` are sorted. Only rays that turn in ``group.layer`` aim at them, if it is given.
    """
    done = [seeds[0]]
    pending = [seeds[index] for index in range(len(seeds) - 1, 0, -1)]
    most = _MOST_RAYS + 40 * len(receivers)
    while pending:
        a, b = done[-1], pending[-1]
        width = b.parameter - a.parameter
        parameter = nan
        if width > FINEST and len(done) < most:
            before = done[-2] if len(done) > 1 else a
            after = pending[-2] if len(pending) > 1 else b
            if a.fate == b.fate:
                if belongs(group, a):
                    parameter = _within_branch(before, a, b, after, receivers)
            elif (
                width > sharpness
                or (belongs(group, a) and _may_reach(before, a, b, receivers))
                or (belongs(group, b) and _may_reach(after, b, a, receivers))
            ):
                parameter = a.parameter + width / 2
        if isnan(parameter):
            done.append(pending.pop())
        else:
            pending.append(cast(mesh, group, course, parameter, trail))
    return done


@leaf
def belongs(group: Record, ray: Ray) -> bool:
    """Whether a ray is an arrival of its group."""
    return ray.lands and (group.kind != TURNING or group.layer < 0 or ray.deepest == group.layer)


@leaf
def first_from(receivers: Floats, x: float) -> int:
    """The index of the first receiver that is not to the left of ``x``."""
    low, high = 0, len(receivers)
    while low < high:
        middle = (low + high) // 2
        if receivers[middle] < x:
            low = middle + 1
        else:
            high = middle
    return low


@leaf
def _any_between(receivers: Floats, low: float, high: float) -> bool:
    index = first_from(receivers, low)
    return index < len(receivers) and receivers[index] <= high


@leaf
def _may_reach(previous: Ray, ray: Ray, other: Ray, receivers: Floats) -> bool:
    """Whether the branch of ``previous`` and ``ray`` may gain a receiver before it ends."""
    if other.status == OFF_LEFT and _any_between(receivers, -inf, ray.x):
        return True
    if other.status == OFF_RIGHT and _any_between(receivers, ray.x, inf):
        return True
    if other.lands and other.deepest == ray.deepest:
        low, high = min(ray.x, other.x) + ray.tolerance, max(ray.x, other.x) - ray.tolerance
        if _any_between(receivers, low, high):
            return True
    behind, ahead = abs(ray.parameter - previous.parameter), abs(other.parameter - ray.parameter)
    if previous.fate != ray.fate or behind == 0:
        return len(receivers) > 0 and ahead > 100 * FINEST
    # At a critical or grazing ray the range varies as the square root of the angle.
    reach = 2 * (ray.x - previous.x) / (sqrt(1 + behind / ahead) - 1)
    if abs(reach) < ray.tolerance:
        return False
    return _any_between(receivers, min(ray.x, ray.x + reach), max(ray.x, ray.x + reach))


@leaf
def _within_branch(before: Ray, a: Ray, b: Ray, after: Ray, receivers: Floats) -> float:
    """The parameter of the ray that is needed between two of one fate, or NaN."""
    low, high = min(a.x, b.x), max(a.x, b.x)
    width, run = b.parameter - a.parameter, b.x - a.x
    tolerance = min(a.tolerance, b.tolerance)
    first, stop = first_from(receivers, low + tolerance), first_from(receivers, high - tolerance)
    if first < stop:
        return _aim(before, a, b, after, receivers[(first + stop) // 2])
    reach = 0.0
    for outer, ray, sign in ((before, a, 1.0), (after, b, -1.0)):
        if outer.fate == ray.fate and sign * (ray.x - outer.x) * run < 0:
            share = min(width / abs(ray.parameter - outer.parameter), 1.0)
            reach = max(reach, abs(run), share * abs(ray.x - outer.x))
    if width > 1e-4 and (a.facet != b.facet or not one_front(a, b)):
        reach = max(reach, abs(run))
    if reach > 20 * tolerance and _any_between(receivers, low - reach, high + reach):
        return a.parameter + width / 2 if width > 1e-6 else nan
    return nan


@leaf
def one_front(a: Ray, b: Ray) -> bool:
    """Whether an unfolded wavefront can join two rays: its mean slope must lie between theirs."""
    run, delay = b.x - a.x, b.time - a.time
    early, late = delay - a.slope * run, delay - b.slope * run
    slack = 3e-5 * a.time
    return min(early, late) < slack and max(early, late) > -slack


@leaf
def _aim(before: Ray, a: Ray, b: Ray, after: Ray, x: float) -> float:
    """A secant step from the ray that lands nearer ``x``, or else the midpoint."""
    near, far, outer = (a, b, before) if abs(a.x - x) < abs(b.x - x) else (b, a, after)
    width = far.parameter - near.parameter
    behind = abs(outer.parameter - near.parameter)
    other = outer if outer.fate == near.fate and 0 < behind < abs(width) else far
    share = (x - near.x) / (other.x - near.x) * (other.parameter - near.parameter) / width
    return near.parameter + width * (share if 1e-6 < share < 0.5 else 0.5)
