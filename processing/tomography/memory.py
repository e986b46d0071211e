"""The memory that an inversion will need, so that one that cannot finish does not begin."""

import numpy as np

from processing.errors import InputError
from processing.memory import available_memory
from processing.parallel import thread_count
from processing.tomography.layout import Layout
from processing.tomography.mesh import Mesh

# Bytes, from the peaks of runs in which each term in turn was the largest.
_PER_NODE = 48  # The start, the model, its coverage, and the temporaries that make them.
_PER_SOLVER_NODE = 24
_PER_UNKNOWN = 120
_PER_PICK = 400
_PER_ENTRY = 15  # Of the Jacobian, which is held twice while its parts are joined.
_PER_RAY_STEP = 110
_DIVE = 0.25  # Of a ray's length: the depth to which it usually turns.


def memory_needed(layout: Layout, mesh: Mesh, spreads: int) -> float:
    """About how many bytes an inversion takes at its peak, with so many fields to solve."""
    grid, threads = mesh.grid, min(thread_count(), spreads)
    level = np.abs(layout.receivers - layout.sources)[:, :-1].sum(axis=1)
    roof = grid.roof.min() - grid.surface.min()
    upper, lower = np.sort(layout.depths - roof, axis=1).T
    turning = np.maximum(lower, np.minimum(_DIVE * level, mesh.depths[-1]))
    rows = 2 * mesh.rows_to(turning) - mesh.rows_to(upper) - mesh.rows_to(lower)
    entries = 2 ** (layout.ndim - 1) * np.sum(level / mesh.cell + rows + 2)
    steps = 2 * layout.distances.sum() / grid.spacing / spreads
    return float(
        grid.solid.size * (_PER_NODE + threads * _PER_SOLVER_NODE)
        + mesh.size * _PER_UNKNOWN
        + len(level) * _PER_PICK
        + entries * _PER_ENTRY
        + threads * steps * _PER_RAY_STEP
    )


def require_memory(layout: Layout, mesh: Mesh, spreads: int) -> None:
    """Refuse an inversion that would not fit in the memory that is free."""
    needed, free = memory_needed(layout, mesh, spreads), available_memory()
    if needed > free:
        raise InputError(
            f"{len(layout.distances):,} picks on {mesh.grid.solid.size:,} nodes, "
            f"{mesh.grid.spacing:g} m apart, need about {needed / 1e9:.2g} GB of memory, and "
            f"{free / 1e9:.2g} GB are free; use a wider --spacing-m or --cell-m, or fewer picks"
        )
