"""A tomogram under a reflection line: the statics that it implies, and its section."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth import GridModel
from processing.errors import InputError
from processing.formats.model_nc import read_model
from processing.formats.text import AnyPath
from processing.reflection.bins import Bins
from processing.reflection.statics import elevation_statics
from processing.tomography.profile import Profile

_STEPS = 200
_MOST_BEYOND = 0.1
"""The share of its own size by which a line may overrun a model whose edge serves for it."""


@dataclass(frozen=True, eq=False)
class PlacedModel:
    """A volume, or a section with the ``profile`` on the map along which it runs."""

    model: GridModel
    profile: Profile = Profile((0.0, 0.0), (1.0, 0.0))  # noqa: RUF009

    @classmethod
    def read(cls, path: AnyPath) -> "PlacedModel":
        """A ``model.nc``, or the folder that ``shotpoint tomo`` wrote it in."""
        import xarray

        file = Path(path) / "model.nc" if Path(path).is_dir() else Path(path)
        model = read_model(file)
        with xarray.open_dataset(file, decode_times=False) as dataset:
            place = [dataset.attrs.get(f"profile_{key}") for key in ("origin_m", "direction")]
        if place[0] is None or place[1] is None:
            return cls(model)
        return cls(model, Profile(tuple(place[0]), tuple(place[1])))

    def statics(self, places: Floats, depth: float, datum: float, replacement: float) -> Floats:
        """Go down through the model for ``depth`` m, and on to the datum at ``replacement``."""
        plan = []
        for values, axis in zip(self._plan(places), self.model.axes, strict=False):
            plan.append(values.clip(axis[0], axis[-1]))
            if np.abs(values - plan[-1]).max() > _MOST_BEYOND * np.ptp(axis):
                raise InputError("the line runs far beyond the tomogram; check its coordinates")
        z = places[:, 2:] + depth * (np.arange(_STEPS) + 0.5) / _STEPS
        speeds = self.model.velocity_at(*(p[:, None] for p in plan), z.clip(*self.model.z[[0, -1]]))
        # The grid's ground may lie a little below a station: the first rock beneath serves.
        ground = np.isfinite(speeds)
        if not ground.any(axis=1).all():
            raise InputError(f"the tomogram has only air for {depth:g} m under part of the line")
        speeds = np.where(ground, speeds, speeds[np.arange(len(z)), ground.argmax(axis=1), None])
        slowing = depth * (np.mean(1 / speeds, axis=1) - 1 / replacement)
        return elevation_statics(places, datum, replacement) - slowing

    def under(self, bins: Bins) -> GridModel:
        """The model along a track, whose distances are its x."""
        model = self.model
        at = (*(values[:, None] for values in self._plan(bins.centres)), model.z)
        velocity = model.velocity_at(*at)
        if np.isnan(velocity).all():
            raise InputError("the line misses the tomogram; check its coordinates")
        coverage = GridModel(model.axes, model.covered.astype(float)).velocity_at(*at) >= 0.5
        return GridModel((bins.distances, model.z), velocity, coverage.astype(float))

    def _plan(self, points: Floats) -> list[Floats]:
        return [self.profile.along(points)] if len(self.model.axes) == 2 else [*points[:, :2].T]
