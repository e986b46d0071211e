"""Plane waves at a plane interface (Zoeppritz; Aki and Richards, 2002, section 5.2).

The wave comes down from the first medium with slowness ``p`` along the interface. A P wave moves
along its direction ``(x, z)``, and an SV wave along ``(z, -x)``. Time goes as exp(-i omega t).
"""

from cmath import sqrt as complex_sqrt
from math import inf, isnan
from typing import NamedTuple

from processing.earth.density import nafe_drake
from processing.rays.mesh import Record, field, inner, kernel

_FLUID_VS = 1e-4
"""m/s. The solid's formulas tend to the fluid's as the S velocity vanishes."""
_WATER = 1030.0
_nafe_drake = inner(nafe_drake)


class Medium(NamedTuple):
    vp: float
    vs: float
    density: float


AIR = Medium(1.0, _FLUID_VS, 1e-9)


@inner
def medium_at(cell: Record, x: float, z: float) -> Medium:
    """Density that is not given follows the Nafe-Drake curve."""
    vp, density = field(cell, x, z)[0], cell.density
    if isnan(density):
        density = _WATER if cell.vp_vs == inf else _nafe_drake(vp)
    return Medium(vp, max(vp / cell.vp_vs, _FLUID_VS), density)


@inner
def vertical(velocity: float, p: float) -> complex:
    """The slowness across the interface: imaginary for a wave that only clings to it."""
    return complex_sqrt(complex(1 / velocity**2 - p * p, 0.0))


@kernel
def scatter(
    p: float, one: Medium, two: Medium, shear: bool
) -> tuple[complex, complex, complex, complex]:
    """Displacements of the reflected P and SV and the transmitted P and SV, for a unit wave."""
    p1, s1, p2, s2 = (
        vertical(one.vp, p),
        vertical(one.vs, p),
        vertical(two.vp, p),
        vertical(two.vs, p),
    )
    d = 2 * (two.density * two.vs**2 - one.density * one.vs**2)
    a = two.density - one.density - d * p * p
    b, c = two.density - d * p * p, one.density + d * p * p
    e, f = b * p1 + c * p2, b * s1 + c * s2
    g, h = a - d * p1 * s2, a - d * p2 * s1
    scale = 1 / (e * f + g * h * p * p)
    mixed = (a * b + c * d * p2 * s2) * p
    if shear:
        common = 2 * s1 * one.vs * scale
        return (
            -common * mixed / one.vp,
            ((b * s1 - c * s2) * e - (a + d * p2 * s1) * g * p * p) * scale,
            -common * one.density * g * p / two.vp,
            common * one.density * e / two.vs,
        )
    common = 2 * p1 * one.vp * scale
    return (
        ((b * p1 - c * p2) * f - (a + d * p1 * s2) * h * p * p) * scale,
        common * mixed / one.vs,
        common * one.density * f / two.vp,
        common * one.density * h * p / two.vs,
    )


@kernel
def scatter_sh(p: float, one: Medium, two: Medium) -> tuple[complex, complex]:
    """Displacements of the reflected and transmitted SH waves."""
    upper = one.density * one.vs**2 * vertical(one.vs, p)
    lower = two.density * two.vs**2 * vertical(two.vs, p)
    scale = 1 / (upper + lower + 1e-30)
    return (upper - lower) * scale, 2 * upper * scale


@inner
def flux(p: float, medium: Medium, shear: bool) -> float:
    """The energy that a unit wave carries across the interface, but for a constant."""
    velocity = medium.vs if shear else medium.vp
    return medium.density * velocity**2 * max(vertical(velocity, p).real, 1e-9 / velocity)


@inner
def surface_motion(p: float, ground: Medium, shear: bool) -> tuple[complex, complex]:
    """Motion along and out of a free surface, when a unit wave meets it."""
    reflected_p, reflected_s, _, _ = scatter(p, ground, AIR, shear)
    sin_p, cos_p = p * ground.vp, vertical(ground.vp, p) * ground.vp
    sin_s, cos_s = p * ground.vs, vertical(ground.vs, p) * ground.vs
    along = reflected_p * sin_p - reflected_s * cos_s + (cos_s if shear else complex(sin_p))
    out = -reflected_p * cos_p - reflected_s * sin_s + (complex(-sin_s) if shear else cos_p)
    return along, out
