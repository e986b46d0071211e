"""Normal moveout, and the scans that measure it.

A reflection at ``t0`` under the datum reaches a trace of offset ``x`` at

    t = sqrt((t0 + lift + slope * y)^2 + (x / v)^2) - lift

``lift`` is the two-way time that statics took off between the ground and the datum, so that the
hyperbola hangs from the ground, as from a floating datum. ``y`` is the midpoint's distance to the
left of the line, and ``slope`` is ``2 sin(cross-dip) / v``.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.reflection.interpolation import (
    MARGIN,
    kernel,
    load,
    plain,
    read_linear,
    read_sinc,
)
from processing.traces.samples import ratio, window_length

STRETCH = 0.5


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Traces that share a moveout, with the ``offsets``, ``lifts`` and ``crosslines`` of each.

    Samples that are not finite count as silence.
    """

    data: Floats
    dt: float
    offsets: Floats
    lifts: Floats
    crosslines: Floats

    @classmethod
    def of(cls, gather: Gather) -> "Ensemble":
        """Starting late is the same as being lifted."""
        data = gather.data if gather.live.all() else np.where(gather.live[:, None], gather.data, 0)
        zeros = np.zeros(len(gather))
        return cls(data, gather.dt, gather.offsets, zeros + gather.start, zeros)

    def corrected(
        self, velocity: ArrayLike, slope: ArrayLike, stretch: float, sinc: bool = True
    ) -> Floats:
        """The traces at zero offset. ``velocity`` and ``slope`` may vary with the sample."""
        slowness, slopes = self._trials(velocity, slope, stretch)
        out = np.empty(self.data.shape, np.float32)
        curves = self._spread, slowness[0], slopes[0], 1 + stretch
        _correct(plain(self.data), *curves, sinc, out)
        return out

    def scan(self, velocities: ArrayLike, slopes: ArrayLike, stretch: float) -> "Scan":
        """The sums over the corrected traces for each trial, ``(trials, samples or 1)``."""
        slowness, tilts = self._trials(velocities, slopes, stretch)
        sums = np.zeros((3, *slowness.shape), np.float32)
        _scan(plain(self.data), self._spread, slowness, tilts, 1 + stretch, sums)
        return Scan(*sums)

    @property
    def _spread(self) -> Floats:
        return plain(np.column_stack([self.offsets, self.lifts / self.dt, self.crosslines]))

    def _trials(self, velocity: ArrayLike, slope: ArrayLike, stretch: float) -> list[Floats]:
        """Squared slowness and cross-line slope, in samples per metre."""
        speeds = np.asarray(velocity, float)
        if not (speeds.size and (speeds > 0).all() and 0 < stretch < np.inf):
            raise InputError("moveout needs positive velocities, and a positive limit of stretch")
        if self.data.shape[1] < 2:
            raise InputError("moveout needs traces of two or more samples")
        if speeds.shape[-1:] not in ((), (1,), self.data.shape[1:]):
            raise InputError(f"give one velocity, or one for each of {self.data.shape[1]} samples")
        slowness, tilt = (speeds * self.dt) ** -2, np.divide(slope, self.dt)
        shape = np.broadcast_shapes(slowness.shape, tilt.shape, (1, self.data.shape[1]))
        return [plain(np.broadcast_to(part, shape)) for part in (slowness, tilt)]


@dataclass(frozen=True, eq=False)
class Scan:
    """For each trial and sample: the sum of the traces, of their squares, and how many are live."""

    sums: Floats
    squares: Floats
    counts: Floats

    @property
    def stacks(self) -> Floats:
        return ratio(self.sums, self.counts)

    @property
    def crossed_power(self) -> Floats:
        """The sum of the products of different traces, the most it could be, and their number.

        The first over the second is like semblance, but is zero for noise whatever the fold.
        """
        others = (self.counts - 1).clip(0)
        return np.array([self.sums**2 - self.squares, others * self.squares, others * self.counts])


def nmo(
    gather: Gather, velocity: ArrayLike, *, stretch: float = STRETCH, sinc: bool = True
) -> Gather:
    """Flatten hyperbolas of one ``velocity`` in m/s, or of one for each sample.

    Samples that are stretched by more than the share ``stretch`` are muted. Without ``sinc``,
    interpolation is linear: quicker, but it dulls the upper half of the band.
    """
    return gather.with_data(Ensemble.of(gather).corrected(velocity, 0, stretch, sinc), "NMO")


def semblance(
    gather: Gather, velocities: ArrayLike, *, window: float = 0.04, stretch: float = STRETCH
) -> Floats:
    """Neidell and Taner's (1971) coherence, from 0 to 1, as ``(velocities, samples)``.

    Velocities are m/s, and the ``window`` is in seconds.
    """
    scan = Ensemble.of(gather).scan(np.reshape(velocities, (-1, 1)), 0, stretch)
    length = window_length(gather, window)
    return ratio(windowed(scan.sums**2, length), windowed(scan.counts * scan.squares, length))


def windowed(power: Floats, length: int) -> Floats:
    """Sums along the last axis. A running sum would leave rounding errors in the quiet parts."""
    return ndimage.convolve1d(power, np.ones(length), mode="constant")


@kernel
def _hyperbola(trace: Floats, slowness: Floats, slope: Floats, most: float, out: Floats) -> None:
    """Where each output sample lies on a ``trace`` of the spread; -1 if it is muted."""
    square, lift, crossline, limit = trace[0] * trace[0], trace[1], trace[2], np.float32(most)
    for i in range(len(out)):
        vertical = np.float32(np.int32(i)) + lift + slope[i] * crossline
        slant = np.sqrt(vertical * vertical + square * slowness[i])
        out[i] = slant - lift if slant <= limit * vertical else np.float32(-1)


@kernel
def _correct(
    data: Floats,
    spread: Floats,
    slowness: Floats,
    slope: Floats,
    most: float,
    sinc: bool,
    out: Floats,
) -> None:
    count = data.shape[1]
    positions, places = np.empty(count, np.float32), np.empty(count, np.uint32)
    padded = np.zeros(count + MARGIN, np.float32)
    for row in range(len(data)):
        _hyperbola(spread[row], slowness, slope, most, positions)
        load(data[row], padded)
        if sinc:
            read_sinc(padded, positions, out[row], places)
        else:
            read_linear(padded, positions, out[row], places)


@kernel
def _scan(
    data: Floats, spread: Floats, slowness: Floats, slopes: Floats, most: float, out: Floats
) -> None:
    count = data.shape[1]
    positions, places = np.empty(count, np.float32), np.empty(count, np.uint32)
    padded, values = np.zeros(count + MARGIN, np.float32), np.empty(count, np.float32)
    for trial in range(len(slowness)):
        sums, squares, counts = out[0, trial], out[1, trial], out[2, trial]
        for row in range(len(data)):
            _hyperbola(spread[row], slowness[trial], slopes[trial], most, positions)
            load(data[row], padded)
            read_linear(padded, positions, values, places)
            for i in range(count):
                sums[i] += values[i]
                squares[i] += values[i] * values[i]
                counts[i] += np.float32(values[i] != 0)
