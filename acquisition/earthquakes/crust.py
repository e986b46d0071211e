"""The true crust: flat layers over a Moho with relief."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import RBFInterpolator

from acquisition.earthquakes import schema
from processing.arrays import Floats
from processing.earth.column import Column, birch_density
from processing.receiver_functions import Grid, Ray, Station

_FLANK = 0.5
"""A belt's sides slope over this share of its width."""


class Crust:
    """Depths are metres below sea level, and positions are on the map of ``grid``."""

    def __init__(self, keys: schema.Earth, stations: Sequence[Station]) -> None:
        self.keys = keys
        self.grid = Grid.under(stations, cell=100e3, layer=50e3)
        self.width = float(np.ptp(self.grid.positions(stations), axis=0).max())
        known = {(point.latitude, point.longitude): 1000 * point.depth_km for point in keys.moho}
        known = known or {(stations[0].latitude, stations[0].longitude): 1000 * (keys.moho_km or 0)}
        depths = list(known.values())
        self._limits = min(depths), max(depths)
        self._regional = RBFInterpolator(
            self._on_map([*known]), depths, kernel="linear", smoothing=1
        )
        self._axes = [self._on_map(belt.through) for belt in keys.belts]

    def moho(self, points: Floats) -> Floats:
        """The Moho's depth at ``(n, 2)`` positions."""
        depth = np.clip(self._regional(points), *self._limits)
        for belt, inside in zip(self.keys.belts, self.shares(points), strict=True):
            depth += inside * (1000 * belt.moho_km - depth)
        return depth

    def shares(self, points: Floats) -> list[Floats]:
        """For each belt, 1 on its floor, a half at its edge, and 0 beyond its flanks."""
        return [
            np.sin(np.pi / 2 * np.clip(0.5 + (0.5 - widths) / _FLANK, 0, 1)) ** 2
            for widths in self.widths_from_axes(points)
        ]

    def widths_from_axes(self, points: Floats) -> list[Floats]:
        """How far points lie from each belt's axis, in that belt's widths."""
        return [
            np.min([_distance(points, *ends) for ends in pairwise(axis)], axis=0)
            / (1e3 * belt.width_km)
            for belt, axis in zip(self.keys.belts, self._axes, strict=True)
        ]

    def crossed_by(self, ray: Ray) -> Column:
        """The layers under the station, with the Moho where this ray's Ps wave leaves it."""
        station, heading = self.grid.positions([ray.station]), self.grid.headings([ray])
        offset = 0.0
        for _ in range(3):
            column = self._column(self.moho(station + offset * heading)[0], ray.station.elevation)
            offset = float(column.conversion_offset(ray.slowness, column.top[-1]))
        return column

    def _column(self, moho: float, elevation: float) -> Column:
        layers = self.keys.layers
        bases = np.minimum([1000 * (layer.base_km or np.inf) for layer in layers[:-1]], moho)
        vp = np.array([1000 * layer.vp_km_s for layer in layers])
        return Column(
            np.append(0, np.maximum(bases + elevation, 0)),
            vp,
            vp / [layer.vp_vs for layer in layers],
            np.array(
                [k.density_kg_m3 or birch_density(v) for k, v in zip(layers, vp, strict=True)]
            ),
        )

    def _on_map(self, places: Sequence[tuple[float, float]]) -> Floats:
        return self.grid.positions([Station("", *place) for place in places])


def _distance(points: Floats, start: Floats, end: Floats) -> Floats:
    step = end - start
    share = np.clip((points - start) @ step / (step @ step + 1e-9), 0, 1)
    return np.linalg.norm(points - start - np.outer(share, step), axis=1)
