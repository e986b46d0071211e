"""Times without the delays that a changing overburden adds under each shot and station.

A buried valley delays the middle of a line, where the longest offsets have neither end. On one
travel-time curve those then seem to come through fast rock, deep down. The time-term method
(Scheidegger and Willmore 1957) tells the two apart.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from processing.arrays import Floats

_KNOTS = 12
_DAMPING = 0.5  # As if so many picks, squared, said that a place has no delay.
_WORTHWHILE = 0.6  # Of the scatter about one curve. Noise alone leaves more.


def without_time_terms(sources: Floats, receivers: Floats, times: Floats, shares: Floats) -> Floats:
    """``times`` as under an even overburden, of whose delay each pick takes ``shares`` (0 to 1).

    They are left as they are unless delays explain much of their scatter.
    """
    rows, distances = np.arange(len(times)), np.linalg.norm(receivers - sources, axis=1)
    place = (_KNOTS - 1.001) * np.sqrt(distances / distances.max())
    low = place.astype(int)
    curve = sparse.csr_array(
        (
            np.append(low + 1 - place, place - low) * np.tile(distances, 2),
            (np.tile(rows, 2), np.append(low, low + 1)),
        ),
    )
    curve = curve @ sparse.diags_array(1 / np.maximum(np.sqrt(curve.power(2).sum(axis=0)), 1e-9))
    ends = (np.unique(end, axis=0, return_inverse=True)[1].ravel() for end in (sources, receivers))
    terms = sparse.hstack([sparse.csr_array((shares, (rows, end))) for end in ends], format="csr")
    damping = _DAMPING * sparse.eye_array(terms.shape[1])
    both = sparse.block_array([[curve, terms], [None, damping]], format="csr")
    solution = lsqr(both, np.pad(times, (0, terms.shape[1])), atol=1e-9, btol=1e-9)[0]
    delays = terms @ solution[curve.shape[1] :]
    before = times - curve @ lsqr(curve, times)[0]
    after = times - delays - curve @ solution[: curve.shape[1]]
    return times - delays if np.abs(after).mean() < _WORTHWHILE * np.abs(before).mean() else times
