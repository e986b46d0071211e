"""Pictures of the whole wavefield."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.waves import assembly
from processing.waves.ground import Ground
from processing.waves.problem import Solution

_MOST_NODES = 1_000_000


@dataclass(frozen=True, eq=False)
class Frame:
    """Evenly spaced nodes over a grid, from its origin."""

    ground: Ground
    spacing: float
    shape: tuple[int, int]

    @classmethod
    def of(cls, ground: Ground, spacing: float) -> "Frame":
        """With about this spacing, unless that would make too many nodes."""
        size = ground.grid.spacing * (np.array(ground.grid.vp.shape) - 1)
        spacing = float(max(spacing, np.sqrt(size.prod() / _MOST_NODES)))
        return cls(ground, spacing, (int(size[0] / spacing) + 1, int(size[1] / spacing) + 1))

    @property
    def memory(self) -> float:
        """Bytes in one picture."""
        return 8.0 * self.shape[0] * self.shape[1]

    @cached_property
    def _points(self) -> Floats:
        return self.spacing * np.moveaxis(np.indices(self.shape), 0, -1)

    def expose(self, picture: Floats, solution: Solution) -> None:
        """Put a solution's present velocity into its part of a ``(2, x, z)`` picture."""
        mesh, section = solution.problem.mesh, solution.problem.mesh.section
        x, z = np.moveaxis(self._points, -1, 0)
        seen = (section.sign * (x - section.origin) >= 0) & (z >= self.ground.surface_at(x))
        column, row = mesh.index(section.locate(self._points[seen]))
        fields = assembly.by_block(mesh, solution.solver.fields)
        vx, vz = (fields[:, :, each].reshape(mesh.rows, -1) for each in (0, 1))
        vx = section.sign * vx / np.maximum(assembly.Widths.of(mesh).radius, 1)
        for component, (field, shift) in enumerate(((vx, 0), (vz, 0.5))):
            places = [row - shift, column - shift]
            values = ndimage.map_coordinates(field, places, order=1, mode="nearest")
            picture[component][seen] = solution.unit * values
