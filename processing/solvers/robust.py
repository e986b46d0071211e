"""Least squares that a few bad data cannot pull far."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Flags, Floats

_FULL_WEIGHT = 3.0  # Deviations within which a datum keeps its whole weight.
_OUTLIER = 4.0


def deviation(values: Floats) -> float:
    """The standard deviation about zero of a Gaussian core, whatever lies in the tails."""
    return float(1.4826 * np.median(np.abs(values)))


@dataclass(frozen=True, eq=False)
class Loss:
    """Quadratic out to three times ``scale``, and logarithmic beyond.

    Residuals are in units of their uncertainties. An infinite scale is plain least squares.
    """

    scale: Floats | float = np.inf

    @classmethod
    def suited_to(cls, residuals: Floats, signal: Floats | float = 0.0) -> "Loss":
        """While a model fits badly the scale is wide, so that signal is not taken for error.

        ``signal`` is as much of each residual as is known to be no error.
        """
        return cls(np.maximum(max(1.0, deviation(residuals)), signal))

    def __call__(self, residuals: Floats) -> float:
        excess = self._excess(residuals)
        return float(np.sum((residuals / excess) ** 2 * (1 + 2 * np.log(excess))))

    def weights(self, residuals: Floats) -> Floats:
        """What to multiply each row by, so that least squares descends this loss."""
        return 1 / self._excess(residuals)

    def outliers(self, residuals: Floats) -> Flags:
        return np.abs(residuals) > _OUTLIER * self.scale

    def _excess(self, residuals: Floats) -> Floats:
        return np.maximum(np.abs(residuals) / (_FULL_WEIGHT * self.scale), 1)
