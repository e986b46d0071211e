"""The ground's elevation, along a line or over a map."""

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.tables import read_table
from processing.formats.text import AnyPath

_ALIASES = {"distance": "x_m", "z": "elevation_m", "height": "elevation_m"}


def read_ground(path: AnyPath) -> Floats:
    """Rows of ``(x, elevation)`` or ``(x, y, elevation)`` in metres, with or without a header."""
    table = read_table(path, ("x_m", "elevation_m"), _ALIASES, known=("y_m",), headless=True)
    named = [name for name in ("x_m", "y_m", "elevation_m") if name in table]
    names = named if table.headed else list(table.columns)
    if len(names) not in (2, 3) or len(table) < 2:
        raise InputError.at(path, "the ground needs two or more rows of x_m, (y_m,) elevation_m")
    return np.column_stack([table.measures(name) for name in names])
