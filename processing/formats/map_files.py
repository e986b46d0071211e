"""Maps in and out, in whichever format a file turns out to hold."""

import re
import struct
import zlib
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from processing.earth.maps import Map, require_size
from processing.errors import InputError
from processing.extras import from_extra
from processing.formats.gxf import read_gxf, write_gxf
from processing.formats.netcdf import read_grids
from processing.formats.tables import write_table
from processing.formats.text import AnyPath, require_file
from processing.formats.xyz import Points, read_xyz

if TYPE_CHECKING:
    import xarray

_GEOSOFT_HEAD = struct.Struct("<5i")  # bytes a value, sign, two sizes, ordering
_GEOSOFT_BYTES = (1, 2, 4, 8, 1025, 1026, 1028, 1032)
_SURFER = (b"DSAA", b"DSBB", b"DSRB")


def read_map(path: AnyPath, *, column: str | None = None) -> Map:
    """Read netCDF, GXF, a Geosoft grid, or XYZ points that lie on a grid.

    ``column`` names the values, where a file has several.
    """
    found = _read(path, column)
    grid = found.as_map() if isinstance(found, Points) else found
    if grid is None:
        problem = "the points are not on an even grid in metres"
        raise InputError.at(path, f"{problem}; make one with `shotpoint fields grid`")
    return grid


def read_points(path: AnyPath, *, column: str | None = None) -> Points:
    """Read XYZ points, or the nodes of any map. Longitude and latitude are projected."""
    found = _read(path, column)
    if isinstance(found, Points):
        return found
    east, north = found.nodes()
    return Points(east.ravel(), north.ravel(), found.values.ravel(), found.units, found.crs)


def write_map(path: AnyPath, grid: Map) -> None:
    """Write ``.nc``, ``.gxf``, or ``.csv`` or ``.xyz``, by the name's ending."""
    ending = Path(path).suffix.lower()
    if ending == ".nc":
        grid.to_xarray().to_netcdf(Path(path), engine="scipy")
    elif ending == ".gxf":
        write_gxf(path, grid)
    elif ending in (".csv", ".xyz"):
        east, north = (axis.ravel() for axis in grid.nodes())
        name = "_".join(["value", *re.findall(r"\w+", grid.units.replace("/", "_per_"))])
        name += "_units" if name.endswith("_per_m") else ""  # or it would read back as metres
        write_table(path, {"x_m": east, "y_m": north, name: grid.values.ravel()})
    else:
        raise InputError.at(Path(path).name, "end a map's name with .nc, .gxf, .csv or .xyz")


def _read(path: AnyPath, column: str | None) -> Map | Points:
    require_file(path)
    with Path(path).open("rb") as file:
        head = file.read(2**14)
    if head.startswith((b"CDF", b"\x89HDF")):
        return _read_netcdf(path, column)
    if head.startswith(_SURFER):
        raise InputError.at(path, "this is a Surfer grid; export it as netCDF, GXF or XYZ")
    if len(head) >= 512 and _GEOSOFT_HEAD.unpack_from(head)[0] in _GEOSOFT_BYTES:
        return _read_geosoft(path, head)
    if Path(path).suffix.lower() == ".gxf" or {b"#POINTS", b"#ROWS"} <= set(head.upper().split()):
        return read_gxf(path)
    return read_xyz(path, column)


def _read_geosoft(path: AnyPath, head: bytes) -> Map:
    harmonica = from_extra("harmonica", "fields", "reading a Geosoft grid")
    _, _, columns, rows, _ = _GEOSOFT_HEAD.unpack_from(head)
    try:
        require_size(rows, columns, "cut it into tiles")
        return Map.from_xarray(harmonica.load_oasis_montaj_grid(path))
    except (InputError, NotImplementedError) as error:
        raise InputError.at(path, str(error)) from None
    except (IndexError, UnboundLocalError, ValueError, zlib.error):
        problem = "this Geosoft grid is cut short or damaged; copy or export it again"
        raise InputError.at(path, problem) from None


def _read_netcdf(path: AnyPath, name: str | None) -> Map | Points:
    dataset = read_grids(path)
    maps = [str(key) for key, item in dataset.items() if item.squeeze().ndim == 2]
    if not maps:
        raise InputError.at(path, "no variable here has two dimensions; a map needs one")
    if name not in maps and (name is not None or len(maps) > 1):
        raise InputError.at(path, f"choose one of {', '.join(maps)} with --column")
    array = dataset[name or maps[0]].squeeze(drop=True)
    try:
        return _geographic(array) or Map.from_xarray(array)
    except InputError as error:
        raise InputError.at(path, str(error)) from None


def _geographic(array: "xarray.DataArray") -> Points | None:
    """The nodes of a map that has only longitude and latitude; None for any other."""

    def axis(side: str, names: tuple[str, str]) -> "xarray.DataArray | None":
        for name in array.dims:
            units = str(array[name].attrs.get("units", ""))
            if str(name).lower() in names or ("degree" in units and side in units):
                return array[name].broadcast_like(array).transpose(*array.dims)
        return None

    longitude, latitude = axis("east", ("lon", "longitude")), axis("north", ("lat", "latitude"))
    if longitude is None or latitude is None:
        return None
    x, y, values = (np.asarray(part, float).ravel() for part in (longitude, latitude, array))
    return Points.from_degrees(x, y, values, str(array.attrs.get("units", "")))
