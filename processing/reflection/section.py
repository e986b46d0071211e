"""A stacked or migrated section."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from processing.arrays import Floats, Integers, freeze
from processing.errors import InputError
from processing.formats.segy.writing import write_stack
from processing.formats.text import AnyPath
from processing.gather import Gather
from processing.reflection.bins import Bins


@dataclass(frozen=True, eq=False)
class Section:
    """One trace for each bin, in two-way time below the elevation ``datum``."""

    data: Floats
    sample_rate: Fraction
    bins: Bins
    fold: Integers
    datum: float = 0.0
    history: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, "data", np.float32)
        if self.data.ndim != 2 or len(self.data) != len(self.bins):
            raise InputError(f"Section.data has shape {self.data.shape}; it needs a row to a bin")
        freeze(self, "fold", np.int64, (len(self.bins),))

    @classmethod
    def straight(cls, data: Floats, sample_rate: Fraction, spacing: float) -> "Section":
        """Traces ``spacing`` m apart, eastward from the origin."""
        centres = np.outer(spacing * np.arange(len(data)), [1, 0])
        return cls(data, sample_rate, Bins(centres, spacing), np.ones(len(data), int))

    @property
    def dt(self) -> float:
        """Seconds between samples."""
        return float(1 / self.sample_rate)

    @property
    def times(self) -> Floats:
        """Two-way seconds of each sample."""
        return self.dt * np.arange(self.data.shape[1])

    def with_data(self, data: Floats, step: str) -> "Section":
        """The same section with new samples, and ``step`` added to its history."""
        return replace(self, data=data, history=(*self.history, step))

    def to_gather(self) -> Gather:
        """The traces at their bins' centres, so that filters and gains can work on them."""
        places = np.column_stack([self.bins.centres, np.full(len(self.bins), -self.datum)])
        return Gather(self.data, self.sample_rate, places[0], places, history=self.history)

    def write(self, path: AnyPath) -> None:
        """Write SEG-Y, with each bin's number, position and fold."""
        write_stack(path, self.to_gather(), self.fold)
