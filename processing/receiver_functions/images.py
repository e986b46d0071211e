"""Cells under an array of stations, and the images that fill them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.formats.netcdf import read_grids, write_grids
from processing.formats.projection import headings
from processing.formats.text import AnyPath
from processing.receiver_functions.teleseisms import Ray, Station

if TYPE_CHECKING:
    import xarray

MOST_CELLS = 50_000_000

_WIDTH_PER_SIGMA = math.sqrt(8 * math.log(2))
_MARGIN = 60e3


@dataclass(frozen=True, eq=False)
class Grid:
    """Even cell centres in metres: east and north on the map ``crs``, and below sea level."""

    crs: str
    x: Floats
    y: Floats
    z: Floats

    @classmethod
    def under(
        cls,
        stations: Sequence[Station],
        *,
        cell: float = 15e3,
        layer: float = 1e3,
        max_depth: float = 120e3,
    ) -> "Grid":
        """Cells that reach past the stations, on an equidistant map about their middle.

        They are ``cell`` metres square and ``layer`` metres thick.
        """
        if not (1 <= cell < 1e7 and 0 < 2 * layer <= max_depth <= 1500e3):
            raise InputError("give cells of a metre or more, and a depth of two layers to 1500 km")
        for station in stations:
            if math.isnan(station.latitude + station.longitude):
                raise InputError(f"{station.name} has no position; set stla and stlo in its files")
        places = np.unique([(s.latitude, s.longitude) for s in stations], axis=0)
        middle = np.degrees(np.angle(np.exp(1j * np.radians(places)).sum(axis=0)))
        crs = f"+proj=aeqd +lat_0={middle[0]:.2f} +lon_0={middle[1]:.2f} +datum=WGS84"
        ends = [
            (math.floor((axis.min() - _MARGIN) / cell), math.ceil((axis.max() + _MARGIN) / cell))
            for axis in _project(crs, *places.T).T
        ]
        layers = round(min(max_depth / layer, MOST_CELLS))
        if (cells := layers * math.prod(high - low for low, high in ends)) > MOST_CELLS:
            raise InputError(f"{cells:,} cells are past the limit of {MOST_CELLS:,}; enlarge them")
        x, y = (cell * (np.arange(*limits) + 0.5) for limits in ends)
        return cls(crs, x, y, layer * (np.arange(layers) + 0.5))

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.x), len(self.y), len(self.z)

    @property
    def spacing(self) -> Floats:
        """Metres between centres along x, y and z."""
        return np.array([axis[1] - axis[0] for axis in (self.x, self.y, self.z)])

    def positions(self, stations: Sequence[Station]) -> Floats:
        """Where stations are on the map, ``(n, 2)``."""
        return _project(self.crs, *np.transpose([(s.latitude, s.longitude) for s in stations]))

    def headings(self, rays: Sequence[Ray]) -> Floats:
        """Unit vectors on the map towards each source. The map's north is true only mid-way."""
        rows = [(ray.station.longitude, ray.station.latitude, ray.back_azimuth) for ray in rays]
        if not np.isfinite(rows).all():
            raise InputError("every trace needs a station position and a back-azimuth; set baz")
        places = self.positions([ray.station for ray in rays])
        return headings(places, [ray.back_azimuth for ray in rays], self.crs)

    def indices(self, points: Floats) -> Floats:
        """Map positions ``(..., 2)`` in cells, with whole numbers at their centres."""
        return (points - [self.x[0], self.y[0]]) / self.spacing[:2]


@dataclass(frozen=True)
class Smoother:
    """A symmetric operator on the first two axes of an array. ``sigma`` is in cells."""

    sigma: tuple[float, ...]

    @classmethod
    def on(cls, grid: Grid, width: float) -> "Smoother":
        """A Gaussian on the map, ``width`` metres across at half its height."""
        if not 0 <= width <= 1e7:
            raise InputError(f"the smoothing is {width / 1000:g} km; give from 0 to 10,000")
        return cls(tuple(width / _WIDTH_PER_SIGMA / grid.spacing[:2]))

    def __call__(self, values: Floats | Integers) -> Floats:
        return ndimage.gaussian_filter(values, self.sigma, mode="constant", axes=(0, 1))

    @property
    def peak(self) -> float:
        """What is left in its own cell of a unit spike."""
        return float(self(np.ones((1, 1)))[0, 0])


@dataclass(frozen=True, eq=False)
class Image:
    """Values in cells, by name. ``fold`` is among them: how many earthquakes sample each cell."""

    grid: Grid
    values: Mapping[str, Floats]
    stations: Floats = field(default_factory=lambda: np.empty((0, 2)))
    notes: Mapping[str, Any] = field(default_factory=dict)

    def to_xarray(self) -> "xarray.Dataset":
        """The values on x, y and z, with the notes as attributes."""
        import xarray

        dataset = xarray.Dataset(
            {
                name: (("x", "y", "z"), values, {"units": "1"})
                for name, values in self.values.items()
            },
            coords={name: (name, getattr(self.grid, name), {"units": "m"}) for name in "xyz"},
            attrs={"crs": self.grid.crs, **self.notes},
        )
        dataset["z"].attrs["positive"] = "down"
        for name, axis in zip(("station_x", "station_y"), self.stations.T, strict=True):
            dataset[name] = ("station", axis, {"units": "m"})
        return dataset

    def write(self, path: AnyPath) -> None:
        """Write netCDF-3."""
        write_grids(path, self.to_xarray())

    @classmethod
    def read(cls, path: AnyPath) -> "Image":
        """Read what ``write`` wrote."""
        dataset = read_grids(path)
        notes, names = dict(dataset.attrs), set(dataset.variables)
        whole = {"fold", "x", "y", "z", "station_x", "station_y"} <= names and "crs" in notes
        if not (whole and {"amplitude", "dvs"} & names):
            raise InputError.at(path, "give an image that `rf ccp` or `rf scatter` wrote")
        return cls(
            Grid(notes.pop("crs"), *(dataset[name].to_numpy() for name in "xyz")),
            {str(name): item.to_numpy() for name, item in dataset.items() if item.ndim == 3},
            np.column_stack([dataset["station_x"], dataset["station_y"]]),
            notes,
        )


@lru_cache(maxsize=16)
def _projection(crs: str) -> Any:
    from pyproj import Proj

    return Proj(crs)


def _project(crs: str, latitude: ArrayLike, longitude: ArrayLike) -> Floats:
    return np.column_stack(
        _projection(crs)(np.ravel(longitude).tolist(), np.ravel(latitude).tolist())
    )
