"""A netCDF model as an Earth: ``velocity``, with any other properties and horizons beside it."""

from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.earth.gridded import GriddedEarth
from processing.errors import InputError, require, warn
from processing.formats.model_nc import in_metres, model_of
from processing.formats.netcdf import read_grids
from processing.formats.text import AnyPath

if TYPE_CHECKING:
    import xarray

_HORIZON = "horizon_"
_PROPERTIES = ("vs", "density", "qp", "qs")
_MISNAMED = {"rho": "density", "rhob": "density", "vs_m_s": "vs", "vs_km_s": "vs", "q": "qp and qs"}
_GRAMS = ("g/cm3", "g/cm^3", "g/cc", "g cm-3", "t/m3", "t/m^3")
_VP_VS = 1.2, 50.0
_DENSITIES = 300.0, 15_000.0
_LEAST_Q = 5.0


def read_earth(path: AnyPath) -> GriddedEarth:
    """Read ``velocity`` and, if they are there, ``vs``, ``density``, ``qp``, ``qs`` and horizons.

    Properties lie on the velocity's axes, or on some of them. A ``horizon_NAME`` is a depth below
    sea level on x, or on x and y.
    """
    dataset = read_grids(path)
    model = model_of(dataset, path)
    try:
        properties, horizons = _properties(dataset, model), _horizons(dataset, model)
    except InputError as error:
        raise InputError.at(path, str(error)) from None
    for name in map(str, dataset):
        if meant := _MISNAMED.get(name.lower()):
            warn(path, f"`{name}` is not read; call it {meant}")
    rock = ~np.isnan(model.velocity)
    if gaps := np.count_nonzero(np.logical_or.accumulate(rock, axis=-1) & ~rock):
        warn(path, f"{gaps:,} nodes under the ground are NaN; each takes the nearest one's rock")
    return GriddedEarth(model, properties, horizons)


def _spread(dataset: "xarray.Dataset", name: str, values: Floats, axes: tuple[str, ...]) -> Floats:
    """A variable's ``values`` on all of some axes."""
    item = dataset[name]
    require({*item.dims} <= {*axes}, f"{name} must be on {', '.join(axes)}")
    missing = tuple(number for number, axis in enumerate(axes) if axis not in item.dims)
    return np.broadcast_to(np.expand_dims(values, missing), [dataset.sizes[a] for a in axes])


def _properties(dataset: "xarray.Dataset", model: GridModel) -> dict[str, Floats]:
    found = {}
    for name in map(str, dataset):
        if (key := name.lower()) in _PROPERTIES:
            require(dataset[name].dtype.kind in "fiu", f"{name} holds text; it needs numbers")
            values = in_metres(dataset, name) if key == "vs" else np.asarray(dataset[name], float)
            if str(dataset[name].attrs.get("units", "")).strip().lower() in _GRAMS:
                values = 1000 * values
            values = _spread(dataset, name, values, model.dimensions)
            found[key] = np.where(np.isnan(model.velocity), np.nan, values)
    vs = found.get("vs", np.full_like(model.velocity, np.nan))
    for key, values in found.items():
        if key == "vs":
            low, high = model.velocity / _VP_VS[1], model.velocity / _VP_VS[0]
            bad = ((vs < low) & (vs != 0)) | (vs > high)
            remedy = "keep Vp/Vs from {:g} to {:g}, or give 0 for water".format(*_VP_VS)
            remedy += ", and set its `units` to m/s or km/s"
        elif key == "density":
            bad = (values < _DENSITIES[0]) | (values > _DENSITIES[1])
            remedy = "give kg/m^3, or set its `units` to g/cm^3"
        else:
            bad = ((values < _LEAST_Q) | np.isinf(values)) & ((vs != 0) | (key == "qp"))
            remedy = f"give a finite Q of {_LEAST_Q:g} or more"
        if bad.any():
            node = tuple(np.argwhere(bad)[0])
            axes = zip(model.dimensions, model.axes, node, strict=True)
            place = ", ".join(f"{name} = {axis[index]:g}" for name, axis, index in axes)
            raise InputError(f"{key} is {values[node]:g} at {place} m; {remedy}")
    return found


def _horizons(dataset: "xarray.Dataset", model: GridModel) -> dict[str, Floats]:
    found = {}
    for name in map(str, dataset):
        if name.lower().startswith(_HORIZON):
            sign = -1 if dataset[name].attrs.get("positive") == "up" else 1
            depths = _spread(dataset, name, sign * in_metres(dataset, name), model.dimensions[:-1])
            top, bottom = model.z[[0, -1]]
            require(
                np.any((depths >= top) & (depths <= bottom)),
                f"{name} is nowhere within the model; give depths from {top:g} to {bottom:g} m",
            )
            found[name[len(_HORIZON) :]] = depths
    return found
