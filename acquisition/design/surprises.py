"""How a real crust may differ from the plan's: smooth changes of velocities and depths."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from processing.arrays import Floats
from processing.earth import LayeredModel

_COLUMNS, _DEPTH_NODES = 12, 14
_ROWS = np.array([0, 0.1, 0.25, 0.5, 1.0])
"""Depths of the velocity nodes, as shares of the crust's thickness."""

# What is known of a crust beforehand: standard deviations, and distances over which they persist.
_VELOCITY_M_S, _VELOCITY_ALONG, _VELOCITY_DOWN = 120.0, 80e3, 12e3
_DEPTH_M, _DEPTH_ALONG = 3000.0, 150e3


@dataclass(frozen=True, eq=False)
class Surprises:
    """Independent standard normal numbers, and the changes of a model that they stand for.

    Attributes
    ----------
    columns : how the values that the ray tracer differentiates by change with each number.
    nodes : how the velocities at ``z`` by ``x``, those of the mantle at ``x``, and then the depths
        of each boundary at ``depth_x`` change with each. Between nodes the changes are linear.
    """

    columns: Floats
    nodes: Floats
    x: Floats
    z: Floats
    depth_x: Floats

    @classmethod
    def of(
        cls, model: LayeredModel, boundaries: Sequence[int], span: tuple[float, float]
    ) -> "Surprises":
        """``boundaries`` are those that may lie elsewhere. The last of them is the Moho."""
        layers, count = model.vp_top.shape
        crust = boundaries[-1] if boundaries else layers
        x, z = np.linspace(*span, _COLUMNS), _ROWS * model.depth[crust].mean()
        depth_x = np.linspace(*span, _DEPTH_NODES)
        across = hats(model.x, x)
        size = len(x) * (len(z) + 1)
        spread = np.zeros((4 * layers + 1, count, size + len(boundaries) * len(depth_x)))
        for layer, side in np.ndindex(layers, 2):
            down = np.zeros((count, len(z) + 1))
            if layer < crust:
                down[:, :-1] = hats(model.depth[layer + side], z)
            else:
                down[:, -1] = 1
            shares = down[:, :, np.newaxis] * across[:, np.newaxis]
            spread[3 * layer + 1 + side, :, :size] = shares.reshape(count, size)
        for boundary, first in zip(boundaries, itertools.count(size, len(depth_x))):
            spread[3 * boundary, :, first : first + len(depth_x)] = hats(model.x, depth_x)
        levels = linalg.block_diag(_persistence(z, _VELOCITY_DOWN), 1.0)
        velocity = _VELOCITY_M_S**2 * np.kron(levels, _persistence(x, _VELOCITY_ALONG))
        depth = _DEPTH_M**2 * _persistence(depth_x, _DEPTH_ALONG)
        nodes = np.linalg.cholesky(linalg.block_diag(velocity, *[depth] * len(boundaries)))
        return cls(spread.reshape(-1, len(nodes)) @ nodes, nodes, x, z, depth_x)

    def velocity_at(self, x: Floats, z: Floats) -> Floats:
        """How the crust's velocity at some points changes with each number."""
        shares = hats(z, self.z)[:, :, np.newaxis] * hats(x, self.x)[:, np.newaxis]
        return shares.reshape(len(x), -1) @ self.nodes[: len(self.z) * len(self.x)]

    def moho_at(self, x: Floats) -> Floats:
        """The same for the Moho's depth."""
        return hats(x, self.depth_x) @ self.nodes[-len(self.depth_x) :]


def hats(places: Floats, nodes: Floats) -> Floats:
    """The weights, ``(places, nodes)``, of linear interpolation that is level beyond the ends."""
    return np.transpose([np.interp(places, nodes, row) for row in np.eye(len(nodes))])


def _persistence(places: Floats, distance: float) -> Floats:
    """Matern's correlation of order 3/2, whose fields have slopes but no sharp bends."""
    apart = np.sqrt(3) * np.abs(places[:, np.newaxis] - places) / distance
    return (1 + apart) * np.exp(-apart) + 1e-6 * np.eye(len(places))
