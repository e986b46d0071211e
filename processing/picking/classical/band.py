"""The traces seen at one period, which from here on is the picker's only unit of time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage, signal

from processing.arrays import Floats
from processing.compiling import njit
from processing.traces.filters import filter_forward

FINE = 32
"""Samples in one period of a window."""

AXIS = np.arange(-3 * FINE, 2 * FINE + 1) / FINE
"""The times in a window, from its centre."""

CENTRE = 3 * FINE


def span(first: float, last: float) -> slice:
    """The columns of a window between two times."""
    return slice(CENTRE + round(first * FINE), CENTRE + round(last * FINE))


@dataclass(frozen=True)
class Band:
    """Traces with a ``period``, and a shot at ``zero``, both counted in samples.

    Its methods take times in periods after the shot.
    """

    data: Floats
    period: float
    zero: float

    @property
    def start(self) -> float:
        return -self.zero / self.period

    @cached_property
    def narrow(self) -> Floats:
        """The band in which an arrival stands out best. It is causal: nothing leaks earlier."""
        corners = [0.4 / self.period, min(2 / self.period, 0.45)]
        return filter_forward(signal.butter(2, corners, "band", fs=1, output="sos"), self.data)

    @cached_property
    def wide(self) -> Floats:
        """The traces less drift and hiss, with the shape and time of the onset kept."""
        low_cut = signal.butter(2, 0.15 / self.period, "high", fs=1, output="sos")
        return ndimage.gaussian_filter1d(filter_forward(low_cut, self.data), 0.03 * self.period)

    @cached_property
    def quiet(self) -> Floats:
        """The amplitude of the noise, judged from the calmer parts of each narrow trace."""
        count, length = self.narrow.shape
        size = min(int(2 * self.period), length)
        blocks = self.narrow[:, : length // size * size].reshape(count, -1, size)
        powers = np.einsum("ijk,ijk->ij", blocks, blocks) / size
        calm = np.sqrt(
            2 * np.quantile(powers, 0.15, axis=1)
        )  # steady noise has half its mean there
        # A short record may ring to its end, and then only its first samples are noise.
        return np.minimum(calm, 4 * self.data[:, : 4 + int(self.period / 4)].std(axis=1))

    def cut(self, data: Floats, times: Floats, axis: Floats = AXIS) -> Floats:
        """A window of each trace of ``data`` about its time."""
        return _interpolate(data, self.zero + times * self.period, axis * self.period)

    def noise(self, data: Floats, times: Floats) -> Floats:
        """The amplitude ahead of ``times``. Where the record is too short, ``quiet`` stands in."""
        axis = np.arange(-8, -0.3, 1 / 6)
        recorded = times[:, None] + axis >= self.start + 0.2  # the filter starts from rest
        energy = (self.cut(data, times, axis) ** 2 * recorded).sum(axis=1)
        count = recorded.sum(axis=1)
        lacking = np.maximum(4 - count, 0)
        return np.sqrt((energy + lacking * self.quiet**2) / (count + lacking)) + 1e-12


@njit(cache=True, nogil=True)
def _interpolate(data: Floats, centres: Floats, lags: Floats) -> Floats:
    """Cubic interpolation (Catmull and Rom 1974), holding the end values beyond the record."""
    last = data.shape[1] - 1
    windows = np.empty((len(centres), len(lags)))
    for row, trace in enumerate(data):
        for column, lag in enumerate(lags):
            place = min(max(0.0, centres[row] + lag), last)
            whole = int(place)
            part = place - whole
            a, b = trace[max(whole - 1, 0)], trace[whole]
            c, d = trace[min(whole + 1, last)], trace[min(whole + 2, last)]
            bend = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
            windows[row, column] = b + 0.5 * part * (c - a + part * bend)
    return windows
