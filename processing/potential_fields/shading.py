"""A map lit as if it were a landscape."""

import numpy as np

from processing.earth.maps import Map
from processing.errors import InputError
from processing.potential_fields.filling import fill_blanks

_USUAL_SLOPE = 0.4


def sun_shade(
    grid: Map, *, azimuth: float = 315.0, elevation: float = 45.0, relief: float | None = None
) -> Map:
    """Lambert's brightness, from 0 to 1, under a sun at these angles in degrees.

    ``relief`` is metres of height for each unit of the map. By default it makes the median
    slope 0.4, whatever the units.
    """
    if not (0 <= elevation <= 90 and np.isfinite(azimuth)):
        raise InputError("the sun needs an azimuth, and an elevation from 0 to 90 degrees")
    across, along = np.gradient(fill_blanks(grid.values), *grid.spacing[::-1])
    east, north = grid.turn(along, across)
    slope = np.hypot(east, north)
    if relief is None:
        sloping = slope[~grid.blank & (slope > 0)]
        relief = _USUAL_SLOPE / float(np.median(sloping)) if sloping.size else 1.0
    sunward = east * np.sin(np.radians(azimuth)) + north * np.cos(np.radians(azimuth))
    facing = np.sin(np.radians(elevation)) - relief * sunward * np.cos(np.radians(elevation))
    brightness = np.maximum(facing, 0) / np.hypot(1, relief * slope)
    return grid.with_values(np.where(grid.blank, np.nan, brightness), "")
