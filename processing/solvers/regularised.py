"""Large least-squares problems with a penalty on each unknown, and the choice of its strength."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from processing.arrays import Floats

_WORTHWHILE = 1.03  # A rougher model must divide the misfit by this much to be preferred.


def penalised_step(
    operator: LinearOperator,
    residuals: Floats,
    penalty: Floats,
    present: Floats,
    leverage: Floats,
    guess: Floats,
    iterations: int,
) -> Floats:
    """The step d that minimises ``|operator d - residuals|^2 + sum(penalty (present + d)^2)``.

    LSQR (Paige and Saunders 1982) goes on from ``guess``. ``leverage``, an estimate of the squared
    length of each of the operator's columns, only speeds it up.
    """
    rows, columns = operator.shape
    scale, root = 1 / np.sqrt(leverage + penalty), np.sqrt(penalty)
    stacked = LinearOperator(
        (rows + columns, columns),
        matvec=lambda x: np.concatenate([operator.matvec(scale * x), root * scale * x]),
        rmatvec=lambda y: scale * (operator.rmatvec(y[:rows]) + root * y[rows:]),
        dtype=float,
    )
    wanted = np.concatenate([residuals - operator.matvec(guess), -root * (present + guess)])
    return guess + scale * lsqr(stacked, wanted, atol=2e-4, btol=0, iter_lim=iterations)[0]


@dataclass(frozen=True, eq=False)
class Trial:
    """The step that one trade-off gives, and the misfit that it promises."""

    trade_off: float
    step: Floats
    misfit: float


def search_trade_off(
    solve: Callable[[float, Trial | None], Trial],
    first: float,
    goal: float,
    least: float,
    tries: int,
) -> Trial:
    """The smoothest step whose misfit meets ``goal``, by halving or doubling from ``first``.

    ``solve(trade_off, nearby)`` may start from the nearby trial. The trade-off rises only to keep
    the misfit from falling under ``least``. If the goal is out of reach and the gains are dying
    away, the answer is the smoothest step that does nearly as well as any.
    """
    trials = [solve(first, None)]
    if least <= trials[0].misfit <= goal:
        return trials[0]
    too_smooth = trials[0].misfit > goal
    goal = goal if too_smooth else least
    for _ in range(tries - 1):
        last = trials[-1]
        new = solve(last.trade_off * (0.5 if too_smooth else 2), last)
        if (new.misfit > goal) != too_smooth:
            share = (goal - last.misfit) / (new.misfit - last.misfit)
            trade_off = last.trade_off ** (1 - share) * new.trade_off**share
            return Trial(trade_off, last.step + share * (new.step - last.step), goal)
        trials.append(new)
    gains = -np.diff([trial.misfit for trial in trials])
    if not too_smooth or gains[-1] >= gains.max():
        return trials[-1]
    best = min(trial.misfit for trial in trials)
    return next(trial for trial in trials if trial.misfit <= _WORTHWHILE * best)
