"""Smoothness constraints, without a matrix.

On a mesh whose edges reflect, horizontal differences have cosines as their eigenvectors, and
vertical ones have a few dozen modes of their own. In terms of those patterns, the sum of squares
of all constraint rows (Zelt and Barton 1998) is a weighted sum of squared coefficients.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from processing.arrays import Floats


@dataclass(frozen=True, eq=False)
class Patterns:
    """A basis for values on a mesh whose last axis is the vertical one.

    A value in row k counts ``masses[k]`` times in the model's size and horizontal roughness.
    ``modes`` holds the vertical patterns as columns, and ``stiffness`` their squared differences.
    """

    shape: tuple[int, ...]
    masses: Floats
    modes: Floats
    stiffness: Floats

    @classmethod
    def of(cls, shape: tuple[int, ...], masses: Floats) -> "Patterns":
        differences = np.diff(np.eye(shape[-1]), axis=0)
        stiffness, modes = linalg.eigh(differences.T @ differences, np.diag(masses))
        return cls(shape, masses, modes.astype(np.float32), stiffness.clip(min=0))

    def compose(self, coefficients: Floats) -> Floats:
        """The flat values that flat coefficients stand for, in single precision."""
        columns = coefficients.astype(np.float32).reshape(-1, self.shape[-1]) @ self.modes.T
        return fft.idctn(columns.reshape(self.shape), axes=self._level, norm="ortho").ravel()

    def project(self, values: Floats) -> Floats:
        """The adjoint of ``compose``."""
        cosines = fft.dctn(values.reshape(self.shape), axes=self._level, norm="ortho")
        return (cosines.reshape(-1, self.shape[-1]) @ self.modes).ravel()

    def analyse(self, values: Floats) -> Floats:
        """The inverse of ``compose``."""
        return self.project(values.reshape(self.shape) * self.masses)

    def roughness(self, vertical: float, smallness: float, order: int, rows: float = 0) -> Floats:
        """The weight of each squared coefficient.

        ``vertical`` multiplies the vertical rows. ``smallness``, from 0 to 1, is the share that
        falls on the values themselves. ``order`` is 1 for slopes, or 2 for curvatures.
        Horizontal roughness is made to persist downwards, for about this many ``rows``.
        """
        waves = (4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in self.shape[:-1])
        *level, down = np.ix_(*waves, self.stiffness)
        rough = sum(level) ** order * (1 + rows**2 * down) + vertical**2 * down**order
        return ((1 - smallness) * rough + smallness).ravel()

    def matrix(self, weights: Floats) -> Floats:
        """The dense M for which ``values @ M @ values`` is ``weights @ analyse(values) ** 2``."""
        rows = np.array([self.analyse(unit) for unit in np.eye(len(weights))]) * np.sqrt(weights)
        return rows @ rows.T

    @property
    def _level(self) -> list[int]:
        return [axis for axis, count in enumerate(self.shape[:-1]) if count > 1]
