"""First-arrival times from one source, on a grid."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.eikonal.sweeping import Sweeper
from processing.eikonal.vidale import Vidale
from processing.errors import InputError

METHODS: dict[str, type[Sweeper] | type[Vidale]] = {"sweeping": Sweeper, "vidale": Vidale}


@dataclass(frozen=True, eq=False)
class TimeField:
    """Times from ``source`` through a 3-D grid whose first node is at the origin.

    A section is held as a single plane, ``(1, x, z)``, so that one set of kernels serves both.
    ``pace`` is time over distance from the source, which interpolates well where time does not.
    """

    pace: Floats
    steps: Floats
    source: Floats

    def write_times(self, slowness: Floats, out: Floats) -> None:
        """Fill ``out`` with the time at every node, or NaN where ``slowness`` is."""
        _write_times(self.pace, slowness, self.steps, self.source, out)


class Solver:
    """Solves one grid for source after source. ``slowness`` is float32, and NaN in air."""

    def __init__(self, slowness: Floats, steps: Floats, method: str) -> None:
        self._slowness, self._steps = slowness, steps
        self._scheme = METHODS[method](slowness, steps)

    def field(self, source: Floats) -> TimeField:
        """The times from ``source``, which last until the next are asked for."""
        seeds, seed_pace = _seeds(self._slowness, self._steps, source)
        return TimeField(self._scheme.pace(source, seeds, seed_pace), self._steps, source)

    def continued(self, focus: Floats, nodes: Integers, times: Floats) -> TimeField:
        """The wave that has ``times`` at ``(n, 3)`` nodes, and seems to spread from ``focus``."""
        pace = times / np.linalg.norm(nodes * self._steps - focus, axis=1)
        return TimeField(self._scheme.pace(focus, nodes, pace), self._steps, focus)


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


@njit(cache=True, nogil=True)
def _write_times(
    pace: Floats, slowness: Floats, steps: Floats, source: Floats, out: Floats
) -> None:
    down = (np.arange(pace.shape[2]) * steps[2] - source[2]) ** 2
    for i in range(pace.shape[0]):
        for j in range(pace.shape[1]):
            level = (i * steps[0] - source[0]) ** 2 + (j * steps[1] - source[1]) ** 2
            for k in range(pace.shape[2]):
                out[i, j, k] = pace[i, j, k] * np.sqrt(level + down[k]) + 0 * slowness[i, j, k]
