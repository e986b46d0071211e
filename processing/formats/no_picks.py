"""The times that picking programs write for a trace that was not picked."""

import numpy as np

from processing.arrays import Flags
from processing.errors import warn
from processing.formats.table_columns import NINES
from processing.formats.text import AnyPath, listed
from processing.picks import Picks

_MARKERS = [-1.0, *(-nines / per_second for nines in NINES for per_second in (1, 1000))]
"""Seconds, from files in s or in ms."""

_MINUS_ONE_MS = -0.001
"""At a shot this may be a true pick, so it is a marker only if it is also found elsewhere."""

_AT_THE_SHOT = 0.1
"""Metres. Farther off, even sound in air takes a third of a millisecond."""


def picked(picks: Picks, path: AnyPath) -> Flags:
    """Which picks are real. Any of -1 or -999, or of 0 away from the shot, give a warning."""
    time = np.round(picks.time, 9)
    away = np.linalg.norm(picks.receiver - picks.source, axis=1) > _AT_THE_SHOT
    small = np.intersect1d(time[away], _MINUS_ONE_MS)
    marked = np.isin(time, np.round([*_MARKERS, *small], 9)) | (away & (time == 0))
    if marked.any():
        row, values = np.argmax(marked), listed(f"{t + 0.0:g} s" for t in np.unique(time[marked]))
        warn(
            path,
            f"{marked.sum()} of {len(picks)} times are taken to mean no pick ({values}) and left "
            f"out, such as that of shot {picks.shot[row]} at station {picks.station[row]}",
        )
    return ~marked
