"""One step of a ray inside a cell.

With the parameter sigma, for which d(sigma) = v ds, a ray obeys Newton's law: its slowness vector
is p = dr/d(sigma), and dp/d(sigma) is half the gradient of the squared slowness. That needs no
trigonometry, suits a fourth-order Runge-Kutta-Nystrom step of three stages, and sigma is itself
the out-of-plane spreading. Steps aim at the cell's faces, so most cells take one.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from processing.rays.mesh import Record, base_at, field, leaf, top_at

POINT = np.dtype(
    [(name, float) for name in ("x", "z", "px", "pz", "time", "sigma", "dip", "facet")]
    + [(name, np.int32) for name in ("cell", "shear", "event", "boundary", "beyond", "met")]
    + [(name, np.int32) for name in ("bounces", "deepest", "floor", "mirrored")]
)
"""A point of a ray. Each event has two, one as the ray arrives and one as it leaves.

The second names the ``event``, the ``boundary``, the ``dip`` used for Snell's law and the cell
``beyond`` it. So far the ray has ``met`` so many boundaries and made so many ``bounces``; it has
entered layer ``deepest``, and touched boundary ``floor``. ``facet`` sums the slopes of the straight
pieces that have reflected it.
"""

INSIDE, TOP, BASE, LEFT, RIGHT, MIRROR = range(6)

_BEND = 0.025
"""The most by which a step may turn the ray (radians) or change its velocity (a ratio)."""
_TAPER = 0.25
"""The most by which a step may change the thickness of a layer that has a gradient."""
_NEAR = 0.01
"""A face within this share of a step is reached by extrapolation."""


class Room(NamedTuple):
    """Where a step must end besides its cell's top and base: two walls and perhaps a reflector."""

    left: float
    right: float
    mirror: float
    """Depth at ``left``; infinite if there is none."""
    mirror_slope: float


class _Motion(NamedTuple):
    x: float
    z: float
    px: float
    pz: float
    ax: float
    az: float


@leaf
def advance(cell: Record, room: Room, point: Record) -> int:
    """Move a point one step along its ray. Returns the face that it ends on, or ``INSIDE``."""
    ratio = cell.vp_vs**2 if point.shear else 1.0
    x, z, px, pz = point.x, point.z, point.px, point.pz
    u1, ax1, az1 = _pull(cell, ratio, x, z)
    step = _next_face(cell, room, _Motion(x, z, px, pz, ax1, az1))[0]
    step = max(min(step, _longest_step(cell, x, px, u1, ax1, az1)), 0.0)
    for _ in range(8):
        half = step / 2
        u2, ax2, az2 = _pull(
            cell, ratio, x + half * (px + half / 2 * ax1), z + half * (pz + half / 2 * az1)
        )
        u3, ax3, az3 = _pull(
            cell, ratio, x + step * (px + half * ax2), z + step * (pz + half * az2)
        )
        sixth = step / 6
        end = _Motion(
            x + step * (px + sixth * (ax1 + 2 * ax2)),
            z + step * (pz + sixth * (az1 + 2 * az2)),
            px + sixth * (ax1 + 4 * ax2 + ax3),
            pz + sixth * (az1 + 4 * az2 + az3),
            ax3,
            az3,
        )
        rest, face = _next_face(cell, room, end)
        if rest >= -_NEAR * step or step == 0:
            break
        step = max(step + rest, step / 4)
    if rest > _NEAR * step:
        rest, face = 0.0, INSIDE
    rest = max(rest, -_NEAR * step)
    point.x = end.x + rest * (end.px + rest / 2 * ax3)
    point.z = end.z + rest * (end.pz + rest / 2 * az3)
    point.px, point.pz = end.px + rest * ax3, end.pz + rest * az3
    point.time += sixth * (u1 + 4 * u2 + u3) + rest * (end.px * point.px + end.pz * point.pz)
    point.sigma += 6 * sixth + rest
    return face


@leaf
def _pull(cell: Record, ratio: float, x: float, z: float) -> tuple[float, float, float]:
    """The squared slowness and half its gradient."""
    velocity, by_x, by_z, _ = field(cell, x, z)
    inverse = 1 / velocity
    squared = ratio * inverse * inverse
    return squared, -squared * inverse * by_x, -squared * inverse * by_z


@leaf
def _longest_step(cell: Record, x: float, px: float, squared: float, ax: float, az: float) -> float:
    step = _BEND * sqrt(squared / (ax * ax + az * az))
    taper = abs((cell.base_slope - cell.top_slope) * px)
    if az != 0 and taper > 0:
        step = min(step, _TAPER * (base_at(cell, x) - top_at(cell, x) + 1.0) / taper)
    return step


@leaf
def _next_face(cell: Record, room: Room, at: _Motion) -> tuple[float, int]:
    """How far the ray's parabola runs to the face it leaves by; negative if it has left."""
    slope = cell.top_slope
    top = _exit(at.z - top_at(cell, at.x), at.pz - slope * at.px, at.az - slope * at.ax)
    slope = cell.base_slope
    base = _exit(base_at(cell, at.x) - at.z, slope * at.px - at.pz, slope * at.ax - at.az)
    nearest, face = (top, TOP) if top < base else (base, BASE)
    if at.px < 0:
        wall, side = _exit(at.x - room.left, at.px, at.ax), LEFT
    else:
        wall, side = _exit(room.right - at.x, -at.px, -at.ax), RIGHT
    if wall < nearest:
        nearest, face = wall, side
    if room.mirror < inf:
        slope = room.mirror_slope
        gap = room.mirror + slope * (at.x - room.left) - at.z
        mirror = _exit(gap, slope * at.px - at.pz, slope * at.ax - at.az)
        if mirror < nearest:
            nearest, face = mirror, MIRROR
    return nearest, face


@leaf
def _exit(gap: float, rate: float, pull: float) -> float:
    """Where ``gap + rate s + pull s^2 / 2`` falls through zero."""
    discriminant = rate * rate - 2 * gap * pull
    if discriminant < 0:
        return inf if gap > 0 else 0.0
    if rate < 0:
        return 2 * gap / (sqrt(discriminant) - rate)
    return (rate + sqrt(discriminant)) / -pull if pull < 0 else inf
