"""The linear map from changes in a grid's cells to receiver functions, and its transpose."""

from collections.abc import Sequence
from copy import copy
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from processing.arrays import Floats, Integers
from processing.earth.column import Column
from processing.errors import InputError
from processing.parallel import Progress, map_threads, silent
from processing.receiver_functions.born_kernels import Lattice, layer_tables
from processing.receiver_functions.images import Grid
from processing.receiver_functions.teleseisms import Ray

SLOWNESS_STEP = 0.002e-3
"""Traces share the table of the nearest multiple. A 40 km crust's PpPs moves 0.03 s at most."""

_MOST_BYTES = 2 * 2**30
_MOST_POINTS = 1e9
_BATCH = 128


class BornOperator:
    """``forward`` takes relative changes ``(x, y, z, 3)`` of Vp, Vs and density to SV traces.

    The matrix is never formed. Each trace samples the model on a lattice that is turned to face
    its source, and meets the table of its slowness; ``adjoint`` retraces those two steps. Edge
    cells stand for all that lies beyond them, and the top of the grid is the surface.
    """

    def __init__(
        self,
        rays: Sequence[Ray],
        grid: Grid,
        model: Column,
        lags: Floats,
        gauss: float,
        aperture: float | None = None,
        progress: Progress = silent,
    ) -> None:
        self.grid, self.lags = grid, lags
        cell, _, thickness = grid.spacing
        aperture = aperture or max(1.5 * thickness * len(grid.z), 100e3)
        lattice = Lattice(min(cell, aperture / 2) / 1.5, aperture)
        steps = np.rint([ray.slowness / SLOWNESS_STEP for ray in rays])
        steps, self._table_of = np.unique(steps, return_inverse=True)
        if steps[-1] * SLOWNESS_STEP * model.vp[0] >= 1:
            raise InputError("a slowness is too great for a P wave in this model; check its unit")
        _require_room(lattice, grid, len(steps), len(rays), len(lags), gauss)
        self._nodes = len(lattice.nodes)
        self._tables = np.empty((len(steps), self._nodes, len(grid.z), 3, len(lags)), np.float32)

        def fill(layer: int) -> None:
            span = layer * thickness, (layer + 1) * thickness
            slownesses = steps * SLOWNESS_STEP
            self._tables[:, :, layer] = layer_tables(model, span, lattice, slownesses, lags, gauss)

        map_threads(fill, range(len(grid.z)), "Tabulating scatterers", progress)
        self._origins = grid.positions([ray.station for ray in rays])
        self._headings, self._offsets = grid.headings(rays), lattice.nodes * lattice.spacing
        self._choose(np.arange(len(rays)))

    def subset(self, rows: Integers) -> "BornOperator":
        """The operator of some traces, which shares this one's tables."""
        part = copy(self)
        part._choose(self._rows[rows])
        return part

    def forward(self, changes: Floats) -> Floats:
        columns = np.reshape(changes, (-1, 3 * len(self.grid.z))).astype(np.float32)
        traces = np.empty((len(self._rows), len(self.lags)))
        for rows, sampler, table in self._batches:
            traces[rows] = (sampler @ columns).reshape(len(rows), -1) @ table
        return traces

    def adjoint(self, traces: Floats) -> Floats:
        changes = np.zeros((*self.grid.shape, 3))
        for rows, sampler, table in self._batches:
            nodes = (traces[rows].astype(np.float32) @ table.T).reshape(sampler.shape[0], -1)
            changes += (sampler.T @ nodes).reshape(changes.shape)
        return changes

    def _choose(self, rows: Integers) -> None:
        self._rows, self._batches = rows, []
        for number, table in enumerate(self._tables):
            own = np.flatnonzero(self._table_of[rows] == number)
            for batch in (own[at : at + _BATCH] for at in range(0, len(own), _BATCH)):
                flat = table.reshape(-1, len(self.lags))
                self._batches.append((batch, self._sampler(rows[batch]), flat))

    def _sampler(self, rows: Integers) -> csr_array:
        """Each trace's nodes from the columns of cells. A node adds its mirror image to itself."""
        along = -self._headings[rows, np.newaxis]
        across = along[..., ::-1] * [-1, 1]
        last = np.array(self.grid.shape[:2]) - 1
        columns, shares = [], []
        for side in (1, -1):
            points = along * self._offsets[:, :1] + side * across * self._offsets[:, 1:]
            places = np.clip(self.grid.indices(self._origins[rows, np.newaxis] + points), 0, last)
            low = np.minimum(places.astype(np.int32), last - 1)
            for corner in product((0, 1), repeat=2):
                columns.append((low + corner) @ [last[1] + 1, 1])
                shares.append(np.prod(1 - np.abs(places - low - corner), axis=-1))
        count = len(rows) * self._nodes
        entries = np.stack(shares, -1).astype(np.float32).ravel()
        indices = np.stack(columns, -1).astype(np.int32).ravel()
        starts = 8 * np.arange(count + 1, dtype=np.int32)
        return csr_array((entries, indices, starts), (count, int(np.prod(last + 1))))


def _require_room(
    lattice: Lattice, grid: Grid, slownesses: int, traces: int, lags: int, gauss: float
) -> None:
    """Refuse, before any work, tables that would fill the memory or take hours."""
    nodes, depth = np.pi / 2 * lattice.reach**2, grid.spacing[2] * len(grid.z)
    size = nodes * (12 * slownesses * len(grid.z) * lags + 68 * traces)
    points = slownesses * lattice.aperture**2 * depth * (gauss / 2000) ** 3
    if size > _MOST_BYTES or points > _MOST_POINTS:
        raise InputError(
            f"the tables would take {size / 2**30:.1f} GB and {points:.0e} scatterers, past the "
            f"limit of {_MOST_BYTES / 2**30:g} GB or {_MOST_POINTS:.0e}; use larger cells, a "
            "shallower grid, a smaller aperture or a lower gauss"
        )
