"""Projected and geographic positions, brought onto one map."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from acquisition.plan.schema import Point
from acquisition.plan.source import Source

if TYPE_CHECKING:
    import pyproj

GEOGRAPHIC = "EPSG:4326"

_MOST_STRETCH = 0.02
"""A map that stretches distances changes every velocity by as much."""


class Map:
    """The plan's ``crs``, or else the UTM zone of the first geographic position that it meets."""

    def __init__(self, crs: str | None, source: Source) -> None:
        self.crs = crs
        self._source = source
        self._named = crs is not None
        self._kinds: set[bool] = set()
        self._transformer = None if crs is None else self._projection(crs)

    def place(self, point: Point) -> tuple[float, float]:
        """Metres east and north; ``ValueError`` for a point that the map cannot hold."""
        self._kinds.add(point.x_m is None)
        if len(self._kinds) > 1 and not self._named:
            raise ValueError(
                "the plan mixes metres and degrees; say which map the metres are on, "
                'as in crs = "EPSG:32617"'
            )
        if point.x_m is not None and point.y_m is not None:
            return point.x_m, point.y_m
        assert point.latitude is not None and point.longitude is not None
        if self._transformer is None:
            zone = int((point.longitude + 180) % 360 // 6) + 1
            self.crs = f"EPSG:{(32600 if point.latitude >= 0 else 32700) + zone}"
            self._transformer = self._projection(self.crs)
        x, y = self._transformer.transform(point.longitude, point.latitude)
        if not np.isfinite([x, y]).all():
            raise ValueError(f"this lies outside {self.crs}; check the signs, or set crs")
        scales = self._scales(point.longitude, point.latitude)
        stretch = max(scales.tissot_semimajor - 1, 1 - scales.tissot_semiminor)
        if stretch > _MOST_STRETCH:
            raise ValueError(
                f"{self.crs} distorts distances here by {stretch:.0%}; check the signs, or set "
                "crs to a projection made for this place"
            )
        return x, y

    @cached_property
    def _scales(self) -> Callable[[float, float], Any]:
        import pyproj

        return pyproj.Proj(self.crs).get_factors

    def _projection(self, name: str) -> "pyproj.Transformer":
        import pyproj

        advice = 'name a projection in metres, such as "EPSG:32617" for UTM zone 17 north'
        try:
            crs = pyproj.CRS(name)
        except pyproj.exceptions.CRSError:
            raise self._source.error(f"{name!r} is not known; {advice}", "crs") from None
        if not crs.is_projected or crs.axis_info[0].unit_name != "metre":
            raise self._source.error(f"{name!r} is not in metres; {advice}", "crs")
        return pyproj.Transformer.from_crs(GEOGRAPHIC, crs, always_xy=True)
