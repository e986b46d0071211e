"""Arrival times, with the geometry that gives them meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, Labels, freeze

if TYPE_CHECKING:
    import xarray

__all__ = ["FIRST", "Picks"]

FIRST = "first"
"""The phase of a first break, whichever wave it is."""

_FIRST: Any = FIRST
_UNKNOWN: Any = np.nan
_NO_FILE: Any = ""
_NO_TRACE: Any = -1


@dataclass(frozen=True, eq=False)
class Picks:
    """A table of arrival times. A single value given for a column serves every row.

    Attributes
    ----------
    shot, station : names.
    source, receiver : (picks, 3) positions: x, y, z in metres, z down.
    time : seconds after the shot, unreduced.
    sigma : standard uncertainty in seconds; NaN where none is known.
    phase : ``"first"`` for a first break, or a name such as ``"PmP"``.
    file, trace : the trace that was picked, counted from 0; ``""`` and -1 where unknown.
    """

    shot: Labels
    station: Labels
    source: Floats
    receiver: Floats
    time: Floats
    sigma: Floats = _UNKNOWN
    phase: Labels = _FIRST
    file: Labels = _NO_FILE
    trace: Integers = _NO_TRACE

    def __post_init__(self) -> None:
        rows = (int(np.size(self.time)),)
        for name in ("shot", "station", "phase", "file"):
            freeze(self, name, str, rows)
        for name in ("time", "sigma"):
            freeze(self, name, float, rows)
        for name in ("source", "receiver"):
            freeze(self, name, float, (*rows, 3))
        freeze(self, "trace", np.int64, rows)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def offsets(self) -> Floats:
        """Horizontal distance from source to receiver, in metres."""
        return np.hypot(*(self.receiver - self.source)[:, :2].T)

    def select(self, which: ArrayLike) -> "Picks":
        """The rows that a mask or a list of indices chooses."""
        rows = np.asarray(which, None if np.size(which) else int)
        return Picks(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def concatenate(cls, parts: Iterable["Picks"]) -> "Picks":
        """The rows of all the parts, in order. No parts give an empty table."""
        names = np.empty(0, str)
        tables = [cls(names, names, np.zeros(3), np.zeros(3), np.empty(0)), *parts]
        return cls(*(np.concatenate([getattr(t, f.name) for t in tables]) for f in fields(cls)))

    def to_xarray(self) -> "xarray.Dataset":
        """A data set along the dimension ``pick``."""
        import xarray

        columns = {column.name: getattr(self, column.name) for column in fields(self)}
        return xarray.Dataset(
            {name: (("pick", "axis")[: array.ndim], array) for name, array in columns.items()},
            coords={"axis": ["x", "y", "z"]},
        )


def numbered(points: Floats) -> Labels:
    """Names for unnamed points: 1, 2, 3... in order of position."""
    return (np.unique(points, axis=0, return_inverse=True)[1].ravel() + 1).astype(str)
