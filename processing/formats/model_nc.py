"""Gridded models as netCDF: ``velocity`` and ``coverage`` on ``x``, (``y``), ``z``."""

import re
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.earth import GridModel
from processing.errors import InputError, require
from processing.formats.netcdf import read_grids, write_grids
from processing.formats.plausibility import FASTEST, SLOWEST
from processing.formats.text import AnyPath

if TYPE_CHECKING:
    import xarray

_UNIT = re.compile(r"(?:(?P<kilo>km|kilomet(?:er|re)s?)|m|met(?:er|re)s?)(?:/s|[ .]s\^?-1)?")


def write_model(
    path: AnyPath,
    model: GridModel,
    *,
    extra: Mapping[str, tuple[Floats | Integers, str]] | None = None,
    attributes: Mapping[str, Any] | None = None,
    horizons: Mapping[str, Floats] | None = None,
) -> None:
    """Write a model as netCDF. A file of the same name is replaced, once the new one is whole.

    ``extra`` names more values at the nodes, each with its units; ``attributes`` are the file's.
    ``horizons`` gives the depths of named surfaces over each column, as ``horizon_NAME``.
    """
    dataset = model.to_xarray().assign_attrs(attributes or {})
    for name, (values, units) in (extra or {}).items():
        dataset[name] = (model.dimensions, values, {"units": units})
    for name, depths in (horizons or {}).items():
        variable = "horizon_" + re.sub(r"\W", "_", name, flags=re.ASCII)
        dataset[variable] = (model.dimensions[:-1], depths, {"units": "m"})
    write_grids(path, dataset)


def read_model(path: AnyPath, variable: str = "velocity") -> GridModel:
    """Read a model from netCDF. Its axes may come in any order or direction, and in m or km.

    ``variable`` names the velocity to take, such as a tomogram's ``"start_velocity"``.
    """
    return model_of(read_grids(path), path, variable)


def model_of(dataset: "xarray.Dataset", path: AnyPath, variable: str = "velocity") -> GridModel:
    """The model in a data set that was read from ``path``."""
    names = sorted(map(str, dataset[variable].dims)) if variable in dataset else []
    if names not in (["x", "z"], ["x", "y", "z"]) or not set(names) <= set(dataset.coords):
        raise InputError.at(path, f"a model needs a variable `{variable}` on coordinates x, (y), z")
    values = partial(in_metres, dataset)
    try:
        coverage = values("coverage") if "coverage" in dataset else None
        return GridModel(tuple(map(values, names)), _speeds(variable, values(variable)), coverage)
    except InputError as error:
        raise InputError.at(path, str(error)) from None


def in_metres(dataset: "xarray.Dataset", name: str) -> Floats:
    """A length in metres, or a speed in metres a second."""
    units = str(dataset[name].attrs.get("units", "m"))
    if not (unit := _UNIT.fullmatch(units.strip().lower())):
        raise InputError(f"{name} is in {units[:40]!r}; use m or km, and m/s or km/s")
    require(dataset[name].dtype.kind in "fiu", f"{name} holds text; it needs numbers")
    return np.asarray(dataset[name], float) * (1000.0 if unit["kilo"] else 1.0)


def read_extras(path: AnyPath) -> dict[str, Floats]:
    """The other values that a model's file holds at its nodes, such as ``hits``."""
    dataset = read_grids(path)
    return {
        "_".join(str(name).split()): np.asarray(item, float)
        for name, item in dataset.drop_vars(["velocity", "coverage"], errors="ignore").items()
        if item.dims == dataset["velocity"].dims and item.dtype.kind in "fiu"
    }


def _speeds(name: str, velocity: Floats) -> Floats:
    known = velocity[~np.isnan(velocity)]
    require(len(known), f"{name} is NaN everywhere; only air may be")
    span = f"{name} runs from {known.min():g} to {known.max():g} m/s"
    require(known.min() > 0 and np.isfinite(known.max()), f"{span}; mark air and gaps with NaN")
    require(SLOWEST < np.median(known) < FASTEST, f"{span}; set its `units` to m/s or km/s")
    return velocity
