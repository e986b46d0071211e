"""Trace conditioning. Each step returns a new gather and adds itself to the history."""

from processing.traces.attributes import envelope, instantaneous_frequency, periodogram
from processing.traces.deconvolution import (
    correlate,
    deconvolve,
    predictive_deconvolution,
    spiking_deconvolution,
    zero_phase_deconvolution,
)
from processing.traces.filters import bandpass, median_filter, notch
from processing.traces.gain import agc, balance_spectrum, boost_spectrum
from processing.traces.wavelets import extract_wavelets, stack_wavelets

__all__ = [
    "agc",
    "balance_spectrum",
    "bandpass",
    "boost_spectrum",
    "correlate",
    "deconvolve",
    "envelope",
    "extract_wavelets",
    "instantaneous_frequency",
    "median_filter",
    "notch",
    "periodogram",
    "predictive_deconvolution",
    "spiking_deconvolution",
    "stack_wavelets",
    "zero_phase_deconvolution",
]
