"""Interfaces: what is sought, and what is found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.errors import InputError
from processing.picks import FIRST

MAX_INTERFACES = 8


@dataclass(frozen=True, eq=False)
class Interface:
    """A surface that an inversion found. Each array has a value for each node, in metres.

    Attributes
    ----------
    x, y : map positions. A section's nodes lie along its line.
    depth : below sea level.
    sigma : the depth's standard error. It includes the trade-off with velocity, and whatever
        relief the picks could not have seen.
    hits : how many rays reflect or cross near the node.
    held : where the picks hold the interface. Elsewhere it only carries on smoothly.
    above, beneath : m/s on each side.
    doubt : why it is held nowhere; otherwise empty.
    crossed : whether any wave passes through it. If none does, ``beneath`` is only a guess.
    """

    name: str
    x: Floats
    y: Floats
    depth: Floats
    sigma: Floats
    hits: Integers
    held: Flags
    above: Floats
    beneath: Floats
    floating: bool = False
    doubt: str = ""
    crossed: bool = True

    def summary(self) -> dict[str, Any]:
        """Its figures where it is held, in the types that JSON has."""
        facts: dict[str, Any] = {"name": self.name, "nodes_held": int(self.held.sum())}
        if not self.held.any():
            return facts | {"doubt": self.doubt}
        depth = self.depth[self.held]
        return facts | {
            "depth_m": [float(depth.min()), float(depth.max())],
            "sigma_m": float(np.median(self.sigma[self.held])),
            "above_m_s": float(np.median(self.above[self.held])),
            "beneath_m_s": float(np.median(self.beneath[self.held])) if self.crossed else None,
        }


@dataclass(frozen=True)
class Boundary:
    """An interface to seek, and the phases that see it.

    Picks of phase ``"first"`` take the earliest wave through any layer, anew at each iteration.
    With no phases of its own, a boundary is the sharp refractor that the first arrivals show.

    Attributes
    ----------
    reflected : the phases that reflect off it.
    beneath : the phases that pass under it. One that ``Settings.phases`` names too takes the
        earlier of the waves above and beneath.
    floating : whether it only reflects, with no jump in velocity.
    start : its first depth in metres below sea level, or an interface whose mean depth that is.
        By default it comes from the picks.
    """

    name: str = "interface"
    reflected: tuple[str, ...] = ()
    beneath: tuple[str, ...] = ()
    floating: bool = False
    start: float | Interface | None = None

    def __post_init__(self) -> None:
        for side in ("reflected", "beneath"):
            given = getattr(self, side)
            phases = (given,) if isinstance(given, str) else tuple(map(str, given))
            object.__setattr__(self, side, phases)
        if self.floating and (self.beneath or not self.reflected):
            raise InputError(
                f"{self.name} floats, so it needs a reflected phase and has none beneath it"
            )
        if FIRST in self.reflected:
            raise InputError(f"a reflection off {self.name} is never a first arrival")
        if not (isinstance(self.start, Interface | None) or abs(self.start) < 1e7):
            raise InputError(f"{self.name} starts at {self.start}; give a depth in metres")


def by_surface(boundaries: tuple[Boundary, ...]) -> tuple[Boundary, ...]:
    """In the order in which a model holds their surfaces: the floating ones last."""
    return tuple(sorted(boundaries, key=lambda boundary: boundary.floating))


def require_distinct(boundaries: tuple[Boundary, ...]) -> None:
    """Refuse boundaries that share a name, or a reflection that is also another wave."""
    names = [boundary.name for boundary in boundaries]
    if len(names) > MAX_INTERFACES or len(set(names)) < len(names):
        raise InputError(f"give at most {MAX_INTERFACES} interfaces, each with a name of its own")
    reflected = [phase for boundary in boundaries for phase in boundary.reflected]
    every = reflected + [phase for boundary in boundaries for phase in boundary.beneath]
    for phase in reflected:
        if every.count(phase) > 1:
            raise InputError(f"phase {phase} is named twice; a reflection has one interface")
