"""Whether a shot's own first breaks bear out the positions that came with them."""

import numpy as np

from processing.arrays import Floats
from processing.picks import Picks

_FEWEST = 5
_OVERBURDEN = 0.25  # of a time: what slow ground under one receiver may add to it
_SCATTER = 0.1  # of the usual moveout: allowed for picks that state no uncertainty


def distances(picks: Picks) -> Floats:
    """Metres from the source to each receiver, in a straight line."""
    return np.linalg.norm(picks.receiver - picks.source, axis=1)


def unplaced(receivers: Floats) -> bool:
    """Whether receivers lack positions: most are in one place, as blank headers leave them."""
    sharing = np.unique(receivers, axis=0, return_counts=True)[1].max(initial=0)
    return not np.isfinite(receivers).all() or sharing > max(len(receivers) / 2, 1)


def misplaced(picks: Picks) -> bool:
    """Whether one shot's wave reaches two receivers well before the two nearest to it."""
    if len(picks) < _FEWEST:
        return False
    nearest = np.argsort(distances(picks))[:2]
    near, early = picks.time[nearest].mean(), np.sort(picks.time)[:2].mean()
    leeway = _OVERBURDEN * abs(near) + _SCATTER * (np.median(picks.time) - early)
    return bool(near - early > leeway + 2 * np.nan_to_num(picks.sigma[nearest]).mean())
