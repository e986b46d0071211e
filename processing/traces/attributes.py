"""What a trace holds: its envelope, its frequency at each instant, and its spectrum."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.traces.samples import finite_samples, window_length


def envelope(gather: Gather) -> Gather:
    """The modulus of each analytic trace."""
    return gather.with_data(np.abs(_analytic(gather)), "envelope")


def instantaneous_frequency(gather: Gather, *, window: float | None = None) -> Gather:
    """The rate at which each analytic trace turns, in Hz (Taner, Koehler and Sheriff 1979).

    A ``window`` in seconds averages it by energy, which calms the spikes at the envelope's nulls.
    """
    analytic = _analytic(gather)
    steps = analytic[:, 1:] * analytic[:, :-1].conj()
    turns = np.pad(steps, ((0, 0), (1, 0))) + np.pad(steps, ((0, 0), (0, 1)))
    step = "instantaneous frequency"
    if window is not None:
        turns = ndimage.uniform_filter1d(turns, window_length(gather, window))
        step += f", {window:g} s"
    return replace(gather.with_data(np.angle(turns) / (2 * np.pi * gather.dt), step), units="Hz")


def periodogram(
    gather: Gather, *, start: float = -np.inf, end: float = np.inf, window: float | None = None
) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and each trace's one-sided power density in its units squared per Hz.

    It covers ``start`` to ``end`` seconds after the shot, under a Hann taper. A ``window`` in
    seconds averages half-overlapping pieces of that length instead (Welch 1967).
    """
    times = gather.times
    data = finite_samples(gather)[:, (times >= start) & (times <= end)]
    count = data.shape[1]
    if count < 2:
        raise InputError(
            f"{start:g} to {end:g} s holds fewer than two samples; the record runs from "
            f"{gather.start:g} to {gather.start + len(times) * gather.dt:g} s"
        )
    length = count if window is None else min(window_length(gather, window) - 1, count)
    return signal.welch(data, 1 / gather.dt, nperseg=length)


def _analytic(gather: Gather) -> NDArray[np.complex128]:
    """The analytic traces, padded so that the end of a record does not leak into its start."""
    count = gather.data.shape[1]
    return signal.hilbert(finite_samples(gather), fft.next_fast_len(2 * count))[:, :count]
