"""What a few runs say about all the runs that might be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from acquisition.design.measures import DETECTED, Measures
from processing.arrays import Floats

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """A mean with its 95% confidence interval, and the spread of the ``runs`` that gave a value."""

    mean: float
    low: float
    high: float
    p05: float
    median: float
    p95: float
    runs: int

    @classmethod
    def of(cls, sample: ArrayLike, yes_or_no: bool = False) -> "Estimate":
        """By Student's t, or for a chance by Wilson's (1927) score interval."""
        values = np.asarray(sample, float)
        values = values[np.isfinite(values)]
        if not len(values):
            return cls(math.nan, math.nan, math.nan, math.nan, math.nan, math.nan, 0)
        mean, low, high = float(values.mean()), math.nan, math.nan
        if yes_or_no:
            test = stats.binomtest(round(values.sum()), len(values))
            low, high = test.proportion_ci(CONFIDENCE, "wilson")
        elif len(values) > 1:
            half = stats.sem(values) * stats.t.ppf((1 + CONFIDENCE) / 2, len(values) - 1)
            low, high = mean - half, mean + half
        p05, median, p95 = np.quantile(values, [0.05, 0.5, 0.95]).tolist()
        return cls(mean, float(low), float(high), p05, median, p95, len(values))


def column(runs: Sequence[Measures], key: str) -> Floats:
    return np.array([run.get(key, math.nan) for run in runs], float)


def estimates(runs: Sequence[Measures]) -> dict[str, Estimate]:
    """No measure is negative and no share exceeds 1, so the intervals stop there."""
    found = {key: Estimate.of(column(runs, key), key == DETECTED) for key in runs[0]}
    return {
        key: replace(e, low=max(e.low, 0.0), high=min(e.high, 1.0 if "share" in key else math.inf))
        for key, e in found.items()
    }


def differences(runs: Sequence[Measures], base: Sequence[Measures]) -> dict[str, Estimate]:
    """Seed by seed, so that the luck which both share drops out."""
    shared = [key for key in runs[0] if key in base[0]]
    changes = {key: column(runs, key) - column(base, key) for key in shared}
    return {k: (_change_in_chance if k == DETECTED else Estimate.of)(c) for k, c in changes.items()}


def _change_in_chance(changes: Floats) -> Estimate:
    """By Bonett and Price's (2012) interval for paired proportions; each change is -1, 0 or 1."""
    count = len(changes) + 2
    gained, lost = (np.sum(changes > 0) + 1) / count, (np.sum(changes < 0) + 1) / count
    error = math.sqrt((gained + lost - (gained - lost) ** 2) / count)
    low, high = np.clip(stats.norm.interval(CONFIDENCE, gained - lost, error), -1, 1).tolist()
    return replace(Estimate.of(changes), low=low, high=high)
