"""Earthquakes, stations, and the P wave from one to the other in iasp91 (Kennett and Engdahl 1991).

Latitudes, longitudes, distances and azimuths are in degrees; all else is SI.
"""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.earth.column import Column

EARTH_RADIUS = 6371e3
METRES_PER_DEGREE = EARTH_RADIUS * math.pi / 180
DEEPEST = 800e3
SECOND = 10**9

_GEOCENTRIC = (1 - 1 / 298.257223563) ** 2


@dataclass(frozen=True)
class Earthquake:
    """``time`` is nanoseconds UTC. What is not known is None or NaN."""

    time: int | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth: float = math.nan
    magnitude: float = math.nan


@dataclass(frozen=True)
class Station:
    """``name`` is ``NETWORK.CODE``, or the code alone."""

    name: str
    latitude: float = math.nan
    longitude: float = math.nan
    elevation: float = 0.0


@dataclass(frozen=True)
class Ray:
    """A P wave's arrival at a station: whence, how steeply (s/m), and when (nanoseconds UTC)."""

    station: Station
    back_azimuth: float
    slowness: float
    distance: float = math.nan
    onset: int | None = None
    earthquake: Earthquake = Earthquake()


def predict_ray(station: Station, earthquake: Earthquake) -> Ray:
    """The first P wave. In the core's deep shadow its slowness is NaN and its onset None."""
    distance, back_azimuth = distance_and_back_azimuth(station, earthquake)
    seconds, slowness = first_p(distance, earthquake.depth)
    onset = None
    if earthquake.time is not None and math.isfinite(seconds):
        onset = earthquake.time + round(seconds * SECOND)
    return Ray(station, back_azimuth, slowness, distance, onset, earthquake)


def distance_and_back_azimuth(station: Station, earthquake: Earthquake) -> tuple[float, float]:
    """On a sphere, with geocentric latitudes, as travel-time tables expect."""
    here, there = (
        math.atan(_GEOCENTRIC * math.tan(math.radians(at.latitude))) for at in (station, earthquake)
    )
    apart = math.radians(earthquake.longitude - station.longitude)
    east = math.cos(there) * math.sin(apart)
    north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(apart)
    up = math.sin(here) * math.sin(there) + math.cos(here) * math.cos(there) * math.cos(apart)
    distance = math.atan2(math.hypot(east, north), up)
    return math.degrees(distance), math.degrees(math.atan2(east, north)) % 360


def first_p(distance: float, depth: float) -> tuple[float, float]:
    """The travel time and slowness of P or Pdiff; NaN if neither arrives.

    TauP traces a fan of rays once for each depth, and all stations interpolate in it.
    """
    angle, best = math.radians(distance), (math.inf, math.nan)
    for angles, times, slopes in _fans(0.0 if math.isnan(depth) else min(max(depth, 0), DEEPEST)):
        for i in np.flatnonzero((angles[:-1] - angle) * (angles[1:] - angle) <= 0):
            share = (angle - angles[i]) / (angles[i + 1] - angles[i] or 1)
            slope = slopes[i] + share * (slopes[i + 1] - slopes[i])
            ends = times[i : i + 2] + (angle - angles[i : i + 2]) * (slopes[i : i + 2] + slope) / 2
            best = min(best, (float(ends @ [1 - share, share]), float(slope / EARTH_RADIUS)))
    return best if math.isfinite(best[0]) else (math.nan, math.nan)


@cache
def iasp91() -> Column:
    """The crust and upper mantle, in slices of 10 km or less."""
    model = _taup().s_mod.v_mod
    top = np.union1d(np.arange(0.0, 801, 10), model.get_discontinuity_depths())
    top = top[top <= 800]
    middle = top + np.diff(top, append=810) / 2
    return Column(1000 * top, *(1000 * model.evaluate_below(middle, name) for name in "psr"))


@cache
def _taup() -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel("iasp91").model


@lru_cache(maxsize=4096)
def _fans(depth: float) -> list[tuple[Floats, Floats, Floats]]:
    from obspy.taup.seismic_phase import SeismicPhase

    model = _taup().depth_correct(round(depth / 1000, 1))
    phases = (SeismicPhase(name, model) for name in ("p", "P", "Pdiff"))
    return [(p.dist, p.time, p.ray_param) for p in phases if p.dist is not None and len(p.dist)]
