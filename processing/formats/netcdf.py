"""Values on x, (y), z as netCDF, which is how models and images are kept."""

from pathlib import Path
from typing import TYPE_CHECKING

from processing.errors import InputError
from processing.formats.output import result_file
from processing.formats.text import AnyPath, require_file
from processing.formats.versions import require_version

if TYPE_CHECKING:
    import xarray

VERSION = 1

_VERSION_KEY = "shotpoint_format_version"  # Other people's files have a `version` of their own.


def write_grids(path: AnyPath, dataset: "xarray.Dataset") -> None:
    """Write netCDF-3, which every reader opens. Grids are kept in single precision."""
    grids = (name for name, item in dataset.items() if item.ndim > 1 and item.dtype == float)
    single = {name: {"dtype": "f4"} for name in grids}
    marked = dataset.assign_attrs({_VERSION_KEY: VERSION})
    with result_file(path, force=True) as draft:
        marked.to_netcdf(draft, engine="scipy", encoding=single)


def read_grids(path: AnyPath) -> "xarray.Dataset":
    """Whatever a file has on x, (y), z, in that order, with each axis rising and z down."""
    import xarray

    require_file(path)
    try:
        dataset = xarray.load_dataset(Path(path), decode_times=False, decode_timedelta=False)
    except (IndexError, KeyError, OSError, TypeError, ValueError):
        problem = "this is damaged or not a netCDF-3 file; netCDF-4 needs `pip install netCDF4`"
        with Path(path).open("rb") as file:
            if file.read(4) in (b"CDF\1", b"CDF\2"):
                problem = "this netCDF file is truncated or damaged; copy it again"
        raise InputError.at(path, problem) from None
    require_version(path, dataset.attrs.pop(_VERSION_KEY, None), VERSION)
    names = [name for name in "xyz" if name in dataset.coords and name in dataset.dims]
    if "z" in names and dataset["z"].attrs.get("positive") == "up":
        dataset["z"] = dataset["z"].copy(data=-dataset["z"].to_numpy())
    return dataset.sortby(names).transpose(*names, ...)
