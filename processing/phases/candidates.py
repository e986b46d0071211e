"""The reflections that a search found, and the objections that show one to be something else.

A multiple, or Pg itself, keeps a fixed time behind an earlier wave. A true reflection is seen from
both directions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.phases.evidence import BLUR, Evidence
from processing.phases.onsets import STEP
from processing.phases.search import Reflector

PMP, PCP, MULTIPLE, UNNAMED = "PmP", "PcP", "multiple", "unnamed"
ENOUGH = 12
"""Traces, for their silence to count against a wave."""

_ABSENT = 0.25
"""The share of its strength elsewhere below which a wave is taken to be missing."""
_CLEARLY = 1.25
"""How much better a multiple must fit. Over a short run of offsets, any reflection fits as one."""
_FREE_LAG = 1.5
"""What a choice of lag gains on one side of one shot by chance: the log of the choices."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A reflection that the search found, the ``name`` that it was given, and the ``reason``."""

    reflector: Reflector
    name: str
    reason: str

    def summary(self) -> dict[str, Any]:
        """Its figures, in the types that JSON has. Its depth is only the search's estimate."""
        x, depth = self.reflector.x, self.reflector.depth
        return {
            "name": self.name,
            "reason": self.reason,
            "x_m": [round(x.min()), round(x.max())],
            "depth_m": [round(depth.min()), round(depth.max())],
            "log_likelihood": round(self.reflector.gain, 1),
        }


def refuted(
    evidence: Evidence,
    reflector: Reflector,
    others: Sequence[Reflector],
    named: Sequence[Candidate],
) -> Candidate | None:
    """What it is instead, if it is no primary reflection."""
    rows = np.flatnonzero(reflector.seen)
    own, time = evidence.select(rows), reflector.time[rows]
    gains = own.gain(np.c_[time])[:, 0]
    leaders = [(own.first, "the first arrival"), (own.pg, "Pg")] + [
        (other.time[rows], f"the reflection from {other.label}")
        for other in others
        if other.gain > reflector.gain and np.median(other.time[rows] - time) < 0
    ]
    for times, name in leaders:
        if _echo_gain(own, times, time) > _CLEARLY * gains.sum():
            return Candidate(reflector, MULTIPLE, f"it keeps a fixed time behind {name}")
    lag = _lag(evidence, reflector)
    for echo in named:
        if echo.name == MULTIPLE and abs(_lag(evidence, echo.reflector) - lag) < BLUR / 2:
            return Candidate(reflector, MULTIPLE, echo.reason)
    forward = own.ends[1] > own.ends[0]
    for way in (forward, ~forward):
        heard = way & np.isfinite(own.picked)
        if heard.sum() >= ENOUGH and _absent(own, time, heard):
            return Candidate(
                reflector, UNNAMED, "the shots from the other direction do not show it"
            )
    return None


def _echo_gain(evidence: Evidence, leader: Floats, time: Floats) -> float:
    """The gain of a wave near ``time`` that follows ``leader`` by a fixed lag on each side."""
    lags, total = np.arange(-BLUR, BLUR, STEP), 0.0
    support = evidence.gain(np.c_[time])[:, 0].clip(1e-9) ** 2
    for side in np.unique(evidence.side):
        rows = np.flatnonzero(evidence.side == side)
        times = np.c_[leader[rows] + weighted_median((time - leader)[rows], support[rows])] + lags
        total += float(evidence.select(rows).gain(times).sum(axis=0).max()) - _FREE_LAG
    return total


def _lag(evidence: Evidence, reflector: Reflector) -> float:
    """Its usual time behind the first arrival, on the traces that show it."""
    support = evidence.gain(np.c_[reflector.time])[:, 0].clip(0) ** 2 * reflector.seen
    return weighted_median(reflector.time - evidence.first, support)


def _absent(evidence: Evidence, time: Floats, rows: Flags) -> bool:
    """Whether the ``rows`` show nothing at a time where the other traces show a wave."""
    strength = evidence.onsets.at(np.c_[time])[:, 0]
    ceiling = strength[rows].mean() + 1 / np.sqrt(rows.sum())
    return bool((~rows).any() and ceiling < _ABSENT * strength[~rows].mean())


def weighted_median(values: ArrayLike, weights: ArrayLike) -> float:
    order = np.argsort(np.asarray(values))
    total = np.cumsum(np.asarray(weights)[order])
    return float(np.asarray(values)[order[np.searchsorted(total, total[-1] / 2)]])
