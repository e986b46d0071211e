"""First-arrival times at every node of a grid."""

import threading

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.eikonal.field import Solver
from processing.eikonal.medium import Medium
from processing.errors import InputError
from processing.parallel import map_threads

MAX_TIMES = 2_000_000_000


def travel_times(
    velocity: ArrayLike, spacing: ArrayLike, sources: ArrayLike, *, method: str = "sweeping"
) -> Floats:
    """First-arrival times in seconds, ``(n, *velocity.shape)``, from each of n sources.

    They are in single precision, as they are solved.

    Parameters
    ----------
    velocity : m/s at the nodes of a 2-D or 3-D grid whose first node is at the origin. NaN is air,
        which no wave crosses. Times are NaN there, and infinite in ground that air cuts off.
    spacing : metres between nodes; one value, or one for each axis.
    sources : ``(n, ndim)`` positions in metres, anywhere in the grid or on its boundary.
    method : ``"sweeping"`` (factored, second order) or ``"vidale"``.
    """
    medium = Medium.checked(velocity, spacing, method)
    points = medium.place(sources, "source")
    if len(points) * medium.slowness.size > MAX_TIMES:
        raise InputError(
            f"{len(points)} sources on this grid make more than {MAX_TIMES:,} times; "
            "pass fewer at once, or use first_arrivals for times at receivers alone"
        )
    times = np.empty((len(points), *medium.slowness.shape), np.float32)
    local = threading.local()

    def solve(index: int) -> None:
        if not hasattr(local, "solver"):
            local.solver = Solver(medium.slowness, medium.steps, method)
        local.solver.field(points[index]).write_times(medium.slowness, times[index])

    map_threads(solve, range(len(points)))
    return times.reshape(len(points), *medium.slowness.shape[-medium.ndim :])
