"""Which trace of a gather each pick belongs to."""

from pathlib import PureWindowsPath

import numpy as np

from processing.arrays import Integers
from processing.gather import Gather
from processing.picks import Picks

_SAME_PLACE = 0.2
"""The share of the distance between receivers within which two positions are one."""


def picked_rows(gather: Gather, picks: Picks) -> Integers:
    """For each pick, the row of the gather that it belongs to, or -1.

    A pick that names this file is known by its trace. One that names no file, as from ``.sgt`` or
    ``tx.in``, is known by its positions; so is one made on another copy of the same shot.
    """
    files, which = np.unique(picks.file, return_inverse=True)
    named = np.array([PureWindowsPath(name).name == gather.file != "" for name in files], bool)[
        which
    ]
    in_file = named & (picks.trace >= 0)
    candidates = np.flatnonzero(
        ~in_file & (named | (picks.file == "") | (picks.shot == gather.shot))
    )
    rows = np.full(len(picks), -1)
    rows[candidates] = _rows_by_place(gather, picks.select(candidates))
    row_of = {trace: row for row, trace in enumerate(gather.traces.tolist())}
    rows[in_file] = [row_of.get(trace, -1) for trace in picks.trace[in_file].tolist()]
    return rows


def _rows_by_place(gather: Gather, picks: Picks) -> Integers:
    from scipy.spatial import KDTree

    # Of the traces at one station, a pick belongs to the vertical one.
    order = np.argsort(gather.components != "Z", kind="stable")
    places, first = np.unique(gather.receivers[order, :2], axis=0, return_index=True)
    same_name = picks.shot == gather.shot
    if len(places) < 2:
        row_of = {gather.stations[row]: row for row in order[::-1]}
        return np.where(same_name, [row_of.get(station, -1) for station in picks.station], -1)
    tree = KDTree(places)
    reach = _SAME_PLACE * np.median(tree.query(places, k=2)[0][:, 1])
    same_shot = np.hypot(*(picks.source - gather.source)[:, :2].T) <= reach
    if (same_shot & same_name).any():  # and not another one fired in the same hole
        same_shot &= same_name
    distance, nearest = tree.query(picks.receiver[:, :2])
    return np.where(same_shot & (distance <= reach), order[first][nearest], -1)
