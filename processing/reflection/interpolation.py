"""Traces read between their samples. Positions count samples, and beyond a trace lies silence."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from processing.arrays import Floats
from processing.compiling import njit
from processing.gather import Gather

kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

MARGIN = 16
"""The zeros that the readers need about a trace."""

_TAPS, _PHASES = 8, 512
_LEAD = 3  # taps, and so zeros, that come before a sample
_EXPONENT = np.uint32(0x7F80_0000)


def _sinc_table() -> Floats:
    """Kaiser-windowed sinc weights, good to 1% up to 60% of the Nyquist frequency."""
    lags = np.arange(_TAPS) - _LEAD - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(lags).round(12) * np.i0(5 * np.sqrt(1 - (lags / 4) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32).ravel()


_SINC = _sinc_table()


def plain(values: ArrayLike, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A contiguous, read-only array: kernels are then compiled for one type alone."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def resample(data: Floats, positions: Floats) -> Floats:
    """Each trace at its own row of ``positions``, or all at one row."""
    rows = plain(np.atleast_2d(positions))
    if len(rows) not in (1, len(data)):
        raise ValueError("give one row of positions, or one for each trace")
    out = np.empty((len(data), rows.shape[1]), np.float32)
    _resample(plain(data), rows, out)
    return out


def delayed(data: Floats, samples: ArrayLike) -> Floats:
    """Traces made later by one number of samples, or by one for each."""
    return resample(data, np.arange(data.shape[1]) - np.reshape(samples, (-1, 1)))


def shift(gather: Gather, seconds: ArrayLike) -> Gather:
    """Add a static time to every trace, or one to each."""
    return gather.with_data(delayed(gather.data, np.divide(seconds, gather.dt)), "statics")


@kernel
def _resample(data: Floats, positions: Floats, out: Floats) -> None:
    padded = np.zeros(data.shape[1] + MARGIN, np.float32)
    places = np.empty(out.shape[1], np.uint32)
    wanted = np.empty(out.shape[1], np.float32)
    for row in range(len(data)):
        own = positions[min(row, len(positions) - 1)]
        for i in range(len(wanted)):
            wanted[i] = own[i]
        load(data[row], padded)
        read_sinc(padded, wanted, out[row], places)


@kernel
def load(trace: Floats, padded: Floats) -> None:
    """Copy a trace for the readers, into zeros ``MARGIN`` longer. What is not finite is silenced.

    The test is on the bits, because fast math takes every number to be finite.
    """
    bits, kept = trace.view(np.uint32), padded[_LEAD:].view(np.uint32)
    for i in range(len(bits)):
        kept[i] = bits[i] if bits[i] & _EXPONENT != _EXPONENT else np.uint32(0)


@kernel
def read_sinc(padded: Floats, positions: Floats, out: Floats, places: Any) -> None:
    """Fill ``out`` from a loaded trace. ``places`` is scratch space."""
    last, silence = np.float32(len(padded) - MARGIN - 1), np.float32(len(padded) - MARGIN + 4)
    for i in range(len(out)):
        at = positions[i] if (positions[i] >= 0) & (positions[i] <= last) else silence
        places[i] = np.int32(at * np.float32(_PHASES) + np.float32(0.5))
    # Unsigned indices spare the test for negative ones, which would keep this loop scalar.
    for i in range(len(out)):
        first = np.uint64(places[i]) // np.uint64(_PHASES)
        weights = np.uint64(places[i]) % np.uint64(_PHASES) * np.uint64(_TAPS)
        total = np.float32(0)
        for tap in range(_TAPS):
            total += padded[first + np.uint64(tap)] * _SINC[weights + np.uint64(tap)]
        out[i] = total


@kernel
def read_linear(padded: Floats, positions: Floats, out: Floats, places: Any) -> None:
    """As ``read_sinc``, but it spoils ``positions``. Only the last loop has to stay scalar."""
    trace, last = padded[_LEAD:], np.float32(len(padded) - MARGIN - 1)
    for i in range(len(out)):
        at = positions[i] if (positions[i] >= 0) & (positions[i] <= last) else last + np.float32(1)
        whole = np.int32(at)
        places[i], positions[i] = whole, at - np.float32(whole)
    for i in range(len(out)):
        place = np.uint64(places[i])
        out[i] = trace[place] + positions[i] * (trace[place + np.uint64(1)] - trace[place])
