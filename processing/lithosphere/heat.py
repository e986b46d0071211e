"""Steady conduction through layers that make heat (Chapman 1986)."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import Julian_year, zero_Celsius

from processing.arrays import Floats
from processing.errors import InputError
from processing.lithosphere.strata import Stratum, boundaries

MANTLE_FLOW = 20e-3
"""W/m^2 into the base of the crust, as Boland (1989) found for the Superior Province."""
SURFACE_TEMPERATURE = zero_Celsius + 5
"""Assumed."""

_CURIE_POINT = zero_Celsius + 580  # of magnetite
_OLDEST = 4.6e9 * Julian_year
# For U-238, U-235, Th-232 and K-40 (Turcotte and Schubert 2002): the isotope's share of its
# element, its heat in W/kg, and its half-life in years.
_SHARE, _HEAT, _HALF_LIFE = np.transpose(
    [
        (0.9928, 9.46e-5, 4.47e9),
        (0.0071, 5.69e-4, 7.04e8),
        (1.0, 2.64e-5, 1.40e10),
        (1.19e-4, 2.92e-5, 1.25e9),
    ]
)


def past_heat_factor(age: float, *, th_u: float = 4.0, k_u: float = 1e4) -> float:
    """Heat production ``age`` seconds ago over today's, for today's Th/U and K/U by mass."""
    if not 0 <= age <= _OLDEST:
        raise InputError("an age is from 0 to 4600 million years")
    today = np.array([1, 1, th_u, k_u]) * _SHARE * _HEAT
    return float(np.average(2 ** (age / Julian_year / _HALF_LIFE), weights=today))


def in_the_past(
    strata: Sequence[Stratum], heat_factor: float, *, eroded: float = 0.0
) -> list[Stratum]:
    """A column that makes more heat, under ``eroded`` metres of rock like its top layer."""
    if not (0 <= heat_factor <= 10 and eroded >= 0):
        raise InputError("the heat factor is from 0 to 10, and the eroded thickness 0 or more")
    lost = [replace(strata[0], name="since eroded", thickness=eroded)] if eroded else []
    return [replace(s, heat_production=heat_factor * s.heat_production) for s in (*lost, *strata)]


@dataclass(frozen=True, eq=False)
class Geotherm:
    """Temperature (K) and upward heat flow (W/m^2), by metres below the surface.

    ``mantle_flow`` enters at the top of the mantle, or at the base of a column that has none.
    """

    strata: Sequence[Stratum]
    _: KW_ONLY
    mantle_flow: float = MANTLE_FLOW
    surface_temperature: float = SURFACE_TEMPERATURE

    def __post_init__(self) -> None:
        boundaries(self.strata)
        if not 0 <= self.mantle_flow <= 1:
            raise InputError("the mantle's heat flow must be from 0 to 1000 mW/m^2")
        if not 170 <= self.surface_temperature <= 800:
            raise InputError("the surface must be from -100 to 500 degrees Celsius")

    @classmethod
    def matching(
        cls,
        strata: Sequence[Stratum],
        surface_flow: float,
        *,
        surface_temperature: float = SURFACE_TEMPERATURE,
    ) -> "Geotherm":
        """The geotherm whose mantle supplies what the crust does not, of a measured flow."""
        crustal = cls(strata, mantle_flow=0.0).surface_flow
        if surface_flow < crustal:
            raise InputError(
                f"the crust alone makes {1e3 * crustal:.1f} mW/m^2, more than the "
                f"{1e3 * surface_flow:g} measured; lower its heat production"
            )
        return cls(
            strata, mantle_flow=surface_flow - crustal, surface_temperature=surface_temperature
        )

    @cached_property
    def depth(self) -> Floats:
        """Of each boundary."""
        return boundaries(self.strata)

    @property
    def moho(self) -> float | None:
        """The depth of the mantle's top, if the column reaches it."""
        tops = (top for top, s in zip(self.depth, self.strata, strict=False) if s.is_mantle)
        return next(map(float, tops), None)

    @cached_property
    def _made_above(self) -> Floats:
        return np.cumsum([0, *(s.heat_production * s.thickness for s in self.strata)])

    @property
    def surface_flow(self) -> float:
        """W/m^2 out of the ground."""
        base = self.depth[-1] if self.moho is None else self.moho
        return self.mantle_flow + float(np.interp(base, self.depth, self._made_above))

    def heat_flow(self, depth: ArrayLike) -> Floats:
        """W/m^2 upward; NaN outside the column."""
        made = np.interp(np.asarray(depth, float), self.depth, self._made_above, np.nan, np.nan)
        return self.surface_flow - made

    def temperature(self, depth: ArrayLike) -> Floats:
        """Kelvins; NaN outside the column."""
        wanted = np.asarray(depth, float)
        tops = self.depth[:-1]
        within = np.clip(wanted[..., np.newaxis] - tops, 0, np.diff(self.depth))
        # Flow is linear through a layer, so its value halfway gives the exact rise.
        rise = within * self.heat_flow(tops + within / 2) / [s.conductivity for s in self.strata]
        inside = np.isfinite(self.heat_flow(wanted))
        return np.where(inside, self.surface_temperature + rise.sum(axis=-1), np.nan)

    def depth_of(self, temperature: float) -> float | None:
        """Where a temperature is first reached, to a metre; None if the column stays cooler."""
        depth = np.union1d(self.depth, np.linspace(0, self.depth[-1], 2001))
        own = np.maximum.accumulate(self.temperature(depth))
        return float(np.interp(temperature, own, depth)) if own[-1] >= temperature else None

    def summary(self) -> dict[str, Any]:
        """What ``crust geotherm --json`` prints."""
        moho, curie = self.moho, self.depth_of(_CURIE_POINT)
        return {
            "surface_flow_mw_m2": 1e3 * self.surface_flow,
            "mantle_flow_mw_m2": 1e3 * self.mantle_flow,
            "moho_km": None if moho is None else moho / 1e3,
            "moho_c": None if moho is None else float(self.temperature(moho)) - zero_Celsius,
            "base_km": self.depth[-1] / 1e3,
            "base_c": float(self.temperature(self.depth[-1])) - zero_Celsius,
            "curie_depth_km": None if curie is None else curie / 1e3,
        }
