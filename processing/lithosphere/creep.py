"""Power-law creep."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import gas_constant

from processing.arrays import Floats
from processing.errors import InputError

MEGAPASCAL = 1e6


@dataclass(frozen=True)
class FlowLaw:
    """Strain rate = ``rate`` (differential stress / 1 MPa)^``exponent`` exp(-``energy`` / RT).

    The rate is per second, and the activation energy is in joules a mole.
    """

    name: str
    rate: float
    exponent: float
    energy: float

    def __post_init__(self) -> None:
        if not (0 < self.rate < np.inf and 1 <= self.exponent <= 20 and 1e4 <= self.energy <= 2e6):
            raise InputError(
                "creep needs a positive rate, an exponent of 1 to 20, and 10 to 2000 kJ/mol"
            )

    def shear_strength(self, temperature: ArrayLike, strain_rate: float) -> Floats:
        """Half the differential stress, in pascals, at temperatures in kelvin."""
        barrier = self.energy / (gas_constant * np.asarray(temperature, float))
        logarithm = (np.log(strain_rate / self.rate) + barrier) / self.exponent
        return MEGAPASCAL / 2 * np.exp(np.minimum(logarithm, 100))


FLOW_LAWS = {
    law.name: law
    for law in (
        FlowLaw("wet quartzite", 3.2e-4, 2.3, 154e3),
        FlowLaw("dry quartzite", 6.7e-6, 2.4, 156e3),
        FlowLaw("anorthosite", 3.3e-4, 3.2, 238e3),
        FlowLaw("diabase", 2.0e-4, 3.4, 260e3),
        FlowLaw("clinopyroxene", 15.7, 2.6, 335e3),
        FlowLaw("mafic granulite", 1.4e4, 4.2, 445e3),
        FlowLaw("wet dunite", 2.0e3, 4.0, 471e3),
        FlowLaw("dry dunite", 2.5e4, 3.5, 532e3),
    )
}
"""Ranalli's (1995), as LaMEM lists them. Those of diabase and clinopyroxene are assumed."""


def find_flow_law(name: str) -> FlowLaw:
    key = re.sub(r"[\W_]+", " ", name.lower()).strip()
    if key not in FLOW_LAWS:
        raise InputError(f"no flow law {name[:40]!r}; choose from {', '.join(FLOW_LAWS)}")
    return FLOW_LAWS[key]
