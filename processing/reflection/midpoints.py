"""A line sorted by midpoint, and its stack."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.reflection.bins import Bins
from processing.reflection.line import Groups, Line
from processing.reflection.moveout import STRETCH, Ensemble
from processing.reflection.section import Section
from processing.reflection.store import TraceStore
from processing.traces.samples import ratio

OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Field:
    """Functions of time, ``(places, samples or 1)``, at rising ``distances`` along the track."""

    distances: Floats
    values: Floats

    @classmethod
    def constant(cls, value: float | Floats) -> "Field":
        """The same value, or the same function of time, all along the line."""
        return cls(np.zeros(1), np.reshape(value, (1, -1)).astype(float))

    def at(self, distance: float) -> Floats:
        """Linear between places, and level beyond them."""
        place = float(np.interp(distance, self.distances, np.arange(len(self.distances))))
        before, after = self.values[int(place)], self.values[int(np.ceil(place))]
        return before + place % 1 * (after - before)

    def regional(self, samples: int) -> Floats:
        """One smooth function of time for the whole line."""
        median = np.broadcast_to(np.median(self.values, axis=0), samples)
        return ndimage.gaussian_filter1d(median, samples / 20, mode="nearest")


@dataclass(frozen=True, eq=False)
class Moveout:
    """Stacking velocity in m/s, cross-line slope in s/m, and the limit of stretch."""

    velocity: Field
    slope: Field = Field.constant(0)  # noqa: RUF009
    stretch: float = STRETCH


@dataclass(frozen=True, eq=False)
class Midpoints:
    """For each row of the ``store``: its bin or ``OUTSIDE``, and what ``Ensemble`` needs.

    ``inlines`` are the parts of the ``offsets`` that lie along the track.
    """

    store: TraceStore
    sample_rate: Fraction
    bins: Bins
    datum: float
    numbers: Integers
    offsets: Floats
    inlines: Floats
    lifts: Floats
    crosslines: Floats

    @classmethod
    def of(
        cls,
        line: Line,
        bins: Bins,
        *,
        width: float = np.inf,
        datum: float = 0.0,
        lifts: Floats | float = 0.0,
    ) -> "Midpoints":
        """Sort a line into bins ``width`` m across.

        ``lifts`` are the one-way times from each place down to the ``datum``.
        """
        middles = (line.places[line.ends[:, 0]] + line.places[line.ends[:, 1]]) / 2
        along, left = bins.locate(middles)
        # Midpoints on the very edge between two bins must all fall the same way.
        numbers = np.floor(along / bins.spacing + 0.5001).astype(np.int32)
        numbers[(numbers < 0) | (numbers >= len(bins)) | (np.abs(left) > width / 2)] = OUTSIDE
        if (numbers == OUTSIDE).all():
            raise InputError("no midpoint falls in a bin; check the track and the bins' width")
        both = np.broadcast_to(lifts, len(line.places))[line.ends].sum(axis=1)
        inlines = np.ptp(bins.locate(line.places)[0][line.ends], axis=1)
        spread = numbers, line.offsets, inlines, both, left
        return cls(line.store, line.sample_rate, bins, datum, *spread)

    @property
    def dt(self) -> float:
        return float(1 / self.sample_rate)

    @property
    def times(self) -> Floats:
        return self.dt * np.arange(self.store.samples)

    @cached_property
    def by_bin(self) -> Groups:
        return Groups(self.numbers, len(self.bins))

    @property
    def filled(self) -> list[int]:
        """The bins that hold traces."""
        return np.flatnonzero(self.by_bin.sizes).tolist()

    def ensemble(self, number: int) -> Ensemble:
        rows = self.by_bin[number]
        spread = self.offsets[rows], self.lifts[rows], self.crosslines[rows]
        return Ensemble(self.store.read(rows), self.dt, *spread)

    def corrected(self, number: int, moveout: Moveout) -> Floats:
        """A bin's traces at zero offset."""
        distance = number * self.bins.spacing
        velocity, slope = moveout.velocity.at(distance), moveout.slope.at(distance)
        return self.ensemble(number).corrected(velocity, slope, moveout.stretch)

    def stack(self, moveout: Moveout, method: Literal["mean", "median"] = "mean") -> Section:
        """Muted samples count in neither the mean nor the median."""
        data = np.zeros((len(self.bins), self.store.samples), np.float32)
        average = {"mean": live_mean, "median": live_median}[method]
        for number in self.filled:
            data[number] = average(self.corrected(number, moveout))
        fold, history = self.by_bin.sizes, (f"NMO and {method} stack",)
        return Section(data, self.sample_rate, self.bins, fold, self.datum, history)


def live_mean(traces: Floats) -> Floats:
    return ratio(traces.sum(axis=0), (traces != 0).sum(axis=0))


def live_median(traces: Floats) -> Floats:
    counts = (traces != 0).sum(axis=0)
    ranked = np.sort(np.where(traces != 0, traces, np.inf), axis=0)
    middle = np.take_along_axis(ranked, np.array([(counts - 1) // 2, counts // 2]), axis=0)
    return np.where(counts > 0, middle.mean(axis=0), 0)
