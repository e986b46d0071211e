"""Scattered points to a map, with Verde."""

import numpy as np
from scipy.spatial import Delaunay

from processing.earth.maps import Map, require_size
from processing.errors import InputError
from processing.extras import from_extra
from processing.formats.xyz import Points

_MOST_SPLINE_POINTS = 2000
_MOST_SPLINE_WORK = 1e9
_SLIVER = 3


def grid_points(points: Points, *, spacing: float | None = None, reach: float | None = None) -> Map:
    """A map with nodes ``spacing`` metres apart, blank farther than ``reach`` from any point.

    Points are first averaged in each cell, which keeps dense lines from aliasing. A biharmonic
    spline joins the averages; if they are many, cubic patches do, within their convex hull.
    By default there are about four nodes to a point, and the reach spans the usual gaps.
    """
    verde = from_extra("verde", "fields", "gridding")
    known = np.isfinite(points.values)
    places = np.column_stack([points.easting[known], points.northing[known]])
    _require_area(places, "the points lie along one line; a map needs them spread over an area")
    extent = np.ptp(places, axis=0)
    if spacing is None:
        spacing = float(f"{np.sqrt(extent.prod() / len(places)) / 2:.2g}")
    if not (1e-6 <= spacing < np.inf and (reach is None or reach > 0)):
        raise InputError("the spacing and the reach must be positive numbers of metres")
    first = np.floor(places.min(axis=0) / spacing + 1e-9)
    columns, rows = np.ceil(places.max(axis=0) / spacing - 1e-9) - first + 1
    require_size(rows, columns, "widen the spacing")
    east, north = spacing * first
    frame = Map(np.zeros((int(rows), int(columns))), (float(east), float(north)), (spacing,) * 2)

    # In units of cells from the first node, the spline is as well conditioned at any scale.
    cells = places / spacing - first
    averager = verde.BlockReduce("mean", spacing=1, region=(-0.5, columns - 0.5, -0.5, rows - 0.5))
    centres, means = averager.filter(tuple(cells.T), points.values[known])
    _require_area(np.transpose(centres), "so wide a spacing leaves too few cells; narrow it")
    few = len(means) <= _MOST_SPLINE_POINTS and len(means) * rows * columns <= _MOST_SPLINE_WORK
    gridder = verde.Chain(
        [("trend", verde.Trend(1)), ("rest", verde.Spline() if few else verde.Cubic())]
    ).fit(centres, means)
    row, column = np.indices(frame.values.shape, float)
    triangles = Delaunay(np.transpose(centres))
    longest = _longest_sides(triangles)
    # For survey lines the median is their separation, however closely each is sampled.
    within = float(np.median(longest)) if reach is None else reach / spacing
    near = verde.distance_mask(centres, within, coordinates=(column, row))
    if not few:  # The slivers along a hull join points too far apart to say what lies between.
        patch = triangles.find_simplex(np.stack([column, row], axis=-1))
        near &= longest[patch] <= _SLIVER * max(within, np.median(longest))
    values = np.full(near.shape, np.nan)
    if not near.any():
        raise InputError("no node is within reach of a point; lengthen the reach")
    values[near] = gridder.predict((column[near], row[near]))
    return Map(values, frame.origin, frame.spacing, units=points.units, crs=points.crs)


def _require_area(places: np.ndarray, problem: str) -> None:
    if len(places) < 4 or np.linalg.matrix_rank(places - places.mean(axis=0), rtol=1e-7) < 2:
        raise InputError(problem)


def _longest_sides(triangles: Delaunay) -> np.ndarray:
    corners = triangles.points[triangles.simplices]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
