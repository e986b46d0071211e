"""Filters in time: Butterworth bands, notches and running medians."""

import numpy as np
from scipy import ndimage, signal

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.traces.samples import finite_samples, window_length

MAX_ORDER = 12

_LOWEST = 1e-7
"""A share of the Nyquist frequency, below which rounding puts a filter's poles at exactly 1."""


def bandpass(
    gather: Gather, low: float | None, high: float | None, *, order: int = 4, causal: bool = False
) -> Gather:
    """Keep ``low`` to ``high`` Hz with a Butterworth filter. ``None`` leaves that side open.

    Each side falls by 6 dB an octave for each ``order``, and is 3 dB down at its corner. Unless
    it is ``causal`` the filter runs forward and back, which doubles both figures and moves no
    peak, but spreads an onset to earlier times.
    """
    corners = [corner for corner in (low, high) if corner is not None]
    if not corners:
        raise InputError("a band needs a low corner, a high corner or both")
    for corner in corners:
        _require_frequency(gather, corner)
    if low is not None and high is not None and low >= high:
        raise InputError(f"the band {low:g} to {high:g} Hz is empty; give the low corner first")
    if order not in range(1, MAX_ORDER + 1):
        raise InputError(f"the order is {order}; give a whole number from 1 to {MAX_ORDER}")
    kind = "lowpass" if low is None else "highpass" if high is None else "bandpass"
    sections = signal.butter(order, np.squeeze(corners), kind, fs=1 / gather.dt, output="sos")
    band = "-".join(f"{corner:g}" for corner in corners)
    return _filtered(gather, sections, causal, f"{kind} {band} Hz, order {order}")


def notch(gather: Gather, frequency: float, *, width: float = 1.0, causal: bool = False) -> Gather:
    """Remove hum at ``frequency`` Hz. One pass is 3 dB down at points ``width`` Hz apart."""
    _require_frequency(gather, frequency)
    if not 0 < width < frequency:
        raise InputError(f"the notch is {width:g} Hz wide; give between 0 and {frequency:g} Hz")
    sections = signal.tf2sos(*signal.iirnotch(frequency, frequency / width, fs=1 / gather.dt))
    return _filtered(gather, sections, causal, f"notch {frequency:g} Hz, {width:g} Hz wide")


def median_filter(gather: Gather, window: float) -> Gather:
    """Replace each sample by the median of ``window`` seconds around it.

    Spikes shorter than half the window vanish, and steps stay where they are.
    """
    length = window_length(gather, window)
    data = finite_samples(gather)
    for trace in data:
        trace[:] = ndimage.median_filter(trace, length, mode="reflect")
    return gather.with_data(data, f"median {window:g} s")


def filter_forward(sections: Floats, data: Floats) -> Floats:
    """One causal pass, as if each trace had always held its first value: no step rings."""
    state = signal.sosfilt_zi(sections)[:, None, :] * data[None, :, :1]
    return signal.sosfilt(sections, data, zi=state)[0]


def _filtered(gather: Gather, sections: Floats, causal: bool, step: str) -> Gather:
    data = finite_samples(gather)
    if data.size and causal:
        data = filter_forward(sections, data)
    elif data.size:
        slowest = np.abs(signal.sos2zpk(sections)[1]).max()
        ringing = 3 / max(1 - slowest, 1e-9)
        data = signal.sosfiltfilt(sections, data, padlen=int(min(ringing, data.shape[1] - 1)))
    return gather.with_data(data, f"{step}, {'causal' if causal else 'zero-phase'}")


def _require_frequency(gather: Gather, frequency: float) -> None:
    nyquist = float(gather.sample_rate / 2)
    if not _LOWEST * nyquist < frequency < nyquist:
        raise InputError(
            f"{gather.file or f'shot {gather.shot}'}: cannot filter at {frequency:g} Hz; "
            f"give a frequency above {_LOWEST * nyquist:.1g} Hz "
            f"and below the Nyquist frequency, {nyquist:g} Hz"
        )
