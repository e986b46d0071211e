"""The classic pickers, which look at one trace at a time and state no uncertainty."""

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.picking.rows import pickable, picks_at
from processing.picks import Picks
from processing.traces.samples import ratio

_SHORTEST_PIECE = 4


def pick_aic(gather: Gather) -> Picks:
    """Where each trace, up to its peak, is best split into two of steady variance (Maeda 1985)."""
    rows, data = pickable(gather)
    onsets = np.full(len(rows), np.nan)
    for place, trace in enumerate(data):
        piece = trace[: np.abs(trace).argmax() + _SHORTEST_PIECE]
        if len(piece) >= 2 * _SHORTEST_PIECE:
            onsets[place] = aic_curve(piece).argmin()
    return picks_at(gather, rows, gather.start + onsets * gather.dt)


def pick_sta_lta(gather: Gather, short: float, long: float, *, threshold: float = 4.0) -> Picks:
    """Where the power of the last ``short`` seconds first exceeds ``threshold`` times that of the
    last ``long`` (after Allen 1978). Nothing is picked before the long window has filled."""
    if not gather.dt <= short < long < gather.dt * gather.data.shape[1]:
        raise InputError(
            f"the windows are {short:g} and {long:g} s; the first must be shorter than the second, "
            f"and both between one sample ({gather.dt:g} s) and the length of the record"
        )
    if not 1 < threshold < long / short:
        raise InputError(f"the threshold is {threshold:g}; give between 1 and {long / short:g}")
    rows, data = pickable(gather)
    few, many = round(short / gather.dt), round(long / gather.dt)
    energy = np.pad(np.cumsum(data**2, axis=1), ((0, 0), (1, 0)))
    recent, usual = ((energy[:, many:] - energy[:, many - n : -n]) / n for n in (few, many))
    over = ratio(recent, usual) > threshold
    times = gather.times[many - 1 + over.argmax(axis=1)]
    return picks_at(gather, rows, np.where(over.any(axis=1), times, np.nan))


def aic_curve(trace: Floats) -> Floats:
    """Akaike's criterion for a change of variance at each sample; infinite near the ends."""
    count = len(trace)
    shifted = trace - trace[0]
    before = np.arange(1, count)
    sums, squares = np.cumsum(shifted), np.cumsum(shifted**2)
    floor = 1e-10 * squares[-1] / count + 1e-300
    curve = np.zeros(count)
    for length, total, square in (
        (before, sums[:-1], squares[:-1]),
        (count - before, sums[-1] - sums[:-1], squares[-1] - squares[:-1]),
    ):
        curve[1:] += length * np.log(np.maximum(square / length - (total / length) ** 2, floor))
    curve[:_SHORTEST_PIECE] = curve[1 - _SHORTEST_PIECE :] = np.inf
    return curve
