"""A set of receiver functions on one axis of lag."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, Labels, freeze
from processing.errors import InputError
from processing.receiver_functions.teleseisms import Ray

Frame = Literal["zrt", "lqt", "psv"]

_ONES: Any = 1
_QUIET_UNTIL = -2.0


@dataclass(frozen=True, eq=False)
class ReceiverFunctions:
    """Traces in which the direct P wave is at lag 0.

    Attributes
    ----------
    data : (traces, samples). An arrival as large as the direct P wave has a peak of 1.
    dt, start : seconds between samples, and the lag of the first.
    rays : the P wave of each trace.
    gauss : ``a`` of the low-pass ``exp(-w^2 / 4a^2)``; NaN if it is not known.
    frame : the axes that the records were rotated to.
    counts : how many earthquakes each trace stands for.
    """

    data: Floats
    dt: float
    start: float
    rays: tuple[Ray, ...]
    gauss: float = math.nan
    frame: Frame = "zrt"
    counts: Integers = _ONES

    def __post_init__(self) -> None:
        freeze(self, "data", float)
        object.__setattr__(self, "rays", tuple(self.rays))
        if self.data.ndim != 2 or len(self.data) != len(self.rays) or not self.dt > 0:
            raise InputError("receiver functions need a row of data for each ray, and dt > 0")
        freeze(self, "counts", np.int64, (len(self.rays),))

    def __len__(self) -> int:
        return len(self.rays)

    @property
    def lags(self) -> Floats:
        """Seconds after P of each sample."""
        return self.start + self.dt * np.arange(self.data.shape[1])

    @property
    def slowness(self) -> Floats:
        """Of each trace, in s/m."""
        return np.array([ray.slowness for ray in self.rays])

    @property
    def back_azimuth(self) -> Floats:
        """Of each trace, in degrees."""
        return np.array([ray.back_azimuth for ray in self.rays])

    @property
    def stations(self) -> Labels:
        """The name of each trace's station."""
        return np.array([ray.station.name for ray in self.rays], str)

    def weights(self) -> Floats:
        """How far to trust each trace: the less, the noisier it is before P. Their mean is 1.

        They are inverse variances, held to five times the median's. Where nothing comes before P,
        each earthquake counts alike.
        """
        before = self.data[:, self.lags < _QUIET_UNTIL]
        variance = (before**2).sum(axis=1)
        typical = np.median(variance[variance > 0]) if np.median(variance) > 1e-9 else 0
        weights = (
            1 / (np.where(variance > 0, variance, typical) + typical / 4)
            if typical
            else self.counts
        )
        return weights / weights.mean()

    def select(self, which: ArrayLike) -> "ReceiverFunctions":
        """The traces that a mask or a list of rows picks."""
        rows = np.arange(len(self))[np.asarray(which)]
        rays = tuple(self.rays[row] for row in rows)
        return replace(self, data=self.data[rows], rays=rays, counts=self.counts[rows])

    def by_station(self) -> dict[str, "ReceiverFunctions"]:
        """Each station's traces, by its name."""
        names = self.stations
        return {str(name): self.select(names == name) for name in np.unique(names)}

    def at(self, lags: ArrayLike, *, outside: float = 0.0) -> Floats:
        """Each trace at some lags, which may be a row for each; linear between samples."""
        own, wanted = self.lags, np.broadcast_to(lags, (len(self), np.shape(lags)[-1]))
        rows = zip(wanted, self.data, strict=True)
        return np.array([np.interp(at, own, trace, outside, outside) for at, trace in rows])

    @classmethod
    def concatenate(cls, parts: Sequence["ReceiverFunctions"]) -> "ReceiverFunctions":
        """All on the finest of their axes, with zeros where a trace does not reach."""
        if len({part.frame for part in parts}) != 1:
            raise InputError("give receiver functions of one rotation: ZRT, LQT or P-SV-SH")
        dt, start = min(part.dt for part in parts), min(part.start for part in parts)
        lags = start + dt * np.arange(round((max(p.lags[-1] for p in parts) - start) / dt) + 1)
        return cls(
            np.concatenate([part.at(lags) for part in parts]),
            dt,
            start,
            tuple(ray for part in parts for ray in part.rays),
            float(np.median([part.gauss for part in parts])),
            parts[0].frame,
            np.concatenate([part.counts for part in parts]),
        )
