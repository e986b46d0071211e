"""A layered section as its author specifies it: each line of values on nodes of its own."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, freeze
from processing.earth.layered import LayeredModel, Rock
from processing.errors import InputError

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

    def at(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, float), self.x, self.value)


@dataclass(frozen=True, eq=False)
class NodeModel:
    """What a RAYINVR ``v.in`` and ``f.in`` hold.

    Attributes
    ----------
    lines : for each layer its top, its upper and its lower velocities; and last, the model's base.
    reflectors : floating reflectors, which reflect rays but bound no layer.
    rocks : one for each layer; by default, plain crystalline rock.
    """

    lines: tuple[Nodes, ...]
    reflectors: tuple[Nodes, ...] = ()
    rocks: tuple[Rock, ...] = ()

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
        """Every node of every line."""
        x = np.unique(np.concatenate([line.x for line in self.lines]))
        return x if len(x) > 1 else np.unique([0.0, x[0] or 1.0])

    @cached_property
    def model(self) -> LayeredModel:
        """The section. A boundary that strays above the one before it is laid on that one."""
        rows = np.array([self.lines[self.origin(k)].at(self.x) for k in range(len(self.lines))])
        depth = np.maximum.accumulate(rows[DEPTH::3])
        return LayeredModel(self.x, depth, rows[VP_TOP::3], rows[VP_BOTTOM::3], self.rocks)

    def origin(self, line: int) -> int:
        """The line from which a line takes its values: itself, unless it inherits them."""
        while line % 3 != DEPTH and self.lines[line].inherits:
            line -= 1 if line % 3 == VP_BOTTOM else 2
        return line

    def overlaps(self) -> Floats:
        """How far each layer's base rises above its top, in metres, at each ``x``."""
        depth = np.array([line.at(self.x) for line in self.lines[DEPTH::3]])
        return np.maximum(-np.diff(depth, axis=0), 0)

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
