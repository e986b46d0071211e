"""The textbook solvers of ``matrix @ x = data``."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.errors import InputError

MAX_DENSE = 6000


def art(matrix: sparse.csr_array, data: Floats, sweeps: int, relaxation: Floats | float) -> Floats:
    """Kaczmarz's method: satisfy each row in turn, by the share ``relaxation`` of what it lacks."""
    solution = np.zeros(matrix.shape[1])
    gains = relaxation * _reciprocal(matrix.power(2).sum(axis=1))
    for _ in range(sweeps):
        _project(matrix.indptr, matrix.indices, matrix.data, data, gains, solution)
    return solution


def sirt(matrix: sparse.csr_array, data: Floats, sweeps: int, relaxation: Floats | float) -> Floats:
    """Find every row's ART correction at once, and give each unknown the mean of its own."""
    solution = np.zeros(matrix.shape[1])
    gains = relaxation * _reciprocal(matrix.power(2).sum(axis=1))
    shares = _reciprocal(np.bincount(matrix.indices, minlength=len(solution)))
    for _ in range(sweeps):
        solution += shares * (matrix.T @ (gains * (data - matrix @ solution)))
    return solution


@dataclass(frozen=True, eq=False)
class DampedLeastSquares:
    """The minimum of ``|matrix x - data|^2 + damping^2 |x|^2``, for rows of unit variance."""

    matrix: sparse.csr_array
    strengths: Floats
    patterns: Floats

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "DampedLeastSquares":
        """Diagonalise the normal equations, after which any damping costs little."""
        require_small(matrix.shape[1], "damped least squares")
        matrix = matrix.astype(float)
        strengths, patterns = linalg.eigh((matrix.T @ matrix).toarray())
        return cls(matrix, strengths.clip(min=0), patterns)

    def solve(self, data: Floats, damping: float) -> Floats:
        pull = self.patterns.T @ (self.matrix.T @ data)
        return self.patterns @ (pull / (self.strengths + damping**2))


def resolution_and_covariance(matrix: sparse.csr_array, penalty: Floats) -> tuple[Floats, Floats]:
    """Of the minimum of ``|matrix x - data|^2 + x @ penalty @ x``, for rows of unit variance.

    The first turns the true unknowns into the solved ones. The second comes of the data's errors.
    """
    matrix = matrix.astype(float)
    normal = (matrix.T @ matrix).toarray()
    factor = linalg.cho_factor(normal + penalty, overwrite_a=True)
    resolution = linalg.cho_solve(factor, normal, overwrite_b=True)
    return resolution, linalg.cho_solve(factor, resolution.T)


def require_small(unknowns: int, job: str) -> None:
    if unknowns > MAX_DENSE:
        raise InputError(
            f"{job} takes at most {MAX_DENSE} unknowns, and this problem has {unknowns}; "
            "use larger cells (--cell-m)"
        )


def _reciprocal(values: Floats | Integers) -> Floats:
    return np.divide(1, values, out=np.zeros(len(values)), where=values > 0)


@njit(cache=True, nogil=True)
def _project(
    starts: Integers, columns: Integers, values: Floats, data: Floats, gains: Floats, x: Floats
) -> None:
    for row in range(len(data)):
        lack = data[row]
        for entry in range(starts[row], starts[row + 1]):
            lack -= values[entry] * x[columns[entry]]
        for entry in range(starts[row], starts[row + 1]):
            x[columns[entry]] += gains[row] * lack * values[entry]
