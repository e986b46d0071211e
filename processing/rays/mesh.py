"""A layered model cut into the trapezoids that rays cross (Zelt and Smith, 1992).

Each layer has walls only where its own boundaries or velocities bend, so a finely sampled sea
floor does not slow the rays in the mantle. Layers and boundaries count from 0 here: layer ``k``
lies between boundaries ``k`` and ``k + 1``.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Integers
from processing.compiling import njit
from processing.earth.layered import LayeredModel

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
kernel = njit(cache=True, **_OPTIONS)
"""Compiles a function that Python calls."""
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner = njit(**_OPTIONS, **_UNWRAPPED)
"""Compiles a function that only kernels call. It is cached as part of them."""
_UNCOUNTED: dict[str, Any] = {"_nrt": False}
leaf = njit(**_OPTIONS, **_UNWRAPPED, **_UNCOUNTED)
"""The same for one that allocates nothing, and so need not count references to its arrays."""

Record = Any
Records = NDArray[Any]

THIN = 1e-3
"""Metres. A layer thinner than this is absent."""

_SLIVER = 1e-5
"""Where a layer has less than this share of the model's depth, rounding left it: it is closed."""

_APRON = 0.1
"""The level ground added at each end, as a share of the length, so rays can land past the ends."""

_LINES = ("top", "base", "v_top", "v_base")
CELL = np.dtype(
    [(name, float) for name in ("left", "right", *_LINES)]
    + [(f"{name}_slope", float) for name in _LINES]
    + [(name, float) for name in ("vp_vs", "qp", "qs", "density")]
    + [(name, np.int32) for name in ("layer", "above", "below", "left_node", "right_node", "empty")]
)
"""Depths and velocities hold at the left wall; ``above`` and ``below`` are the cells there."""


class Mesh(NamedTuple):
    """What the kernels know of a model."""

    cells: Records
    """Layer by layer, from left to right."""
    first: Integers
    """Where each layer's cells start, and the last one's end."""
    dips: Floats
    """Slopes for Snell's law, evenly spaced along each boundary; NaN where it uses its own."""
    span: tuple[float, float]
    """The x of the first and last of those slopes."""
    mirrors: Floats
    """(x, z) of the nodes of all floating reflectors."""


def build_mesh(
    model: LayeredModel,
    reach: Floats,
    *,
    walls: Flags | None = None,
    vp_vs: Floats | None = None,
    dips: Floats | None = None,
    mirrors: Floats | None = None,
) -> Mesh:
    """The cells of a model, extended to hold every x in ``reach``.

    ``walls``, ``(layers, nodes)``, asks for walls where nothing bends yet. ``vp_vs``,
    ``(layers, nodes - 1)``, overrides the rocks' ratios between nodes.
    """
    layers, nodes = model.vp_top.shape
    left, right = min(model.x[0], reach.min()), max(model.x[-1], reach.max())
    apron = _APRON * (right - left)
    rocks = np.array([(r.vp_vs, r.qp, r.qs, r.density or np.nan) for r in model.rocks], float)
    cells, first = _cut(
        np.concatenate(([left - apron], model.x, [right + apron])),
        layer_lines(model),
        rocks,
        np.repeat(rocks[:, :1], nodes - 1, axis=1) if vp_vs is None else np.array(vp_vs, order="C"),
        np.zeros((layers, nodes), bool) if walls is None else np.array(walls, order="C"),
    )
    return Mesh(
        cells,
        first,
        np.empty((0, 0)) if dips is None else np.array(dips, order="C"),
        (float(model.x[0]), float(model.x[-1])),
        np.empty((0, 2)) if mirrors is None else np.array(mirrors, order="C"),
    )


def layer_lines(model: LayeredModel) -> Floats:
    """The top, base, upper velocity and lower velocity of each layer: ``(4, layers, nodes)``."""
    depth = model.depth.copy()
    closed = np.diff(depth, axis=0) < _SLIVER * (depth[-1].max() - depth[0].min())
    depth[1:][closed] = -np.inf
    depth = np.maximum.accumulate(depth)
    return np.array([depth[:-1], depth[1:], model.vp_top, model.vp_bottom], order="C")


@kernel
def _cut(
    x: Floats, lines: Floats, rocks: Floats, vp_vs: Floats, walls: Flags
) -> tuple[Records, Integers]:
    """``x`` has one more node at each end than the model, to which the other arrays belong."""
    _, layers, nodes = lines.shape
    cells = np.empty(layers * (nodes + 1), CELL)
    first = np.zeros(layers + 1, np.int64)
    count = 0
    for layer in range(layers):
        start = -1
        for node in range(nodes + 1):
            if 0 < node < nodes - 1 and not (
                walls[layer, node]
                or vp_vs[layer, node - 1] != vp_vs[layer, node]
                or _bends(x, lines, layer, start, node)
            ):
                continue
            cell = cells[count]
            cell.left, cell.right, cell.layer = x[start + 1], x[node + 1], layer
            cell.left_node, cell.right_node = max(start, 0), min(node, nodes - 1)
            _fill(cell, lines)
            cell.vp_vs = vp_vs[layer, min(cell.left_node, nodes - 2)]
            cell.qp, cell.qs, cell.density = rocks[layer, 1], rocks[layer, 2], rocks[layer, 3]
            start = node
            count += 1
        first[layer + 1] = count
    for index in range(count):
        cell = cells[index]
        cell.above = walk(cells, first[max(cell.layer - 1, 0)], cell.left)
        cell.below = walk(cells, first[min(cell.layer + 1, layers - 1)], cell.left)
    return cells[:count], first


@leaf
def _bends(x: Floats, lines: Floats, layer: int, start: int, node: int) -> bool:
    """Whether any of a layer's lines leaves, at ``node``, the course it has held from ``start``."""
    share = (x[node + 1] - x[start + 1]) / (x[node + 2] - x[start + 1])
    for line in range(4):
        before, after = lines[line, layer, start], lines[line, layer, node + 1]
        if abs(before + share * (after - before) - lines[line, layer, node]) > 1e-7:
            return True
    return False


@leaf
def _fill(cell: Record, lines: Floats) -> None:
    left, right = lines[:, cell.layer, cell.left_node], lines[:, cell.layer, cell.right_node]
    width = cell.right - cell.left
    cell.top, cell.top_slope = left[0], (right[0] - left[0]) / width
    cell.base, cell.base_slope = left[1], (right[1] - left[1]) / width
    cell.v_top, cell.v_top_slope = left[2], (right[2] - left[2]) / width
    cell.v_base, cell.v_base_slope = left[3], (right[3] - left[3]) / width
    cell.empty = max(left[1] - left[0], right[1] - right[0]) < THIN


@leaf
def walk(cells: Records, index: int, x: float) -> int:
    """The cell that holds ``x``, from one in the same layer that is not to the right of it."""
    while (
        x >= cells[index].right
        and index + 1 < len(cells)
        and cells[index + 1].layer == cells[index].layer
    ):
        index += 1
    return index


@leaf
def neighbour(cells: Records, index: int, x: float, down: bool) -> int:
    """The nearest cell below or above a cell at ``x`` that is not empty; -1 outside the model."""
    last = cells[len(cells) - 1].layer if down else 0
    while cells[index].layer != last:
        index = walk(cells, cells[index].below if down else cells[index].above, x)
        if not cells[index].empty:
            return index
    return -1


@leaf
def top_at(cell: Record, x: float) -> float:
    return cell.top + cell.top_slope * (x - cell.left)


@leaf
def base_at(cell: Record, x: float) -> float:
    return cell.base + cell.base_slope * (x - cell.left)


@leaf
def locate(cells: Records, x: float, z: float) -> tuple[int, float]:
    """The cell that holds a point, and the point's depth once it is just inside that cell."""
    index = walk(cells, 0, x)
    while base_at(cells[index], x) < max(z, top_at(cells[index], x) + THIN):
        below = neighbour(cells, index, x, True)
        if below < 0:
            break
        index = below
    cell = cells[index]
    top, base = top_at(cell, x), base_at(cell, x)
    inset = min(source_inset(cells), (base - top) / 2)
    return index, min(max(z, top + inset), base - inset)


@leaf
def source_inset(cells: Records) -> float:
    """How far inside a boundary a source lies: enough for a ray to skim the whole model."""
    return 1e-7 * (cells[len(cells) - 1].right - cells[0].left)


@leaf
def field(cell: Record, x: float, z: float) -> tuple[float, float, float, float]:
    """P velocity, its derivatives by x and z, and the share of the layer that lies above."""
    along = x - cell.left
    top = cell.top + cell.top_slope * along
    per_metre = 1 / max(cell.base + cell.base_slope * along - top, THIN)
    share = (z - top) * per_metre
    upper = cell.v_top + cell.v_top_slope * along
    rise = cell.v_base + cell.v_base_slope * along - upper
    by_z = rise * per_metre
    by_x = cell.v_top_slope + share * (cell.v_base_slope - cell.v_top_slope)
    by_x -= by_z * (cell.top_slope + share * (cell.base_slope - cell.top_slope))
    return upper + share * rise, by_x, by_z, share


@leaf
def slowness(cell: Record, x: float, z: float, shear: bool) -> float:
    """Infinite for an S wave in a fluid."""
    return (cell.vp_vs if shear else 1.0) / field(cell, x, z)[0]
