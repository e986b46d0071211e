"""Velocity at the nodes of a regular grid."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from processing.arrays import Floats, freeze, require_axis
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
