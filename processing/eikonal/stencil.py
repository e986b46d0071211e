"""The factored eikonal equation at sixteen nodes.

Time is written ``T = r * pace``: the distance from the source, times the mean slowness along that
distance (Fomel, Luo and Zhao 2009). The distance carries the singularity at the source and is
differentiated exactly. The pace is smooth, and takes one-sided differences of second order.
"""

from numba import njit

from processing.arrays import Floats
from processing.eikonal.lanes import Lanes, greatest, least, load, root, where

UNREACHED = 1e9
"""The pace of air, and of nodes that no wave has come to. Its square still fits a float32."""

Term = tuple[Lanes, Lanes, Lanes]
"""``(weight, pace, lead)``: dT/dx squared is ``weight * max(new pace - pace - lead, 0) ** 2``."""


@njit(cache=True, nogil=True, forceinline=True)
def upwind(pace: Floats, at: int, stride: int, offset: Lanes, step: float, distance: Lanes) -> Term:
    """The time derivative along one axis, taken towards the earlier neighbour.

    ``offset`` is the position relative to the source along this axis, and ``step`` the spacing.
    """
    before, after = load(pace, at - stride), load(pace, at + stride)
    # Squared times compare as times do, and need no root.
    square = distance * distance
    from_before = before * before * (square + step * (step - 2 * offset)) < after * after * (
        square + step * (step + 2 * offset)
    )
    near = where(from_before, before, after)
    far = where(from_before, load(pace, at - 2 * stride), load(pace, at + 2 * stride))
    ahead = where(from_before, offset, 0 - offset)
    near_time = near * near * (square + step * (step - 2 * ahead))
    far_time = far * far * (square + 4 * step * (step - ahead))
    half = where((far_time < near_time) & (far < 2 * near), 0.5, 0)
    cells, cosine = distance * (1 / step), ahead / distance
    slope = cells + cells * half + cosine
    lead = (cells * half * (near - far) - cosine * near) / slope
    usable = (near < UNREACHED) & (0.01 < slope)  # noqa: SIM300 (lanes have only "<")
    return slope * slope, where(usable, near, UNREACHED), where(usable, lead, 0)


@njit(cache=True, nogil=True, forceinline=True)
def arrival(x: Term, y: Term, z: Term, slowness: Lanes) -> Lanes:
    """The pace at which the three squared derivatives add up to the squared slowness."""
    # Working in differences from a neighbour's pace keeps single precision's digits.
    base = least(x[1], least(y[1], z[1]))
    onset_x, onset_y, onset_z = x[1] - base + x[2], y[1] - base + y[2], z[1] - base + z[2]
    first = least(onset_x, least(onset_y, onset_z))
    a, b, c = onset_x - first, onset_y - first, onset_z - first
    target = slowness * slowness
    # An axis takes part if the others have not reached the target by the time that it sets in.
    u = where(_share(y[0], a - b) + _share(z[0], a - c) < target, x[0], 0)
    v = where(_share(x[0], b - a) + _share(z[0], b - c) < target, y[0], 0)
    w = where(_share(x[0], c - a) + _share(y[0], c - b) < target, z[0], 0)
    total, middle = u + v + w, u * a + v * b + w * c
    discriminant = middle * middle - total * (u * a * a + v * b * b + w * c * c - target)
    rise = first + (middle + root(greatest(discriminant, 0))) / total
    return where(base < UNREACHED, base + rise, UNREACHED)


@njit(cache=True, nogil=True, forceinline=True)
def _share(weight: Lanes, excess: Lanes) -> Lanes:
    positive = greatest(excess, 0)
    return weight * positive * positive
