"""Nearly constant Q, from a few relaxation mechanisms (Emmerich and Korn 1987).

A modulus is ``M(w) = unrelaxed - loss * sum(weights * rates / (rates + i w))``. The weights serve
the whole grid, and each cell has its own loss (Blanch, Robertsson and Symes 1995).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls

from processing.arrays import Floats
from processing.earth import ElasticGrid
from processing.errors import InputError

MECHANISMS = 3
LEAST_Q = 4.0
"""Below about this the fit fails, and soon the relaxed modulus would be negative."""

_BAND = 30
"""The ratio of the highest frequency at which Q is fitted to the lowest."""
_RATES = (1 / 1.18 / _BAND, _BAND**-0.5, 1.18)
"""As shares of the highest frequency. They gave the flattest Q in a search over their spread."""
_MATCHED = 0.4
"""The share of the highest frequency at which speeds are exactly those of a constant Q
(Kjartansson 1979). A wavelet that just fits the band has its peak there."""


@dataclass(frozen=True)
class Relaxation:
    """Mechanisms that hold Q level across a band."""

    rates: Floats
    """Radians a second."""
    weights: Floats
    """They sum to 1, so that the relaxed modulus is the unrelaxed one less the loss."""
    band: Floats
    """Hertz."""
    reference: float
    """The frequency at which waves travel at the grid's speeds."""

    @classmethod
    def fitted(cls, max_frequency: float, reference: float, q: float) -> "Relaxation":
        """The mechanisms that suit ground of ``q`` best."""
        band = max_frequency * np.geomspace(1 / _BAND, 1, 25)
        rates = 2 * np.pi * max_frequency * np.array(_RATES)
        each = rates / (rates + 2j * np.pi * band[:, np.newaxis])
        weights = nnls(each.real / q - each.imag, np.ones(len(band)))[0]
        return cls(rates, weights / weights.sum(), band, reference)

    def response(self, frequency: ArrayLike) -> np.ndarray:
        """The share of the loss that a modulus has undergone at each frequency; complex."""
        omega = 2j * np.pi * np.asarray(frequency)[..., np.newaxis]
        return np.sum(self.weights * self.rates / (self.rates + omega), axis=-1)

    def limits(self, q: Floats) -> tuple[Floats, Floats]:
        """The unrelaxed and the relaxed modulus, as multiples of density times speed squared."""
        matched = _MATCHED * self.band[-1]
        typical, there = self.response(self.band).mean(), self.response(matched)
        loss = 1 / (typical.real - typical.imag * q)
        real, imaginary = 1 - loss * there.real, loss * there.imag
        size = np.sqrt(real**2 + imaginary**2)
        unrelaxed = (size + real) / (2 * size**2)  # The square of the real part of M ** -0.5.
        unrelaxed *= (matched / self.reference) ** (2 / np.pi * np.arctan(1 / q))
        return unrelaxed, unrelaxed * (1 - loss)

    def stepped(self, time_step: float) -> tuple[Floats, float]:
        """The kernel's table by the trapezoid rule, and the share of the loss that is at once."""
        half = self.rates * time_step / 2
        lasting, gain = (1 - half) / (1 + half), self.weights * half / (1 + half)
        return np.column_stack([lasting, -gain * (1 + lasting)]), float(gain.sum())


def typical_q(grid: ElasticGrid) -> float:
    """The Q of the lossiest tenth of the rock, where an error in it matters most."""
    if grid.qp is None or grid.qs is None:
        return np.inf
    solid = grid.vs > 0
    least = min(np.nanmin(grid.qp), np.nanmin(grid.qs, where=solid, initial=np.inf))
    if least < LEAST_Q:
        raise InputError(f"the grid has a Q of {least:g}; waves need {LEAST_Q:g} or more")
    every = max(grid.vp.size // 10_000, 1)
    some = np.where(solid.flat[::every], grid.qs.flat[::every], grid.qp.flat[::every])
    return float(np.nanquantile(np.append(some, least), 0.1, method="lower"))
