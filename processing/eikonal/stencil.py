"""The factored eikonal equation at a vector of nodes.

Time is written ``T = r * pace``: the distance from the source, times the mean slowness along that
distance (Fomel, Luo and Zhao 2009). The distance carries the singularity at the source and is
differentiated exactly. The pace is smooth, and takes one-sided differences of second order.
The equation is multiplied through by r squared:

    sum over axes of weight * (new pace - pace - lead) ** 2 = (r * slowness) ** 2

An axis takes part only if its neighbour is earlier than the node, as in fast marching. Otherwise
neighbours along the floor of a valley in time would lean on each other, and settle only slowly.
"""

from typing import NamedTuple

from processing.arrays import Floats
from processing.compiling import njit
from processing.eikonal.lanes import Lanes, greatest, least, load, root, where

UNREACHED = 1e9
"""The pace of air, and of nodes that no wave has come to. Its square still fits a float32."""

_inline = njit(cache=True, nogil=True, forceinline=True, fastmath={"contract"})


class Term(NamedTuple):
    """One axis's part in the equation.

    It sets in once the new pace passes ``pace + gate``. If it does not, and the source lies within
    half a cell along this axis, the wave still leans that way: ``aside`` is that offset, squared.
    """

    weight: Lanes
    pace: Lanes
    lead: Lanes
    gate: Lanes
    aside: Lanes


@_inline
def upwind(pace: Floats, at: int, stride: int, offset: Lanes, step: float, square: Lanes) -> Term:
    """The time derivative along one axis, taken towards the earlier neighbour.

    ``offset`` is the position relative to the source along this axis, ``step`` the spacing, and
    ``square`` the squared distance from the source.
    """
    before, after = load(pace, at - stride), load(pace, at + stride)
    # Squared times compare as times do.
    beside, swing = square + step * step, offset * (2 * step)
    before_time, after_time = before * before * (beside - swing), after * after * (beside + swing)
    from_before, near_time = before_time < after_time, least(before_time, after_time)
    near = where(from_before, before, after)
    far = where(from_before, load(pace, at - 2 * stride), load(pace, at + 2 * stride))
    ahead = where(from_before, offset, 0 - offset)
    smooth = (far * far * (square + 4 * step * (step - ahead)) < near_time) & (far < 2 * near)
    reach = square * (1 / step)
    extra = where(smooth, 0.5 * reach, 0)
    slope = reach + ahead + extra
    lead = (extra * (near - far) - ahead * near) / slope
    gate = greatest(root(greatest(near_time, 0) * (1 / square)) - near, lead)
    usable = (near < UNREACHED) & (0.01 * reach < slope)
    return Term(
        slope * slope,
        where(usable, near, UNREACHED),
        where(usable, lead, 0),
        where(usable, gate, 0),
        where(offset * offset < 0.26 * step * step, offset * offset, 0),
    )


@_inline
def arrival_in_plane(y: Term, z: Term, slowness: Lanes, square: Lanes) -> Lanes:
    """The new pace from two axes."""
    # Working in differences from a neighbour's pace keeps single precision's digits.
    base = least(y.pace, z.pace)
    b, c = y.pace - base + y.lead, z.pace - base + z.lead
    gate_y, gate_z = y.pace - base + y.gate, z.pace - base + z.gate
    first, target = least(gate_y, gate_z), slowness * slowness * square
    # An axis is too late if the other has reached the target by the time that it sets in.
    late_y = (gate_z < gate_y) & (target < _share(z, gate_y - c))
    late_z = (gate_y < gate_z) & (target < _share(y, gate_z - b))
    v, w = where(late_y, 0, y.weight), where(late_z, 0, z.weight)
    aside = where(late_y, y.aside, 0) + where(late_z, z.aside, 0)
    spread = v * (b - c) * (w * (b - c))
    lean = least(base, slowness)
    rise = _larger_root(v + w, v * b + w * c, spread, target - lean * lean * aside, first)
    return where(base < UNREACHED, base + rise, UNREACHED)


@_inline
def arrival(x: Term, y: Term, z: Term, slowness: Lanes, square: Lanes) -> Lanes:
    """The new pace from three axes."""
    base = least(x.pace, least(y.pace, z.pace))
    a, b, c = x.pace - base + x.lead, y.pace - base + y.lead, z.pace - base + z.lead
    gate_x, gate_y, gate_z = x.pace - base + x.gate, y.pace - base + y.gate, z.pace - base + z.gate
    first, target = least(gate_x, least(gate_y, gate_z)), slowness * slowness * square
    late_x = (first < gate_x) & (target < _share(y, gate_x - b) + _share(z, gate_x - c))
    late_y = (first < gate_y) & (target < _share(x, gate_y - a) + _share(z, gate_y - c))
    late_z = (first < gate_z) & (target < _share(x, gate_z - a) + _share(y, gate_z - b))
    u, v, w = where(late_x, 0, x.weight), where(late_y, 0, y.weight), where(late_z, 0, z.weight)
    aside = where(late_x, x.aside, 0) + where(late_y, y.aside, 0) + where(late_z, z.aside, 0)
    spread = u * (a - b) * (v * (a - b)) + v * (b - c) * (w * (b - c)) + w * (c - a) * (u * (c - a))
    lean = least(base, slowness)
    rise = _larger_root(
        u + v + w, u * a + v * b + w * c, spread, target - lean * lean * aside, first
    )
    return where(base < UNREACHED, base + rise, UNREACHED)


@_inline
def _share(term: Term, excess: Lanes) -> Lanes:
    positive = greatest(excess, 0)
    return term.weight * positive * positive


@_inline
def _larger_root(total: Lanes, middle: Lanes, spread: Lanes, target: Lanes, gate: Lanes) -> Lanes:
    """Of the equation, from its weights' sum and their first and second moments.

    It is kept past the first ``gate``, so that time has no pit for a ray to fall into.
    """
    width = root(greatest(total * target - spread, 0))
    return greatest(middle + width, total * gate + 0.1 * width) / total
