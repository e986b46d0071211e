"""Peaks: where they lie between samples, and the first breaks of correlated sweeps."""

import numpy as np
from scipy import fft, ndimage, signal

from processing.arrays import Floats
from processing.gather import Gather
from processing.picks import Picks
from processing.traces.samples import finite_samples, ratio

_LEAST_RISE = 4.0
"""How many times the level before it a peak must reach. Noise seldom passes three."""
_PRIOR = 3
_RINGING = 0.02
"""The share of a trace's greatest peak that correlation spreads over all of it."""


def vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """Where the parabola through three samples peaks, in samples from the middle one."""
    return ratio(after - before, 2 * (2 * peak - before - after))


def pick_first_peaks(gather: Gather) -> Picks:
    """The first clear peak of each live vertical trace's envelope.

    A zero-phase wavelet has no onset: a picker of onsets would time its side lobes.
    """
    gather = gather.select(gather.live & (gather.components == "Z") & gather.data.any(axis=1))
    rows, samples = [], []
    for row, (envelope, rises) in enumerate(
        zip(*_rises(gather), strict=True) if len(gather) else ()
    ):
        if rises.max() >= _LEAST_RISE:
            best = int(np.argmax(rises >= max(rises.max() / 4, _LEAST_RISE)))
            rows.append(row)
            samples.append(best + vertex(*envelope[best - 1 : best + 2]))
    picked = gather.select(rows)
    return Picks(
        np.array(gather.shot),
        picked.stations,
        gather.source,
        picked.receivers,
        gather.start + gather.dt * np.array(samples),
        file=np.array(gather.file),
        trace=picked.traces,
    )


def _rises(gather: Gather) -> tuple[Floats, Floats]:
    """The envelopes, and how far each of their peaks stands above the mean level before it."""
    data, count = finite_samples(gather), gather.data.shape[1]
    envelopes = np.abs(signal.hilbert(data, fft.next_fast_len(count + 64)))[:, :count]
    greatest = envelopes.max(axis=1, keepdims=True)
    power = np.mean(np.abs(fft.rfft(ratio(data, greatest))) ** 2, axis=0)
    period = int(np.clip(power.sum() / max(power @ fft.rfftfreq(count), 1e-30), 2, count))
    # Early samples have little before them, so every mean starts from the trace's median.
    earlier = np.pad(envelopes, [(0, 0), (period, 0)])[:, :count].cumsum(axis=1)
    earlier += _PRIOR * period * np.median(envelopes, axis=1, keepdims=True)
    before = earlier / (_PRIOR * period + (np.arange(count) + 1 - period).clip(0))
    rises = ratio(envelopes, before + _RINGING * greatest)
    rises *= envelopes == ndimage.maximum_filter1d(envelopes, 4 * period + 1)
    rises[:, [0, -1]] = 0
    return envelopes, rises
