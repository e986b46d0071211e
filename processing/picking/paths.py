"""The best choice of one time on every trace, by dynamic programming over the receiver tree."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.picking.spread import Spread


def first_arrival_path(
    scores: Floats,
    spread: Spread,
    origins: Floats,
    cost: float,
    slack: float,
    restart: tuple[float, float],
) -> Integers:
    """The best path that is shaped like a first arrival, or pays for not being.

    Going outward, it should neither come sooner nor be slower than its average speed so far, give
    or take ``slack`` columns. ``origins`` are the columns from the shot to each trace's first.
    """
    growth = spread.runs / np.maximum(spread.offsets[spread.parents], 0.05)
    inner = origins[spread.parents]
    level = inner - origins
    costs = cost / np.sqrt(np.maximum(spread.strides, 1))
    least, most = level - slack, level + slack + growth * (inner + 1)
    return best_path(scores, spread, least, most, costs, growth, restart)


def best_path(
    scores: Floats,
    spread: Spread,
    least: Floats,
    most: Floats,
    cost: Floats,
    growth: Floats | float = 0.0,
    restart: tuple[float, float] = (np.inf, np.inf),
) -> Integers:
    """The column of ``scores`` for each trace that gives the greatest total, less penalties.

    If a trace's parent takes column ``k``, the trace is free to take any from ``k + least`` to
    ``k + most + growth * k``, and pays ``cost`` for each column beyond those. It never pays
    more than ``restart``, for a step to sooner and for one to later, so the path may start afresh
    where the evidence is worth that.
    """
    totals = np.array(scores, np.float32, order="C")
    rules = np.column_stack(np.broadcast_arrays(least, most, growth, cost, *restart)).astype(float)
    _gather_inward(totals, spread.outward, spread.parents, rules)
    return _choose_outward(totals, spread.outward, spread.parents, rules)


@njit(cache=True, nogil=True, inline="always")
def _free_range(column: int, rule: Floats) -> tuple[int, int]:
    low = int(np.floor(column + rule[0] + 0.5))
    return low, max(low, int(np.floor(column + rule[1] + rule[2] * column + 0.5)))


@njit(cache=True, nogil=True)
def _gather_inward(totals: Floats, outward: Integers, parents: Integers, rules: Floats) -> None:
    """Add to each trace's scores the best that the traces beyond it can then do."""
    count = totals.shape[1]
    queue = np.empty(count, np.int64)
    for trace in outward[:0:-1]:
        rule, cost = rules[trace], rules[trace, 3]
        reach = totals[trace] - totals[trace].max()
        sooner = later = np.float32(-np.inf)
        for column in range(1, count):
            sooner = max(sooner, reach[column - 1])
            reach[column] = max(reach[column], reach[column - 1] - cost, sooner - rule[4])
        for column in range(count - 2, -1, -1):
            later = max(later, reach[column + 1])
            reach[column] = max(reach[column], reach[column + 1] - cost, later - rule[5])
        head = tail = entered = 0  # a sliding maximum: the queue's values fall from its head
        for column in range(count):
            low, high = _free_range(column, rule)
            while entered <= min(max(high, 0), count - 1):
                while tail > head and reach[queue[tail - 1]] <= reach[entered]:
                    tail -= 1
                queue[tail] = entered
                tail += 1
                entered += 1
            while queue[head] < min(low, count - 1):
                head += 1
            totals[parents[trace], column] += reach[queue[head]]


@njit(cache=True, nogil=True)
def _choose_outward(
    totals: Floats, outward: Integers, parents: Integers, rules: Floats
) -> Integers:
    count = totals.shape[1]
    path = np.empty(len(totals), np.int64)
    path[outward[0]] = totals[outward[0]].argmax()
    for trace in outward[1:]:
        low, high = _free_range(path[parents[trace]], rules[trace])
        low, high, best = min(low, count - 1), max(high, 0), -np.inf
        for column in range(count):
            price = rules[trace, 3] * max(low - column, column - high, 0)
            value = totals[trace, column] - min(price, rules[trace, 4 if column < low else 5])
            if value > best:
                path[trace], best = column, value
    return path
