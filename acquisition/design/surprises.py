"""How a real crust may differ from the plan's: a smooth change of velocity, and one of the Moho."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from processing.arrays import Floats
from processing.earth import LayeredModel

_COLUMNS, _MOHO_NODES = 12, 14
_ROWS = np.array([0, 0.1, 0.25, 0.5, 1.0])
"""Depths of the velocity nodes, as shares of the crust's thickness."""

# What is known of a crust beforehand: standard deviations, and distances over which they persist.
_VELOCITY_M_S, _VELOCITY_ALONG, _VELOCITY_DOWN = 120.0, 80e3, 12e3
_MOHO_M, _MOHO_ALONG = 3000.0, 150e3


@dataclass(frozen=True, eq=False)
class Surprises:
    """Independent standard normal numbers, and the changes of a model that they stand for.

    Attributes
    ----------
    columns : how the values that the ray tracer differentiates by change with each number.
    nodes : how the velocities at ``z`` by ``x``, those of the mantle at ``x``, and then the depths
        at ``moho_x`` change with each. Between nodes the changes are linear.
    """

    columns: Floats
    nodes: Floats
    x: Floats
    z: Floats
    moho_x: Floats

    @classmethod
    def of(cls, model: LayeredModel, mantle: int | None, span: tuple[float, float]) -> "Surprises":
        layers, count = model.vp_top.shape
        crust = mantle or layers
        x, z = np.linspace(*span, _COLUMNS), _ROWS * model.depth[crust].mean()
        moho_x = np.linspace(*span, _MOHO_NODES if mantle else 0)
        across = hats(model.x, x)
        size = len(x) * (len(z) + 1)
        spread = np.zeros((4 * layers + 1, count, size + len(moho_x)))
        for layer, side in np.ndindex(layers, 2):
            down = np.zeros((count, len(z) + 1))
            if layer < crust:
                down[:, :-1] = hats(model.depth[layer + side], z)
            else:
                down[:, -1] = 1
            shares = down[:, :, np.newaxis] * across[:, np.newaxis]
            spread[3 * layer + 1 + side, :, :size] = shares.reshape(count, size)
        if mantle:
            spread[3 * mantle, :, size:] = hats(model.x, moho_x)
        levels = linalg.block_diag(_persistence(z, _VELOCITY_DOWN), 1.0)
        velocity = _VELOCITY_M_S**2 * np.kron(levels, _persistence(x, _VELOCITY_ALONG))
        prior = linalg.block_diag(velocity, _MOHO_M**2 * _persistence(moho_x, _MOHO_ALONG))
        nodes = np.linalg.cholesky(prior)
        return cls(spread.reshape(-1, len(nodes)) @ nodes, nodes, x, z, moho_x)

    def velocity_at(self, x: Floats, z: Floats) -> Floats:
        """How the crust's velocity at some points changes with each number."""
        shares = hats(z, self.z)[:, :, np.newaxis] * hats(x, self.x)[:, np.newaxis]
        return shares.reshape(len(x), -1) @ self.nodes[: len(self.z) * len(self.x)]

    def moho_at(self, x: Floats) -> Floats:
        """The same for the Moho's depth."""
        return hats(x, self.moho_x) @ self.nodes[-len(self.moho_x) :]


def hats(places: Floats, nodes: Floats) -> Floats:
    """The weights, ``(places, nodes)``, of linear interpolation that is level beyond the ends."""
    return np.transpose([np.interp(places, nodes, row) for row in np.eye(len(nodes))])


def _persistence(places: Floats, distance: float) -> Floats:
    """Matern's correlation of order 3/2, whose fields have slopes but no sharp bends."""
    apart = np.sqrt(3) * np.abs(places[:, np.newaxis] - places) / distance
    return (1 + apart) * np.exp(-apart) + 1e-6 * np.eye(len(places))
