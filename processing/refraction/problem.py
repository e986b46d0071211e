"""A wide-angle profile to be modelled: the model, the picks, and the rays that should fit them."""

from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.earth.nodes import NodeModel
from processing.errors import InputError
from processing.formats.tx_in import TxTable
from processing.rays import RayGroup, Smoothing

SAME_PLACE = 1.0
"""Metres within which a shot in the picks is a shot of the problem."""


def vp_vs_from_poisson(poisson: float) -> float:
    """Infinite for a fluid, whose ratio is 0.5."""
    if not -1 < poisson <= 0.5:
        raise InputError(f"Poisson's ratio is {poisson:g}; it must be above -1 and at most 0.5")
    return sqrt(2 * (1 - poisson) / (1 - 2 * poisson)) if poisson < 0.5 else inf


def poisson_from_vp_vs(vp_vs: float) -> float:
    return 0.5 - 0.5 / (vp_vs**2 - 1)


@dataclass(frozen=True)
class Phase:
    """A group of rays that may explain the picks of one ``code``. The earliest such ray does."""

    code: int
    group: RayGroup


@dataclass(frozen=True)
class Shot:
    """A source at ``x`` and depth ``z``, or on the surface if that is None.

    ``left`` and ``right`` index the phases that are traced to each side; None means all.
    """

    x: float
    z: float | None = None
    left: tuple[int, ...] | None = None
    right: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Block:
    """The part of a ``layer``, from 1, between two nodes, that has a Vp/Vs of its own."""

    layer: int
    left: float
    right: float
    vp_vs: float


@dataclass(frozen=True)
class Damping:
    """The prior uncertainty of velocities (m/s) and depths (m), and a factor on their weight."""

    factor: float = 1.0
    velocity: float = 100.0
    depth: float = 100.0

    def __post_init__(self) -> None:
        if not all(0 < value < inf for value in (self.factor, self.velocity, self.depth)):
            raise InputError("the damping factor and the prior uncertainties must be above 0")


@dataclass(frozen=True, eq=False)
class Problem:
    """What a RAYINVR folder defines.

    Attributes
    ----------
    smoothing : how boundaries are smoothed, if at all.
    blocks : exceptions to the Vp/Vs of the model's rocks.
    widest_gap : how far into a shadow, in metres, a time may be interpolated from the rays at its
        edges. None means a twentieth of the model's length.
    decimals : those of km and km/s to which an inversion rounds, so that ``v.in`` holds its model
        exactly. None means no rounding.
    unused : the names of settings in the files that had no effect.
    """

    model: NodeModel
    picks: TxTable
    shots: tuple[Shot, ...]
    phases: tuple[Phase, ...]
    smoothing: Smoothing | None = None
    blocks: tuple[Block, ...] = ()
    damping: Damping = Damping()
    widest_gap: float | None = None
    decimals: int | None = None
    unused: tuple[str, ...] = ()

    def wanted(self, shot: Shot) -> tuple[Flags, Flags]:
        """Which picks a shot is to explain, and ``(phases, those picks)``, by which phases."""
        rows = np.abs(self.picks.shot_x - shot.x) <= SAME_PLACE
        codes = np.array([phase.code for phase in self.phases], int)
        pairs = codes[:, np.newaxis] == self.picks.code[rows]
        for side, chosen in ((-1, shot.left), (1, shot.right)):
            if chosen is not None:
                off = np.ones(len(codes), bool)
                off[list(chosen)] = False
                pairs &= ~np.outer(off, self.picks.direction[rows] == side)
        used = pairs.any(axis=0)
        rows[rows] = used
        return rows, pairs[:, used]

    def vp_vs(self) -> Floats:
        """Vp/Vs in each layer between each two of the model's nodes."""
        x = self.model.x
        middle = (x[:-1] + x[1:]) / 2
        ratios = np.outer([rock.vp_vs for rock in self.model.model.rocks], np.ones(len(middle)))
        for block in self.blocks:
            ratios[block.layer - 1, (middle > block.left) & (middle < block.right)] = block.vp_vs
        return ratios

    def at_receivers(self, x: ArrayLike, sigma: float = 0.01) -> "Problem":
        """The same problem with a blank pick of every phase, for every shot, at each ``x``."""
        places = np.unique([shot.x for shot in self.shots])
        codes = np.unique([phase.code for phase in self.phases])
        shot, code, at = (
            a.ravel() for a in np.meshgrid(np.arange(len(places)), codes, x, indexing="ij")
        )
        side = np.where(at < places[shot], -1, 1)
        block = 2 * shot + (side > 0)
        picks = TxTable(
            block, places[shot], side, at, np.zeros(len(at)), np.full(len(at), sigma), code
        )
        return replace(self, picks=picks.select(np.argsort(block, kind="stable")))
