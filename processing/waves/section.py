"""The part of a grid that one solution covers, and a coarse summary of its speeds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.waves.attenuation import Relaxation
from processing.waves.drape import Drape
from processing.waves.ground import Ground

_STRIPS = 256
"""How many strips the longer side of a section is summarised in."""
_RAYLEIGH = 0.92
"""A Rayleigh wave's speed as a share of Vs, in a Poisson solid."""


@dataclass(frozen=True, eq=False)
class Section:
    """A whole grid in plane strain, or what lies to one side of a source's axis.

    Distances run from ``origin`` in the direction of ``sign``. The summary has strips of one
    ``width``, and in each a value for every level, a grid spacing apart.
    """

    ground: Ground
    origin: float
    sign: int
    axis: bool
    drape: Drape
    width: float
    lines: Floats
    """z of the drape's line in each strip."""
    slowness: Floats
    """``(strip, level)``: that of the slowest wave."""
    fastest: Floats
    """``(strip, level)``: the greatest speed at any frequency."""

    @classmethod
    def of(
        cls, ground: Ground, source: Floats, side: int, frequency: float, relaxation: Relaxation
    ) -> "Section":
        """One ``side`` of a source, 1 or -1, or with 0 the whole grid."""
        grid, spacing = ground.grid, ground.grid.spacing
        origin, sign = (source[0], side) if side else (0.0, 1)
        length = max(origin if sign < 0 else ground.x[-1] - origin, spacing)
        seen = sign * (ground.x - origin) > -spacing
        column = ground.column_at(source[0])
        beneath = (column, slice(ground.first_rows[column], None))
        speed = felt_speeds(_slowness(grid.vp[beneath], grid.vs[beneath]), spacing, frequency)[0]
        drape = Drape.over(ground, seen, frequency, 2 * speed / frequency)
        bottom = spacing * (grid.vp.shape[1] - 1)
        lowest = drape.level(drape.line[seen].min(), bottom)
        levels = spacing * np.arange(np.ceil(lowest / spacing) + 2)
        width = max(max(length, levels[-1]) / _STRIPS, spacing)
        edges = origin + sign * width * np.arange(np.ceil(length / width) + 1)
        slowness, fastest = [], []
        for ends in pairwise(ground.column_at(edges)):
            columns = np.arange(min(ends), max(ends) + 1)[:, np.newaxis]
            rows = np.rint(drape.z(drape.line[columns], levels) / spacing).astype(int)
            nodes = columns, np.clip(rows, ground.first_rows[columns], grid.vp.shape[1] - 1)
            vp = grid.vp[nodes]
            slowness.append(_slowness(vp, grid.vs[nodes]).max(axis=0))
            fastest.append(vp.max(axis=0))
            if grid.qp is not None:
                fastest[-1] *= np.sqrt(relaxation.limits(grid.qp[nodes].min(axis=0))[0])
        lines = np.interp((edges[1:] + edges[:-1]) / 2, ground.x, drape.line)
        summary = lines, np.array(slowness), np.array(fastest)
        return cls(ground, origin, sign, bool(side), drape, width, *summary)

    @property
    def levels(self) -> Floats:
        return self.ground.grid.spacing * np.arange(self.slowness.shape[1])

    def x(self, distance: ArrayLike) -> Floats:
        """The grid's x at a distance along the section."""
        return self.origin + self.sign * np.asarray(distance)

    def line_at(self, x: Floats) -> Floats:
        """z of the line that the rows follow."""
        return np.interp(x, self.ground.x, self.drape.line)

    def locate(self, points: Floats) -> Floats:
        """``(n, 2)`` distances and levels of positions in the grid."""
        level = self.drape.level(self.line_at(points[:, 0]), points[:, 1])
        return np.column_stack([self.sign * (points[:, 0] - self.origin), level])


def _slowness(vp: Floats, vs: Floats) -> Floats:
    return 1 / (_RAYLEIGH * np.where(vs > 0, vs, vp))


def felt_speeds(slowness: Floats, spacing: float, frequency: float) -> Floats:
    """The mean speed over a quarter of a wavelength beneath each node of a column.

    A wave does not feel the full slowness of a layer that is thinner than that (Joyner, Warrick
    and Fumal 1981), so such a layer need not set the mesh.
    """
    quarter = 0.25 / frequency
    tops = np.maximum(spacing * (np.arange(len(slowness) + 1) - 0.5), 0)
    tops[-1] += quarter / slowness[-1]
    times = np.concatenate([[0], np.cumsum(slowness * np.diff(tops))])
    return (np.interp(times[:-1] + quarter, times, tops) - tops[:-1]) / quarter
