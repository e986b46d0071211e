"""Least squares that a few bad data cannot pull far."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Flags, Floats

_FULL_WEIGHT = 3.0  # Deviations within which a datum keeps its whole weight.
_DOUBTFUL_WEIGHT = 0.5  # The same for a doubtful one.
OUTLIER = 4.0
"""Deviations beyond which a datum counts as an outlier."""


def deviation(values: Floats) -> float:
    """The standard deviation about zero of a Gaussian core, whatever lies in the tails."""
    return float(1.4826 * np.median(np.abs(values)))


@dataclass(frozen=True, eq=False)
class Loss:
    """Quadratic out to three times ``scale``, and logarithmic beyond.

    Residuals are in units of their uncertainties. An infinite scale is plain least squares.
    Data that are ``doubtful`` on other grounds lose weight much sooner. ``shares`` multiply each
    datum's term, as for data whose errors are not independent.
    """

    scale: Floats | float = np.inf
    doubtful: Flags | bool = False
    shares: Floats | float = 1.0

    @classmethod
    def suited_to(cls, residuals: Floats) -> "Loss":
        """While a model fits badly the scale is wide, so that signal is not taken for error."""
        return cls(max(1.0, deviation(residuals)))

    def __call__(self, residuals: Floats) -> float:
        excess = self._excess(residuals)
        return float(np.sum(self.shares * (residuals / excess) ** 2 * (1 + 2 * np.log(excess))))

    def weights(self, residuals: Floats) -> Floats:
        """What to multiply each row by, so that least squares descends this loss."""
        return np.sqrt(self.shares) / self._excess(residuals)

    def outliers(self, residuals: Floats) -> Flags:
        return np.abs(residuals) > OUTLIER * self.scale

    def _excess(self, residuals: Floats) -> Floats:
        knee = np.where(self.doubtful, _DOUBTFUL_WEIGHT, _FULL_WEIGHT) * self.scale
        return np.maximum(np.abs(residuals) / knee, 1)
