"""Rays, found by walking down a time field from each receiver to the source."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.compiling import njit
from processing.eikonal.field import TimeField

Point = tuple[float, float, float]

_STRIDE = 0.5  # Cells to a step.
_LONGEST = 8  # No ray takes more steps than this many times the grid's length, width and depth.


@dataclass(frozen=True, eq=False)
class Rays:
    """The paths of first arrivals, stored end to end. ``rays[i]`` gives the points of one.

    Attributes
    ----------
    times : (n,) travel times in seconds; NaN where no wave comes to the receiver.
    points : (points, ndim) positions in metres.
    clock : (points,) seconds along the ray, from the end at which it was solved.
    starts : (n + 1,) where each ray begins in ``points``. A lost ray has no points.
    """

    times: Floats
    points: Floats
    clock: Floats
    starts: Integers

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, index: int) -> Floats:
        ray = range(len(self))[index]
        return self.points[self.starts[ray] : self.starts[ray + 1]]

    @property
    def lost(self) -> Flags:
        """Which rays could not be traced."""
        return np.diff(self.starts) == 0


def descend(field: TimeField, receivers: Floats, floor: Floats | None = None) -> Rays:
    """The ray from each of ``(n, 3)`` receivers. None can loop or cross air.

    With a ``floor``, which is a z for each column, the rays end where they meet it.
    """
    steps, source = tuple(field.steps), tuple(field.source / field.steps)
    floor = np.empty((0, 0)) if floor is None else floor / steps[2]
    times, path, starts = _descend(field.pace, steps, source, receivers / field.steps, floor)
    return Rays(times, path[:, :3], path[:, 3], starts)


def times_at(field: TimeField, points: Floats) -> Floats:
    """The time at ``(n, 3)`` points; infinite where no wave comes."""
    steps, source = tuple(field.steps), tuple(field.source / field.steps)
    return _times_at(field.pace, steps, source, points / field.steps)


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def surface_at(surface: Floats, x: float, y: float) -> Point:
    """A value for each column, and its two slopes, at a place that is given in cells."""
    i = max(min(int(x), surface.shape[0] - 2), 0)
    j = max(min(int(y), surface.shape[1] - 2), 0)
    far, u, v = min(i + 1, surface.shape[0] - 1), x - i, y - j
    rise, far_rise = surface[i, j + 1] - surface[i, j], surface[far, j + 1] - surface[far, j]
    here, there = surface[i, j] + v * rise, surface[far, j] + v * far_rise
    return here + u * (there - here), there - here, rise + u * (far_rise - rise)


@njit(cache=True, nogil=True, error_model="numpy")
def _times_at(pace: Floats, steps: Point, source: Point, points: Floats) -> Floats:
    times = np.empty(len(points))
    for n in range(len(points)):
        times[n] = _probe(pace, steps, source, (points[n, 0], points[n, 1], points[n, 2]))[0]
    return times


@njit(cache=True, nogil=True, error_model="numpy")
def _descend(
    pace: Floats, steps: Point, source: Point, receivers: Floats, floor: Floats
) -> tuple[Floats, Floats, Integers]:
    limit = int(_LONGEST * (pace.shape[0] + pace.shape[1] + pace.shape[2]) / _STRIDE)
    times, starts = np.empty(len(receivers)), np.zeros(len(receivers) + 1, np.int64)
    path = np.empty((4 * limit, 4))
    for ray in range(len(receivers)):
        if starts[ray] + limit > len(path):
            path = np.concatenate((path, path))
        at = (receivers[ray, 0], receivers[ray, 1], receivers[ray, 2])
        room = path[starts[ray] : starts[ray] + limit]
        times[ray], count = _walk(pace, steps, source, at, floor, room)
        starts[ray + 1] = starts[ray] + count
    return times, path[: starts[-1]], starts


@njit(cache=True, nogil=True, error_model="numpy")
def _walk(
    pace: Floats, steps: Point, source: Point, at: Point, floor: Floats, path: Floats
) -> tuple[float, int]:
    """Fill ``path`` with rows of x, y, z and time. Returns the travel time and the rows used.

    Where the slope leads into air or a pit, the ray hops to a node. Each such node must be earlier
    than the last; if it is not, the ray is taken back to that one and hops on from there.
    """
    time, slope, _ = _probe(pace, steps, source, at)
    if time == inf:
        return np.nan, 0
    total, row = time, 0
    node, node_time, node_row = at, inf, 0
    while row < len(path) - 1:
        _record(path, row, at, steps, min(time, path[row - 1, 3]) if row else time)
        if floor.size and at[2] >= surface_at(floor, at[0], at[1])[0]:
            _end_on_floor(path, row, steps, floor)
            return total, row + 1
        if max(abs(at[0] - source[0]), abs(at[1] - source[1]), abs(at[2] - source[2])) <= 1:
            _record(path, row + 1, source, steps, 0.0)
            return total, row + 2
        onward = _downhill(pace, at, slope)
        earlier, slope, ground = _probe(pace, steps, source, onward)
        # A step that gains next to nothing is crossing and recrossing the floor of a valley.
        if ground < 0.5 or not earlier < time - 0.05 * max(total - time, 0.0) / (row + 1):
            onward, earlier = _earliest_node(pace, steps, source, at)
            if not earlier < node_time:
                (onward, earlier), row = _earliest_node(pace, steps, source, node), node_row
            if not earlier < node_time:
                break
            node, node_time, node_row = onward, earlier, row + 1
            slope = _probe(pace, steps, source, onward)[1]
        at, time, row = onward, earlier, row + 1
    return total, 0


@njit(cache=True, nogil=True, error_model="numpy")
def _end_on_floor(path: Floats, row: int, steps: Point, floor: Floats) -> None:
    """Shorten the last step, which has passed through the floor."""
    if row:
        before, last = path[row - 1], path[row]
        over = surface_at(floor, before[0] / steps[0], before[1] / steps[1])[0] * steps[2]
        under = surface_at(floor, last[0] / steps[0], last[1] / steps[1])[0] * steps[2]
        share = (over - before[2]) / max(over - before[2] + last[2] - under, 1e-300)
        for column in range(4):
            last[column] = before[column] + share * (last[column] - before[column])


@njit(cache=True, nogil=True, forceinline=True)
def _record(path: Floats, row: int, at: Point, steps: Point, time: float) -> None:
    for axis in range(3):
        path[row, axis] = at[axis] * steps[axis]
    path[row, 3] = time


@njit(cache=True, nogil=True, error_model="numpy", forceinline=True)
def _downhill(pace: Floats, at: Point, slope: Point) -> Point:
    """One stride against the slope, sliding along the grid's boundary where it meets it."""
    scale = _STRIDE / (sqrt(slope[0] ** 2 + slope[1] ** 2 + slope[2] ** 2) + 1e-300)
    return (
        min(max(at[0] - scale * slope[0], 0.0), pace.shape[0] - 1.0),
        min(max(at[1] - scale * slope[1], 0.0), pace.shape[1] - 1.0),
        min(max(at[2] - scale * slope[2], 0.0), pace.shape[2] - 1.0),
    )


@njit(cache=True, nogil=True, error_model="numpy")
def _earliest_node(pace: Floats, steps: Point, source: Point, at: Point) -> tuple[Point, float]:
    """Of the nearest node and its neighbours, the earliest and its time."""
    best, earliest = at, inf
    i, j, k = round(at[0]), round(at[1]), round(at[2])
    for a in range(max(i - 1, 0), min(i + 2, pace.shape[0])):
        for b in range(max(j - 1, 0), min(j + 2, pace.shape[1])):
            for c in range(max(k - 1, 0), min(k + 2, pace.shape[2])):
                node = (float(a), float(b), float(c))
                x, y, z = _offset(node, steps, source)
                time = pace[a, b, c] * sqrt(x * x + y * y + z * z)
                if time < earliest:
                    best, earliest = node, time
    return best, earliest


@njit(cache=True, nogil=True, forceinline=True)
def _offset(at: Point, steps: Point, source: Point) -> Point:
    x, y, z = at[0] - source[0], at[1] - source[1], at[2] - source[2]
    return x * steps[0], y * steps[1], z * steps[2]


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "arcp", "reassoc"})
def _probe(pace: Floats, steps: Point, source: Point, at: Point) -> tuple[float, Point, float]:
    """Time at a point given in cells, its way uphill in cells, and the share that is ground.

    The pace is interpolated over the corners that are in the ground, and differentiated so too.
    """
    planes = min(pace.shape[0], 2)
    i = min(int(at[0]), pace.shape[0] - planes)
    j, k = min(int(at[1]), pace.shape[1] - 2), min(int(at[2]), pace.shape[2] - 2)
    ground = ground_x = ground_y = ground_z = total = total_x = total_y = total_z = 0.0
    for a in range(planes):
        u, du = (at[0] - i, 1.0) if a else (i + 1 - at[0], 1.0 - planes)
        for b in range(2):
            v, dv = (at[1] - j, 1.0) if b else (j + 1 - at[1], -1.0)
            for c in range(2):
                w, dw = (at[2] - k, 1.0) if c else (k + 1 - at[2], -1.0)
                value = pace[np.uintp(i + a), np.uintp(j + b), np.uintp(k + c)]
                if value < inf:
                    weight, dx, dy, dz = u * v * w + 1e-12, du * v * w, u * dv * w, u * v * dw
                    ground, total = ground + weight, total + weight * value
                    ground_x, total_x = ground_x + dx, total_x + dx * value
                    ground_y, total_y = ground_y + dy, total_y + dy * value
                    ground_z, total_z = ground_z + dz, total_z + dz * value
    if ground == 0:
        return inf, (0.0, 0.0, 0.0), 0.0
    x, y, z = _offset(at, steps, source)
    mean, square = total / ground, x * x + y * y + z * z
    lever = square / ground
    slope = (
        (mean * x + lever * (total_x - mean * ground_x) / steps[0]) / steps[0],
        (mean * y + lever * (total_y - mean * ground_y) / steps[1]) / steps[1],
        (mean * z + lever * (total_z - mean * ground_z) / steps[2]) / steps[2],
    )
    return mean * sqrt(square), slope, ground
