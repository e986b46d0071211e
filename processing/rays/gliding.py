"""Head waves: a ray that runs along the underside of a boundary, and sheds another upward."""

from math import copysign, inf, sqrt
from typing import Any

import numpy as np

from processing.rays.mesh import Mesh, Record, Records, leaf, neighbour, slowness, top_at, walk
from processing.rays.shooting import GLIDE, LOST, SHED, STEP, converted, follow, smooth_dip


@leaf
def heading(point: Record) -> float:
    """+1 if a ray that has met a boundary moves to the right along it, and -1 if to the left."""
    return copysign(1.0, point.px + point.pz * point.dip)


@leaf
def is_critical(mesh: Mesh, group: Record, point: Record) -> bool:
    """Whether a ray that has stopped on a boundary meets it at the critical angle."""
    dip = smooth_dip(mesh.dips, mesh.span, point.boundary, point.x, point.dip)
    along = abs(point.px + point.pz * dip) / sqrt(1 + dip * dip)
    below = slowness(mesh.cells[point.beyond], point.x, point.z, converted(group, point))
    return abs(along / below - 1) < 1e-3


@leaf
def glide(mesh: Mesh, group: Record, trail: Records, last: int, leave: float) -> tuple[int, int]:
    """Carry a ray that has stopped on its boundary along it to x = ``leave``, and up from there."""
    cells, boundary = mesh.cells, group.layer + 1
    way = heading(trail[last])
    shear = converted(group, trail[last])
    own = mesh.first[boundary]
    while last + 4 < len(trail):
        trail[last + 1] = trail[last]
        point = trail[last + 1]
        probe = point.x + way * 1e-6
        own = walk(cells, own if way > 0 else mesh.first[boundary], probe)
        under = neighbour(cells, own, probe, True) if cells[own].empty else own
        if under < 0 or (shear and cells[under].vp_vs == inf):
            break
        point.event, point.cell, point.shear = GLIDE, under, shear
        if way > 0:
            end = min(leave, cells[own].right, cells[under].right)
        else:
            end = max(leave, cells[own].left, cells[under].left)
        last += 2
        _slide(cells[under], trail, last, end, way)
        if end == leave:
            if group.distinct and under != own:
                break
            trail[last + 1] = trail[last]
            if not _shed(mesh, group, trail[last + 1], way):
                break
            nowhere: Any = np.int64(-1)  # not a literal, for which Numba would compile again
            return follow(mesh, group, trail, last + 1, nowhere)
    return last, LOST


@leaf
def _slide(cell: Record, trail: Records, last: int, end: float, way: float) -> None:
    """Run from the point before ``last`` along the top of a cell, to x = ``end``."""
    start, shear = trail[last - 1], trail[last - 1].shear != 0
    secant, middle = sqrt(1 + cell.top_slope**2), (start.x + end) / 2
    before = slowness(cell, start.x, top_at(cell, start.x), shear)
    between = slowness(cell, middle, top_at(cell, middle), shear)
    after = slowness(cell, end, top_at(cell, end), shear)
    start.px, start.pz = way * before / secant, way * before * cell.top_slope / secant
    trail[last] = start
    point, length = trail[last], abs(end - start.x) * secant
    point.event, point.x, point.z = STEP, end, top_at(cell, end)
    point.px, point.pz = way * after / secant, way * after * cell.top_slope / secant
    point.time += length * (before + 4 * between + after) / 6
    point.sigma += length / between


@leaf
def _shed(mesh: Mesh, group: Record, point: Record, way: float) -> bool:
    """Turn a head wave up into the layer above, at the critical angle."""
    cells, x = mesh.cells, point.x
    under = cells[point.cell]
    above = neighbour(cells, point.cell, x, False)
    if above < 0:
        return False
    along = slowness(under, x, point.z, point.shear != 0)
    point.met += 1
    shear = converted(group, point)
    size = slowness(cells[above], x, point.z, shear)
    if size == inf or (size <= along and not group.creeps):
        return False
    along = min(along, size * (1 - 1e-6))
    across = sqrt(size * size - along * along)
    for dip in (smooth_dip(mesh.dips, mesh.span, under.layer, x, under.top_slope), under.top_slope):
        scale = 1 / sqrt(1 + dip * dip)
        point.px, point.pz = (
            (way * along + dip * across) * scale,
            (way * along * dip - across) * scale,
        )
        point.dip = dip
        if point.pz < under.top_slope * point.px:
            break
    point.event, point.beyond, point.cell, point.shear = SHED, point.cell, above, shear
    point.met += 1
    return True
