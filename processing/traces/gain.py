"""Gains that vary with time or frequency. None of them keeps true amplitude."""

import numpy as np
from scipy import fft, ndimage

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.traces.samples import finite_samples, ratio, window_length

# No part of a trace is raised to more than this many times the gain of its loudest part.
_GREATEST_GAIN = 1e7


def agc(gather: Gather, window: float) -> Gather:
    """Automatic gain control: divide by the mean absolute amplitude in ``window`` seconds."""
    data = _levelled(finite_samples(gather), window_length(gather, window))
    return gather.with_data(data, f"AGC {window:g} s")


def balance_spectrum(
    gather: Gather, low: float, high: float, window: float, *, bands: int = 6
) -> Gather:
    """Whiten ``low`` to ``high`` Hz, afresh in every ``window`` seconds, with zero phase.

    The trace is split into overlapping ``bands`` whose centres run evenly from ``low`` to
    ``high``. Each gets its own gain control, and the result is their mean.
    """
    nyquist = float(gather.sample_rate / 2)
    if not 0 < low < high <= nyquist:
        raise InputError(
            f"cannot balance {low:g} to {high:g} Hz; give a rising band above 0 and up to "
            f"the Nyquist frequency, {nyquist:g} Hz"
        )
    if bands not in range(2, 101):
        raise InputError(f"cannot balance {bands} bands; give a whole number from 2 to 100")
    length, count = window_length(gather, window), gather.data.shape[1]
    padded = fft.next_fast_len(2 * count + 1, real=True)
    spectra = fft.rfft(finite_samples(gather), padded)
    frequencies = fft.rfftfreq(padded, gather.dt)
    centres, spacing = np.linspace(low, high, bands, retstep=True)
    total = np.zeros(gather.data.shape)
    for centre in centres:
        taper = np.cos(np.pi / 2 * np.clip((frequencies - centre) / spacing, -1, 1)) ** 2
        total += _levelled(fft.irfft(spectra * taper, padded)[:, :count], length)
    step = f"spectral balancing {low:g}-{high:g} Hz, {bands} bands, {window:g} s"
    return gather.with_data(total / bands, step)


def boost_spectrum(gather: Gather, power: float) -> Gather:
    """Raise each amplitude spectrum to ``power``, keeping its peak and its phase (Boland 1989).

    A power above 1 favours the dominant band over broad noise; one below 1 whitens.
    """
    if not 0 < power <= 10:
        raise InputError(f"the power is {power:g}; give a number above 0 and up to 10")
    spectra = fft.rfft(finite_samples(gather))
    amplitude = np.abs(spectra)
    relative = ratio(amplitude, amplitude.max(axis=1, keepdims=True))
    data = fft.irfft(spectra * ratio(relative**power, relative), gather.data.shape[1])
    return gather.with_data(data, f"spectral boost, power {power:g}")


def _levelled(data: Floats, length: int) -> Floats:
    level = ndimage.uniform_filter1d(np.abs(data), length, mode="reflect")
    floor = level.max(axis=1, keepdims=True, initial=0) / _GREATEST_GAIN
    return ratio(data, np.maximum(level, floor))
