"""An Earth that is known at the nodes of a grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Flags, Floats
from processing.earth.density import WATER_DENSITY, nafe_drake
from processing.earth.elastic import WATER_Q, Materials, usual_q, usual_vs
from processing.earth.grid import GridModel
from processing.earth.interface import Earth


@dataclass(frozen=True, eq=False)
class GriddedEarth(Earth):
    """Linear between nodes, and constant beyond them. A section does not vary across its line.

    Attributes
    ----------
    model : the P velocity. A node that is NaN takes the values of the nearest that is not.
    properties : any of ``vs`` (m/s, 0 in water), ``density`` (kg/m^3), ``qp`` and ``qs`` at the
        same nodes. The usual laws supply what is missing or NaN.
    horizons : by name, z of the top of a layer at each column of nodes; NaN where it is absent.
    origin, direction : the map position of a section's x = 0, and the unit vector of its x.
    relief : an Earth whose surface replaces the model's own, which is where its air ends.
    """

    model: GridModel
    properties: Mapping[str, Floats] = field(default_factory=dict)
    horizons: Mapping[str, Floats] = field(default_factory=dict)
    origin: tuple[float, float] = (0.0, 0.0)
    direction: tuple[float, float] = (1.0, 0.0)
    relief: Earth | None = None

    def surface(self, points: ArrayLike) -> Floats:
        """z of the ground at ``(n, 2)`` map positions."""
        return self.relief.surface(points) if self.relief else self._on_map(self._tops, points)

    def base(self, points: ArrayLike) -> Floats:
        """z of the last row of nodes."""
        return np.full(np.shape(points)[:-1], self.model.z[-1])

    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s; NaN in air."""
        air = np.asarray(z) < self.surface(np.stack(np.broadcast_arrays(x, y), axis=-1))
        return np.where(air, np.nan, self._at("vp", x, y, z))

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """The grid's own properties, and the usual ones where it has none."""
        vp = self.velocity_at(x, y, z)

        def given(name: str, usual: ArrayLike) -> Floats:
            own = self._at(name, x, y, z) if name in self._nodes else np.full_like(vp, np.nan)
            return np.where(np.isnan(vp), np.nan, np.where(np.isnan(own), usual, own))

        # Between water and rock a point is one or the other, and never a mud of next to no Vs.
        water = given("water", 0) > 0.5
        vs = np.where(water, 0, vp * given("vs_vp", usual_vs(vp) / vp))
        density = given("density", np.where(water, WATER_DENSITY, nafe_drake(vp)))
        qp, qs = np.where(water, WATER_Q, usual_q(vs))
        return Materials(vp, vs, density, given("qp", qp), given("qs", qs))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the horizons."""
        return tuple(self.horizons)

    def horizon(self, name: str, points: ArrayLike) -> Floats:
        """z of a horizon at ``(n, 2)`` map positions; NaN where it is absent."""
        if name not in self.names:
            return super().horizon(name, points)
        return np.maximum(self._on_map(self.horizons[name], points), self.surface(points))

    def inside(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Flags:
        """Which of some points lie under this horizon, and above the next."""
        points = np.stack(np.broadcast_arrays(x, y), axis=-1)
        top = self.horizon(name, points)
        z = np.asarray(z, float)
        within = np.asarray(z >= top)
        deeper = np.nanmean(self.horizons[name])
        for other, depths in self.horizons.items():
            base = self.horizon(other, points)
            lower = (base > top) | ((base == top) & (np.nanmean(depths) > deeper))
            within &= ~(lower & (z >= base))
        return within

    def place(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, ...]:
        """The model's own x, or x and y, at map positions."""
        if len(self.model.axes) == 3:
            return np.asarray(x, float), np.asarray(y, float)
        (east, north), (to_east, to_north) = self.origin, self.direction
        return (np.subtract(x, east) * to_east + np.subtract(y, north) * to_north,)

    def _at(self, name: str, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        return self._interpolate(self._nodes[name], *self.place(x, y), z)

    def _on_map(self, values: Floats, points: ArrayLike) -> Floats:
        x, y = np.moveaxis(np.asarray(points, float)[..., :2], -1, 0)
        columns = np.broadcast_to(values[..., np.newaxis], self.model.velocity.shape)
        return self._interpolate(columns, *self.place(x, y), self.model.z[0])

    def _interpolate(self, values: Floats, *places: ArrayLike) -> Floats:
        pairs = zip(places, self.model.axes, strict=True)
        return self.model.interpolate(values, *(np.clip(at, a[0], a[-1]) for at, a in pairs))

    @cached_property
    def _nodes(self) -> dict[str, Floats]:
        """Values that are fit to interpolate, carried on into the air and the gaps."""
        vp = self.model.velocity
        nodes = {"vp": vp, **self.properties}
        if (vs := nodes.pop("vs", None)) is not None:
            nodes |= {"water": 1.0 * (vs == 0), "vs_vp": np.where(vs > 0, vs / vp, np.nan)}
            if "qs" in nodes:
                nodes["qs"] = np.where(vs == 0, np.nan, nodes["qs"])
        if not np.isnan(vp).any():
            return nodes
        steps = [np.diff(axis).mean() for axis in self.model.axes]
        nearest = ndimage.distance_transform_edt(np.isnan(vp), steps, False, True)
        return {name: values[tuple(nearest)] for name, values in nodes.items()}

    @cached_property
    def _tops(self) -> Floats:
        """z of the first node of rock in each column, with the steps between rows smoothed out."""
        rock, z = ~np.isnan(self.model.velocity), self.model.z
        nearest = ndimage.distance_transform_edt(~rock.any(axis=-1), None, False, True)
        rows = np.argmax(rock, axis=-1)[tuple(nearest)]
        smooth = ndimage.gaussian_filter(1.0 * rows, 1.5, mode="nearest")
        return np.interp(np.clip(smooth, rows - 0.5, rows + 0.5).round(9), np.arange(len(z)), z)
