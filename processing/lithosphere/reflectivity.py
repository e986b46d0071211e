"""Whether a contact reflects, and how thin or narrow a body reflection can show."""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError

DETECTABLE = 0.06
"""The reflection coefficient that shows readily in hard rock (Salisbury and others, 2000)."""

_SEPARATION = 0.428
"""Two Ricker wavelets part at this share of their breadth (Messfin, 1983)."""


def reflection_coefficient(upper: ArrayLike, lower: ArrayLike) -> Floats:
    """At normal incidence, from the impedances above and below a contact."""
    return np.subtract(lower, upper) / np.add(lower, upper)


@dataclass(frozen=True)
class Resolution:
    """The limits of a Ricker wavelet of peak ``frequency`` in rock of ``velocity``, in SI units."""

    velocity: float
    frequency: float

    def __post_init__(self) -> None:
        if not (0 < self.velocity <= 2e4 and 1e-3 <= self.frequency <= 1e8):
            raise InputError(
                "resolution needs a rock's velocity, and a frequency of 0.001 Hz to 100 MHz"
            )

    @property
    def wavelength(self) -> float:
        """Metres, at the peak frequency."""
        return self.velocity / self.frequency

    @property
    def breadth(self) -> float:
        """Seconds between the wavelet's two side lobes."""
        return sqrt(6) / (pi * self.frequency)

    @property
    def thinnest_bed(self) -> float:
        """The thickness at which a bed's top and base begin to part."""
        return _SEPARATION * self.breadth * self.velocity / 2

    @property
    def tuning(self) -> float:
        """The thickness at which opposite reflections from top and base add most strongly."""
        return self.breadth * self.velocity / 4

    @property
    def sharp_contact(self) -> float:
        """A gradational contact that is thinner than this reflects as a sharp one does."""
        return self.wavelength / 10

    def fresnel_radius(self, depth: float) -> float:
        """The radius of the patch whose echoes arrive within half a period, before migration."""
        if not 0 <= depth < np.inf:
            raise InputError(f"the depth is {depth:g} m; give one of 0 or more")
        return sqrt((depth + self.wavelength / 4) ** 2 - depth**2)
