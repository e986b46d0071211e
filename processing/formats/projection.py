"""Longitude and latitude to and from metres."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError

_DEGREES = "EPSG:4326"


def project(points: Floats) -> Floats:
    """Rows of longitude, latitude and z as metres: UTM, or for a wide spread, about the first."""
    from pyproj import Proj

    longitude, latitude, z = points.T
    if np.ptp(longitude) < 9 and np.abs(latitude).max() < 84:
        zone = int((np.median(longitude) + 180) // 6) % 60 + 1
        projection = Proj(proj="utm", zone=zone, south=np.median(latitude) < 0, ellps="WGS84")
    else:
        projection = Proj(proj="aeqd", lon_0=longitude[0], lat_0=latitude[0], ellps="WGS84")
    return np.column_stack([*projection(longitude.tolist(), latitude.tolist()), z])


def unproject(points: Floats, crs: Any) -> Floats:
    """Rows of x, y and z in a coordinate system that pyproj knows, as longitude, latitude and z."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    x, y, z = points.T
    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        return np.column_stack([*transformer.transform(x.tolist(), y.tolist(), errcheck=True), z])
    except ProjError:
        problem = f"the positions cannot be read as coordinates in {str(crs)[:80]!r}"
        raise InputError(f"{problem}; name their system, such as EPSG:32617") from None


def reproject(points: Floats, crs: Any, wanted: Any) -> Floats:
    """Map positions ``(n, 2)`` in one coordinate system, as positions in another."""
    return np.column_stack(_transformer(crs, wanted).transform(*points.T.tolist()))


def headings(points: Floats, azimuths: ArrayLike, crs: Any) -> Floats:
    """Unit vectors on a map at ``(n, 2)`` points, for azimuths in degrees from true north."""
    from pyproj import Geod

    longitude, latitude = reproject(points, crs, _DEGREES).T.tolist()
    ahead = Geod(ellps="WGS84").fwd(
        longitude, latitude, np.ravel(azimuths).tolist(), [1e3] * len(points)
    )
    step = reproject(np.transpose(ahead[:2]), _DEGREES, crs) - points
    return step / np.linalg.norm(step, axis=1, keepdims=True)


@lru_cache(maxsize=32)
def _transformer(crs: Any, wanted: Any) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(crs, wanted, always_xy=True)


def is_geographic(points: Floats) -> bool:
    """Whether the first two columns are within the range of longitude and latitude."""
    return bool((np.abs(points[:, :2]) <= (360, 90)).all())


def look_like_degrees(points: Floats, within: float) -> bool:
    """Whether points have more decimals than metres would, and span less than ``within``."""
    plan = points[:, :2]
    if not (len(plan) and is_geographic(points) and plan.all()):
        return False
    return bool(np.abs(plan - np.round(plan, 3)).max() > 1e-9 and np.ptp(plan, 0).max() < within)
