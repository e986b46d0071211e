"""The default picker."""

import numpy as np
from scipy import signal, ndimage

from processing.gather import Gather
from processing.picking import tracking
from processing.picking.period import dominant_period
from processing.picking.spread import Spread
from processing.picking.waveforms import time_onsets, K
from processing.picks import Picks
from processing.traces.filters import filter_forward
DEBUG = {}

def pick_first_breaks(gather: Gather) -> Picks:
    data = np.nan_to_num(gather.data, posinf=0, neginf=0).astype(float)
    rows = np.flatnonzero(gather.live & (gather.components == "Z") & (np.ptp(data, axis=1) > 0))
    data = data[rows]
    data -= np.median(data[:, ::7], axis=1, keepdims=True)
    data /= np.abs(data).max(axis=1, keepdims=True)
    spread = Spread.around(gather.source, gather.receivers[rows])
    period = dominant_period(data[spread.outward[: max(len(rows) // 2, 24)]]) * K('X', 1)
    narrow = filter_forward(signal.butter(2, [K('LO', 0.4) / period, min(K('HI', 2) / period, 0.45)], "band", fs=1, output="sos"), data)
    wide = filter_forward(signal.butter(2, K('WL', 0.15) / period, "high", fs=1, output="sos"), data)
    wide = ndimage.gaussian_filter1d(wide, period * K('WS', 0.03))
    block = int(2 * period)
    blocks = narrow[:, : narrow.shape[1] // block * block].reshape(len(rows), -1, block)
    quiet = np.sqrt(np.quantile(np.mean(blocks**2, axis=2), 0.15, axis=1))
    strength = tracking.onset_strength(narrow, quiet, period)
    shot = -gather.start / gather.dt / period
    track = tracking.follow(tracking.first_onset_evidence(strength), spread, shot * tracking.STEPS) / tracking.STEPS
    onsets = time_onsets(narrow, wide, quiet, period, spread, track - 0.15)
    seconds = period * gather.dt
    DEBUG.update(period=seconds, track=gather.start + track * seconds, onsets=onsets, rows=rows)
    keep = onsets.snr > K('Z', 2)
    chosen = rows[keep]
    return Picks(gather.shot, gather.stations[chosen], gather.source, gather.receivers[chosen],
        gather.start + onsets.times[keep] * seconds, onsets.sigmas[keep] * seconds, file=gather.file, trace=gather.traces[chosen])
