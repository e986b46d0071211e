"""Velocity at the nodes of a regular grid."""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, freeze, require_axis
from processing.errors import InputError

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False)
class GridModel:
    """A gridded section or volume.

    Attributes
    ----------
    axes : node coordinates in metres, ``(x, z)`` or ``(x, y, z)``, z down from sea level.
    velocity : m/s at each node, indexed like ``axes``; NaN in air.
    coverage : metres of ray that each node answers for; None if no rays were traced.
    """

    axes: tuple[Floats, ...]
    velocity: Floats
    coverage: Floats | None = None

    def __post_init__(self) -> None:
        if len(self.axes) not in (2, 3):
            raise InputError("GridModel.axes must be (x, z) or (x, y, z)")
        for name, axis in zip(self.dimensions, self.axes, strict=True):
            require_axis(axis, f"GridModel axis {name}")
        shape = tuple(len(axis) for axis in self.axes)
        freeze(self, "velocity", float, shape)
        if self.coverage is not None:
            freeze(self, "coverage", float, shape)

    @property
    def dimensions(self) -> tuple[str, ...]:
        return ("x", "z") if len(self.axes) == 2 else ("x", "y", "z")

    @property
    def x(self) -> Floats:
        return self.axes[0]

    @property
    def z(self) -> Floats:
        return self.axes[-1]

    @property
    def covered(self) -> Flags:
        """The nodes that rays reach; all of the ground if none were traced."""
        ground = np.isfinite(self.velocity)
        return ground if self.coverage is None else ground & (self.coverage > 0)

    def velocity_at(self, *coordinates: ArrayLike) -> Floats:
        """Velocity at ``x, (y,) z``, linear between nodes; NaN in air and outside the grid."""
        return self.interpolate(self.velocity, *coordinates)

    def section(self, track: ArrayLike) -> "GridModel":
        """A volume cut along the map positions ``(n, 2)``; x is the distance along that track."""
        corners = np.asarray(track, float)
        if len(self.axes) != 3 or corners.ndim != 2 or corners.shape[1] != 2:
            raise InputError("a section needs a 3-D model, and a track of (x, y) positions")
        run = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        if not 0 < run[-1] < 1e5 * np.diff(self.x).min():
            raise InputError("a track needs two or more distinct positions, near the model")
        along = np.linspace(0, run[-1], int(np.ceil(run[-1] / np.diff(self.x).min())) + 1)
        places = (*(np.interp(along, run, axis)[:, np.newaxis] for axis in corners.T), self.z)
        velocity = self.interpolate(self.velocity, *places)
        if np.isnan(velocity).all():
            (west, east), (south, north) = self.x[[0, -1]], self.axes[1][[0, -1]]
            raise InputError(
                f"the track misses the model, which has x from {west:.0f} to {east:.0f} m "
                f"and y from {south:.0f} to {north:.0f} m"
            )
        if self.coverage is None:
            return GridModel((along, self.z), velocity)
        coverage = np.nan_to_num(self.interpolate(self.coverage, *places))
        return GridModel((along, self.z), velocity, coverage)

    def depth_slice(self, z: float) -> tuple[Floats, Flags]:
        """A volume's velocity at one level, ``(x, y)``, and where rays cover it."""
        if len(self.axes) != 3 or not self.z[0] <= z <= self.z[-1]:
            raise InputError(
                f"a slice needs a 3-D model, and an elevation within it "
                f"({0 - self.z[-1]:g} to {0 - self.z[0]:g} m)"
            )
        places = (self.x[:, np.newaxis], self.axes[1], z)
        velocity = self.interpolate(self.velocity, *places)
        return velocity, np.isfinite(velocity) & (self.interpolate(self.covered, *places) >= 0.5)

    def interpolate(self, values: Floats | Flags, *coordinates: ArrayLike) -> Floats:
        """Any values at the nodes, taken at points. NaN corners may have up to half the weight."""
        cells, shares = [], []
        for axis, wanted in zip(self.axes, coordinates, strict=True):
            place = np.interp(np.asarray(wanted, float), axis, np.arange(len(axis)), np.nan, np.nan)
            cells.append(np.minimum(np.nan_to_num(place).astype(int), len(axis) - 2))
            shares.append(place - cells[-1])
        total = weight = np.zeros(())
        for corner in product((0, 1), repeat=len(cells)):
            value = values[tuple(cell + far for cell, far in zip(cells, corner, strict=True))]
            own = np.isfinite(value)
            for share, far in zip(shares, corner, strict=True):
                own = own * (share if far else 1 - share)
            total, weight = total + own * np.nan_to_num(value), weight + own
        return total / np.where(weight >= 0.5, weight, np.nan)

    def to_xarray(self) -> "xarray.Dataset":
        """A data set of ``velocity`` and, if there is any, ``coverage``."""
        import xarray

        dataset = xarray.Dataset(
            {"velocity": (self.dimensions, self.velocity, {"units": "m/s"})},
            coords={
                name: (name, axis, {"units": "m"})
                for name, axis in zip(self.dimensions, self.axes, strict=True)
            },
        )
        dataset["z"].attrs["positive"] = "down"
        if self.coverage is not None:
            dataset["coverage"] = (self.dimensions, self.coverage, {"units": "m"})
        return dataset
