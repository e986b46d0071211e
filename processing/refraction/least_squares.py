"""One step of damped least squares, and its resolution (Zelt and Smith, 1992).

With pick uncertainties ``Ct``, prior uncertainties ``Cm`` and damping ``D``:

    H = A' Ct^-1 A + D Cm^-1,   step = H^-1 A' Ct^-1 dt,   R = H^-1 A' Ct^-1 A,   C = (I - R) Cm
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from processing.arrays import Floats

_MOST_PASSES = 30


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """``A' Ct^-1 A`` and ``A' Ct^-1 dt``, for parameters in units of their ``prior``."""

    matrix: Floats
    gradient: Floats
    prior: Floats

    @classmethod
    def build(
        cls, jacobian: Any, residual: Floats, weight: Floats, prior: Floats
    ) -> "NormalEquations":
        """From derivatives, dense or sparse, and for each pick a ``weight`` of 1 / sigma."""
        scaled = sparse.diags_array(weight) @ sparse.csr_array(jacobian) @ sparse.diags_array(prior)
        return cls((scaled.T @ scaled).toarray(), scaled.T @ (weight * residual), prior)

    def step(self, damping: float, limits: tuple[Any, Floats] | None = None) -> Floats:
        """The best step, or with ``limits = (G, room)`` one that keeps ``G @ step >= -room``.

        Limits that the step would pass are held as equalities, one pass after another.
        """
        damped = self.matrix + damping * np.eye(len(self.prior))
        step = linalg.solve(damped, self.gradient, assume_a="pos")
        if limits is None:
            return self.prior * step
        rows, room = sparse.csr_array(limits[0]) @ sparse.diags_array(self.prior), limits[1]
        size = np.sqrt(rows.multiply(rows).sum(axis=1))
        rows, room, size = rows[size > 0], room[size > 0], size[size > 0]
        rows, room = sparse.diags_array(1 / size) @ rows, room / size
        stiffness = 1e6 * damped.diagonal().max()
        held = np.zeros(len(room), bool)
        for _ in range(_MOST_PASSES):
            excess = np.where(held, 0, -(rows @ step) - room)
            if not (excess > 1e-6).any():
                break
            held |= excess > excess.max() / 2
            stiff = damped + stiffness * (rows[held].T @ rows[held]).toarray()
            pull = self.gradient - stiffness * (rows[held].T @ room[held])
            step = linalg.cho_solve(linalg.cho_factor(stiff), pull)
        fall = -(rows @ step)
        beyond = fall > room + 1e-4
        return self.prior * step * np.min(room[beyond] / fall[beyond], initial=1.0)

    def resolution(self, damping: float) -> Floats:
        """The resolution matrix. Column ``j`` shows how parameter ``j`` smears into the others."""
        damped = self.matrix + damping * np.eye(len(self.prior))
        scaled = linalg.solve(damped, self.matrix, assume_a="pos")
        return self.prior[:, np.newaxis] * scaled / np.where(self.prior > 0, self.prior, 1)


def standard_errors(prior: Floats, resolution: Floats) -> Floats:
    """What is left of each prior uncertainty, given the diagonal of the resolution matrix."""
    return prior * np.sqrt(np.clip(1 - resolution, 0, 1))
