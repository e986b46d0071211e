"""A grid of velocities, checked and put in the form that the kernels take."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.eikonal.field import METHODS
from processing.errors import InputError

MAX_CONTRAST = 1e5
_ROUNDING = 1e-6  # A point this many cells outside the grid is on its boundary.


@dataclass(frozen=True, eq=False)
class Medium:
    """Slowness (float32, NaN in air) and spacing in three axes; a section is ``(1, x, z)``."""

    slowness: Floats
    steps: Floats
    method: str

    @classmethod
    def checked(cls, velocity: ArrayLike, spacing: ArrayLike, method: str) -> "Medium":
        speeds, steps = _numbers(velocity, "velocity"), _numbers(spacing, "spacing")
        if method not in METHODS:
            raise InputError(f"method is {method!r}; choose {' or '.join(METHODS)}")
        if speeds.ndim not in (2, 3) or min(speeds.shape) < 2:
            raise InputError(
                f"velocity has shape {speeds.shape}; it needs 2 or 3 axes of 2 or more nodes"
            )
        if steps.shape not in ((), (speeds.ndim,)) or not np.all((steps > 0) & (steps < np.inf)):
            raise InputError(f"spacing needs one positive length, or {speeds.ndim}; got {steps}")
        low, high = np.fmin.reduce(speeds, axis=None), np.fmax.reduce(speeds, axis=None)
        if not 0 < low <= high < MAX_CONTRAST * low:
            raise InputError(
                f"velocity runs from {low:g} to {high:g}; it must be positive and vary by less "
                f"than {MAX_CONTRAST:g} to 1. Mark air with NaN"
            )
        steps = np.broadcast_to(steps, speeds.ndim)
        if method == "vidale" and not np.allclose(steps, steps[0], atol=0):
            raise InputError("Vidale's method needs the same spacing on every axis")
        slowness = np.divide(1, speeds, out=np.empty(speeds.shape, np.float32))
        if speeds.ndim == 2:
            return cls(slowness[np.newaxis], steps[[0, 0, 1]], method)
        return cls(slowness, steps.copy(), method)

    @property
    def ndim(self) -> int:
        return 2 if len(self.slowness) == 1 else 3

    def place(self, positions: ArrayLike, name: str) -> Floats:
        """``(n, ndim)`` positions as ``(n, 3)``. Any that lie outside the grid are refused."""
        given = np.atleast_2d(_numbers(positions, f"{name}s"))
        if given.ndim != 2 or given.shape[1] != self.ndim:
            raise InputError(f"{name}s have shape {given.shape}; they need (n, {self.ndim})")
        points = np.pad(given, ((0, 0), (3 - self.ndim, 0)))
        end, slack = np.subtract(self.slowness.shape, 1) * self.steps, _ROUNDING * self.steps
        inside = np.all((points >= -slack) & (points <= end + slack), axis=1)
        if not inside.all():
            index = int(np.argmin(inside))
            raise InputError(
                f"{name} {index} at {given[index].tolist()} is outside the grid, "
                f"which runs from the origin to {end[-self.ndim :].tolist()}"
            )
        return np.clip(points, 0, end)


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a regular array of numbers") from None
