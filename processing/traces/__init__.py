"""Trace conditioning. Each step returns a new gather and adds itself to the history."""

from processing.traces.attributes import envelope, instantaneous_frequency, periodogram
from processing.traces.filters import bandpass, median_filter, notch
from processing.traces.gain import agc, balance_spectrum, boost_spectrum

__all__ = [
    "agc",
    "balance_spectrum",
    "bandpass",
    "boost_spectrum",
    "envelope",
    "instantaneous_frequency",
    "median_filter",
    "notch",
    "periodogram",
]
