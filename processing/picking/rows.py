"""From a gather to the traces worth picking, and from their times back to picks."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picking.padding import fill_with_noise
from processing.picks import Picks


def pickable(gather: Gather) -> tuple[Integers, Floats]:
    """The rows of the live vertical traces that move, and their samples about a level of zero.

    Gaps (NaN or infinity) are put at that level, and padding is filled with noise.
    """
    rows = np.flatnonzero(gather.live & (gather.components == "Z"))
    data = gather.data[rows].astype(float)
    for row in np.flatnonzero(~np.isfinite(data).all(axis=1)):
        known = np.isfinite(data[row])
        data[row, ~known] = np.median(data[row, known]) if known.any() else 0
    if gather.padding is not None:
        for trace, ends in zip(data, np.rint(gather.padding[rows] / gather.dt), strict=True):
            if ends.any():
                fill_with_noise(trace, *ends.astype(int))
    if data.size:
        data -= np.median(data[:, :: 1 + data.shape[1] // 256], axis=1, keepdims=True)
    moving = data.any(axis=1)
    return (rows, data) if moving.all() else (rows[moving], data[moving])


def picks_at(
    gather: Gather, rows: Integers, times: Floats, sigmas: Floats | float = np.nan
) -> Picks:
    """First breaks on some rows of a gather, less those whose time is NaN or was not recorded."""
    places = np.array(gather.shot), gather.stations[rows], gather.source, gather.receivers[rows]
    picks = Picks(
        *places, times, np.asarray(sigmas), file=np.array(gather.file), trace=gather.traces[rows]
    )
    first, last = gather.recorded[rows].T
    return picks.select(
        np.isfinite(times) if gather.padding is None else (first < times) & (times < last)
    )
