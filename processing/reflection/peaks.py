"""Peaks: where they lie between samples, and the first breaks of correlated sweeps."""

import numpy as np
from scipy import fft, ndimage, signal

from processing.gather import Gather
from processing.picks import Picks
from processing.traces.samples import finite_samples, ratio

_LEAST_RISE = 4.0
"""How many times the level before it a peak must reach. Noise seldom passes three."""
_LEAST_SAMPLES = 20
_RINGING = 0.02
"""The share of a trace's greatest peak that correlation spreads over all of it."""


def vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three samples peaks, in samples from the middle one."""
    bend = before - 2 * peak + after
    return (before - after) / (2 * bend) if bend < 0 else 0.0


def pick_first_peaks(gather: Gather) -> Picks:
    """The first clear peak of each live vertical trace's envelope.

    A zero-phase wavelet has no onset: a picker of onsets would time its side lobes.
    """
    gather = gather.select(gather.live & (gather.components == "Z") & gather.data.any(axis=1))
    rows, samples = [], []
    if len(gather):
        data, count = finite_samples(gather), gather.data.shape[1]
        envelopes = np.abs(signal.hilbert(data, fft.next_fast_len(count + 64)))[:, :count]
        power = np.mean(np.abs(fft.rfft(data / envelopes.max(axis=1)[:, None])) ** 2, axis=0)
        period = max(round(power.sum() / max(power @ fft.rfftfreq(count), 1e-30)), 2)
        before = np.roll(envelopes.cumsum(axis=1) / np.arange(1, count + 1), period, axis=1)
        # The first few periods have too little before them, and are judged by the whole trace.
        before[:, : max(3 * period, _LEAST_SAMPLES)] = np.median(envelopes, axis=1)[:, None]
        rises = ratio(envelopes, before + _RINGING * envelopes.max(axis=1, keepdims=True))
        rises *= envelopes == ndimage.maximum_filter1d(envelopes, 4 * period + 1)
        rises[:, [0, -1]] = 0
        for row in np.flatnonzero(rises.max(axis=1) >= _LEAST_RISE).tolist():
            best = int(np.argmax(rises[row] >= max(rises[row].max() / 2, _LEAST_RISE)))
            rows.append(row)
            samples.append(best + vertex(*envelopes[row, best - 1 : best + 2]))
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
