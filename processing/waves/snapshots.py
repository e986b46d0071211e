"""Pictures of the whole wavefield."""

from collections.abc import Callable
from dataclasses import dataclass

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

    def camera(self, solution: Solution) -> Callable[[Floats], None]:
        """What puts a solution's present velocity into its part of a ``(2, x, z)`` picture."""
        mesh, section = solution.problem.mesh, solution.problem.mesh.section
        x, z = self.spacing * np.indices(self.shape)
        seen = (section.sign * (x - section.origin) >= 0) & (z >= self.ground.surface_at(x))
        column, row = mesh.index(section.locate(np.column_stack([x[seen], z[seen]])))
        fields = assembly.by_block(mesh, solution.solver.fields)
        scales = section.sign / np.maximum(assembly.Widths.of(mesh).radius, 1), np.ones(1)

        def expose(picture: Floats) -> None:
            for kind, scale in enumerate(scales):  # vx is at whole nodes, and vz at half ones.
                field = scale * fields[:, :, kind].reshape(mesh.rows, -1)
                places = [row - kind / 2, column - kind / 2]
                values = ndimage.map_coordinates(field, places, order=1, mode="nearest")
                picture[kind][seen] = solution.unit * values

        return expose
