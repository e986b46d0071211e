"""A column of the lithosphere, with what heat flow and strength need to know of each layer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.earth.density import is_water, nafe_drake
from processing.errors import InputError, require
from processing.lithosphere.creep import FLOW_LAWS, FlowLaw


@dataclass(frozen=True)
class Stratum:
    """A uniform layer: metres, W/(m K), W/m^3 and kg/m^3. Its name tells whether it is mantle."""

    name: str
    thickness: float
    conductivity: float
    heat_production: float
    density: float
    creep: FlowLaw

    def __post_init__(self) -> None:
        limits = {
            "thickness must be above 0 and at most 500 km": 0 < self.thickness <= 500e3,
            "conductivity must be from 0.1 to 10 W/(m K)": 0.1 <= self.conductivity <= 10,
            "heat production must be from 0 to 200 uW/m^3": 0 <= self.heat_production <= 2e-4,
            "density must be from 900 to 6000 kg/m^3": 900 <= self.density <= 6000,
        }
        for rule, kept in limits.items():
            require(kept, f"{rule}; check the unit")

    @property
    def is_mantle(self) -> bool:
        """Whether its name says so."""
        return "mantle" in self.name.lower()


TYPICAL = {
    0.0: Stratum("cover", 1, 2.5, 1.0e-6, 2500, FLOW_LAWS["wet quartzite"]),
    5500.0: Stratum("upper crust", 1, 3.0, 1.0e-6, 2750, FLOW_LAWS["dry quartzite"]),
    6400.0: Stratum("middle crust", 1, 2.6, 0.4e-6, 2900, FLOW_LAWS["anorthosite"]),
    7000.0: Stratum("lower crust", 1, 2.6, 0.2e-6, 3050, FLOW_LAWS["clinopyroxene"]),
    7700.0: Stratum("mantle", 1, 3.2, 0.02e-6, 3300, FLOW_LAWS["dry dunite"]),
}
"""A shield's rocks, by the P velocity in m/s at which each begins. Every value is assumed."""


def typical_rock(vp: float) -> Stratum:
    return TYPICAL[max(lowest for lowest in TYPICAL if lowest <= vp)]


def boundaries(strata: Sequence[Stratum]) -> Floats:
    """Metres below the surface of each layer's top, and of the last one's base."""
    if not strata:
        raise InputError("a column needs one or more layers")
    return np.cumsum([0, *(stratum.thickness for stratum in strata)])


def strata_under(model: GridModel | LayeredModel, *, x: float | None = None) -> list[Stratum]:
    """The rock ``x`` metres along a section, by default at its middle, in typical kinds.

    Densities are Nafe and Drake's, unless a layer's rock has its own. Water is left out.
    """
    left, right = model.x[[0, -1]]
    x = (left + right) / 2 if x is None else x
    if not left <= x <= right:
        raise InputError(
            f"km {x / 1e3:g} is off the model, which runs from {left / 1e3:g} to {right / 1e3:g} km"
        )
    gradients = _in_grid(model, x) if isinstance(model, GridModel) else _in_layers(model, x)
    pieces = [piece for gradient in gradients for piece in _pieces(*gradient)]
    if not pieces:
        raise InputError(f"the model has no rock at km {x / 1e3:g}; choose another place")
    strata = []
    for _, run in groupby(pieces, key=lambda piece: piece.name):
        alike = list(run)
        thickness = [piece.thickness for piece in alike]
        density = np.average([piece.density for piece in alike], weights=thickness)
        strata.append(replace(alike[0], thickness=sum(thickness), density=float(density)))
    return strata


_Gradient = tuple[float, float, float, float | None]
"""A thickness, the velocities at its top and base, and its density if that is known."""


def _in_layers(model: LayeredModel, x: float) -> Iterator[_Gradient]:
    for layer, thickness in enumerate(np.diff(model.boundaries_at(x))):
        rock, ends = model.rocks[layer], np.array([model.vp_top[layer], model.vp_bottom[layer]])
        if not is_water(rock.vp_vs, ends, model.depth[layer]):
            upper, lower = (float(np.interp(x, model.x, vp)) for vp in ends)
            yield float(thickness), upper, lower, rock.density


def _in_grid(model: GridModel, x: float) -> Iterator[_Gradient]:
    if len(model.axes) == 3:
        raise InputError(
            "a column needs a section; cut one from this volume with GridModel.section"
        )
    vp = model.velocity_at(x, model.z)
    ground = np.isfinite(vp)
    for (top, upper), (base, lower) in pairwise(zip(model.z[ground], vp[ground], strict=True)):
        yield float(base - top), upper, lower, None


def _pieces(
    thickness: float, upper: float, lower: float, density: float | None
) -> Iterator[Stratum]:
    """A gradient, cut wherever it passes from one kind of rock to the next."""
    passed = [vp for vp in TYPICAL if min(upper, lower) < vp < max(upper, lower)]
    cuts = sorted([0, 1, *((vp - upper) / (lower - upper) for vp in passed)])
    for first, last in pairwise(cuts):
        if (own := (last - first) * thickness) > 1e-3:
            vp = upper + (first + last) / 2 * (lower - upper)
            yield replace(typical_rock(vp), thickness=own, density=density or float(nafe_drake(vp)))
