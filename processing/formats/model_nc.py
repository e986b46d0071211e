"""Gridded models as netCDF: ``velocity`` and ``coverage`` on ``x``, (``y``), ``z``."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.earth import GridModel
from processing.errors import InputError
from processing.formats.text import AnyPath

if TYPE_CHECKING:
    import xarray

_SCALES = {"m": 1.0, "km": 1000.0, "m/s": 1.0, "km/s": 1000.0, "m s-1": 1.0, "km s-1": 1000.0}


def write_model(
    path: AnyPath,
    model: GridModel,
    extra: Mapping[str, tuple[Floats | Integers, str]] | None = None,
    attributes: Mapping[str, Any] | None = None,
) -> None:
    """Write netCDF-3, which every reader opens. ``extra`` names more values and their units."""
    dataset = model.to_xarray().assign_attrs(attributes or {})
    for name, (values, units) in (extra or {}).items():
        dataset[name] = (model.dimensions, values, {"units": units})
    single = {name: {"dtype": "f4"} for name, item in dataset.items() if item.dtype == float}
    dataset.to_netcdf(Path(path), engine="scipy", encoding=single)


def read_grids(path: AnyPath) -> "xarray.Dataset":
    """Whatever a file has on x, (y), z, in that order, with each axis rising and z down."""
    import xarray

    Path(path).open("rb").close()  # A missing file is not a malformed one.
    try:
        dataset = xarray.load_dataset(Path(path), decode_times=False, decode_timedelta=False)
    except (IndexError, KeyError, OSError, TypeError, ValueError):
        problem = "this is damaged or not a netCDF-3 file; netCDF-4 needs `pip install netCDF4`"
        raise InputError.at(path, problem) from None
    names = [name for name in "xyz" if name in dataset.coords and name in dataset.dims]
    if "z" in names and dataset["z"].attrs.get("positive") == "up":
        dataset["z"] = dataset["z"].copy(data=-dataset["z"].to_numpy())
    return dataset.sortby(names).transpose(*names, ...)


def read_model(path: AnyPath, variable: str = "velocity") -> GridModel:
    """Read a model. Its axes may come in any order or direction, and in m or km."""
    dataset = read_grids(path)
    names = sorted(map(str, dataset[variable].dims)) if variable in dataset else []
    if names not in (["x", "z"], ["x", "y", "z"]) or not set(names) <= set(dataset.coords):
        raise InputError.at(path, f"a model needs a variable `{variable}` on coordinates x, (y), z")

    def values(name: str) -> Floats:
        units = str(dataset[name].attrs.get("units", "m")).lower()
        if units not in _SCALES:
            raise InputError(f"{name} is in {units}; use m or km, and m/s or km/s")
        return _SCALES[units] * np.asarray(dataset[name], float)

    try:
        coverage = values("coverage") if "coverage" in dataset else None
        return GridModel(tuple(map(values, names)), values(variable), coverage)
    except InputError as error:
        raise InputError.at(path, str(error)) from None
