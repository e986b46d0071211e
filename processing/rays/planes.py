"""Two-point rays in three dimensions, through uniform layers between dipping planes (Jiao, 2001).

The unknowns are the map positions at which a ray meets each plane. Its time is a convex function
of them, whose minimum is found by conjugate gradients.
"""

from dataclasses import dataclass
from math import sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, freeze
from processing.errors import InputError
from processing.rays.mesh import inner, kernel

Method = Literal["polak-ribiere", "fletcher-reeves"]

_MOST_ITERATIONS = 2000
_TOLERANCE = 1e-7
"""The search ends when Snell's law holds to this, in the sine of an angle."""
_COLLAPSED = 1e-5
"""A head wave whose run is under this share of its path is inside its critical distance."""


@dataclass(frozen=True, eq=False)
class PlaneModel:
    """Layers whose bases are the planes ``z = a (x - x0) + b (y - y0) + c``.

    Attributes
    ----------
    origin : (2,) ``x0`` and ``y0`` in metres.
    planes : (planes, 3) ``a``, ``b`` and ``c``, from the top down; ``c`` in metres below sea level.
    velocities : (planes + 1,) m/s above each plane, and under the last.
    """

    origin: Floats
    planes: Floats
    velocities: Floats

    def __post_init__(self) -> None:
        freeze(self, "origin", float, (2,))
        freeze(self, "planes", float, (len(self.planes), 3))
        freeze(self, "velocities", float, (len(self.planes) + 1,))
        if not (len(self.planes) and np.isfinite(self.values).all() and self.velocities.min() > 0):
            raise InputError("a plane model needs one or more planes, and velocities above 0")

    @property
    def values(self) -> Floats:
        """``a``, ``b`` and ``c`` of each plane, and then the velocities."""
        return np.append(self.planes, self.velocities)

    def with_values(self, values: Floats) -> "PlaneModel":
        count = self.planes.size
        return PlaneModel(self.origin, values[:count].reshape(-1, 3), values[count:])

    def depths(self, points: ArrayLike) -> Floats:
        """``(points, planes)`` under map positions."""
        return (np.asarray(points, float)[..., :2] - self.origin) @ self.planes[
            :, :2
        ].T + self.planes[:, 2]


@dataclass(frozen=True, eq=False)
class PlaneRays:
    """One ray for each source and receiver.

    Attributes
    ----------
    time : seconds; NaN inside a head wave's critical distance, or where planes cross on the way.
    points : (rays, points, 3) the source, each meeting with a plane, and the receiver.
    derivatives : (rays, values) of the time by :attr:`PlaneModel.values`.
    iterations : of conjugate gradients.
    """

    time: Floats
    points: Floats
    derivatives: Floats
    iterations: Integers


def trace_planes(
    model: PlaneModel,
    sources: ArrayLike,
    receivers: ArrayLike,
    plane: int,
    *,
    head: bool = False,
    method: Method = "polak-ribiere",
) -> PlaneRays:
    """Rays that reflect off a ``plane``, from 1, or run along it as ``head`` waves.

    ``sources`` and ``receivers`` are (x, y, z) in the top layer, pair by pair.
    """
    if not 1 <= plane <= len(model.planes):
        raise InputError(f"there is no plane {plane}; the model has 1 to {len(model.planes)}")
    if method not in ("polak-ribiere", "fletcher-reeves"):
        raise InputError(f"no method {method!r}; choose polak-ribiere or fletcher-reeves")
    down = np.arange(plane)
    met = np.concatenate([down, down[::-1][0 if head else 1 :]])
    legs = np.concatenate([down, [plane] * head, down[::-1]]).astype(int)
    shift = np.append(model.origin, 0)
    start, end = np.broadcast_arrays(
        np.atleast_2d(sources) - shift, np.atleast_2d(receivers) - shift
    )
    points = np.repeat(start[:, np.newaxis], len(met) + 2, axis=1)
    points[:, -1] = end
    slowness = 1 / model.velocities[legs]
    iterations = _relax(points, model.planes[met], slowness, head, method == "polak-ribiere")
    steps = np.diff(points, axis=1)
    lengths = np.linalg.norm(steps, axis=2)
    downward = steps[..., 2] * slowness / np.maximum(lengths, 1e-12)
    derivatives = np.zeros((len(points), len(model.values)))
    for index, own in enumerate(met):
        place = np.column_stack([points[:, index + 1, :2], np.ones(len(points))])
        jump = downward[:, index] - downward[:, index + 1]
        derivatives[:, 3 * own : 3 * own + 3] += jump[:, np.newaxis] * place
    for index, own in enumerate(legs):
        derivatives[:, model.planes.size + own] -= lengths[:, index] * slowness[index] ** 2
    points += shift
    depths = model.depths(points)[..., :plane]
    sound = (np.diff(depths, axis=2) >= 0).all(axis=(1, 2)) if plane > 1 else np.True_
    sound = sound & (points[:, [0, -1], 2] <= depths[:, [0, -1], 0]).all(axis=1)
    if head:
        sound &= lengths[:, plane] > _COLLAPSED * lengths.sum(axis=1)
        sound &= (iterations < _MOST_ITERATIONS) & (slowness.argmin() == plane)
    return PlaneRays(np.where(sound, lengths @ slowness, np.nan), points, derivatives, iterations)


@kernel
def _relax(points: Floats, planes: Floats, slowness: Floats, head: bool, polak: bool) -> Integers:
    """Move the inner points of each ray to their places, and count the iterations."""
    count = len(planes)
    iterations = np.zeros(len(points), np.int64)
    gradient, former, direction = np.zeros((3, count + 2, 3))
    for ray in range(len(points)):
        path = points[ray]
        _first_guess(path, planes, slowness, head)
        norm = _gradient(path, planes, slowness, gradient)
        beta = 0.0
        while norm > (_TOLERANCE * slowness[0]) ** 2 and iterations[ray] < _MOST_ITERATIONS:
            for k in range(1, count + 1):
                for axis in range(2):
                    direction[k, axis] = beta * direction[k, axis] - gradient[k, axis]
                    former[k, axis] = gradient[k, axis]
                direction[k, 2] = (
                    planes[k - 1, 0] * direction[k, 0] + planes[k - 1, 1] * direction[k, 1]
                )
            step = _line_search(path, direction, slowness)
            overlap, before = 0.0, norm
            for k in range(1, count + 1):
                for axis in range(3):
                    path[k, axis] += step * direction[k, axis]
            norm = _gradient(path, planes, slowness, gradient)
            for k in range(1, count + 1):
                overlap += gradient[k, 0] * former[k, 0] + gradient[k, 1] * former[k, 1]
            iterations[ray] += 1
            beta = max(norm - overlap * polak, 0.0) / before
            if iterations[ray] % (4 * count) == 0:
                beta = 0.0
    return iterations


@inner
def _first_guess(path: Floats, planes: Floats, slowness: Floats, head: bool) -> None:
    """The ray through level layers that have the planes' depths at the midpoint."""
    count = len(planes)
    east, north = path[-1, 0] - path[0, 0], path[-1, 1] - path[0, 1]
    for k in range(count):
        middle = planes[k, 0] * (path[0, 0] + east / 2) + planes[k, 1] * (path[0, 1] + north / 2)
        path[k + 1, 2] = middle + planes[k, 2]
    offset = max(sqrt(east**2 + north**2), 1e-9)
    low, high, reach = 0.0, slowness.min(), np.zeros(count + 1)
    for _ in range(40):
        p = (low + high) / 2
        for leg in range(count + 1):
            reach[leg] = abs(path[leg + 1, 2] - path[leg, 2]) * p / sqrt(slowness[leg] ** 2 - p * p)
        low, high = (p, high) if reach.sum() < offset else (low, p)
    if head:
        reach[count // 2] = max(offset - reach.sum(), offset / 100)
    share, total = 0.0, max(reach.sum(), 1e-30)
    for k in range(count):
        share += reach[k] / total
        x, y = path[0, 0] + share * east, path[0, 1] + share * north
        path[k + 1, 0], path[k + 1, 1] = x, y
        path[k + 1, 2] = planes[k, 0] * x + planes[k, 1] * y + planes[k, 2]


@inner
def _gradient(path: Floats, planes: Floats, slowness: Floats, gradient: Floats) -> float:
    """The time's derivatives by each point's x and y, with z on its plane; and their square."""
    gradient[:] = 0
    for leg in range(len(slowness)):
        a, b = path[leg], path[leg + 1]
        length = sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2 + (b[2] - a[2]) ** 2) + 1e-12
        for axis in range(3):
            pull = slowness[leg] * (b[axis] - a[axis]) / length
            gradient[leg + 1, axis] += pull
            gradient[leg, axis] -= pull
    norm = 0.0
    for k in range(1, len(planes) + 1):
        for axis in range(2):
            gradient[k, axis] += planes[k - 1, axis] * gradient[k, 2]
            norm += gradient[k, axis] ** 2
    return norm


@inner
def _line_search(path: Floats, direction: Floats, slowness: Floats) -> float:
    """The step of least time, by Newton's method inside a shrinking bracket."""
    step, low, high, first = 0.0, 0.0, np.inf, 0.0
    for _ in range(30):
        slope = curvature = 0.0
        for leg in range(len(slowness)):
            squared, along, rate = 1e-24, 0.0, 0.0
            for axis in range(3):
                change = direction[leg + 1, axis] - direction[leg, axis]
                span = path[leg + 1, axis] - path[leg, axis] + step * change
                squared, along, rate = squared + span**2, along + span * change, rate + change**2
            slope += slowness[leg] * along / sqrt(squared)
            curvature += slowness[leg] * (rate - along**2 / squared) / sqrt(squared)
        first = first or slope
        if abs(slope) <= 1e-6 * abs(first) or not curvature > 0:
            break
        low, high = (step, high) if slope < 0 else (low, step)
        step -= slope / curvature
        if not low < step < high:
            step = (low + high) / 2 if high < np.inf else low
    return step
