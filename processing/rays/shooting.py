"""One ray, from its source to wherever it ends.

A ray is written point by point into a *trail*. Amplitudes, derivatives and drawings are all read
from trails, so none of them has a tracer of its own.
"""

from math import copysign, cos, inf, isnan, sin, sqrt
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.rays.mesh import (
    Mesh,
    Record,
    Records,
    base_at,
    inner,
    leaf,
    locate,
    neighbour,
    slowness,
    top_at,
)
from processing.rays.stepping import BASE, INSIDE, LEFT, MIRROR, POINT, RIGHT, Room, advance

_DRIFT = 1e-4
"""A ray whose slowness has strayed by more has run into the singular tip of a pinch-out."""

MAX_BOUNCES = 16
TURNING, REFLECTED, HEAD, FLOATING, DIFFRACTED = range(5)

GROUP = np.dtype(
    [(name, np.int64) for name in ("kind", "layer", "conversions", "bounce_count", "scout")]
    + [(name, np.int64) for name in ("mirror_start", "mirror_stop", "creeps", "distinct")]
    + [("bounces", np.int64, MAX_BOUNCES), ("steepest", float), ("flattest", float)]
)
"""The rules for a group of rays.

They turn in ``layer`` (in any, if it is -1), or reflect off or run along its base. Bit ``i`` of
``conversions`` swaps P and S at the ``i``-th boundary met, and bit 0 at the source. ``bounces``
lists reflections in order: ``k`` upward off boundary ``k``, and ``-k - 1`` downward off it. A head
wave that ``creeps`` goes on where the rock beneath is no faster. A ``distinct`` group leaves
boundaries that coincide to the deepest of them. Groups with one ``scout`` descend alike. Unless
``flattest`` is 0, rays take off between ``steepest`` and ``flattest`` radians from straight down.
"""

STEP, TRANSMIT, REFLECT, GLANCE, GLIDE, SHED, END = range(7)
"""Events. A ray glances off a floating reflector; a head wave glides, and sheds a ray."""

GOING, LANDED, OFF_LEFT, OFF_RIGHT, SUNK, CRITICAL, STOPPED, LOST = range(8)
"""How a ray ends: at the surface, a side, the bottom, a total reflection, or where it was told."""


@inner
def new_trail(mesh: Mesh) -> Records:
    return np.empty(2000 + 4 * len(mesh.cells), POINT)


@leaf
def launch(cells: Records, group: Record, x: float, z: float, point: Record) -> None:
    """Make ``point`` the source of a group's rays."""
    point.cell, point.z = locate(cells, x, z)
    point.x, point.time, point.sigma, point.facet = x, 0.0, 0.0, 0.0
    point.shear, point.event = group.conversions & 1, STEP
    point.met = point.bounces = point.mirrored = 0
    point.deepest = point.floor = cells[point.cell].layer


@leaf
def shoot(mesh: Mesh, group: Record, angle: float, trail: Records) -> tuple[int, int]:
    """Follow the ray that leaves ``trail[0]`` at ``angle`` from straight down, toward +x.

    Returns the index of its last point, and how it ended. A head wave stops at its boundary.
    """
    source = trail[0]
    size = slowness(mesh.cells[source.cell], source.x, source.z, source.shear != 0)
    if size == inf:
        return 0, LOST
    source.px, source.pz = size * sin(angle), size * cos(angle)
    rises = source.pz < mesh.cells[source.cell].top_slope * source.px
    if rises and group.bounce_count and group.bounces[0] < 0 and group.flattest == 0:
        return 0, LOST  # the source's ghost, which would pass for the multiple that is meant
    first: Any = np.int64(0)  # a literal would have Numba compile `follow` a second time
    return follow(mesh, group, trail, first, group.layer + 1 if group.kind == HEAD else -1)


@leaf
def follow(mesh: Mesh, group: Record, trail: Records, last: int, stop: int) -> tuple[int, int]:
    """Continue a trail from ``last`` until the ray ends or comes down on boundary ``stop``."""
    cells, dips, mirrors = mesh.cells, mesh.dips, mesh.mirrors
    status = GOING
    while status == GOING and last + 2 < len(trail):
        trail[last + 1] = trail[last]
        last += 1
        point = trail[last]
        point.event = STEP
        cell = cells[point.cell]
        room = Room(cell.left, cell.right, inf, 0.0)
        if group.kind == FLOATING and not point.mirrored:
            room = _beside_mirror(mirrors, group, cell, point)
        face = advance(cell, room, point)
        if face == INSIDE:
            continue
        trail[last + 1] = point
        last += 1
        point = trail[last]
        if face in (LEFT, RIGHT):
            point.x = room.left if face == LEFT else room.right
            status = _pass_wall(cells, point)
        elif face == MIRROR:
            point.event, point.mirrored, point.dip = GLANCE, 1, room.mirror_slope
            point.facet += room.mirror_slope
            turn(point, room.mirror_slope, room.mirror_slope, 0.0, True, True)
        else:
            status = _meet_boundary(cells, dips, mesh.span, group, point, face == BASE, stop)
    return last, LOST if status == GOING else status


@leaf
def _beside_mirror(mirrors: Floats, group: Record, cell: Record, point: Record) -> Room:
    """The part of a cell that lies over one straight piece of the reflector, or beyond its ends."""
    node = group.mirror_start
    while node < group.mirror_stop and (
        mirrors[node, 0] < point.x or (mirrors[node, 0] == point.x and point.px >= 0)
    ):
        node += 1
    if node == group.mirror_start:
        return Room(cell.left, min(cell.right, mirrors[node, 0]), inf, 0.0)
    x, z = mirrors[node - 1, 0], mirrors[node - 1, 1]
    left = max(cell.left, x)
    if node == group.mirror_stop:
        return Room(left, cell.right, inf, 0.0)
    slope = (mirrors[node, 1] - z) / (mirrors[node, 0] - x)
    depth = z + slope * (left - x) if point.z < z + slope * (point.x - x) else inf
    return Room(left, min(cell.right, mirrors[node, 0]), depth, slope)


@leaf
def _pass_wall(cells: Records, point: Record) -> int:
    old = cells[point.cell]
    if old.left < point.x < old.right:
        return GOING
    index = point.cell + (1 if point.x >= old.right else -1)
    if not 0 <= index < len(cells) or cells[index].layer != old.layer:
        return OFF_RIGHT if index > point.cell else OFF_LEFT
    new = cells[index]
    if point.shear and new.vp_vs != old.vp_vs:
        squared = point.px**2 + slowness(new, point.x, point.z, True) ** 2
        squared -= slowness(old, point.x, point.z, True) ** 2
        if not 0 < squared < inf:
            return LOST
        point.px = copysign(sqrt(squared), point.px)
    point.cell = index
    return LOST if new.empty else GOING


@leaf
def _meet_boundary(
    cells: Records,
    dips: Floats,
    span: tuple[float, float],
    group: Record,
    point: Record,
    down: bool,
    stop: int,
) -> int:
    """Transmit, reflect, convert or end a ray at the top or base of its cell."""
    cell, x = cells[point.cell], point.x
    point.z = base_at(cell, x) if down else top_at(cell, x)
    slope = cell.base_slope if down else cell.top_slope
    beyond = neighbour(cells, point.cell, x, down)
    # Boundaries ``upper`` to ``lower`` coincide here, since the layers between have pinched out.
    if down:
        upper = cell.layer + 1
        lower = cells[beyond].layer if beyond >= 0 else cells[len(cells) - 1].layer + 1
    else:
        upper, lower = cells[beyond].layer + 1 if beyond >= 0 else 0, cell.layer
    point.event, point.boundary, point.beyond, point.dip = END, lower, beyond, slope
    point.floor = max(point.floor, lower)
    squared = slowness(cell, x, point.z, point.shear != 0) ** 2
    drift = point.px**2 + point.pz**2 - squared
    if not abs(drift) < _DRIFT * squared:
        return LOST
    bounces = False
    if point.bounces < group.bounce_count:
        wanted = group.bounces[point.bounces]
        bounces = upper <= (wanted if down else -wanted - 1) <= lower
        if bounces and down and group.distinct and wanted != lower:
            return LOST
    if not bounces and down and upper <= stop <= lower:
        return STOPPED
    if not bounces and beyond < 0:
        return SUNK if down else LANDED
    shear = converted(group, point)
    onward = point.cell if bounces else beyond
    gain = slowness(cells[onward], x, point.z, shear) ** 2 - squared
    # A step in velocity is the place to shed the small error that integration has left.
    gain = gain - drift if abs(gain) > _DRIFT * squared else gain
    if gain == inf:
        return LOST
    if not turn(point, slope, smooth_dip(dips, span, lower, x, slope), gain, down, bounces):
        return CRITICAL
    point.event = REFLECT if bounces else TRANSMIT
    point.cell, point.shear = onward, shear
    point.met += 1
    point.bounces += bounces
    point.facet += slope if bounces and point.dip == slope else 0.0
    point.deepest = max(point.deepest, cells[onward].layer)
    return GOING


@leaf
def converted(group: Record, point: Record) -> bool:
    """Whether the wave that leaves the next boundary is S."""
    swaps = point.met < 62 and (group.conversions >> (point.met + 1)) & 1 == 1
    return (point.shear != 0) != swaps


@leaf
def smooth_dip(
    dips: Floats, span: tuple[float, float], boundary: int, x: float, own: float
) -> float:
    """The slope that Snell's law sees at ``x``, where the boundary's ``own`` slope is given."""
    if len(dips) == 0 or not span[0] <= x <= span[1]:
        return own
    place = (x - span[0]) / (span[1] - span[0]) * (dips.shape[1] - 1)
    left = min(int(place), dips.shape[1] - 2)
    dip = dips[boundary, left] + (place - left) * (dips[boundary, left + 1] - dips[boundary, left])
    return own if isnan(dip) else dip


@leaf
def turn(point: Record, slope: float, dip: float, gain: float, down: bool, back: bool) -> bool:
    """Snell's law, where the squared slowness rises by ``gain``. False past the critical angle.

    The smoothed ``dip`` gives way to the true ``slope`` if it would send the ray to the wrong side.
    """
    arriving = 1.0 if down else -1.0
    leaving = -arriving if back else arriving
    for tilt in (dip, slope):
        scale = 1 / sqrt(1 + tilt * tilt)
        across = (point.pz - tilt * point.px) * scale
        if tilt != slope and across * arriving <= 0:
            continue
        if across * across + gain <= 0:
            return False
        kick = (leaving * sqrt(across * across + gain) - across) * scale
        px, pz = point.px - tilt * kick, point.pz + kick
        if tilt == slope or (pz - slope * px) * leaving > 0:
            point.px, point.pz, point.dip = px, pz, tilt
            break
    return True
