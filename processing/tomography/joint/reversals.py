"""A penalty on velocity that falls with depth.

Travel times say little of a slow zone, but a fast streak above one captures rays and spoils the
linearisation. Such streaks come of fitting a basin with smooth patterns, so they are resisted.
The penalty is one-sided, and gives way to picks that insist.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from processing.arrays import Flags, Floats
from processing.solvers.evidence import Posterior
from processing.tomography.joint.problem import JointProblem
from processing.tomography.joint.softness import softness

_MOST_COLUMNS = {2: 100, 3: 400}
_TOLERATED = 0.004  # In hard rock, the fall in log velocity between rows that costs one datum.


@dataclass(frozen=True, eq=False)
class Reversals:
    """Falls in velocity from row to row are ``start + matrix @ unknowns``, in tolerated ones."""

    start: Floats
    matrix: Floats

    @classmethod
    def of(cls, problem: JointProblem) -> "Reversals":
        mesh, ndim, column = problem.mesh, problem.layout.ndim, problem.column
        stride = int(np.ceil((np.prod(mesh.shape[:2]) / _MOST_COLUMNS[ndim]) ** (1 / (ndim - 1))))
        nodes = np.arange(mesh.size).reshape(mesh.shape)[::stride, ::stride, :-1]
        each, starts, blocks = sparse.eye_array(mesh.size, format="csr"), [], []
        for layer, levels in enumerate(column.levels[:-1] or column.levels):
            upper = nodes[
                ..., (mesh.depths[1:] > levels[0]) & (mesh.depths[:-1] < levels[-1])
            ].ravel()
            tolerated = _TOLERATED * softness(float(np.mean(column.speeds[layer])))
            falls = (each[upper + 1] - each[upper]) / tolerated
            blocks.append(np.zeros((len(upper), problem.slices[-1].stop), np.float32))
            for field, own in zip(problem.fields, problem.slices, strict=False):
                if field.down is not None and field.owner == layer + problem.start.wet:
                    field.derivatives(falls, blocks[-1][:, own])
            velocity = np.tile(column.velocity(layer, mesh.depths), mesh.size // len(mesh.depths))
            starts.append(-falls @ np.log(velocity))
        return cls(np.concatenate(starts), np.vstack(blocks))

    def held(self, posterior: Posterior, which: Flags) -> Posterior:
        """A posterior with more data, which say that some of the falls are nothing."""
        if not which.any():
            return posterior
        rows = self.matrix[which].astype(float)
        normal = posterior.normal + blas.dsyrk(1.0, rows.T)
        return Posterior(normal, posterior.pull - self.start[which] @ rows, posterior.sizes)

    def at(self, unknowns: Floats) -> Floats:
        return self.start + self.matrix @ unknowns.astype(np.float32)

    def cost(self, unknowns: Floats) -> float:
        return float(np.sum(self.at(unknowns).clip(min=0) ** 2))
