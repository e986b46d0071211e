"""Predictive deconvolution whose filters belong to shots and stations, and not to traces."""

from collections.abc import Callable

import numpy as np
from scipy import fft, signal, sparse
from scipy.sparse.linalg import splu

from processing.arrays import Floats
from processing.gather import Gather
from processing.reflection.line import Line
from processing.traces.deconvolution import autocorrelations, prediction_lags, remove_predictable

_OFFSET_CLASSES = 20
_DAMPING = 0.01
_FLOOR = 1e-6


def surface_consistent_deconvolution(
    line: Line, gap: float, length: float, prewhitening: float
) -> Callable[[Gather], Gather]:
    """The step that deconvolves any of the line's shots (Taner and Coburn 1981).

    Each trace's log spectrum is fitted as the sum of the line's mean and of terms for its shot,
    its station and its offset. The offset's term holds ground roll and the like, and is not
    deconvolved. Since a term rests on many traces, a noisy one cannot spoil its own filter.
    """
    skip, taps = prediction_lags(line.gather(0), gap, length)
    lags = 4 * (skip + taps)
    bands = (_OFFSET_CLASSES * line.offsets / (line.offsets.max() + 1)).astype(np.int32)
    terms = np.column_stack([line.ends, len(line.places) + bands])
    count = len(line.places) + _OFFSET_CLASSES
    sums, heard = np.zeros((count, lags + 1)), np.zeros(len(terms))
    for shot in range(len(line.names)):
        gather = line.gather(shot)
        gather = gather.select(gather.data.any(axis=1))
        heard[gather.traces] = 1
        np.add.at(sums, terms[gather.traces], _log_spectra(gather, lags)[:, None])
    rows = 3 * np.arange(len(terms) + 1)
    design = sparse.csr_array((np.repeat(heard, 3), terms.ravel(), rows), (len(terms), count))
    mean = sums.sum(axis=0) / max(3 * heard.sum(), 1)
    normal = sparse.csc_array(design.T @ design + _DAMPING * sparse.eye_array(count))
    spectra = splu(normal).solve(sums - np.outer(design.sum(axis=0), mean))

    def deconvolve(gather: Gather) -> Gather:
        power = np.exp(mean + spectra[line.ends[gather.traces]].sum(axis=1))
        correlations = fft.irfft(power)[:, : skip + taps]
        step = "surface-consistent deconvolution"
        return remove_predictable(gather, correlations, skip, prewhitening, step)

    return deconvolve


def _log_spectra(gather: Gather, lags: int) -> Floats:
    """Smooth spectra of unit mean power. Parzen's window keeps them positive."""
    correlations = autocorrelations(gather, lags)
    tapered = correlations / correlations[:, :1] * signal.windows.parzen(2 * lags - 1)[lags - 1 :]
    return np.log(np.maximum(2 * fft.rfft(tapered, 2 * lags).real - 1, _FLOOR))
