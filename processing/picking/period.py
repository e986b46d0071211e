"""The period of the first arrivals, which is the picker's only unit of time."""

import numpy as np
from scipy import signal

from processing.arrays import Floats, Integers
from processing.picking.single import aic_curve
from processing.traces.filters import filter_forward

SHORTEST = 5.0
_TRIAL_TRACES = 48


def rough_onsets(data: Floats) -> tuple[Integers, Floats]:
    """Each trace's plainest rise from quiet before its peak, and the ratio of amplitudes there."""
    onsets, contrasts = np.zeros(len(data), int), np.ones(len(data))
    for row, trace in enumerate(data):
        size = np.abs(trace)
        end = int(np.argmax(size >= 0.7 * size.max())) + 4
        if end >= 12:
            onsets[row] = onset = int(np.argmin(aic_curve(trace[:end])))
            contrasts[row] = trace[onset:end].std() / (trace[:onset].std() + 1e-4 * size.max())
    return onsets, contrasts


def dominant_period(data: Floats) -> float:
    """The length in samples of the first full swing, on the traces that show it best."""
    trial = data[:: -(-len(data) // _TRIAL_TRACES)].astype(float)
    versions = [trial - trial[:, :8].mean(axis=1, keepdims=True)]
    # Swell or drift can hide every onset, so low cuts are tried too, and the mildest kept.
    for corner in (1 / 512, 1 / 128, 1 / 32):
        versions.append(filter_forward(signal.butter(2, corner, "high", fs=1, output="sos"), trial))
    found = [rough_onsets(version) for version in versions]
    clarity = np.array([np.log(contrasts + 1e-9).mean() for _, contrasts in found])
    choice = int(np.argmax(clarity >= clarity.max() - 0.4))
    onsets, contrasts = found[choice]
    clear = np.flatnonzero(contrasts >= np.median(contrasts))
    swings = [_first_swing(versions[choice][row], onsets[row]) for row in clear]
    measured = [swing for swing in swings if swing]
    period = float(np.median(measured)) if measured else 0.0
    return max(min(period, data.shape[1] / 6), SHORTEST)


def _first_swing(trace: Floats, onset: int) -> int:
    """Samples from the first lobe that stands clear of the noise to the third; 0 if none."""
    if onset < 4:
        return 0
    after = trace[onset:] - trace[:onset].mean()
    level = max(4 * trace[:onset].std(), 0.02 * np.abs(after).max())
    loud = np.flatnonzero(np.abs(after) > level)
    turns = loud[1:][np.diff(after[loud] > 0)]
    return int(turns[1] - loud[0]) if len(turns) > 1 else 0
