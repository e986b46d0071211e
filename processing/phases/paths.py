"""The best path through a table of gains, which may begin and end anywhere."""

import numpy as np

from processing.arrays import Floats, Integers


def best_path(gains: Floats, costs: Floats) -> tuple[float, Integers, Integers]:
    """The total, the rows and the column in each, by Smith and Waterman's (1981) recursion.

    A path takes one column of ``gains`` in each of a run of rows, and pays ``costs[to, from]``
    for each step.
    """
    totals, came = gains.astype(float), np.full(gains.shape, -1)
    for row in range(1, len(gains)):
        options = totals[row - 1] - costs
        best = options.max(axis=1)
        totals[row] += best.clip(0)
        came[row] = np.where(best > 0, options.argmax(axis=1), -1)
    last, column = (int(index) for index in np.unravel_index(totals.argmax(), totals.shape))
    columns = [column]
    while (column := came[last - len(columns) + 1, column]) >= 0:
        columns.append(column)
    return float(totals.max()), np.arange(last - len(columns), last) + 1, np.array(columns[::-1])
