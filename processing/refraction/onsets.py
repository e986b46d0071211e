"""Later arrivals, picked near the times that a model predicts.

A wave that arrives in the coda of others has no clean first break, and past the critical angle its
shape turns from trace to trace. What stays is a rise in energy: so picks are made on the logarithm
of the energy just after each time over that just before, averaged along the predicted curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picks import Picks
from processing.traces import bandpass

STEP = 0.02
"""Seconds between the samples of onset strength."""

_FASTEST, _SLOWEST = 8500.0, 5000.0
"""m/s. Crustal P waves arrive between the offset over these, and for some seconds more."""
_LEAD, _LENGTH = 1.0, 24.0
AFTER, BEFORE = 2.0, 4.0
"""The two windows, in dominant periods."""
_WEAKEST, _STRONGEST = -1.0, 3.0
"""Strength saturates, so that no single trace decides."""
_NEIGHBOURS = 7
_CLEAR = 0.7
"""The mean strength that a pick needs: the energy doubles."""


@dataclass(frozen=True, eq=False)
class Onsets:
    """How sharply the energy of each trace rises, every ``STEP`` seconds.

    Attributes
    ----------
    traces : where each trace was recorded. Its ``time`` is that of the first sample, and its
        ``sigma`` a quarter of the dominant period.
    strength : (traces, samples).
    spread : a number that the traces of one spread share. They stand in their order on the ground.
    """

    traces: Picks
    strength: Floats
    spread: Integers

    def __len__(self) -> int:
        return len(self.traces)

    @property
    def times(self) -> Floats:
        """``(traces, samples)`` seconds after the shot."""
        return self.traces.time[:, np.newaxis] + STEP * np.arange(self.strength.shape[1])

    @classmethod
    def of(cls, gather: Gather, first_breaks: Picks) -> "Onsets":
        """Of one shot's vertical traces on one line. Its first breaks set what counts as onset."""
        plan = gather.receivers[:, :2] - gather.receivers[:, :2].mean(axis=0)
        gather = gather.select(np.argsort(plan @ np.linalg.eigh(plan.T @ plan)[1][:, -1]))
        frequency = _dominant_frequency(gather)
        high = min(2 * frequency, 0.45 / gather.dt)
        energy = np.cumsum(
            bandpass(gather, 0.4 * frequency, high, causal=True).data ** 2.0, 1, float
        )
        start = gather.offsets / _FASTEST - _LEAD
        times = start[:, np.newaxis] + STEP * np.arange(round(_LENGTH / STEP))
        after, before = AFTER / frequency, BEFORE / frequency
        strength = np.zeros(times.shape, np.float32)
        for row, total in enumerate(energy):
            early, now, late = np.interp(
                times[row] + [[-before], [0], [after]], gather.times, total
            )
            known = (late > now) & (now > early)
            strength[row, known] = np.log(
                (late - now)[known] / (now - early)[known] * before / after
            )
        traces = Picks(
            np.array(gather.shot),
            gather.stations,
            gather.source,
            gather.receivers,
            start,
            np.array(0.25 / frequency),
            file=np.array(gather.file),
            trace=gather.traces,
        )
        onsets = cls(traces, strength, np.zeros(len(gather), int))
        traces = replace(traces, time=start - onsets._lag(first_breaks))
        return replace(
            onsets,
            traces=traces,
            strength=np.maximum(_STRONGEST * np.tanh(strength / _STRONGEST), _WEAKEST),
        )

    @classmethod
    def concatenate(cls, parts: Sequence["Onsets"]) -> "Onsets":
        """Several spreads as one table."""
        firsts = np.cumsum([0, *(len(part) for part in parts)])
        return cls(
            Picks.concatenate(part.traces for part in parts),
            np.concatenate([part.strength for part in parts]),
            np.concatenate(
                [part.spread + first for part, first in zip(parts, firsts, strict=False)]
            ),
        )

    def select(self, which: ArrayLike) -> "Onsets":
        rows = np.asarray(which)
        return Onsets(self.traces.select(rows), self.strength[rows], self.spread[rows])

    def at(self, times: Floats) -> Floats:
        """The strength at ``(traces, n)`` times after the shot; 0 for NaN or outside the record."""
        place = np.nan_to_num((times - self.traces.time[:, np.newaxis]) / STEP, nan=-1).round()
        inside = (place >= 0) & (place < self.strength.shape[1])
        return inside * np.take_along_axis(self.strength, (place * inside).astype(int), axis=1)

    def times_of(self, picks: Picks) -> Floats:
        """The time of each trace's pick; NaN where it has none."""
        times = dict(zip(zip(picks.shot, picks.station, strict=True), picks.time, strict=True))
        pairs = zip(self.traces.shot, self.traces.station, strict=True)
        return np.array([times.get(pair, np.nan) for pair in pairs])

    def pick(self, phase: str, predicted: Floats, reach: float, rivals: Floats) -> Picks:
        """Picks within ``reach`` seconds of the ``predicted`` times, where the phase is clear.

        ``rivals``, ``(n, traces)``, are the times of other waves. The search stays on its own side
        of the halfway point to each, and gives up where one comes too near to be told apart.
        """
        lags = STEP * np.arange(-round(reach / STEP), round(reach / STEP) + 1)
        period = 4 * self.traces.sigma
        gaps = np.nan_to_num(rivals - predicted, nan=np.inf)
        usable = np.isfinite(predicted) & ((gaps < -BEFORE * period) | (gaps > AFTER * period)).all(
            0
        )
        earliest = np.max(gaps / 2, axis=0, where=gaps < 0, initial=-reach)
        latest = np.min(gaps / 2, axis=0, where=gaps > 0, initial=reach)
        allowed = (lags >= earliest[:, np.newaxis]) & (lags <= latest[:, np.newaxis])
        windows = self.at(predicted[:, np.newaxis] + lags) * allowed * usable[:, np.newaxis]
        broad, local = (self._averaged(windows, count) for count in (_NEIGHBOURS, 3))
        broad = ndimage.uniform_filter1d(broad, 3, axis=1)
        centre, clarity = lags[broad.argmax(axis=1)], broad.max(axis=1)
        near = np.abs(lags - centre[:, np.newaxis]) <= period[:, np.newaxis] / 2
        lag = lags[np.argmax(np.where(near, local + broad, -np.inf), axis=1)]
        sigma = period * np.maximum(0.5 / np.maximum(clarity, _CLEAR), 0.3)
        found = replace(self.traces, time=predicted + lag, sigma=sigma, phase=np.array(phase))
        inside = (centre > earliest + STEP) & (centre < latest - STEP)
        return found.select(usable & inside & (clarity >= _CLEAR))

    def _averaged(self, windows: Floats, count: int) -> Floats:
        """Each window's mean with those of its neighbours in its spread."""
        parts = np.split(windows, np.flatnonzero(np.diff(self.spread)) + 1)
        return np.concatenate([ndimage.uniform_filter1d(part, count, axis=0) for part in parts])

    def _lag(self, first_breaks: Picks) -> float:
        """How long after a first break the strength peaks, on traces as weak as later phases."""
        lags = STEP * np.arange(-10, 11)
        windows = self.at(self.times_of(first_breaks)[:, np.newaxis] + lags)
        weak = windows[(windows.max(axis=1) > _CLEAR) & (windows.max(axis=1) < 2 * _STRONGEST)]
        return float(lags[weak.mean(axis=0).argmax()]) if len(weak) >= _NEIGHBOURS else 0.0


def _dominant_frequency(gather: Gather) -> float:
    """The median frequency of the farther traces' P waves, once the noise is taken away."""
    far = gather.select(gather.offsets >= np.median(gather.offsets))
    count = min(round(4 / far.dt), len(far.times))
    frequencies = np.fft.rfftfreq(count, far.dt)

    def power(starts: Floats) -> Floats:
        first = np.clip(((starts - far.start) / far.dt).astype(int), 0, len(far.times) - count)
        windows = np.take_along_axis(far.data, first[:, np.newaxis] + np.arange(count), axis=1)
        return np.abs(np.fft.rfft(windows.astype(float) * np.hanning(count))) ** 2

    signal = power(2 * far.offsets / (_FASTEST + _SLOWEST))
    noise = power(far.offsets / _FASTEST - count * far.dt)
    excess = np.sum((signal - noise) / (signal + noise + 1e-300).sum(axis=1, keepdims=True), axis=0)
    total = np.cumsum(excess.clip(0) * (frequencies >= 2))
    return float(np.clip(frequencies[np.searchsorted(total, total[-1] / 2)], 2, 0.2 / far.dt))
