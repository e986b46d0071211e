"""Linear Gaussian problems whose priors take their strengths from the data (MacKay 1992).

Each unknown has a prior of zero mean. Its variance is the square of its group's scale, and each
scale is moved towards the one that makes the data most probable.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

from processing.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Posterior:
    """Of x, given ``normal = A' A`` and ``pull = A' data`` for rows of unit variance.

    Only the upper triangle of ``normal`` is read. ``sizes`` are the prior standard deviations.
    """

    normal: Floats
    pull: Floats
    sizes: Floats

    @cached_property
    def mean(self) -> Floats:
        return self.sizes * cho_solve(
            (self._factor, True), self.sizes * self.pull, check_finite=False
        )

    @cached_property
    def resolution(self) -> Floats:
        """For each unknown, the share of its prior variance that the data remove."""
        return 1 - np.einsum("ij,ij->j", self._root, self._root)

    def deviations(self, combinations: Floats, unknowns: slice) -> Floats:
        """The standard deviation of each row of ``combinations @ x[unknowns]``."""
        root = self._root[:, unknowns] * self.sizes[unknowns]
        return np.sqrt(np.sum(combinations @ (root.T @ root) * combinations, axis=1).clip(min=0))

    def scales(self, groups: Integers, usual: Floats, conviction: Floats) -> Floats:
        """The scale of each group that the data favour.

        The ``usual`` scales count for as much as ``conviction`` well-measured unknowns.
        """
        squares = np.bincount(groups, self.mean**2, len(usual))
        measured = np.bincount(groups, self.resolution, len(usual))
        return np.sqrt((squares + conviction * usual**2) / (measured + conviction))

    @cached_property
    def _factor(self) -> Floats:
        matrix = self.normal * self.sizes
        matrix *= self.sizes[:, np.newaxis]
        matrix[np.diag_indices_from(matrix)] += 1
        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)

    @cached_property
    def _root(self) -> Floats:
        """R, where ``R' R`` is the covariance in units of the sizes."""
        return lapack.dtrtri(self._factor, lower=1)[0]
