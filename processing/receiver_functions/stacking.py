"""Moveout correction, bins and stacks."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.earth.column import Column
from processing.errors import InputError
from processing.receiver_functions.functions import ReceiverFunctions
from processing.receiver_functions.teleseisms import METRES_PER_DEGREE, Ray, iasp91

REFERENCE_SLOWNESS = 6.4 / METRES_PER_DEGREE

_DEPTHS = np.arange(0, 1500e3, 1e3)


@dataclass(frozen=True)
class Bins:
    """Widths in degrees of back-azimuth and in s/m of slowness. Stations are never mixed."""

    back_azimuth: float = 20.0
    slowness: float = 0.002e-3

    def __post_init__(self) -> None:
        if not (self.back_azimuth > 0 and self.slowness > 0):
            raise InputError("the widths of bins must be positive")

    def group(self, rays: Sequence[Ray]) -> list[list[int]]:
        """The rows that share each bin."""
        bins = defaultdict(list)
        for row, ray in enumerate(rays):
            sector = np.nan_to_num(ray.back_azimuth) % 360 // self.back_azimuth
            bins[ray.station.name, sector, ray.slowness // self.slowness].append(row)
        return [bins[key] for key in sorted(bins)]


WHOLE_STATIONS = Bins(math.inf, math.inf)


def mean_ray(rays: Sequence[Ray]) -> Ray:
    """The ray that stands for several at one station. It has no one earthquake or onset."""
    if len(rays) == 1:
        return rays[0]
    heading = np.exp(1j * np.radians([ray.back_azimuth for ray in rays])).sum()
    slowness, distance = np.mean([(ray.slowness, ray.distance) for ray in rays], axis=0).tolist()
    return Ray(rays[0].station, float(np.degrees(np.angle(heading)) % 360), slowness, distance)


def correct_moveout(
    functions: ReceiverFunctions,
    *,
    model: Column | None = None,
    slowness: float = REFERENCE_SLOWNESS,
    phase: str = "Ps",
) -> ReceiverFunctions:
    """Stretch each trace so that a phase arrives as it would at one slowness (s/m)."""
    model = model or iasp91()
    if not 0 <= slowness * model.vp[0] < 1:
        raise InputError(f"no P wave has a slowness of {1000 * slowness:g} s/km; give about 0.06")
    delays = model.delays(np.append(slowness, functions.slowness), _DEPTHS)
    if phase not in delays:
        raise InputError(f"the phase is {phase!r}; give one of {', '.join(delays)}")
    (wanted, *own), lags = delays[phase], functions.lags
    sources = [np.where(lags > 0, np.interp(lags, wanted, times), lags) for times in own]
    rays = tuple(replace(ray, slowness=slowness) for ray in functions.rays)
    return replace(functions, data=functions.at(np.array(sources)), rays=rays)


def align_and_stack(
    functions: ReceiverFunctions,
    bins: Bins,
    model: Column | None,
    slowness: float,
    phase: str | None,
) -> ReceiverFunctions:
    """Bin by the traces' own slownesses, and then correct the moveout of ``phase``, if any."""
    parts = [functions.select(rows) for rows in bins.group(functions.rays)]
    if phase:
        parts = [correct_moveout(p, model=model, slowness=slowness, phase=phase) for p in parts]
    return ReceiverFunctions.concatenate([stack(part) for part in parts])


def stack(
    functions: ReceiverFunctions, *, bins: Bins = WHOLE_STATIONS, by_noise: bool = False
) -> ReceiverFunctions:
    """The mean of each bin. Correct the moveout first.

    Every earthquake counts once; or, ``by_noise``, each trace by how quiet it is before P.
    """
    groups, counts = bins.group(functions.rays), functions.counts
    weights = functions.weights() if by_noise else counts
    return replace(
        functions,
        data=np.array([np.average(functions.data[rows], 0, weights[rows]) for rows in groups]),
        rays=tuple(mean_ray([functions.rays[row] for row in rows]) for rows in groups),
        counts=np.array([counts[rows].sum() for rows in groups]),
    )
