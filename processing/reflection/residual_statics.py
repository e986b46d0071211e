"""Surface-consistent statics that maximise the stack's power (Ronen and Claerbout 1985)."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.reflection.interpolation import delayed, kernel, plain
from processing.reflection.line import Groups, Line
from processing.reflection.midpoints import OUTSIDE, Midpoints, Moveout
from processing.reflection.peaks import vertex
from processing.reflection.store import TraceStore

_CELLS = 16
_STRAIGHT = 0.005
"""A road that strays by under this share of a span is straight, and sees no cross-dip."""
_SETTLED = 0.02
"""Samples of RMS change at which sweeps stop."""


def residual_statics(
    line: Line,
    midpoints: Midpoints,
    moveout: Moveout,
    *,
    window: tuple[float, float] = (0.0, np.inf),
    most: float = 0.02,
    sweeps: int = 6,
) -> Floats:
    """Seconds to add at each of the line's places, none more than ``most``.

    Each shot and station in turn is shifted to fit the stack of all other traces. Shots' statics
    and stations' each have a mean of zero, which stack power cannot tell from any other.
    """
    kept = slice(*np.searchsorted(midpoints.times, window))
    samples = len(midpoints.times[kept])
    binned = midpoints.numbers != OUTSIDE
    by_place = Groups(np.where(binned[:, None], line.ends, OUTSIDE).ravel(), len(line.places))
    shifts = np.zeros(len(line.places))
    # A silent trace at each end gives every bin two neighbours.
    stack = np.zeros((len(midpoints.bins) + 2, samples), np.float32)
    with TraceStore(samples, line.store.folder) as flat:
        for number in midpoints.filled:
            traces = midpoints.corrected(number, moveout)[:, kept]
            flat.write(midpoints.by_bin[number], traces)
            stack[number + 1] = traces.sum(axis=0)
        for _ in range(sweeps):
            before = shifts.copy()
            for place in np.flatnonzero(by_place.sizes).tolist():
                rows = by_place[place] // 2
                others = shifts[line.ends[rows]].sum(axis=1) - shifts[place]
                traces, bins = flat.read(rows), midpoints.numbers[rows] + 1
                shifts[place] = _refit(
                    stack, bins, traces, others, shifts[place], most / midpoints.dt
                )
            if np.std(shifts - before) < _SETTLED:
                break
    for part in np.split(shifts, [len(line.names)]):
        part -= part.mean()
    return (midpoints.dt * shifts).clip(-most, most)


def without_cross_dip(statics: Floats, along: Floats, left: Floats, span: float) -> Floats:
    """Statics less the part that goes with how far ``left`` of the track their places lie.

    That part tilts every reflector sideways, so stack power cannot tell it from cross-dip. It is
    fitted afresh in each ``span`` of metres ``along`` the track.
    """
    cells = ((along - along.min()) / span * _CELLS).astype(int)

    def nearby(values: Floats) -> Floats:
        return ndimage.gaussian_filter1d(np.bincount(cells, values), _CELLS / 2)[cells]

    swing = left - nearby(left) / nearby(np.ones(len(left)))
    return statics - swing * nearby(swing * statics) / nearby(swing**2 + (_STRAIGHT * span) ** 2)


def _refit(
    stack: Floats, bins: Integers, traces: Floats, others: Floats, own: float, most: float
) -> float:
    """A place's best shift in samples. Its traces leave the stack, and rejoin it so shifted."""
    present, bins = delayed(traces, others + own), plain(bins, np.int64)
    _add(stack, bins, present, -1.0)
    reach = int(np.ceil(2 * most)) + 1
    fits = _correlate(stack, bins, present, reach)
    allowed = np.flatnonzero(np.abs(own + np.arange(1 - reach, reach)) <= most + 0.5) + 1
    best = allowed[fits[allowed].argmax()]
    if fits[best] > 0:
        step = best - reach + np.clip(vertex(*fits[best - 1 : best + 2]), -1, 1)
        own = float(np.clip(own + step, -most, most))
    _add(stack, bins, delayed(traces, others + own), 1.0)
    return own


@kernel
def _add(stack: Floats, bins: Integers, traces: Floats, sign: float) -> None:
    for row in range(len(traces)):
        total, trace = stack[bins[row]], traces[row]
        for i in range(len(trace)):
            total[i] += np.float32(sign) * trace[i]


@kernel
def _correlate(stack: Floats, bins: Integers, traces: Floats, reach: int) -> Floats:
    """The traces' fit to the stack for each delay from ``-reach`` to ``reach``.

    Neighbouring bins join in. Otherwise, with shots at every n-th station, only stations n apart
    would ever meet, and a pattern that repeats every n stations would go unseen.
    """
    count = traces.shape[1]
    fits, pilot = np.zeros(2 * reach + 1), np.zeros(count + 2 * reach, np.float32)
    for row in range(len(traces)):
        before, own, after = stack[bins[row] - 1], stack[bins[row]], stack[bins[row] + 1]
        trace, middle = traces[row], pilot[reach:]
        for i in range(count):
            middle[i] = own[i] + np.float32(0.5) * (before[i] + after[i])
        for lag in range(len(fits)):
            later, total = pilot[lag:], np.float32(0)
            for i in range(count):
                total += trace[i] * later[i]
            fits[lag] += total
    return fits
