"""The Earth under an array: flat layers over a Moho with relief."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.interpolate import NearestNDInterpolator, RBFInterpolator

from acquisition.plan import array_schema
from acquisition.plan.teleseisms import Belt
from acquisition.survey import Station
from processing.arrays import Floats
from processing.earth import LayeredVolume, Rock
from processing.earth.column import birch_density

Projection = Callable[[Sequence[tuple[float, float]]], Floats]
"""From pairs of latitude and longitude to ``(n, 2)`` map positions."""

_FLANK = 0.5
"""A belt's sides slope over this share of its width."""
_MARGIN = 100e3
_BASE = 300e3
_FINEST, _MOST_VALUES = 1e3, 1e6
"""The least metres between the lattice's nodes, and the most depths that it holds."""


def build_earth(
    keys: array_schema.Earth, stations: Sequence[Station], on_map: Projection
) -> tuple[LayeredVolume, dict[str, Belt]]:
    """The layers, with the ground at the nearest station's level; and the belts by name."""
    places = np.array([station.position for station in stations])
    low, high = places[:, :2].min(axis=0) - _MARGIN, places[:, :2].max(axis=0) + _MARGIN
    cell = max(np.sqrt(np.prod(high - low) * (len(keys.layers) + 1) / _MOST_VALUES), _FINEST)
    x, y = (np.arange(first, last + cell, cell) for first, last in zip(low, high, strict=True))
    nodes = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)

    belts = {belt.name: Belt(on_map(belt.through), 1000 * belt.width_km) for belt in keys.belts}
    moho = _regional(keys, nodes, on_map)
    for entry in keys.belts:
        widths = widths_from_axis(belts[entry.name], nodes)
        inside = np.sin(np.pi / 2 * np.clip(0.5 + (0.5 - widths) / _FLANK, 0, 1)) ** 2
        moho += inside * (1000 * entry.moho_km - moho)
    ground = NearestNDInterpolator(places[:, :2], places[:, 2])(nodes)
    bases = [np.minimum(1000 * (layer.base_km or np.inf), moho) for layer in keys.layers[:-1]]
    depth = np.maximum.accumulate([ground, *bases, np.full_like(moho, _BASE)])
    vp = 1000 * np.array([layer.vp_km_s for layer in keys.layers])
    names = [layer.name for layer in keys.layers[:-1]] + ["mantle"]
    rocks = tuple(
        Rock(name, layer.vp_vs, density=layer.density_kg_m3 or float(birch_density(speed)))
        for name, layer, speed in zip(names, keys.layers, vp, strict=True)
    )
    depth, vp = depth.reshape(-1, len(x), len(y)), vp[:, np.newaxis, np.newaxis]
    return LayeredVolume(np.zeros(2), np.eye(2), x, y, depth, vp, vp, rocks), belts


def widths_from_axis(belt: Belt, points: Floats) -> Floats:
    """How far ``(n, 2)`` points lie from a belt's axis, in that belt's widths."""
    return np.min([_distance(points, *ends) for ends in pairwise(belt.axis)], axis=0) / belt.width


def _regional(keys: array_schema.Earth, points: Floats, on_map: Projection) -> Floats:
    known = {(point.latitude, point.longitude): 1000 * point.depth_km for point in keys.moho}
    if not known:
        return np.full(len(points), 1000 * (keys.moho_km or 0))
    depths = list(known.values())
    surface = RBFInterpolator(on_map([*known]), depths, kernel="linear", smoothing=1)
    return np.clip(surface(points), min(depths), max(depths))


def _distance(points: Floats, start: Floats, end: Floats) -> Floats:
    step = end - start
    share = np.clip((points - start) @ step / (step @ step + 1e-9), 0, 1)
    return np.linalg.norm(points - start - np.outer(share, step), axis=1)
