"""The resolution and covariance matrices of a small problem, linearised about its result."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from processing.arrays import Floats
from processing.errors import InputError
from processing.solvers.algebraic import require_small, resolution_and_covariance
from processing.tomography.inversion import repose
from processing.tomography.problem import Problem
from processing.tomography.regularised import Regularised
from processing.tomography.result import Tomogram


@dataclass(frozen=True, eq=False)
class Resolution:
    """How the n unknowns, which are relative changes of velocity, blur together and scatter.

    Attributes
    ----------
    positions, velocity : ``(n, ndim)`` metres, in the model's coordinates, and m/s there.
    matrix : ``(n, n)``. A change in the Earth comes back as ``matrix @ change``.
    covariance : ``(n, n)``, of the relative changes that the picks' errors cause.
    diagonal, error : the matrix's diagonal, and the standard error in m/s, on the model's grid.
    trade_off : the lambda for which these hold.
    """

    positions: Floats
    velocity: Floats
    matrix: Floats
    covariance: Floats
    diagonal: Floats
    error: Floats
    trade_off: float


def require_few_unknowns(problem: Problem) -> None:
    """Refuse a problem whose matrices would be too large."""
    require_small(problem.mesh.size + len(problem.statics), "a resolution matrix")


def linear_resolution(tomogram: Tomogram, *, trade_off: float | None = None) -> Resolution:
    """The resolution and covariance of a result with up to 6,000 unknowns, statics included.

    The regularised method is appraised under its own constraints, and any other as damped least
    squares. ``trade_off`` is by default the last lambda.
    """
    trade_off = tomogram.history[-1].trade_off if trade_off is None else trade_off
    if trade_off is None or not 0 < trade_off < np.inf:
        raise InputError(
            "resolution needs a positive lambda; let the regularised or damped method take a step"
        )
    problem = repose(tomogram, tomogram.model)
    mesh, statics = problem.mesh, problem.statics
    require_few_unknowns(problem)
    if problem.settings.method == "regularised":
        method = Regularised(problem)
        constraints = method.patterns.matrix(method.roughness)
    else:
        constraints = np.eye(mesh.size)
    rays = problem.fit(np.zeros(mesh.size), statics.start).jacobian
    weights = sparse.diags_array(~tomogram.outliers / problem.picks.sigma)
    both = resolution_and_covariance(
        weights @ sparse.hstack([rays, statics.matrix], format="csr"),
        linalg.block_diag(trade_off**2 * constraints, np.diag(statics.sizes**-2)),
    )
    matrix, covariance = (whole[: mesh.size, : mesh.size] for whole in both)
    return Resolution(
        positions=mesh.positions,
        velocity=mesh.from_grid(problem.start),
        matrix=matrix,
        covariance=covariance,
        diagonal=problem.grid.in_ground(mesh.to_grid(np.diag(matrix))),
        error=tomogram.model.velocity * mesh.to_grid(np.sqrt(np.diag(covariance).clip(min=0))),
        trade_off=trade_off,
    )
