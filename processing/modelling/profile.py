"""Any model file as the elastic ground along one straight line."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth import Earth, LayeredModel, LayeredVolume
from processing.earth.density import SEA_VP, is_water
from processing.earth.elastic import WATER_Q, Materials, usual_q
from processing.earth.gridded import GriddedEarth
from processing.errors import InputError, require, warn
from processing.formats.earth_nc import read_earth
from processing.formats.model_files import model_file, read_velocity_model
from processing.formats.text import AnyPath
from processing.waves.attenuation import LEAST_Q

_VP_VS = 1.2, 50.0
_LEAST_SEA = 0.1
"""The share of a grid's columns that must look like sea, lest it be a patch of wet soil."""


@dataclass(frozen=True, eq=False)
class Profile(Earth):
    """An Earth along a straight line, with x the distance along it. Water stays water.

    Attributes
    ----------
    earth : Earth
    span : tuple of float
        The least and greatest x that the model describes, in metres.
    origin, direction : tuple of float
        The map position of x = 0, and the unit vector of x.
    vp_vs, qp, qs : float, optional
        In place of the Earth's own, in all rock. One Q implies the other, with Qp twice Qs.
    """

    earth: Earth
    span: tuple[float, float] = (-math.inf, math.inf)
    origin: tuple[float, float] = (0.0, 0.0)
    direction: tuple[float, float] = (1.0, 0.0)
    vp_vs: float | None = None
    qp: float | None = None
    qs: float | None = None

    def __post_init__(self) -> None:
        low, high = _VP_VS
        ordinary = self.vp_vs is None or low <= self.vp_vs <= high
        require(ordinary, f"Vp/Vs is {self.vp_vs}; give one from {low:g} to {high:g}")
        for q in self._q or ():
            require(LEAST_Q <= q < math.inf, f"a Q would be {q:g}; waves need {LEAST_Q:g} or more")

    def surface(self, points: ArrayLike) -> Floats:
        """z of the ground, or of the sea, at ``(n, 2)`` positions of which only x matters."""
        return self.earth.surface(self._on_map(np.asarray(points)[..., 0]))

    def base(self, points: ArrayLike) -> Floats:
        """z beneath which nothing more is described."""
        return self.earth.base(self._on_map(np.asarray(points)[..., 0]))

    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity in m/s; NaN in air."""
        return self.materials_at(x, y, z).vp

    def materials_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Materials:
        """The Earth's own properties, except those that are assumed."""
        east, north = np.moveaxis(self._on_map(x), -1, 0)
        vp, vs, density, qp, qs = self.earth.materials_at(east, north, z)
        water = vs == 0
        if self.vp_vs:
            vs = np.where(water, 0, vp / self.vp_vs)
            if isinstance(self.earth, GriddedEarth) and not {"qp", "qs"} & {*self.earth.properties}:
                qp, qs = usual_q(vs)
        if self._q:
            qp, qs = (q + 0 * vp for q in self._q)
        return Materials(vp, vs, density, np.where(water, WATER_Q, qp), qs)

    @property
    def _q(self) -> tuple[float, float] | None:
        if self.qs is None:
            return None if self.qp is None else (self.qp, self.qp / 2)
        return 2 * self.qs if self.qp is None else self.qp, self.qs

    def _on_map(self, x: ArrayLike) -> Floats:
        return np.multiply.outer(np.asarray(x, float), self.direction) + self.origin


def read_profile(
    path: AnyPath,
    *,
    track: ArrayLike | None = None,
    vp_vs: float | None = None,
    qp: float | None = None,
    qs: float | None = None,
) -> Profile:
    """Read ``model.nc``, ``v.in``, a folder that holds one, or a table of depth and velocity.

    Parameters
    ----------
    path : str or Path
    track : (2, 2) array_like, optional
        For a volume: two map positions in metres, from the first of which x runs to the second.
    vp_vs, qp, qs : float, optional
        Assumed for all rock, in place of the file's own or the usual ones.
    """
    file = model_file(path)
    model = read_earth(file) if file.suffix.lower() == ".nc" else read_velocity_model(file)
    if isinstance(model, GriddedEarth):
        earth: Earth = _flooded_grid(model, file)
        x, volume = model.model.x, len(model.model.axes) == 3
    else:
        assert isinstance(model, LayeredModel)
        earth = LayeredVolume.extrude(_flooded_layers(model), np.zeros(2), np.array([1.0, 0.0]))
        x, volume = model.x, False
    profile = Profile(earth, (float(x[0]), float(x[-1])), vp_vs=vp_vs, qp=qp, qs=qs)
    if not volume:
        if track is not None:
            raise InputError.at(path, "this is a section already; leave out --track")
        return profile
    if track is None:
        raise InputError.at(path, "this is a volume; say where to cut it with --track")
    ends = np.asarray(track, float)
    require(ends.shape == (2, 2), "waves need a straight track; give its two ends as x1,y1,x2,y2")
    assert isinstance(model, GriddedEarth)
    cut = model.model.section(ends)
    inside = cut.x[~np.isnan(cut.velocity).all(axis=1)]
    direction = tuple((ends[1] - ends[0]) / cut.x[-1])
    return replace(profile, span=tuple(inside[[0, -1]]), origin=(*ends[0],), direction=direction)


def _flooded_layers(model: LayeredModel) -> LayeredModel:
    """The same layers, with the first as water if it has the sea's speed and level."""
    first, *others = model.rocks
    speeds = np.array([model.vp_top[0], model.vp_bottom[0]])
    if others and is_water(first.vp_vs, speeds, model.depth[0]):
        first = replace(first, vp_vs=math.inf)
    return replace(model, rocks=(first, *others))


def _flooded_grid(earth: GriddedEarth, path: AnyPath) -> GriddedEarth:
    """A grid that gives no Vs, with water where it has the sea's speed from sea level down."""
    vp, z = earth.model.velocity, earth.model.z
    air = np.isnan(vp)
    wet = np.logical_and.accumulate(air | ((vp >= SEA_VP[0]) & (vp <= SEA_VP[1])), axis=-1) & ~air
    at_sea_level = np.abs(z[np.argmin(air, axis=-1)]) <= np.diff(z).min()
    wet &= (at_sea_level & ~wet[..., -1])[..., np.newaxis]
    if "vs" in earth.properties or np.mean(wet.sum(axis=-1) > 1) < _LEAST_SEA:
        return earth
    warn(path, "its top has the sea's speed and level, so it is water; to overrule this, add `vs`")
    return replace(earth, properties={**earth.properties, "vs": np.where(wet, 0, np.nan)})
