"""One quantity at the nodes of a regular map."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, freeze
from processing.errors import InputError

if TYPE_CHECKING:
    import xarray

MOST_NODES = 36_000_000

_EAST = ("easting", "x")
_NORTH = ("northing", "y")
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}


def require_size(rows: float, columns: float, remedy: str) -> None:
    """Refuse a map too large to transform, before any memory is spent on it."""
    if not rows * columns <= MOST_NODES:
        raise InputError(
            f"{columns:.0f} by {rows:.0f} nodes is past the limit of {MOST_NODES:,}; {remedy}"
        )


@dataclass(frozen=True, eq=False)
class Map:
    """A gridded field or image.

    Attributes
    ----------
    values : (rows, columns) from the south-west corner, in ``units``; NaN where blank.
    origin : easting and northing of the first node, in metres.
    spacing : metres between columns, and between rows.
    rotation : degrees by which the rows turn anticlockwise from east, about the origin.
    crs : the projection's name, if it is known.
    """

    values: Floats
    origin: tuple[float, float] = (0.0, 0.0)
    spacing: tuple[float, float] = (1.0, 1.0)
    rotation: float = 0.0
    units: str = ""
    crs: str = ""

    def __post_init__(self) -> None:
        freeze(self, "values", float)
        if self.values.ndim != 2 or min(self.values.shape) < 2:
            raise InputError("a map needs two or more rows and columns")
        require_size(self.values.shape[0], self.values.shape[1], "cut it into tiles")
        if not (np.isfinite([*self.origin, *self.spacing, self.rotation]).all()):
            raise InputError("a map needs a finite origin, spacing and rotation")
        if min(self.spacing) <= 0:
            raise InputError("a map needs a positive spacing")
        if np.isinf(self.values).any():
            raise InputError("a map cannot hold infinite values; mark blanks with NaN")
        if self.blank.all():
            raise InputError("every node of the map is blank")

    @property
    def blank(self) -> Flags:
        return np.isnan(self.values)

    def with_values(self, values: ArrayLike, units: str | None = None) -> "Map":
        """Other values at the same nodes."""
        return replace(self, values=values, units=self.units if units is None else units)  # type: ignore[arg-type]

    def turn(self, along: ArrayLike, across: ArrayLike) -> tuple[Floats, Floats]:
        """The east and north parts of a vector given along and across the rows."""
        cos, sin = np.cos(np.radians(self.rotation)), np.sin(np.radians(self.rotation))
        a, b = np.asarray(along, float), np.asarray(across, float)
        return cos * a - sin * b, sin * a + cos * b

    def position(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """Easting and northing at indices, which need not be whole."""
        east, north = self.turn(
            np.multiply(column, self.spacing[0]), np.multiply(row, self.spacing[1])
        )
        return self.origin[0] + east, self.origin[1] + north

    def nodes(self) -> tuple[Floats, Floats]:
        """Easting and northing of every node."""
        rows, columns = self.values.shape
        return self.position(np.arange(rows)[:, np.newaxis], np.arange(columns))

    def at(self, easting: ArrayLike, northing: ArrayLike) -> Floats:
        """Values between the nodes, bilinear; NaN outside the map and beside its blanks."""
        from scipy.ndimage import map_coordinates

        east, north = np.subtract(easting, self.origin[0]), np.subtract(northing, self.origin[1])
        across, along = self.turn(north, east)  # Mirrored, the turn runs backward.
        # Rounding keeps a point that lies on a node clear of the blank, or the edge, beside it.
        index = np.round([across / self.spacing[1], along / self.spacing[0]], 6)
        flat = index.reshape(2, -1)
        values = map_coordinates(np.nan_to_num(self.values), flat, order=1, cval=np.nan)
        near_blank = map_coordinates(self.blank.astype(np.float32), flat, order=1) > 0
        return np.where(near_blank, np.nan, values).reshape(index.shape[1:])

    def to_xarray(self) -> "xarray.DataArray":
        """The map as Harmonica and Verde hold it. A rotated one has 2-D coordinates."""
        import xarray

        east, north = self.nodes()
        metres = {"units": "m"}
        dims = ("y", "x") if self.rotation else ("northing", "easting")
        coords = (
            {"easting": (dims, east, metres), "northing": (dims, north, metres)}
            if self.rotation
            else {"easting": (dims[1], east[0], metres), "northing": (dims[0], north[:, 0], metres)}
        )
        attrs = {key: text for key, text in (("units", self.units), ("crs", self.crs)) if text}
        return xarray.DataArray(self.values, coords, dims, name="field", attrs=attrs)

    @classmethod
    def from_xarray(cls, array: "xarray.DataArray") -> "Map":
        """From evenly spaced ``easting`` and ``northing``, or ``x`` and ``y``, in any order."""
        array = array.squeeze(drop=True)
        east, north = (_coordinate(array, names) for names in (_EAST, _NORTH))
        if array.ndim != 2:
            raise InputError(f"{array.name} has {array.ndim} dimensions; a map has two")
        if east.ndim == 1:
            array = array.sortby([north.name, east.name]).transpose(north.dims[0], east.dims[0])
        x, y = (
            _METRES.get(str(axis.attrs.get("units")).lower(), 1.0)
            * np.asarray(array[axis.name].broadcast_like(array).transpose(*array.dims), float)
            for axis in (east, north)
        )
        rows, columns = array.shape
        along = complex(x[0, -1] - x[0, 0], y[0, -1] - y[0, 0]) / (columns - 1)
        across = complex(x[-1, 0] - x[0, 0], y[-1, 0] - y[0, 0]) / (rows - 1)
        grid = cls(
            np.asarray(array, float),
            (float(x[0, 0]), float(y[0, 0])),
            (abs(along), abs(across)),
            round(float(np.angle(along, deg=True)), 9),
            str(array.attrs.get("units", "")),
            str(array.attrs.get("crs", "")),
        )
        even_x, even_y = grid.nodes()
        if not np.hypot(even_x - x, even_y - y).max() < 0.05 * min(grid.spacing):
            raise InputError("the nodes are not evenly spaced; grid them with `fields grid`")
        return grid


def _coordinate(array: "xarray.DataArray", names: tuple[str, ...]) -> "xarray.DataArray":
    own = {str(name).lower(): name for name in array.coords}
    found = next((array[own[name]] for name in names if name in own), None)
    if found is None or "degree" in str(found.attrs.get("units", "")):
        raise InputError(
            "a map needs coordinates easting and northing, or x and y, in metres; "
            "`fields grid` projects longitude and latitude"
        )
    return found
