"""The four layers on which fast mode and the optimiser work out an error for the Moho."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth.nodes import FIXED, FREE, TIED, NodeModel, Nodes
from processing.formats.tx_in import TxTable
from processing.picks import FIRST
from processing.rays import RayGroup, Smoothing
from processing.refraction.problem import Damping, Phase, Problem, Shot

CODES = {FIRST: 1, "PcP": 2, "PmP": 3, "Pn": 4}
MID_CRUST, MOHO = 2, 3
"""The boundaries, from 0, between the cover, the upper crust, the lower crust and the mantle."""
MOHO_DEPTHS = 20e3, 70e3
MOST_FIRST_BREAKS = 800
UNMODELLED = 0.03
"""Seconds of a first break that come from statics and bodies too small for these nodes."""

_PHASES = (
    *(Phase(1, RayGroup("turning", layer)) for layer in (1, 2, 3)),
    *(Phase(1, RayGroup("head", layer, creeps=True)) for layer in (1, 2)),
    Phase(2, RayGroup("reflected", 2)),
    Phase(3, RayGroup("reflected", 3)),
    Phase(4, RayGroup("turning", 4)),
    Phase(4, RayGroup("head", 3, creeps=True)),
)
_DAMPING = Damping(factor=5.0, velocity=100.0, depth=1500.0)
_COVER, _MANTLE_VP = 1500.0, 8100.0
_GRADIENT = 0.02
"""The rise of velocity with depth in an ordinary crust, per second."""


@dataclass(frozen=True)
class Reflector:
    """A plane ``depth`` metres under x = ``centre``."""

    depth: float
    slope: float = 0.0
    centre: float = 0.0

    def at(self, x: Floats) -> Floats:
        return self.depth + self.slope * (x - self.centre)


@dataclass(frozen=True)
class Sketch:
    """Velocities of ``pg`` and the ``lower`` crust, and two planes."""

    pg: float
    lower: float
    mid: Reflector
    moho: Reflector

    def model(self, ground: Nodes, shots: int) -> NodeModel:
        """Nodes as far apart as the shots in the cover, and farther below, as resolution is."""

        def nodes(count: float, value: ArrayLike | Reflector, flag: int = FREE) -> Nodes:
            x = np.linspace(ground.x[0], ground.x[-1], max(round(count), 2)).round()
            values = value.at(x) if isinstance(value, Reflector) else np.asarray(value)
            return Nodes(x, values, np.array(flag))

        crusts = float(np.ptp(ground.x)) / self.moho.depth
        fine = min(max(2 * shots, 2 * crusts), 40)
        deepest = max(float(self.moho.at(ground.x).max()), self.moho.depth)
        rise = _GRADIENT * (self.moho.depth - self.mid.depth) / 2
        return NodeModel(
            (
                *(ground, nodes(fine, 0.96 * self.pg), nodes(fine, 0.98 * self.pg, TIED)),
                nodes(2, ground.value.max() + _COVER, FIXED),
                *(nodes(fine / 2, 0.995 * self.pg), nodes(crusts / 1.5, 1.045 * self.pg)),
                nodes(crusts / 1.5, self.mid),
                *(nodes(crusts / 2, self.lower - rise), nodes(crusts / 2, self.lower + rise, TIED)),
                nodes(1.3 * crusts, self.moho),
                *(nodes(2, _MANTLE_VP), nodes(2, 1.03 * _MANTLE_VP, TIED)),
                nodes(2, 1.6 * deepest, FIXED),
            )
        )


def crust_problem(model: NodeModel, picks: TxTable, shots: Sequence[Shot]) -> Problem:
    """The rays and the damping that fit a sketch's model to picks that have ``CODES``."""
    return Problem(model, picks, tuple(shots), _PHASES, Smoothing(), damping=_DAMPING, decimals=3)
