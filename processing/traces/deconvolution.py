"""Arrivals compressed to peaks, by a known wavelet or by one assumed from the spectrum."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.arrays import Floats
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
    taps = wavelets.data.shape[1] + abs(round(wavelets.start / gather.dt))
    # A correlation has no tails beyond the wavelet, which matters when that is a long sweep.
    size = _padded(gather, taps // 8 + 1 if np.isinf(water_level) else taps)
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


def predictive_deconvolution(
    gather: Gather, gap: float, length: float, *, prewhitening: float = 0.001
) -> Gather:
    """Remove what ``length`` seconds of a trace foretell of it ``gap`` seconds later.

    Ringing and short multiples go, and the first ``gap`` of the wavelet stays as it is (Peacock
    and Treitel 1969).
    """
    skip, taps = prediction_lags(gather, gap, length)
    step = f"predictive deconvolution, gap {gap:g} s, {length:g} s"
    return remove_predictable(
        gather, autocorrelations(gather, skip + taps), skip, prewhitening, step
    )


def prediction_lags(gather: Gather, gap: float, length: float) -> tuple[int, int]:
    """The samples in a prediction's gap and in its operator."""
    if not (gap > 0 and length >= gather.dt and gap + length < gather.dt * gather.data.shape[1]):
        raise InputError(
            f"cannot predict {gap:g} s ahead from {length:g} s; give a positive gap and a length "
            f"of at least {gather.dt:g} s, together shorter than the record"
        )
    return max(round(gap / gather.dt), 1), round(length / gather.dt)


def autocorrelations(gather: Gather, lags: int) -> Floats:
    """Each trace's, from lag zero."""
    size = int(fft.next_fast_len(gather.data.shape[1] + lags, real=True))
    return fft.irfft(np.abs(fft.rfft(finite_samples(gather), size)) ** 2, size)[:, :lags]


def remove_predictable(
    gather: Gather, correlations: Floats, gap: int, prewhitening: float, step: str
) -> Gather:
    """Apply to each trace the prediction-error filter of a row of ``correlations``."""
    size = _padded(gather, correlations.shape[1])
    filters = fft.rfft(_error_filters(correlations, gap, prewhitening), size)
    return _filtered(gather, filters, size, step)


def _whitening_filters(gather: Gather, length: float, prewhitening: float) -> tuple[_Spectra, int]:
    taps = min(window_length(gather, length), gather.data.shape[1])
    size = _padded(gather, taps)
    return fft.rfft(_error_filters(autocorrelations(gather, taps), 1, prewhitening), size), size


def _error_filters(correlations: Floats, gap: int, prewhitening: float) -> Floats:
    if not 0 < prewhitening < np.inf:
        raise InputError(f"the prewhitening is {prewhitening:g}; give a positive share, as 0.01")
    filters = np.zeros(correlations.shape)
    filters[:, 0] = 1
    heard = correlations[:, 0] > 0
    lags = correlations[heard].T / correlations[heard, 0] / (1 + prewhitening)
    filters[heard, gap:] = -_levinson(lags, lags[gap:]).T
    return filters


def _levinson(lags: Floats, wanted: Floats) -> Floats:
    """Solve a Toeplitz system for each column at once. The diagonal is 1, whatever ``lags[0]``."""
    solution, error = np.zeros((2, *wanted.shape))
    error[:1], power = 1, np.ones(wanted.shape[1])
    for n in range(len(wanted)):
        past = lags[n:0:-1]
        reflection = np.einsum("ij,ij->j", error[:n], past) / power
        error[: n + 1] -= reflection * error[n::-1]
        power *= 1 - reflection**2
        missing = wanted[n] - np.einsum("ij,ij->j", solution[:n], past)
        solution[: n + 1] += missing / power * error[n::-1]
    return solution


def _padded(gather: Gather, taps: int) -> int:
    """A length at which a filter's tails do not wrap round into the record."""
    return int(fft.next_fast_len(gather.data.shape[1] + 8 * taps, real=True))


def _filtered(gather: Gather, filters: _Spectra, size: int, step: str) -> Gather:
    data = fft.irfft(fft.rfft(finite_samples(gather), size) * filters, size)
    return gather.with_data(data[:, : gather.data.shape[1]], step)
