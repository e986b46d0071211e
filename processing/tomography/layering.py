"""A layered start for wells, where no formula turns the times into one."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from processing.arrays import Floats
from processing.tomography.mesh import Mesh

Forward = Callable[[Floats], tuple[Floats, sparse.csr_array]]
"""From velocities on the grid to the picks' times, and their derivatives on the mesh."""

_CLOSE = 0.02  # Of the times: from so near, an inversion finds its own way.
_WORTHWHILE = 0.6  # Layers that leave more of the misfit are standing in for lateral changes.
_STEPS, _STRIDES, _LARGEST_STEP = 12, (1.0, 0.4, 0.15), 0.7
_JUMP_COST = 0.003  # A factor of e between layers must gain this share of the mean time.
_SMALL = 0.01  # Residuals and jumps below this are weighed by their squares.
_REWEIGHTINGS = 6


def layered(velocity: Floats, mesh: Mesh, times: Floats, forward: Forward) -> Floats:
    """A 1-D ``velocity`` on the grid, corrected row by row if it fits ``times`` badly.

    Misfit and roughness are both taken as absolute values, which allows a sharp base of the soil.
    A smooth inversion would sooner call the few sensors above that base outliers.
    """
    rows = mesh.shape[-1]
    spread = sparse.kron(np.ones((mesh.size // rows, 1)), sparse.eye_array(rows), "csr")
    jumps, scale = np.diff(np.eye(rows), axis=0), np.maximum(times, np.median(times) / 4)

    first = -np.log(mesh.from_grid(velocity)).reshape(-1, rows).mean(axis=0)

    def changed(change: Floats) -> Floats:
        return velocity * np.exp(-mesh.to_grid(spread @ change))

    def trial(change: Floats) -> tuple[float, Floats, sparse.csr_array]:
        predicted, jacobian = forward(changed(change))
        left = (times - predicted) / scale
        cost = np.abs(left).mean() + _JUMP_COST * np.abs(jumps @ (first + change)).sum()
        return cost, left, sparse.diags_array(1 / scale) @ (jacobian @ spread.astype(np.float32))

    change = np.zeros(rows)
    cost, left, slopes = trial(change)
    if np.sqrt(np.mean(left**2)) < _CLOSE:
        return velocity
    before = np.abs(left).mean()
    for _ in range(_STEPS):
        step = np.zeros(rows)
        for _ in range(_REWEIGHTINGS):
            weights = 1 / np.hypot(left - slopes @ step, _SMALL) / len(left)
            stiffness = (
                jumps.T * (_JUMP_COST / np.hypot(jumps @ (first + change + step), _SMALL)) @ jumps
            )
            normal = (slopes.T @ sparse.diags_array(weights) @ slopes).toarray() + stiffness
            step = np.linalg.solve(
                normal, slopes.T @ (weights * left) - stiffness @ (first + change)
            )
        step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
        for stride in _STRIDES:
            if (result := trial(change + stride * step))[0] < 0.99 * cost:
                change, (cost, left, slopes) = change + stride * step, result
                break
        else:
            break
    return changed(change) if np.abs(left).mean() < _WORTHWHILE * before else velocity
