"""The time axis that the parts of a seismogram are added on."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats

ENVELOPE_STEP = 16
"""Samples between the points at which a slowly varying envelope is given."""


@dataclass(frozen=True)
class Timeline:
    """``count`` samples at ``rate`` a second, from ``start`` seconds after the shot."""

    start: float
    rate: float
    count: int

    @property
    def end(self) -> float:
        return self.start + self.count / self.rate

    @property
    def envelope_times(self) -> Floats:
        """The times at which envelopes are given. The last lies past the last sample."""
        points = self.count // ENVELOPE_STEP + 2
        return self.start + np.arange(points) * (ENVELOPE_STEP / self.rate)
