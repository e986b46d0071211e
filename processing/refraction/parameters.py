"""What an inversion may change: the free nodes of a model, or the Vp/Vs of its blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np
from scipy import sparse

from processing.arrays import Flags, Floats
from processing.earth.nodes import DEPTH, FREE, TIED, VP_BOTTOM, NodeModel
from processing.refraction.problem import Block, Problem

_KINDS: tuple["Kind", ...] = ("depth", "vp_top", "vp_bottom")
_LEAST_VP_VS = 1.2
_VP_VS_PRIOR = 0.1
"""The prior uncertainty of the logarithm of Vp/Vs: about 0.07 in Poisson's ratio."""

Kind = Literal["depth", "vp_top", "vp_bottom", "reflector", "vp_vs"]


@dataclass(frozen=True)
class Parameter:
    """One unknown: a ``kind`` of value at ``x`` in a ``layer``, from 1. A depth is of its top."""

    kind: Kind
    layer: int
    x: float


class Parameters(Protocol):
    """Unknowns of a problem, around its present model."""

    names: Sequence[Parameter]
    values: Floats
    prior: Floats
    """The prior standard deviation of each."""
    columns: sparse.csr_array
    """How the columns of :meth:`Rays.derivatives` change with each."""

    def limits(self) -> tuple[sparse.csr_array, Floats]:
        """``(G, room)``: a step is allowed if ``G @ step >= -room``."""

    def moved(self, step: Floats) -> Problem:
        """The problem after a step."""


class NodeParameters:
    """The nodes flagged 1, which carry with them those flagged -1."""

    def __init__(self, problem: Problem) -> None:
        self._problem, model = problem, problem.model
        lines = (*model.lines, *model.reflectors)
        self._starts = np.cumsum([0, *map(len, lines)])
        free = np.concatenate([self._flagged(model, k, FREE) for k in range(len(lines))])
        self.names: Sequence[Parameter] = [
            Parameter(_KINDS[k % 3], k // 3 + 1, x)
            if k < len(model.lines)
            else Parameter("reflector", k - len(model.lines) + 1, x)
            for k, line in enumerate(lines)
            for x in line.x[self._flagged(model, k, FREE)].tolist()
        ]
        self.values = model.values[free]
        is_depth = np.array([name.kind in ("depth", "reflector") for name in self.names], bool)
        self.prior = np.where(is_depth, problem.damping.depth, problem.damping.velocity)
        self._nodes = self._tie(model, sparse.eye_array(len(free), format="csr")[:, free])
        self._grid = [self._along(model, self._nodes, k, model.x) for k in range(len(model.lines))]
        ratios = sparse.csr_array((model.layers * len(model.x), len(self.names)))
        self.columns = sparse.vstack([*self._grid, *self._nodes[len(model.lines) :], ratios], "csr")

    def limits(self) -> tuple[sparse.csr_array, Floats]:
        """No layer thins past nothing, and no velocity falls by more than half."""
        model, grid = self._problem.model.model, self._grid
        thickness = np.diff(model.depth, axis=0)
        rows = [grid[k + 3] - grid[k] for k in range(DEPTH, len(grid) - 1, 3)]
        room = np.maximum(thickness - self._quantum, 0)
        return (
            sparse.vstack([*rows, *grid[1::3], *grid[2::3]], "csr"),
            np.concatenate([room, model.vp_top / 2, model.vp_bottom / 2]).ravel(),
        )

    def moved(self, step: Floats) -> Problem:
        model = self._problem.model
        change = np.concatenate([rows @ step for rows in self._nodes])
        values = model.values + change
        if self._quantum:
            rounded = np.round(values / self._quantum) * self._quantum
            values = np.where(change != 0, rounded, values)
        return replace(self._problem, model=model.with_values(values))

    @property
    def _quantum(self) -> float:
        return 0.0 if self._problem.decimals is None else 10.0 ** (3 - self._problem.decimals)

    @staticmethod
    def _flagged(model: NodeModel, line: int, flag: int) -> Flags:
        nodes = (*model.lines, *model.reflectors)[line]
        return (nodes.flag == flag) & (line >= len(model.lines) or model.origin(line) == line)

    def _tie(self, model: NodeModel, own: sparse.csr_array) -> list[sparse.csr_array]:
        """How each line's nodes move with the parameters; boundaries first, from the top."""
        nodes = [own[a:b] for a, b in zip(self._starts[:-1], self._starts[1:], strict=True)]
        count = len(model.lines)
        for line in (*range(DEPTH + 3, count, 3), *range(VP_BOTTOM, count, 3)):
            tied, x = self._flagged(model, line, TIED), model.lines[line].x
            if not tied.any():
                continue
            follows = self._along(model, nodes, line - (3 if line % 3 == DEPTH else 1), x)
            if line % 3 == VP_BOTTOM:
                top, base = model.model.boundaries_at(x)[line // 3 :][:2]
                rise = model.lines[line].value - model.lines[model.origin(line - 1)].at(x)
                gradient = np.divide(rise, base - top, out=np.zeros(len(x)), where=base - top > 1)
                stretch = self._along(model, nodes, line + 1, x)
                stretch -= self._along(model, nodes, line - 2, x)
                follows = follows + sparse.diags_array(gradient) @ stretch
            nodes[line] = nodes[line] + sparse.diags_array(tied.astype(float)) @ follows
        return nodes

    @staticmethod
    def _along(
        model: NodeModel, nodes: Sequence[sparse.csr_array], line: int, x: Floats
    ) -> sparse.csr_array:
        """How a line moves at ``x``."""
        origin = model.origin(line)
        return model.lines[origin].weights(x, model.spline and line % 3 == DEPTH) @ nodes[origin]


class RatioParameters:
    """The logarithm of Vp/Vs in each block, and in the rest of each solid layer."""

    def __init__(self, problem: Problem) -> None:
        self._problem, model = problem, problem.model
        rocks, x = model.model.rocks, model.x
        whole = [Block(k + 1, x[0], x[-1], rock.vp_vs) for k, rock in enumerate(rocks)]
        self.blocks = [block for block in (*whole, *problem.blocks) if block.vp_vs < np.inf]
        self._layers = sum(block.vp_vs < np.inf for block in whole)
        self.names: Sequence[Parameter] = [
            Parameter("vp_vs", block.layer, (block.left + block.right) / 2) for block in self.blocks
        ]
        self.values = np.log([block.vp_vs for block in self.blocks])
        self.prior = np.full(len(self.blocks), _VP_VS_PRIOR)
        owner = np.full((model.layers, len(x)), -1)
        for index, block in enumerate(self.blocks):
            inside = (x >= block.left) & ((x < block.right) | (block.right >= x[-1]))
            owner[block.layer - 1, inside] = index
        before = len(model.lines) * len(x) + sum(map(len, model.reflectors))
        owned = np.flatnonzero(owner >= 0)
        self.columns = sparse.csr_array(
            (np.ones(len(owned)), (before + owned, owner.flat[owned])),
            (before + owner.size, len(self.blocks)),
        )

    def limits(self) -> tuple[sparse.csr_array, Floats]:
        room = np.maximum(self.values - np.log(_LEAST_VP_VS), 0)
        return sparse.eye_array(len(room), format="csr"), room

    def moved(self, step: Floats) -> Problem:
        problem = self._problem
        ratios = np.exp(self.values + step).tolist()
        blocks = [replace(b, vp_vs=ratio) for b, ratio in zip(self.blocks, ratios, strict=True)]
        rocks = list(problem.model.model.rocks)
        for block in blocks[: self._layers]:
            rocks[block.layer - 1] = replace(rocks[block.layer - 1], vp_vs=block.vp_vs)
        fluid = [block for block in problem.blocks if block.vp_vs == np.inf]
        model = replace(problem.model, rocks=tuple(rocks))
        return replace(problem, model=model, blocks=(*blocks[self._layers :], *fluid))
