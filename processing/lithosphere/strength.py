"""Strength envelopes: the least of friction, a cap and creep, at each depth (Boland 1989)."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.constants import zero_Celsius

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.lithosphere.creep import MEGAPASCAL
from processing.lithosphere.heat import Geotherm
from processing.lithosphere.rocks import lithostatic_pressure

Fault = Literal["level", "thrust", "strike-slip", "normal"]

FRICTION = 0.85
"""Byerlee (1978)."""
CAP = 300 * MEGAPASCAL
STRAIN_RATE = 1e-14
"""With the cap, as in Boland (1989)."""

_STEP = 20.0


@dataclass(frozen=True)
class WeakZone:
    """The part of a layer in which creep rules, between two depths (m) and temperatures (K).

    ``drop`` is how far the strength falls (Pa), from just above the zone to its weakest.
    """

    layer: str
    top: float
    base: float
    top_temperature: float
    base_temperature: float
    drop: float


@dataclass(frozen=True, eq=False)
class Envelope:
    """Shear strength in pascals at each ``depth``; a boundary appears once for each ``layer``."""

    geotherm: Geotherm
    depth: Floats
    layer: Integers
    friction: Floats
    creep: Floats
    cap: float

    @property
    def strength(self) -> Floats:
        """The least of friction, the cap and creep."""
        return np.minimum(np.minimum(self.friction, self.cap), self.creep)

    @property
    def cap_depth(self) -> float | None:
        """Where friction reaches the cap, if it does within the column."""
        reached = self.friction[-1] >= self.cap
        return float(np.interp(self.cap, self.friction, self.depth)) if reached else None

    @property
    def weak_zones(self) -> list[WeakZone]:
        """From the top down, each to within 20 m."""
        strength, zones = self.strength, []
        for index, stratum in enumerate(self.geotherm.strata):
            rows = np.flatnonzero((self.layer == index) & (self.creep == strength))
            if len(rows):
                top, base = self.depth[rows[[0, -1]]].tolist()
                cool, hot = self.geotherm.temperature([top, base]).tolist()
                drop = strength[max(rows[0] - 1, 0) : rows[0] + 1].max() - strength[rows].min()
                zones.append(WeakZone(stratum.name, top, base, cool, hot, float(drop)))
        return zones

    def summary(self) -> dict[str, Any]:
        """What ``crust strength --json`` adds to the geotherm's."""
        return {
            "cap_depth_km": None if self.cap_depth is None else self.cap_depth / 1e3,
            "integrated_strength_n_m": float(np.trapezoid(self.strength, self.depth)),
            "weak_zones": [
                {
                    "layer": zone.layer,
                    "top_km": zone.top / 1e3,
                    "base_km": zone.base / 1e3,
                    "top_c": zone.top_temperature - zero_Celsius,
                    "base_c": zone.base_temperature - zero_Celsius,
                    "drop_mpa": zone.drop / MEGAPASCAL,
                }
                for zone in self.weak_zones
            ],
        }


def strength_envelope(
    geotherm: Geotherm,
    *,
    strain_rate: float = STRAIN_RATE,
    friction: float = FRICTION,
    fault: Fault = "level",
    pore_pressure: float = 0.0,
    cap: float = CAP,
) -> Envelope:
    """The shear stress that a column bears at a strain rate.

    The rate is per second, ``cap`` is in pascals, and ``pore_pressure`` is a share of the
    overburden. A ``level`` fault has the overburden as its normal stress; the others lie
    at the most favourable angle (Sibson 1974).
    """
    if not (0 < strain_rate < 1 and 0 < friction <= 2 and 0 <= pore_pressure < 1 and cap > 0):
        raise InputError(
            "give a strain rate such as 1e-14, a friction above 0 and up to 2, "
            "a pore pressure of 0 or more and below 1, and a positive cap"
        )
    slope = (1 - pore_pressure) * _shear_per_load(friction, fault)
    parts, load = [], 0.0
    for index, stratum in enumerate(geotherm.strata):
        top, base = geotherm.depth[index : index + 2]
        depth = np.linspace(top, base, int(np.ceil(stratum.thickness / _STEP)) + 1)
        weight = float(lithostatic_pressure(1.0, density=stratum.density))
        creep = stratum.creep.shear_strength(geotherm.temperature(depth), strain_rate)
        sliding = slope * (load + weight * (depth - top))
        parts.append((depth, np.full(len(depth), index), sliding, creep))
        load += weight * stratum.thickness
    depth, layer, sliding, creep = map(np.concatenate, zip(*parts, strict=True))
    return Envelope(geotherm, depth, layer, sliding, creep, cap)


def _shear_per_load(friction: float, fault: Fault) -> float:
    ratio = (np.hypot(1, friction) + friction) ** 2  # greatest over least stress, at failure
    slopes = {
        "level": friction,
        "thrust": (ratio - 1) / 2,
        "strike-slip": (ratio - 1) / (ratio + 1),
        "normal": (ratio - 1) / ratio / 2,
    }
    if fault not in slopes:
        raise InputError(f"no fault {fault!r}; choose from {', '.join(slopes)}")
    return slopes[fault]
