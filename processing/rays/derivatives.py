"""How travel times change with the model.

By Fermat's principle a ray may be held still while the model changes. Velocities then act through
``-integral dv / v dt``. A boundary acts twice: by the jump in vertical slowness where the ray meets
it, and by stretching the velocity field of the layers on both sides.

Columns are the values at a model's nodes: for each layer its top, upper and lower velocity, then
the base; then the nodes of floating reflectors; then the logarithm of Vp/Vs between nodes.
"""

from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.rays.mesh import Mesh, Record, Records, field, kernel, leaf, source_inset, top_at
from processing.rays.search import retrace
from processing.rays.shooting import END, GLANCE, GLIDE, STEP, new_trail


class _Row(NamedTuple):
    """One ray's derivatives as they are summed."""

    values: Floats
    """By column; 0 where untouched."""
    touched: Integers
    """First a count, and then those columns."""


@kernel
def differentiate(
    mesh: Mesh, groups: Records, x: float, z: float, hits: Records, nodes: int, width: int
) -> tuple[Floats, Integers, Integers]:
    """The derivatives of each hit's time, as the three arrays of a compressed sparse row matrix."""
    trail = new_trail(mesh)
    entries = _Row(np.zeros(width), np.zeros(width + 1, np.int64))
    starts = np.zeros(len(hits) + 1, np.int64)
    values, columns = np.empty(width), np.empty(width, np.int64)
    for index in range(len(hits)):
        hit = hits[index]
        group = groups[hit.group]
        for angle, leave, weight in (
            (hit.angle, hit.leave, 1 - hit.share),
            (hit.other_angle, hit.other_leave, hit.share),
        ):
            if weight > 0:
                last = retrace(mesh, group, x, z, angle, leave, trail)
                _along_ray(mesh, group, trail, last, nodes, weight, entries)
        start, count = starts[index], entries.touched[0]
        if start + count > len(values):
            values, columns = np.concatenate((values, values)), np.concatenate((columns, columns))
        for place in range(count):
            column = columns[start + place] = entries.touched[place + 1]
            values[start + place], entries.values[column] = entries.values[column], 0.0
        starts[index + 1], entries.touched[0] = start + count, 0
    return values[: starts[-1]], columns[: starts[-1]], starts


@leaf
def _add(entries: _Row, column: int, value: float) -> None:
    if entries.values[column] == 0:
        entries.touched[0] += 1
        entries.touched[entries.touched[0]] = column
    entries.values[column] = (entries.values[column] + value) or 1e-300  # never 0 again


@leaf
def _along_ray(
    mesh: Mesh,
    group: Record,
    trail: Records,
    last: int,
    nodes: int,
    weight: float,
    entries: _Row,
) -> None:
    cells = mesh.cells
    layers = len(mesh.first) - 1
    mirror_columns = (3 * layers + 1) * nodes
    source, cell = trail[0], cells[trail[0].cell]
    if source.z - top_at(cell, source.x) < 2 * source_inset(cells) and source.deepest == 0:
        _share_out(cell, 0, source.x, -weight * source.pz, entries)
    for index in range(1, last + 1):
        before, point = trail[index - 1], trail[index]
        cell = cells[point.cell]
        jump = weight * (before.pz - point.pz)
        if point.event == STEP:
            if point.time > before.time:
                _through_cell(cell, before, point, nodes, weight, entries)
            if point.shear:
                column = mirror_columns + len(mesh.mirrors) + cell.layer * nodes + cell.left_node
                _add(entries, column, weight * (point.time - before.time))
        elif point.event == GLANCE:
            _on_mirror(mesh.mirrors, group, point.x, jump, mirror_columns, entries)
        elif point.event == END:
            if index == last:
                _share_out(cell, 0, point.x, weight * point.pz, entries)
        else:
            lower = cells[before.cell]
            if point.event == GLIDE:
                lower = cell
            elif point.beyond >= 0 and cells[point.beyond].layer > lower.layer:
                lower = cells[point.beyond]
            boundary = layers if point.boundary == layers else lower.layer
            _share_out(lower, 3 * boundary * nodes, point.x, jump, entries)


@leaf
def _share_out(cell: Record, row: int, x: float, value: float, entries: _Row) -> None:
    right = (x - cell.left) / (cell.right - cell.left)
    _add(entries, row + cell.left_node, value * (1 - right))
    _add(entries, row + cell.right_node, value * right)


@leaf
def _through_cell(
    cell: Record, a: Record, b: Record, nodes: int, weight: float, entries: _Row
) -> None:
    """Simpson's rule over one step, whose middle comes from the cubic through its ends."""
    step = b.sigma - a.sigma
    middle_x = (a.x + b.x) / 2 + step * (a.px - b.px) / 8
    middle_z = (a.z + b.z) / 2 + step * (a.pz - b.pz) / 8
    scale = weight * step / 6 * (cell.vp_vs**2 if b.shear else 1.0)
    upper = lower = upper_right = lower_right = 0.0
    top = base = top_right = base_right = 0.0
    for x, z, simpson in ((a.x, a.z, 1.0), (middle_x, middle_z, 4.0), (b.x, b.z, 1.0)):
        velocity, _, gradient, share = field(cell, x, z)
        right = (x - cell.left) / (cell.right - cell.left)
        by_lower = -scale * simpson / velocity**3 * share
        by_upper = -scale * simpson / velocity**3 * (1 - share)
        upper, upper_right = upper + by_upper, upper_right + by_upper * right
        lower, lower_right = lower + by_lower, lower_right + by_lower * right
        if a.event != GLIDE:  # a head wave moves with its boundary
            top, top_right = top - gradient * by_upper, top_right - gradient * by_upper * right
            base, base_right = base - gradient * by_lower, base_right - gradient * by_lower * right
    row = 3 * cell.layer * nodes
    for both, right in (
        (top, top_right),
        (upper, upper_right),
        (lower, lower_right),
        (base, base_right),
    ):
        _add(entries, row + cell.left_node, both - right)
        _add(entries, row + cell.right_node, right)
        row += nodes


@leaf
def _on_mirror(
    mirrors: Floats, group: Record, x: float, jump: float, first_column: int, entries: _Row
) -> None:
    node = group.mirror_start
    while node < group.mirror_stop - 2 and mirrors[node + 1, 0] < x:
        node += 1
    right = (x - mirrors[node, 0]) / (mirrors[node + 1, 0] - mirrors[node, 0])
    _add(entries, first_column + node, jump * (1 - right))
    _add(entries, first_column + node + 1, jump * right)
