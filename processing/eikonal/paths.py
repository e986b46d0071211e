"""Exact times along rays through layers, and their derivatives by the depths of the boundaries.

A grid smears a jump in velocity over a cell, so its times are wrong in proportion to the spacing.
Its rays are good enough, though: by Fermat's principle the time along a path that is nearly right
is wrong only to second order. So each ray is given its true kink wherever it crosses a boundary,
and is then timed through the layers themselves. Positions are in cells.
"""

from math import sqrt

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal.rays import Point, surface_at

CROSSES, REFLECTS, GLIDES = range(3)
"""How a ray meets a surface."""

_SMEARED = 6  # Steps on each side of a crossing, which take a ray clear of the smeared cells.
_SMOOTHINGS = 4  # They take the error in a sharp waveguide from 300 ms to under 20.
_ROUNDS = 20  # They leave under 1% of the time that a misplaced kink costs.

_kernel = njit(cache=True, nogil=True, error_model="numpy")


@_kernel
def join(
    first: Floats, first_starts: Integers, second: Floats, second_starts: Integers
) -> tuple[Floats, Integers, Integers]:
    """Rays that go on from the ends of others: points, starts, and the index of each joint.

    A ray is lost if either part is.
    """
    rays = len(first_starts) - 1
    points, starts = np.empty((len(first) + len(second), 3)), np.zeros(rays + 1, np.int64)
    joints = np.full(rays, -1)
    for ray in range(rays):
        one = first[first_starts[ray] : first_starts[ray + 1]]
        other = second[second_starts[ray] : second_starts[ray + 1]]
        starts[ray + 1] = starts[ray]
        if len(one) and len(other):
            joints[ray] = len(one) - 1
            joint = starts[ray] + joints[ray]
            points[starts[ray] : joint] = one[:-1]
            points[joint : joint + len(other)] = other
            starts[ray + 1] = joint + len(other)
    return points[: starts[-1]], starts, joints


@_kernel
def time_paths(
    points: Floats,
    starts: Integers,
    joints: Integers,
    mirror: int,
    velocity: Floats,
    surfaces: Floats,
) -> tuple[Floats, Integers, Floats]:
    """Sharpen the rays' kinks in place, and time them.

    ``velocity`` holds the layers that the rays may enter, and ``surfaces`` begins with the
    boundaries between those. Each ray touches the surface ``mirror`` at its joint, if it has one.

    Returns
    -------
    lengths_over_velocity, layers : (points,)
        For the step that starts at each point.
    touches : (n, 6)
        The ray, the surface, x, y, the derivative of time by depth, and how it is met.
    """
    seconds, layers = np.zeros(len(points)), np.zeros(len(points), np.int64)
    touches, count = np.empty((2 * len(points), 6)), 0
    for ray in range(len(joints)):
        path, own = points[starts[ray] : starts[ray + 1]], layers[starts[ray] : starts[ray + 1]]
        joint, last = joints[ray], len(path) - 1
        _smooth(path, joint)
        for p in range(len(path)):
            for surface in range(len(velocity) - 1):
                depth = surface_at(surfaces[surface], path[p, 0], path[p, 1])[0]
                own[p] += path[p, 2] > depth + 1e-2 * (p == joint)
        if len(velocity) > 1 and mirror == len(velocity) - 2:
            _tauten(path, own, velocity, surfaces[mirror])
        p = settled = 0
        while p < last:
            if own[p] != own[p + 1] and last - settled > 1:
                low, kink, high = _sharpen(path, own, p, settled, velocity, surfaces)
                slope = _depth_derivative(path, own, low, kink, high, velocity)
                surface = max(own[low], own[kink]) - 1
                _note(touches[count], ray, surface, path[kink], slope, CROSSES)
                joint = -1 if low <= joint <= high and surface == mirror else joint
                count, settled, p = count + 1, kink, max(kink, high - 1) - 1
            p += 1
        if 0 < joint < last:
            slope = _depth_derivative(
                path, own, max(joint - 2, 0), joint, min(joint + 2, last), velocity
            )
            _note(touches[count], ray, mirror, path[joint], slope, REFLECTS)
            count += 1
        for p in range(last):
            a, b = _point(path, p), _point(path, p + 1)
            seconds[starts[ray] + p] = _distance(a, b) * _slowness(velocity[own[p]], a, b)
            under = p > 0 and own[p - 1] == own[p] == mirror + 1 > 0
            if under and a[2] < surface_at(surfaces[mirror], a[0], a[1])[0] + 1e-6:
                slope = _depth_derivative(path, own, p - 1, p, p + 1, velocity)
                _note(touches[count], ray, mirror, path[p], slope, GLIDES)
                count += 1
    return seconds, layers, touches[:count].copy()


@njit(cache=True, nogil=True, forceinline=True)
def _note(row: Floats, ray: int, surface: int, point: Floats, slope: float, how: int) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5] = ray, surface, point[0], point[1], slope, how


@_kernel
def _smooth(path: Floats, joint: int) -> None:
    """Take out the zigzag of a ray that keeps crossing the floor of a valley in time."""
    for _ in range(_SMOOTHINGS):
        for axis in range(3):
            before = path[0, axis] if len(path) else 0.0
            for p in range(1, len(path) - 1):
                here = path[p, axis]
                if p != joint:
                    path[p, axis] = (before + 2 * here + path[p + 1, axis]) / 4
                before = here


@_kernel
def _tauten(path: Floats, own: Integers, velocity: Floats, roof: Floats) -> None:
    """Draw a ray's run through its deepest layer tight under the ``roof``, if that saves time.

    On the grid a head wave runs a cell or so too deep. Only depths are changed. The sag that the
    velocity's gradient causes is taken out, which leaves a taut string: a convex hull.
    """
    deepest = len(velocity) - 1
    inside = np.flatnonzero(own == deepest)
    if len(inside) < 3:
        return
    run, labels = path[inside[0] : inside[-1] + 1], own[inside[0] : inside[-1] + 1]
    count = len(run)
    reach, sag, least = np.zeros(count), np.zeros(count), np.empty(count)
    before = pull = 0.0
    for p in range(count):
        least[p] = surface_at(roof, run[p, 0], run[p, 1])[0]
        if p:
            a, b = _point(run, p - 1), _point(run, p)
            length = _distance(a, b) + 1e-6
            slowness = _slowness(velocity[deepest], a, b)
            lower = _slowness(velocity[deepest], a, (b[0], b[1], b[2] + 1))
            before += length * _slowness(velocity[labels[p]], a, b)
            reach[p] = reach[p - 1] + length / slowness
            sag[p] = sag[p - 1] + (pull + (lower - slowness) * length) * length / slowness
            pull += 2 * (lower - slowness) * length
    least[0] = least[0] if inside[0] else run[0, 2]
    least[-1] = least[-1] if inside[-1] < len(path) - 1 else run[-1, 2]
    least -= sag
    hull, size = np.empty(count, np.int64), 0
    for p in range(count):
        while size > 1:
            i, j = hull[size - 2], hull[size - 1]
            rise = (least[p] - least[i]) * (reach[j] - reach[i])
            if (least[j] - least[i]) * (reach[p] - reach[i]) > rise:
                break
            size -= 1
        hull[size] = p
        size += 1
    taut, after = run.copy(), 0.0
    taut[:, 2] = sag + np.interp(reach, reach[hull[:size]], least[hull[:size]])
    for p in range(count - 1):
        a, b = _point(taut, p), _point(taut, p + 1)
        after += _distance(a, b) * _slowness(velocity[deepest], a, b)
    # Its ends have risen by up to a step, which the legs on either side win back.
    if after < before * (1 + 0.5 / count) and taut[:, 2].max() < velocity.shape[3] - 1:
        run[:], labels[:] = taut, deepest


@_kernel
def _sharpen(
    path: Floats, own: Integers, p: int, settled: int, velocity: Floats, surfaces: Floats
) -> tuple[int, int, int]:
    """Replace the steps about the crossing after point ``p`` by two straight legs.

    Returns the first point, the kink and the last. The kink obeys Snell's law, by Weiszfeld's
    iteration for the least weighted sum of distances.
    """
    before, after = own[p], own[p + 1]
    low, high = max(p - _SMEARED, settled), p + 1
    while high < min(p + 1 + _SMEARED, len(path) - 1) and own[high + 1] == after:
        high += 1
    if high - low < 2:
        low, high = (low, high + 1) if high < len(path) - 1 else (low - 1, high)
    kink = min(max(p, low + 1), high - 1)
    surface = surfaces[max(before, after) - 1]
    a, b, at = _point(path, low), _point(path, high), _point(path, p)
    first, second = _slowness(velocity[before], a, at), _slowness(velocity[after], at, b)
    depth, east, north = surface_at(surface, at[0], at[1])
    at = (at[0], at[1], depth)
    for _ in range(_ROUNDS):
        pull, other = first / (_distance(a, at) + 1e-6), second / (_distance(b, at) + 1e-6)
        x, y, z = _between(a, b, other / (pull + other))
        under = z - at[2] - east * (x - at[0]) - north * (y - at[1])
        under /= 1 + east**2 + north**2
        x = min(max(x + under * east, 0.0), surface.shape[0] - 1.0)
        y = min(max(y + under * north, 0.0), surface.shape[1] - 1.0)
        depth, east, north = surface_at(surface, x, y)
        at = (x, y, depth)
    for q in range(low, high):
        if q < kink:
            path[q], own[q] = _between(a, at, (q - low) / (kink - low)), before
        else:
            path[q], own[q] = _between(at, b, (q - kink) / (high - kink)), after
    return low, kink, high


@_kernel
def _depth_derivative(
    path: Floats, own: Integers, low: int, kink: int, high: int, velocity: Floats
) -> float:
    """The sum of the two legs' vertical slownesses, each taken towards the kink."""
    at, total = _point(path, kink), 0.0
    for end, layer in ((low, own[kink - 1]), (high, own[kink])):
        far = _point(path, end)
        total += (
            _slowness(velocity[layer], far, at) * (at[2] - far[2]) / (_distance(far, at) + 1e-9)
        )
    return total


@njit(cache=True, nogil=True, forceinline=True)
def _point(path: Floats, p: int) -> Point:
    return path[p, 0], path[p, 1], path[p, 2]


@njit(cache=True, nogil=True, forceinline=True)
def _between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@njit(cache=True, nogil=True, forceinline=True)
def _distance(a: Point, b: Point) -> float:
    return sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _slowness(velocity: Floats, a: Point, b: Point) -> float:
    """Midway between two points, with velocity linear between the nodes."""
    x, y, z = _between(a, b, 0.5)
    planes, columns, rows = velocity.shape
    i, j = max(min(int(x), planes - 2), 0), max(min(int(y), columns - 2), 0)
    k, total = max(min(int(z), rows - 2), 0), 0.0
    for plane in range(min(planes, 2)):
        for column in range(2):
            weight = (x - i if plane else 1 + i - x) * (y - j if column else 1 + j - y)
            upper, lower = (
                velocity[i + plane, j + column, k],
                velocity[i + plane, j + column, k + 1],
            )
            total += weight * (upper + (z - k) * (lower - upper))
    return 1 / total
