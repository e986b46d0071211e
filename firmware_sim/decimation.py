"""The FIR filter that halves the rate for the last time in a sigma-delta converter.

It alone shapes the record: the stages before it are flat across its pass band, and are taken
to be perfect.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile_tables import Decimation
from firmware_sim.response import Fir

FACTOR = 2

_KAISER_MARGIN_DB = 6
"""Kaiser's formulas fall a few decibels short at the edge of a deep stop band."""
_CEPSTRUM_POINTS = 2**17


def design_fir(spec: Decimation, rate: float) -> Fir:
    """The filter for an output of ``rate`` samples a second."""
    taps = _taps(spec)
    delay = float(np.arange(len(taps)) @ taps) / (FACTOR * rate)  # The group delay at 0 Hz
    return Fir(taps, FACTOR * rate, delay if spec.delay_removed else 0.0)


@functools.lru_cache(maxsize=16)
def _taps(spec: Decimation) -> NDArray[np.float64]:
    """A Kaiser-window design, or its twin of the same amplitude and minimum phase."""
    from scipy import signal  # Slow to import, and only these converters need it

    stop = 1 / FACTOR
    width = stop * (1 - spec.passband_percent / 100)
    count, beta = signal.kaiserord(spec.stopband_db + _KAISER_MARGIN_DB, width)
    taps = signal.firwin(count | 1, stop - width / 2, window=("kaiser", beta))
    if spec.phase == "minimum":
        taps = signal.minimum_phase(taps, n_fft=_CEPSTRUM_POINTS, half=False)
    return np.asarray(taps / taps.sum())
