"""The time axis that the parts of a seismogram are added on."""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.compiling import njit


@dataclass(frozen=True)
class Timeline:
    """``count`` samples at ``rate`` a second, from ``start`` seconds after the shot."""

    start: float
    rate: float
    count: int

    @property
    def end(self) -> float:
        return self.start + self.count / self.rate

    def between(self, start: float, end: float) -> slice:
        """The samples from one time up to another."""
        first, last = (math.ceil((time - self.start) * self.rate) for time in (start, end))
        return slice(min(max(first, 0), self.count), min(max(last, 0), self.count))


def add_smooth(
    trace: Floats, timeline: Timeline, samples: Floats, start: float, rate: float
) -> None:
    """Add the cubic B-spline of some finely spaced ``samples``, which are zero beyond their ends.

    The spline's gain is ``sinc(f / rate) ** 4``, so it leaves next to no images of a slow wave.
    """
    padded = np.zeros(len(samples) + 8, np.float32)
    padded[4:-4] = samples
    span = timeline.between(start - 2 / rate, start + (len(samples) + 1) / rate)
    first = (timeline.start + span.start / timeline.rate - start) * rate + 4
    _add_spline(trace[span], padded, first, rate / timeline.rate)


@njit(cache=True, nogil=True, fastmath=True)
def _add_spline(trace: Floats, knots: Floats, first: float, step: float) -> None:
    cubics = np.empty((len(knots) - 3, 4), np.float32)
    for k in range(max(int(first) - 2, 0), min(int(first + step * len(trace)) + 1, len(cubics))):
        a, b, c, d = knots[k], knots[k + 1], knots[k + 2], knots[k + 3]
        cubics[k, 0], cubics[k, 1] = (a + 4 * b + c) / 6, (c - a) / 2
        cubics[k, 2], cubics[k, 3] = (a + c) / 2 - b, (d - a) / 6 + (b - c) / 2
    for i in range(len(trace)):
        at = first - 1 + step * i
        n = np.uint32(at)
        u = np.float32(at - n)
        trace[i] += cubics[n, 0] + u * (cubics[n, 1] + u * (cubics[n, 2] + u * cubics[n, 3]))
