"""The depths that ``process`` gives for an interface, as ``moho.csv`` and ``horizons.csv`` hold."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np

from acquisition.survey import Line
from processing.arrays import Flags, Floats, Integers, Labels
from processing.formats.tables import read_table
from processing.tomography import Interface

_STEPS = 2.5
"""Points that lie more than so many of their usual steps apart have a gap between them."""
_GAPS = (0.02, 0.1)
"""Shares of a line: less is never a gap, and more always is."""


@dataclass(frozen=True)
class Depths:
    """A row for each point. Lengths are metres, and depths are below sea level.

    ``kind`` is ``line`` or ``fan``, and ``name`` says which. ``sigma`` is NaN if none was stated.
    """

    kind: Labels
    name: Labels
    places: Floats
    depth: Floats
    sigma: Floats

    @classmethod
    def read(cls, path: Path, horizon: str | None = None) -> "Depths":
        """The rows of a file, or those of one ``horizon`` in it. A missing file has none."""
        if not path.exists():
            return cls.none()
        columns = ["kind", "name", "x_m", "y_m", "depth_m"]
        table = read_table(path, columns, known=["sigma_m", "horizon"], quiet=True)
        places = np.column_stack([table.numbers("x_m"), table.numbers("y_m")])
        numbers = table.numbers("depth_m"), table.numbers("sigma_m", np.nan)
        depths = cls(table.text("kind"), table.text("name"), places, *numbers)
        return depths if horizon is None else depths.select(table.text("horizon") == horizon)

    @classmethod
    def held(cls, line: str, interface: Interface) -> "Depths":
        """The nodes of a line's interface that its picks hold."""
        count, places = len(interface.depth), np.column_stack([interface.x, interface.y])
        names = np.full(count, "line"), np.full(count, line)
        return cls(*names, places, interface.depth, interface.sigma).select(interface.held)

    @classmethod
    def none(cls) -> "Depths":
        return cls(np.empty(0, str), np.empty(0, str), np.empty((0, 2)), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.depth)

    def select(self, rows: Flags | Integers) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    def on(self, line: Line) -> Self:
        """The points that a line gave, from its start to its end."""
        rows = np.flatnonzero((self.kind == "line") & (self.name == line.name))
        return self.select(rows[np.argsort(line.along(self.places[rows]), kind="stable")])

    def stretches(self, line: Line) -> list[Self]:
        """A line's points, split wherever they leave a gap."""
        own = self.on(line)
        if len(own) < 2:
            return [own] if len(own) else []
        steps = np.diff(line.along(own.places))
        widest = np.clip(_STEPS * np.median(steps), *np.multiply(_GAPS, line.length))
        parts = np.split(np.arange(len(own)), np.flatnonzero(steps > widest) + 1)
        return [own.select(rows) for rows in parts]

    def length(self, line: Line) -> float:
        """How much of a line has a depth."""
        ends = (line.along(part.places[[0, -1]]) for part in self.stretches(line))
        return float(sum(np.ptp(pair.clip(0, line.length)) for pair in ends))
