"""The linear theory of a line: how errors in picks become errors in the crust and its Moho.

The unknowns are a smooth change of velocity in the crust, one of the mantle's velocity, and the
Moho's depth, each linear between nodes. Derivatives come from rays through the plan's own Earth.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from acquisition.design.reach import Reach, Slice
from processing.arrays import Floats

_COLUMNS, _MOHO_NODES = 12, 14
_ROWS = np.array([0, 0.1, 0.25, 0.5, 1.0])
"""Depths of the velocity nodes, as shares of the crust's thickness."""

# What is known of a crust beforehand: standard deviations, and distances over which they persist.
_VELOCITY_M_S, _VELOCITY_ALONG, _VELOCITY_DOWN = 120.0, 80e3, 12e3
_MOHO_M, _MOHO_ALONG = 3000.0, 150e3


@dataclass(frozen=True, eq=False)
class Unknowns:
    """``spread`` turns them into changes of the values that the ray tracer differentiates by.

    ``prior`` is their covariance before the survey. The last ``len(moho_x)`` are the Moho's depths.
    """

    spread: Floats
    prior: Floats
    x: Floats
    z: Floats
    moho_x: Floats

    @classmethod
    def under(cls, under: Slice) -> "Unknowns":
        model, mantle = under.model, under.mantle
        layers, nodes = model.vp_top.shape
        crust = mantle or layers
        x, z = np.linspace(*under.span, _COLUMNS), _ROWS * model.depth[crust].mean()
        moho_x = np.linspace(*under.span, _MOHO_NODES if mantle else 0)
        across = hats(model.x, x)
        size = len(x) * (len(z) + 1)
        spread = np.zeros((4 * layers + 1, nodes, size + len(moho_x)))
        for layer, side in np.ndindex(layers, 2):
            down = np.zeros((nodes, len(z) + 1))
            if layer < crust:
                down[:, :-1] = hats(model.depth[layer + side], z)
            else:
                down[:, -1] = 1
            shares = down[:, :, np.newaxis] * across[:, np.newaxis]
            spread[3 * layer + 1 + side, :, :size] = shares.reshape(nodes, size)
        if mantle:
            spread[3 * mantle, :, size:] = hats(model.x, moho_x)
        levels = linalg.block_diag(_persistence(z, _VELOCITY_DOWN), 1.0)
        velocity = _VELOCITY_M_S**2 * np.kron(levels, _persistence(x, _VELOCITY_ALONG))
        prior = linalg.block_diag(velocity, _MOHO_M**2 * _persistence(moho_x, _MOHO_ALONG))
        return cls(spread.reshape(-1, len(prior)), prior, x, z, moho_x)

    @property
    def moho(self) -> slice:
        return slice(len(self.prior) - len(self.moho_x), None)

    def velocity_at(self, x: Floats, z: Floats) -> Floats:
        """The weights, ``(points, unknowns)``, that give the crust's velocity at some points."""
        shares = hats(z, self.z)[:, :, np.newaxis] * hats(x, self.x)[:, np.newaxis]
        return np.pad(shares.reshape(len(x), -1), ((0, 0), (0, len(self.x) + len(self.moho_x))))

    def moho_at(self, x: Floats) -> Floats:
        """The same for the Moho's depth."""
        return np.pad(hats(x, self.moho_x), ((0, 0), (self.moho.start, 0)))

    def derivatives(self, reach: Reach) -> dict[str, Floats]:
        """Of each phase's time at each of a reach's points; zero where it has no ray."""
        found: dict[str, Floats] = {}
        for phase, rays in reach.rays().items():
            found[phase] = np.zeros((len(reach.x), len(self.prior)))
            found[phase][rays.receiver] = rays.derivatives() @ self.spread
        return found

    def posterior(self, information: Floats) -> Floats:
        """The covariance that is left, given the picks' ``J.T @ inv(C) @ J``."""
        return linalg.solve(np.eye(len(self.prior)) + self.prior @ information, self.prior)

    def error(self, weighted: Floats, misfits: Floats, random: np.random.Generator) -> Floats:
        """The error of the best fit to a crust drawn from the prior.

        The picks' derivatives and their errors have both been divided by their uncertainties.
        """
        truth = np.linalg.cholesky(self.prior) @ random.standard_normal(len(self.prior))
        pull = weighted.T @ (weighted @ truth + misfits)
        return self.posterior(weighted.T @ weighted) @ pull - truth


Derivatives = Mapping[str, Floats]


def hats(places: Floats, nodes: Floats) -> Floats:
    """The weights, ``(places, nodes)``, of linear interpolation that is level beyond the ends."""
    return np.transpose([np.interp(places, nodes, row) for row in np.eye(len(nodes))])


def _persistence(places: Floats, distance: float) -> Floats:
    """Matern's correlation of order 3/2, whose fields have slopes but no sharp bends."""
    apart = np.sqrt(3) * np.abs(places[:, np.newaxis] - places) / distance
    return (1 + apart) * np.exp(-apart) + 1e-6 * np.eye(len(places))
