"""First-arrival times from one source, on a grid."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from processing.arrays import Floats, Integers
from processing.eikonal.sweeping import sweep_pace
from processing.errors import InputError

METHODS = ("sweeping", "vidale")


@dataclass(frozen=True, eq=False)
class TimeField:
    """Times from ``source`` through a 3-D grid whose first node is at the origin.

    A section is held as a single plane, ``(1, x, z)``, so that one set of kernels serves both.
    ``pace`` is time over distance from the source, which interpolates well where time does not.
    """

    pace: Floats
    steps: Floats
    source: Floats

    @classmethod
    def solve(
        cls, slowness: Floats, steps: Floats, source: Floats, method: str = "sweeping"
    ) -> "TimeField":
        """``slowness`` is float32, and NaN in air."""
        seeds, seed_pace = _seeds(slowness, steps, source)
        return cls(sweep_pace(slowness, steps, source, seeds, seed_pace), steps, source)

    def write_times(self, out: Floats) -> None:
        """Fill ``out`` with the time at every node."""
        x, y, z = (
            (np.arange(count) * step - start) ** 2
            for count, step, start in zip(self.pace.shape, self.steps, self.source, strict=True)
        )
        np.add(np.add.outer(x, y)[..., np.newaxis], z, out=out)
        np.sqrt(out, out=out)
        out *= self.pace


def _seeds(slowness: Floats, steps: Floats, source: Floats) -> tuple[Integers, Floats]:
    """The ground nodes of the source's cell, and the mean slowness on a straight ray to each."""
    position = source / steps
    first = np.clip(position.astype(int), 0, np.maximum(np.subtract(slowness.shape, 2), 0))
    corners = first + np.array(list(product(*(range(min(n, 2)) for n in slowness.shape))))
    corners = corners[np.isfinite(slowness[tuple(corners.T)])]
    if not len(corners):
        raise InputError("a source is in the air, where velocity is NaN; move it to the ground")
    own = slowness[tuple(corners.T)].astype(float)
    weights = np.prod(1 - np.abs(corners - position).clip(max=1), axis=1) + 1e-12
    return corners, (own + np.average(own, weights=weights)) / 2
