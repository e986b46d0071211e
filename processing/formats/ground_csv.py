"""The ground's elevation, along a line or over a map."""

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.tables import read_table
from processing.formats.text import AnyPath

_ALIASES = {"distance": "x_m", "z": "elevation_m", "height": "elevation_m"}
_BY_POSITION = {2: ("x_m", "elevation_m"), 3: ("x_m", "y_m", "elevation_m")}


def read_ground(path: AnyPath) -> Floats:
    """Rows of ``(x, elevation)`` or ``(x, y, elevation)`` in metres, with or without a header."""
    table = read_table(path, ("x_m", "elevation_m"), _ALIASES, known=("y_m",), headless=True)
    if not table.headed and (order := _BY_POSITION.get(len(table.columns))):
        table = table.use(dict(zip(table.columns, order, strict=True)))
    names = [name for name in _BY_POSITION[3] if name in table]
    if len(names) < 2 or len(table) < 2:
        raise InputError.at(path, "the ground needs two or more rows of x_m, (y_m,) elevation_m")
    return np.column_stack([table.measures(name) for name in names])
