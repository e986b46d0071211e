"""A penalty on velocity that falls with depth.

Travel times say little of a slow zone, but a fast streak above one captures rays and spoils the
linearisation. Such streaks come of fitting a basin with smooth patterns, so they are resisted.
The penalty is one-sided, and gives way to picks that insist.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import Floats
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
        mesh, layer = problem.mesh, int(problem.start.wet)
        ndim, column = problem.layout.ndim, problem.column
        stride = int(np.ceil((np.prod(mesh.shape[:2]) / _MOST_COLUMNS[ndim]) ** (1 / (ndim - 1))))
        nodes = np.arange(mesh.size).reshape(mesh.shape)[::stride, ::stride, :-1]
        upper = nodes[..., mesh.depths[:-1] < column.levels[0][-1]].ravel()
        each = sparse.eye_array(mesh.size, format="csr")
        tolerated = _TOLERATED * softness(float(np.mean(column.speeds[0])))
        falls = (each[upper + 1] - each[upper]) / tolerated
        matrix = np.zeros((len(upper), problem.slices[-1].stop), np.float32)
        for field, own in zip(problem.fields, problem.slices, strict=False):
            if field.down is not None and field.owner == layer:
                field.derivatives(falls, matrix[:, own])
        velocity = np.tile(column.velocity(0, mesh.depths), mesh.size // len(mesh.depths))
        return cls(-falls @ np.log(velocity), matrix)

    def at(self, unknowns: Floats) -> Floats:
        return self.start + self.matrix @ unknowns.astype(np.float32)

    def cost(self, unknowns: Floats) -> float:
        return float(np.sum(self.at(unknowns).clip(min=0) ** 2))
