"""Arrivals compressed to peaks, by a known wavelet or by one assumed from the spectrum."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from processing.errors import InputError
from processing.gather import Gather
from processing.traces.samples import finite_samples, ratio, window_length

_Spectra = NDArray[np.complex128]


def deconvolve(gather: Gather, wavelets: Gather, *, water_level: float = 0.1) -> Gather:
    """Divide out one wavelet, or one for each trace, leaving a zero-phase peak at each onset.

    The spectra are ``D W* / (|W|^2 + water_level max |W|^2)``, scaled so that the wavelet itself
    gives a peak of 1. A low level sharpens; a high one resists noise; infinity is correlation.
    """
    if len(wavelets) not in (1, len(gather)) or wavelets.sample_rate != gather.sample_rate:
        raise InputError(
            f"there are {len(wavelets)} wavelets at {wavelets.sample_rate} samples/s; "
            f"give 1 or {len(gather)}, at {gather.sample_rate} samples/s"
        )
    if not water_level > 0:
        raise InputError(f"the water level is {water_level:g}; give a positive one, such as 0.1")
    size = _padded(gather, wavelets.data.shape[1] + abs(round(wavelets.start / gather.dt)))
    delay = np.exp(-2j * np.pi * fft.rfftfreq(size, gather.dt) * wavelets.start)
    spectra = fft.rfft(finite_samples(wavelets), size) * delay
    power = np.abs(spectra) ** 2
    weights = 1 / (1 + ratio(power, power.max(axis=1, keepdims=True)) / water_level)
    gains = ratio(weights, fft.irfft(power * weights, size)[:, :1])
    step = f"spectral division, water level {water_level:g}"
    step = "correlation with the wavelet" if np.isinf(water_level) else step
    return replace(
        _filtered(gather, spectra.conj() * gains, size, step), live=gather.live & wavelets.live
    )


def correlate(gather: Gather, wavelets: Gather) -> Gather:
    """Correlate with one wavelet, or one for each trace: broader peaks, but the least noise."""
    return deconvolve(gather, wavelets, water_level=np.inf)


def spiking_deconvolution(gather: Gather, length: float, *, prewhitening: float = 0.01) -> Gather:
    """Whiten each trace by its own prediction-error filter, ``length`` seconds long.

    It assumes a minimum-phase wavelet (Robinson 1957). ``prewhitening`` is the share of the
    trace's power that is added as white noise.
    """
    filters, size = _whitening_filters(gather, length, prewhitening)
    return _filtered(gather, filters, size, f"spiking deconvolution, {length:g} s")


def zero_phase_deconvolution(
    gather: Gather, length: float, *, prewhitening: float = 0.01
) -> Gather:
    """Whiten as ``spiking_deconvolution`` does, but leave the phase as it is."""
    filters, size = _whitening_filters(gather, length, prewhitening)
    return _filtered(gather, np.abs(filters) + 0j, size, f"zero-phase deconvolution, {length:g} s")


def _whitening_filters(gather: Gather, length: float, prewhitening: float) -> tuple[_Spectra, int]:
    if not 0 < prewhitening < np.inf:
        raise InputError(f"the prewhitening is {prewhitening:g}; give a positive share, as 0.01")
    taps = min(window_length(gather, length), gather.data.shape[1])
    size = _padded(gather, taps)
    correlations = fft.irfft(np.abs(fft.rfft(finite_samples(gather), size)) ** 2, size)[:, :taps]
    correlations[:, 0] *= 1 + prewhitening
    filters = np.zeros((len(gather), taps))
    for row in np.flatnonzero(correlations[:, 0] > 0):
        solution = linalg.solve_toeplitz(correlations[row], np.arange(taps) == 0)
        filters[row] = solution / solution[0]
    return fft.rfft(filters, size), size


def _padded(gather: Gather, taps: int) -> int:
    """A length at which a filter's tails do not wrap round into the record."""
    return int(fft.next_fast_len(gather.data.shape[1] + 8 * taps, real=True))


def _filtered(gather: Gather, filters: _Spectra, size: int, step: str) -> Gather:
    data = fft.irfft(fft.rfft(finite_samples(gather), size) * filters, size)
    return gather.with_data(data[:, : gather.data.shape[1]], step)
