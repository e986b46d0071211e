"""The depth of the Moho, read from images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.errors import InputError
from processing.receiver_functions.images import Grid, Image
from processing.receiver_functions.teleseisms import Station

AVERAGE = "average"


@dataclass(frozen=True, eq=False)
class MohoMaps:
    """Metres below sea level, ``(x, y)``, by the name of each image's method; NaN where unseen."""

    grid: Grid
    depths: dict[str, Floats]
    stations: Floats

    def under(self, stations: Sequence[Station]) -> dict[str, Floats]:
        """Each map's depth at some stations."""
        points = self.grid.positions(stations)
        return {name: _sample(self.grid, depth, points) for name, depth in self.depths.items()}


def map_moho(
    images: Sequence[Image], *, between: tuple[float, float] = (20e3, 70e3), min_fold: float = 1.0
) -> MohoMaps:
    """The strongest conversion of a CCP image, or the steepest rise in Vs of a scattering one.

    It is sought ``between`` two depths in metres. The maps share the first image's cells. Two or
    more also give their ``average``.
    """
    grid, depths = images[0].grid, dict[str, Floats]()
    centres = np.stack(np.meshgrid(grid.x, grid.y, indexing="ij"), axis=-1)
    for number, image in enumerate(images, start=1):
        if image.grid.crs != grid.crs:
            raise InputError("the images are on different maps; make both from the same stations")
        name = str(image.notes.get("method", "image"))
        name += f"_{number}" if name in depths else ""
        depths[name] = _sample(image.grid, _pick(image, between, min_fold), centres)
    if len(depths) > 1:
        depths[AVERAGE] = np.mean(list(depths.values()), axis=0)
    return MohoMaps(grid, depths, images[0].stations)


def _pick(image: Image, between: tuple[float, float], min_fold: float) -> Floats:
    z, fold = image.grid.z, image.values["fold"]
    if "amplitude" in image.values:
        strength = np.nan_to_num(image.values["amplitude"])
    else:
        z, fold, strength = (z[1:] + z[:-1]) / 2, fold[..., 1:], np.diff(image.values["dvs"])
    levels = np.flatnonzero((z[1:-1] >= between[0]) & (z[1:-1] <= between[1])) + 1
    if not len(levels):
        raise InputError(
            f"the image, which ends at {z[-1] / 1000:.0f} km, has no level between "
            f"{between[0] / 1000:g} and {between[1] / 1000:g} km; search elsewhere"
        )
    best = levels[strength[..., levels].argmax(axis=-1)][..., np.newaxis]
    above, peak, below = (np.take_along_axis(strength, best + k, -1)[..., 0] for k in (-1, 0, 1))
    seen = (peak > np.maximum(above, 0)) & (peak >= below)
    seen &= np.take_along_axis(fold, best, -1)[..., 0] >= min_fold
    if "amplitude" in image.values:  # the vertex of a parabola
        whole = 2 * (2 * peak - above - below)
    else:  # A step inside a cell is shared between its top and its base: take their centroid.
        above, below = np.maximum(above, 0), np.maximum(below, 0)
        whole = above + peak + below
    return z[best[..., 0]] + (below - above) / np.where(seen, whole, np.nan) * (z[1] - z[0])


def _sample(grid: Grid, depth: Floats, points: Floats) -> Floats:
    """Bilinear among the cells that have a depth, where those have half the weight."""
    places = np.moveaxis(grid.indices(points), -1, 0)
    total, weight = (
        ndimage.map_coordinates(values, places, order=1, mode="grid-constant")
        for values in (np.nan_to_num(depth), np.isfinite(depth).astype(float))
    )
    return total / np.where(weight >= 0.5, weight, np.nan)
