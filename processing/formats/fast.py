"""The text form of FAST's pick files (Zelt and Barton, 1998).

Each row is x, y, z (km, z down), time and uncertainty (s) and a code: -1 for a source, and 1 for
each of the picks that follow it.
"""

import numpy as np

from processing.errors import InputError
from processing.formats.cards import read_cards, write_cards
from processing.formats.text import AnyPath
from processing.picks import Picks, numbered

COLUMNS = ("x", "y", "z", "time", "uncertainty", "code")
_SOURCE, _PICK = -1, 1
_KM = 1000.0


def read_fast(path: AnyPath) -> Picks:
    """Read the first breaks of one source, or of several in turn."""
    rows, lines = read_cards(path, COLUMNS)
    is_source = rows[:, 5] == _SOURCE
    if len(rows) and not is_source[0]:
        problem = "a pick comes before any source; start with a row of source x, y, z, 0, 0, -1"
        raise InputError.at(path, problem, lines[0])
    points = np.round(_KM * rows[:, :3], 6)
    shot = np.cumsum(is_source)[~is_source]
    time, sigma = rows[~is_source, 3:5].T
    return Picks(
        shot=shot.astype(str),
        station=numbered(points[~is_source]),
        source=points[is_source][shot - 1],
        receiver=points[~is_source],
        time=time,
        sigma=np.where(sigma > 0, sigma, np.nan),
    )


def write_fast(path: AnyPath, picks: Picks) -> None:
    """Write each source, followed by its picks."""
    rows = []
    for source in np.unique(picks.source, axis=0):
        shot = picks.select((picks.source == source).all(axis=1))
        rows.append([*source / _KM, 0.0, 0.0, _SOURCE])
        columns = [
            shot.receiver / _KM,
            shot.time,
            np.nan_to_num(shot.sigma),
            np.full(len(shot), _PICK),
        ]
        rows.extend(np.column_stack(columns).tolist())
    write_cards(path, rows, code_width=3)
