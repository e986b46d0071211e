"""A source's history, cut down to the band that a wave solver can carry."""

import numpy as np
from scipy import signal

from processing.arrays import Floats
from processing.synthetics.sources import Source, Vibrator

SAMPLES_A_PERIOD = 6
"""Of the highest frequency. A cubic spline then follows the band to about a thousandth."""
WHOLE_BAND = 0.75
"""The share of the highest frequency at which a source's filter has taken half the power."""

_FINE = 16
"""A source is filtered at so many times the rate at which it is kept."""
_FILTER = signal.cheby2(8, 70, 1.25, output="sos", fs=_FINE * SAMPLES_A_PERIOD)
"""Causal, and 70 dB down where the solver's own filter begins, which would ring ahead of waves."""
_ONSET = 0.03
"""A pulse has begun once it reaches this share of its peak."""
_ZERO_PHASE_LEAD = 8
"""Periods of the highest frequency by which the filter rings, if it is run both ways."""


def band_limited(source: Source, frequency: float, seconds: float) -> tuple[Floats, float]:
    """A source's transient with nothing above a frequency, and the seconds that this delays it.

    A causal filter keeps the ground still before the first break. A vibrator's is run both ways
    instead, since correlation needs the sweep's phase as it was.
    """
    fine = _FINE * SAMPLES_A_PERIOD
    dt, lead = 1 / (fine * frequency), _ZERO_PHASE_LEAD * fine
    history = source.transient.history(dt, round(seconds / dt) + 2 * lead)
    if isinstance(source, Vibrator):
        both_ways = signal.sosfiltfilt(_FILTER, np.pad(history, (lead, 0)), padtype=None)
        return both_ways[::_FINE], lead * dt
    filtered = signal.sosfilt(_FILTER, history)
    # Far away the ground's velocity is a force's first derivative, and a moment's second.
    pulse = np.abs(np.diff(filtered, 1 if source.kind == "force" else 2))
    return filtered[::_FINE], dt * float(np.argmax(pulse > _ONSET * pulse.max()))
