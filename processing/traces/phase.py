"""The causal filter that has a given amplitude spectrum."""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats


def log_minimum_phase(log_amplitudes: Floats) -> NDArray[np.complex128]:
    """The logarithm of the minimum-phase spectrum, by folding the cepstrum (Kolmogorov 1939).

    Parameters
    ----------
    log_amplitudes : array
        Natural logarithms, at evenly spaced frequencies from zero to the Nyquist frequency.
    """
    cepstrum = np.fft.irfft(log_amplitudes)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.fft.rfft(cepstrum)
