"""Later arrivals, picked near the times that a model predicts.

A wave that arrives in the coda of others has no clean first break, and past the critical angle its
shape turns from trace to trace. What stays is a rise in energy: so picks are made on the logarithm
of the energy just after each time over that just before, averaged along the predicted curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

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
_COHERENT = 2.0
"""Wavelengths along the ground, over which scattered waves stay alike."""
_NEIGHBOURS = 7
_CLEAR = 0.7
"""The strength of a first break that can be timed: the energy doubles."""
_TOP = 0.8
_STANDS_OUT = 4.5
"""The log of one trace's signal over its noise, averaged over 1.25 Hz: four deviations of noise."""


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

    @property
    def period(self) -> Floats:
        """Each trace's dominant period, in seconds."""
        return 4 * self.traces.sigma

    @cached_property
    def weight(self) -> Floats:
        """What each trace counts for, up to 1. Those that stand close together share their coda."""
        ends = np.hstack([self.traces.source, self.traces.receiver])
        gaps = np.linalg.norm(np.diff(ends, axis=0), axis=1)
        gaps[np.diff(self.spread) != 0] = np.inf
        spacing = ndimage.median_filter(np.append(gaps, np.inf), _NEIGHBOURS, mode="mirror")
        return np.clip(spacing / (_COHERENT * _SLOWEST * self.period), 0.01, 1)

    @classmethod
    def of(cls, gather: Gather, first_breaks: Picks) -> "Onsets":
        """Of one shot's vertical traces on one line. Its first breaks set what counts as onset."""
        plan = gather.receivers[:, :2] - gather.receivers[:, :2].mean(axis=0)
        gather = gather.select(np.argsort(plan @ np.linalg.eigh(plan.T @ plan)[1][:, -1]))
        frequency, *band = signal_band(gather)
        energy = np.cumsum(bandpass(gather, *band, causal=True).data ** 2.0, 1, float)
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
        traces = replace(traces_of(gather), time=start, sigma=np.array(0.25 / frequency))
        strength = np.maximum(_STRONGEST * np.tanh(strength / _STRONGEST), _WEAKEST)
        onsets = cls(traces, strength, np.zeros(len(gather), int))
        return replace(onsets, traces=replace(traces, time=start - onsets._lag(first_breaks)))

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

    def mixed(self, values: Floats) -> Floats:
        """Each trace's row averaged with those that stand so close as to count as one."""
        ends = np.flatnonzero(np.diff(self.spread)) + 1
        parts = zip(np.split(values, ends), np.split(self.weight, ends), strict=True)
        return np.concatenate(
            [ndimage.uniform_filter1d(part, int(1 / np.median(own)), axis=0) for part, own in parts]
        )

    def rows_of(self, picks: Picks) -> Integers:
        """The trace of each pick; -1 where it is none of these."""
        pairs = zip(self.traces.shot, self.traces.station, strict=True)
        rows = {pair: row for row, pair in enumerate(pairs)}
        wanted = zip(picks.shot, picks.station, strict=True)
        return np.array([rows.get(pair, -1) for pair in wanted], int)

    def times_of(self, picks: Picks) -> Floats:
        """The time of each trace's pick; NaN where it has none."""
        times = np.full(len(self) + 1, np.nan)
        times[self.rows_of(picks)] = picks.time
        return times[:-1]

    def _lag(self, first_breaks: Picks) -> float:
        """How long after a first break the strength peaks, on traces as weak as later phases."""
        steps = round(AFTER * self.period[0] / STEP)
        lags = STEP * np.arange(-steps, steps + 1)
        windows = self.at(self.times_of(first_breaks)[:, np.newaxis] + lags)
        heights = windows.max(axis=1)
        clear = np.flatnonzero(heights > _CLEAR)
        weak = clear[np.argsort(heights[clear])[: max(len(clear) // 4, _NEIGHBOURS)]]
        return float(crest(windows[weak].mean(axis=0), lags)) if len(weak) >= _NEIGHBOURS else 0.0


def crest(strength: Floats, lags: Floats) -> Floats:
    """The middle of the top of each row's peak, which is broad for a short wavelet."""
    top = np.maximum(strength - _TOP * strength.max(axis=-1, keepdims=True), 1e-12)
    return top @ lags / top.sum(axis=-1)


def traces_of(gather: Gather) -> Picks:
    """A row for each trace, at time zero."""
    place = np.array(gather.shot), gather.stations, gather.source, gather.receivers
    return Picks(*place, np.zeros(len(gather)), file=np.array(gather.file), trace=gather.traces)


def signal_band(gather: Gather) -> tuple[float, float, float]:
    """The median frequency of the farther traces' P waves, and a band in which they stand out."""
    count = min(round(4 / gather.dt), len(gather.times))
    frequencies, offsets = np.fft.rfftfreq(count, gather.dt), gather.offsets

    def power(starts: Floats) -> Floats:
        first = ((starts - gather.start) / gather.dt).astype(int).clip(0, len(gather.times) - count)
        windows = np.take_along_axis(gather.data, first[:, np.newaxis] + np.arange(count), axis=1)
        return np.abs(np.fft.rfft(windows.astype(float) * np.hanning(count))) ** 2 + 1e-300

    signal = power(2 * offsets / (_FASTEST + _SLOWEST))
    noise = power(offsets / _FASTEST - count * gather.dt)
    usable = (frequencies >= 2) & (frequencies <= 0.4 / gather.dt)
    for share in (0.5, 0.25, 0):  # Nearer traces join in until something stands out.
        far = offsets >= np.quantile(offsets, share)
        rise = ndimage.uniform_filter1d(np.log(signal[far] / noise[far]).mean(axis=0), 5)
        if (clear := usable & (rise > _STANDS_OUT / np.sqrt(far.sum()))).sum() >= 5:
            break
    else:
        clear = usable | ~usable.any()
    excess = np.sum(((signal - noise) / np.c_[(signal + noise).sum(axis=1)])[far], axis=0)
    total = np.cumsum(excess.clip(1e-12) * clear)
    middle = float(np.clip(frequencies[np.searchsorted(total, total[-1] / 2)], 2, 0.2 / gather.dt))
    return middle, 0.4 * middle, float(np.clip(frequencies[clear].max(), 1.3 * middle, 2 * middle))
