"""A search among shots, charges and numbers of stations, by simulated annealing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from acquisition.design.budget import Permit
from acquisition.design.objective import Choice
from processing.parallel import Progress

Option = TypeVar("Option")

_HOT, _COLD = 0.015, 0.0003
"""The share by which a step may worsen the error and still be taken one time in e."""
_LADDER = np.array([1, 2, 3, 4, 6, 8, 10, 12, 16]) / 16
_SPACINGS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.0)


@dataclass(frozen=True)
class Moves:
    """What may change: the ``counts`` of stations on each line, and so many kilograms of shots."""

    sites: Sequence[Permit]
    counts: dict[str, list[int]]
    explosives: float

    @staticmethod
    @cache
    def charges(most: float) -> list[float]:
        return sorted({max(math.floor(10 * step * most) / 10, 0.1) for step in _LADDER})

    def step(self, choice: Choice, random: np.random.Generator) -> Choice:
        """A change or two. What one shot gains beyond the budget, others give up."""
        shots, stations = dict(choice.shots), dict(choice.stations)

        def any_of(options: Sequence[Option]) -> Option:
            return options[int(random.integers(len(options)))]

        for kind in random.random(random.integers(1, 3)):
            site = any_of(self.sites)
            if kind < 0.1 and self.counts:
                stations = self._respaced(stations, any_of)
            elif kind < 0.25 or not shots:
                shots[site] = any_of(self.charges(site.most))
            elif kind < 0.35:
                del shots[any_of(list(shots))]
            elif kind < 0.6:
                charge = shots.pop(any_of(list(shots)))
                shots[site] = min(self.charges(site.most), key=lambda other: abs(other - charge))
            else:
                site = any_of(list(shots))
                shots[site] = any_of(self.charges(site.most))
        while shots and sum(shots.values()) > self.explosives:
            site = any_of(list(shots))
            charge = shots.pop(site)
            if smaller := [other for other in self.charges(site.most) if other < charge]:
                shots[site] = smaller[-1]
        return Choice(shots, stations)

    def _respaced(self, stations: dict[str, int], any_of: Callable) -> dict[str, int]:
        """Another count on one line, and perhaps the opposite change on a second."""
        line, other = any_of(list(self.counts)), any_of(list(self.counts))
        count = any_of(self.counts[line])
        left = stations[other] + stations[line] - count
        return stations | {other: max(left, self.counts[other][0])} | {line: count}


def station_counts(planned: int, affordable: float) -> list[int]:
    """Counts around the ``affordable`` share of what was planned."""
    return sorted({max(math.floor(factor * affordable * planned), 2) for factor in _SPACINGS})


def anneal(
    start: Choice,
    moves: Moves,
    allowed: Callable[[Choice], bool],
    error: Callable[[Choice], float],
    steps: int,
    random: np.random.Generator,
    progress: Progress,
) -> Choice:
    """The best choice that was met on a walk from an allowed ``start``."""
    best = current = start
    for step, temperature in enumerate(np.geomspace(_HOT, _COLD, steps)):
        if step % 100 == 0:
            progress("Searching", step, steps)
        trial, leeway = moves.step(current, random), temperature * random.exponential()
        if allowed(trial) and error(trial) < error(current) * math.exp(leeway):
            current = trial
            best = min(best, current, key=error)
    progress("Searching", steps, steps)
    return best
