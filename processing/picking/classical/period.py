"""A first guess at the period of the first arrivals."""

import numpy as np
from scipy import signal

from processing.arrays import Floats
from processing.picking.single import aic_curve
from processing.traces.filters import filter_forward

SHORTEST = 5.0
"""Samples in the shortest period that can be worked with."""

_TRIAL_TRACES = 24
_LOW_CUTS = (1 / 512, 1 / 128, 1 / 32)  # cycles a sample


def dominant_period(data: Floats) -> float:
    """The length in samples of the first full swing, on the traces that show it best."""
    trial = data[:: -(-len(data) // _TRIAL_TRACES)]
    # Swell or drift can hide every onset, so low cuts are tried too, and the mildest kept.
    cuts = (signal.butter(2, corner, "high", fs=1, output="sos") for corner in _LOW_CUTS)
    versions = [trial - trial[:, :8].mean(axis=1, keepdims=True)]
    versions += [filter_forward(cut, trial) for cut in cuts]
    found = np.array([[_rough_onset(trace) for trace in version] for version in versions])
    clarity = np.log(found[..., 1] + 1e-9).mean(axis=1)
    choice = int(np.argmax(clarity >= clarity.max() - 0.4))
    onsets, contrasts = found[choice].T
    clear = np.flatnonzero(contrasts >= np.median(contrasts))
    swings = [_first_swing(versions[choice][row], int(onsets[row])) for row in clear]
    measured = [swing for swing in swings if swing]
    period = float(np.median(measured)) if measured else 0.0
    return max(min(period, data.shape[1] / 6), SHORTEST)


def _rough_onset(trace: Floats) -> tuple[int, float]:
    """The plainest rise from quiet before the trace's peak, and the ratio of amplitudes there."""
    size = np.abs(trace)
    peak = size.max() + 1e-20
    piece = trace[: np.argmax(size >= 0.7 * peak) + 4]
    if len(piece) < 12:
        return 0, 1.0
    onset = int(np.argmin(aic_curve(piece)))
    return onset, max(piece[onset:].std() / (piece[:onset].std() + 1e-3 * peak), 1.0)


def _first_swing(trace: Floats, onset: int) -> int:
    """Samples from the first lobe that stands clear of the noise to the third; 0 if none."""
    if onset < 4:
        return 0
    after = trace[onset:] - trace[:onset].mean()
    level = max(4 * trace[:onset].std(), 0.05 * np.abs(after).max())
    loud = np.flatnonzero(np.abs(after) > level)
    turns = loud[1:][np.diff(after[loud] > 0)]
    return int(turns[1] - loud[0]) if len(turns) > 1 else 0
