"""The ground under a map, however it was described."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.earth.elastic import ElasticGrid, Materials
from processing.earth.grid import GridModel
from processing.errors import InputError


class Earth(ABC):
    """What a rehearsal may ask of an Earth. Positions are metres, with z down from sea level.

    An Earth need only give its surface and its P velocity; the rest then follows from laws.
    """

    @abstractmethod
    def surface(self, points: ArrayLike) -> Floats:
        """z of the ground at ``(n, 2)`` map positions."""

    @abstractmethod
    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s at coordinates that broadcast together; NaN in air."""

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """Every elastic property at coordinates that broadcast together."""
        return Materials.from_vp(self.velocity_at(x, y, z))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the layers and bodies that ``horizon`` and ``inside`` know."""
        return ()

    def horizon(self, name: str, points: ArrayLike) -> Floats:
        """z of the top of a named layer or body at ``(n, 2)`` map positions."""
        raise InputError(f"this Earth has no horizon called {name!r}")

    def inside(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which of some points lie in a named layer or body."""
        raise InputError(f"this Earth has no body called {name!r}")

    def to_grid(self, x: Floats, y: Floats, z: Floats) -> GridModel:
        """The P velocity at the nodes of a volume."""
        return GridModel((x, y, z), self.velocity_at(*np.ix_(x, y, z)))

    def sample(
        self, start: ArrayLike, end: ArrayLike, levels: tuple[float, float], spacing: float
    ) -> ElasticGrid:
        """The vertical section between two map positions.

        Parameters
        ----------
        start, end : (2,) array_like
            Metres. The grid's first column is at ``start``, and its last at or just past ``end``.
        levels : tuple of float
            z of the grid's first row, and the least z of its last.
        spacing : float
            Metres between nodes.
        """
        origin = np.asarray(start, float)[:2]
        step = np.asarray(end, float)[:2] - origin
        length = float(np.hypot(*step))
        along, down = (
            spacing * np.arange(np.ceil(span / spacing - 1e-9) + 1)
            for span in (length, levels[1] - levels[0])
        )
        x, y = (origin + np.outer(along, step / length)).T[..., np.newaxis]
        rock = self.materials_at(x, y, levels[0] + down)
        first = down[np.argmin(np.isnan(rock.vp), axis=1)]
        surface = np.clip(self.surface(np.hstack([x, y])) - levels[0], first - spacing, first)
        return ElasticGrid(
            rock.vp, rock.vs, rock.density, spacing, rock.qp, rock.qs, np.maximum(surface, 0)
        )
