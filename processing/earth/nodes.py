"""A layered section as its author specifies it: each line of values on nodes of its own."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, freeze
from processing.earth.layered import LayeredModel, Rock
from processing.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

SPLINE_POINTS = 401
FIXED, FREE, TIED = 0, 1, -1
DEPTH, VP_TOP, VP_BOTTOM = range(3)


@dataclass(frozen=True, eq=False)
class Nodes:
    """Depths (m) or velocities (m/s) at rising ``x``, linear between them and level beyond.

    A ``flag`` of 1 frees a value for inversion, and 0 fixes it. With -1, a depth keeps the
    thickness of the layer above, and a lower velocity keeps its layer's vertical gradient.
    """

    x: Floats
    value: Floats
    flag: Integers

    def __post_init__(self) -> None:
        freeze(self, "x", float)
        freeze(self, "value", float, self.x.shape)
        freeze(self, "flag", np.int64, self.x.shape)
        if self.x.ndim != 1 or not len(self.x) or not (np.diff(self.x) > 0).all():
            raise InputError("nodes need one or more positions, rising from left to right")

    def __len__(self) -> int:
        return len(self.x)

    @property
    def inherits(self) -> bool:
        """For velocities: whether these are zeros, which mean "the same as just above"."""
        return not self.value.any()

    def at(self, x: ArrayLike, spline: bool = False) -> Floats:
        if spline:
            return self.weights(x, spline) @ self.value
        return np.interp(np.asarray(x, float), self.x, self.value)

    def weights(self, x: ArrayLike, spline: bool = False) -> "csr_array":
        """The matrix from these values to those at ``x``: linear, or a natural cubic spline."""
        from scipy.interpolate import CubicSpline
        from scipy.sparse import csr_array

        places = np.clip(np.atleast_1d(np.asarray(x, float)), self.x[0], self.x[-1])
        if spline and len(self) > 2:
            dense = CubicSpline(self.x, np.eye(len(self)), bc_type="natural")(places)
            return csr_array(np.where(np.abs(dense) > 1e-12, dense, 0.0))
        index = np.interp(places, self.x, np.arange(len(self)))
        left = index.astype(int)
        columns = np.column_stack([left, np.minimum(left + 1, len(self) - 1)])
        shares = np.column_stack([left + 1 - index, index - left])
        starts = 2 * np.arange(len(places) + 1)
        return csr_array((shares.ravel(), columns.ravel(), starts), (len(places), len(self)))


@dataclass(frozen=True, eq=False)
class NodeModel:
    """What a RAYINVR ``v.in`` and ``f.in`` hold.

    Attributes
    ----------
    lines : for each layer its top, its upper and its lower velocities; and last, the model's base.
    reflectors : floating reflectors, which reflect rays but bound no layer.
    rocks : one for each layer; by default, plain crystalline rock.
    spline : whether boundaries are cubic splines through their nodes, and not polylines.
    """

    lines: tuple[Nodes, ...]
    reflectors: tuple[Nodes, ...] = ()
    rocks: tuple[Rock, ...] = ()
    spline: bool = False

    def __post_init__(self) -> None:
        if len(self.lines) < 4 or len(self.lines) % 3 != 1:
            raise InputError("a model needs three lines of nodes for each layer, and then its base")
        if self.lines[VP_TOP].inherits:
            raise InputError("layer 1 needs an upper velocity, since there is none above it")

    @property
    def layers(self) -> int:
        return len(self.lines) // 3

    @cached_property
    def x(self) -> Floats:
        """Every node of every line, and enough between them to draw splines."""
        x = np.unique(np.concatenate([line.x for line in self.lines]))
        x = x if len(x) > 1 else np.unique([0.0, x[0] or 1.0])
        if self.spline:
            x = np.union1d(x, np.linspace(x[0], x[-1], SPLINE_POINTS)[1:-1].round(3))
        return x

    @cached_property
    def model(self) -> LayeredModel:
        """The section. A boundary that strays above the one before it is laid on that one."""
        rows = np.array([self._sample(line) for line in range(len(self.lines))])
        depth = np.maximum.accumulate(rows[DEPTH::3])
        return LayeredModel(self.x, depth, rows[VP_TOP::3], rows[VP_BOTTOM::3], self.rocks)

    def origin(self, line: int) -> int:
        """The line from which a line takes its values: itself, unless it inherits them."""
        while line % 3 != DEPTH and self.lines[line].inherits:
            line -= 1 if line % 3 == VP_BOTTOM else 2
        return line

    def walls(self, layer: int) -> Floats:
        """The sides of the trapezoids of a layer, from 0: its ends, and the nodes of its lines."""
        own = (self.lines[self.origin(3 * layer + part)] for part in range(4))
        return np.unique(
            np.concatenate([self.x[[0, -1]], *(line.x for line in own if len(line) > 1)])
        )

    def overlaps(self) -> Floats:
        """How far each layer's base rises above its top, in metres, at each ``x``."""
        depth = np.array([self._sample(line) for line in range(DEPTH, len(self.lines), 3)])
        return np.maximum(-np.diff(depth, axis=0), 0)

    def _sample(self, line: int) -> Floats:
        return self.lines[self.origin(line)].at(self.x, self.spline and line % 3 == DEPTH)

    @property
    def values(self) -> Floats:
        """The values of all lines and then all reflectors, end to end."""
        return np.concatenate([line.value for line in (*self.lines, *self.reflectors)])

    def with_values(self, values: Floats) -> "NodeModel":
        """The same nodes with other :attr:`values`."""
        old = (*self.lines, *self.reflectors)
        parts = np.split(values, np.cumsum([len(line) for line in old])[:-1])
        new = tuple(replace(line, value=part) for line, part in zip(old, parts, strict=True))
        return replace(self, lines=new[: len(self.lines)], reflectors=new[len(self.lines) :])
