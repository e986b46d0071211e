"""Any gridded volume, ready to be cut: a CCP stack, a scattering image, a tomogram."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.errors import InputError
from processing.formats.netcdf import read_grids
from processing.formats.text import AnyPath
from processing.plotting.models import VELOCITY_LABEL

if TYPE_CHECKING:
    import xarray

_SUPPORT = ("fold", "coverage")
_LOOKS = {  # label, the factor that brings values to it, and colours
    "velocity": (VELOCITY_LABEL, 1e-3, "Spectral"),
    "amplitude": ("Ps amplitude", 1.0, "RdBu_r"),
    "dvp": ("Change in Vp (%)", 100.0, "RdBu"),
    "dvs": ("Change in Vs (%)", 100.0, "RdBu"),
    "drho": ("Change in density (%)", 100.0, "RdBu"),
    "fold": ("Fold", 1.0, "magma_r"),
    "coverage": ("Coverage (m of ray)", 1.0, "magma_r"),
}


@dataclass(frozen=True, eq=False)
class Field:
    """Values as they are shown. ``grid.velocity`` holds them, whatever they are."""

    grid: GridModel
    label: str
    colours: str
    limits: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Volume:
    """Fields on one grid. ``support`` is the fold or the coverage, where there is one."""

    fields: Mapping[str, Field]
    support: Field | None
    stations: Floats

    @classmethod
    def read(cls, path: AnyPath) -> "Volume":
        dataset = read_grids(path)
        try:
            return cls.of(dataset)
        except InputError as error:
            raise InputError.at(path, str(error)) from None

    @classmethod
    def of(cls, dataset: "xarray.Dataset") -> "Volume":
        """Every variable on x, (y), z."""
        axes = ("x", "y", "z") if "y" in dataset.dims else ("x", "z")
        names = [str(name) for name, item in dataset.items() if item.dims == axes]
        if not names or not set(axes) <= set(dataset.coords):
            raise InputError("nothing here lies on coordinates x, (y), z; give a model or an image")
        places = tuple(
            dataset[axis].to_numpy() * (1000.0 if dataset[axis].attrs.get("units") == "km" else 1.0)
            for axis in axes
        )
        support = next((name for name in _SUPPORT if name in names), None)
        weight = None if support is None else dataset[support].to_numpy()
        fields = {name: _field(name, dataset[name], places, weight) for name in names}
        shown = {name: field for name, field in fields.items() if name != support} or fields
        stations = [dataset.get(name, np.empty(0)) for name in ("station_x", "station_y")]
        return cls(shown, fields.get(support or ""), np.column_stack(stations))

    @property
    def grid(self) -> GridModel:
        return next(iter(self.fields.values())).grid

    def track(self, through: Floats, azimuth: float) -> Floats:
        """The ends, on the grid's edges, of a line through a point, in degrees from north."""
        heading = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
        edges = np.array([axis[[0, -1]] for axis in self.grid.axes[:2]]).T
        inset = 1e-6 * np.ptp(edges, axis=0)
        point = np.clip(through, edges[0] + 1e4 * inset, edges[1] - 1e4 * inset)
        with np.errstate(divide="ignore"):
            reach = np.sort((edges + np.outer([1, -1], inset) - point) / heading, axis=0)
        return point + np.outer([reach[0].max(), reach[1].min()], heading)


def _field(
    name: str, item: "xarray.DataArray", axes: tuple[Floats, ...], weight: Floats | None
) -> Field:
    units = str(item.attrs.get("units", ""))
    label, factor, colours = _LOOKS.get(name.removeprefix("true_"), (f"{name} {units}", 1.0, ""))
    label = f"Input: {label.lower()}" if name.startswith("true_") else label
    grid = GridModel(axes, item.to_numpy() * (1.0 if units.startswith("km") else factor), weight)
    seen = grid.velocity[grid.covered]
    low, high = np.percentile(seen, [1, 99]) if len(seen) else (0.0, 1.0)
    colours = colours or ("RdBu" if low < 0 else "viridis")
    if colours.startswith("RdBu"):
        # The direct P wave at the top of a radial stack would drown all that lies below it.
        deeper = grid.velocity[grid.covered & (grid.z > grid.z[0] + 0.08 * np.ptp(grid.z))]
        high = np.percentile(np.abs(deeper), 99) if len(deeper) else 1.0
        low = -high
    return Field(grid, label, colours, (float(low), float(high if high > low else low + 1)))
