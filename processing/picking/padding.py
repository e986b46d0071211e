"""Traces that were recorded for only part of a gather's time axis."""

import numpy as np

from processing.arrays import Floats

_FEWEST_SAMPLES = 16
_STEADY = 4.0  # the ratio of variances within which two stretches are the same noise


def fill_with_noise(trace: Floats, before: int, after: int) -> None:
    """Replace the padding at a trace's ends by its own noise, mirrored over and over.

    The step from silence to noise would otherwise be the plainest onset that it has.
    """
    recorded = trace[before : len(trace) - after]
    if len(recorded) < _FEWEST_SAMPLES:
        trace[:] = 0
        return
    noise = _noise(recorded)
    trace[:before] = np.pad(noise, (before, 0), "reflect")[:before]
    tail = np.pad(noise, (0, after), "reflect")[:after]
    trace[len(trace) - after :] = tail - noise[0] + np.median(recorded[-len(noise) :])


def _noise(recorded: Floats) -> Floats:
    """The start of a trace, as far as it stays quiet; or if it starts loud, its quietest part."""
    length = _FEWEST_SAMPLES
    while 16 * length <= len(recorded):
        if recorded[length : 2 * length].var() > _STEADY * recorded[:length].var():
            break
        length *= 2
    size = max(len(recorded) // 16, _FEWEST_SAMPLES)
    parts = recorded[: len(recorded) // size * size].reshape(-1, size)
    quietest = parts[parts.var(axis=1).argmin()]
    loud = recorded[:length].var() > _STEADY * quietest.var() > 0
    return quietest.copy() if loud else recorded[:length].copy()
