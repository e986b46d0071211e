"""Traces read between their samples. Positions count samples, and beyond a trace lies silence."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, DTypeLike, NDArray

from processing.arrays import Floats
from processing.gather import Gather

kernel = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")

MARGIN = 16
"""The samples of scratch space that a reader needs beyond the trace."""

_TAPS, _PHASES = 8, 512


def _sinc_table() -> Floats:
    """Kaiser-windowed sinc weights, good to 1% up to 60% of the Nyquist frequency."""
    lags = np.arange(_TAPS) - 3 - np.arange(_PHASES)[:, None] / _PHASES
    weights = np.sinc(lags).round(12) * np.i0(5 * np.sqrt(1 - (lags / 4) ** 2))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32).ravel()


_SINC = _sinc_table()


def plain(values: ArrayLike, dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A contiguous, read-only array: kernels are then compiled for one type alone."""
    view = np.ascontiguousarray(values, dtype).view()
    view.flags.writeable = False
    return view


def paired(data: Floats) -> NDArray[np.uint64]:
    """``plain`` traces as overlapping words, so that one load fetches a sample and the next."""
    count, samples = data.shape
    return np.ndarray((count, samples - 1), np.uint64, data, strides=(4 * samples, 4))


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
        read_sinc(data[row], wanted, out[row], padded, places)


@kernel
def read_sinc(trace: Floats, positions: Floats, out: Floats, padded: Floats, places: Any) -> None:
    """Fill ``out``. ``padded`` (zeros at first) and ``places`` are scratch space."""
    last, silence = np.float32(len(trace) - 1), np.float32(len(trace) + 4)
    for i in range(len(trace)):
        padded[i + 3] = trace[i]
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
def read_linear(pairs: Any, positions: Floats, out: Floats, found: Floats, places: Any) -> None:
    """Fill ``out`` from a row of ``paired``. ``found`` and ``places`` are scratch space."""
    last = np.float32(len(pairs))
    for i in range(len(out)):
        places[i] = np.int32(min(max(positions[i], np.float32(0)), last - np.float32(1)))
    fetched = found.view(np.uint64)
    for i in range(len(out)):
        fetched[i] = pairs[places[i]]
    for i in range(len(out)):
        share = positions[i] - np.float32(np.int32(places[i]))
        value = found[2 * i] + share * (found[2 * i + 1] - found[2 * i])
        out[i] = value if (positions[i] >= 0) & (positions[i] <= last) else np.float32(0)
