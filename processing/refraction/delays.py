"""Delay times under a profile, from the head waves of one refractor (Willmore and Bancroft, 1960).

Each time is ``offset / v + delay(shot) + delay(receiver)``. Shots and receivers share one delay
curve, which removes the constant that could otherwise pass between them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from processing.arrays import Floats
from processing.earth.nodes import Nodes
from processing.errors import InputError

_MOST_NODES = 200
_SMOOTHING = 1e-2
"""The weight of the curve's steps against one pick: enough only to span gaps."""


@dataclass(frozen=True, eq=False)
class DelayTimes:
    """The refractor's ``velocity`` in m/s, and the ``delay`` in seconds at each ``x``."""

    x: Floats
    delay: Floats
    velocity: float
    rms: float

    def depth(self, above: float) -> Floats:
        """Metres to the refractor, under rock whose velocity is ``above`` m/s."""
        if not 0 < above < self.velocity:
            raise InputError(
                f"the rock above must be slower than the refractor, {self.velocity / 1e3:.3g} km/s"
            )
        return self.delay / np.sqrt(above**-2 - self.velocity**-2)


def delay_times(shot_x: ArrayLike, receiver_x: ArrayLike, times: ArrayLike) -> DelayTimes:
    """Solve for the delays and the velocity. The picks must include reversed shots."""
    shot, receiver, time = np.broadcast_arrays(
        *(np.asarray(a, float) for a in (shot_x, receiver_x, times))
    )
    if not ((receiver > shot).any() and (receiver < shot).any() and len(time) >= 6):
        raise InputError("delay times need six or more picks, from shots in both directions")
    places = np.unique(receiver)
    count = min(max(len(places) // 2, 2), _MOST_NODES)
    x = np.unique(
        np.append(np.quantile(places, np.linspace(0, 1, count)), [shot.min(), shot.max()])
    )
    curve, offset = Nodes(x, np.zeros(len(x)), np.zeros(len(x), int)), np.abs(receiver - shot)
    matrix = sparse.hstack(
        [curve.weights(shot) + curve.weights(receiver), offset[:, np.newaxis] / offset.max()], "csr"
    )
    steps = np.pad(np.diff(np.eye(len(x)), axis=0), ((0, 0), (0, 1)))
    normal = (matrix.T @ matrix).toarray() + _SMOOTHING * steps.T @ steps
    solution = linalg.lstsq(normal, matrix.T @ time)[0]
    if solution[-1] <= 0:
        raise InputError("these times do not rise with offset; choose the picks of one refractor")
    rms = float(np.sqrt(np.mean((matrix @ solution - time) ** 2)))
    return DelayTimes(x, solution[:-1], float(offset.max() / solution[-1]), rms)
