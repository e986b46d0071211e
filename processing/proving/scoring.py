"""How a picker does on generated gathers, by kind of trouble."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import average
from processing.picks import Picks
from processing.proving.shots import TROUBLES, Shot, make_shot
from processing.seeds import split_seed

PLAIN = 8.0
"""The clarity from which a trace plainly shows its arrival: about twice the noise's peaks."""

KINDS = ("none", *TROUBLES, "mixed", "waves")


@dataclass(frozen=True)
class Score:
    """Shares of one set of gathers.

    Attributes
    ----------
    right : of the plain traces, those picked within a tenth of a period.
    found : of the plain traces, those picked within half a period.
    wrong : of the picks, those more than half a period out.
    covered : of the picks, those within twice their sigma.
    """

    right: float
    found: float
    wrong: float
    covered: float


def shots_of(kind: str, seed: int, count: int) -> Iterator[Shot]:
    """Gathers with one trouble, with ``none``, with several ``mixed``, or mixed on ``waves``."""
    troubles = {"none": (), "mixed": None, "waves": None}.get(kind, (kind,))
    for index in range(count):
        model = split_seed(seed, "model", index % 8) if kind == "waves" else None
        yield make_shot(split_seed(seed, kind, index), troubles, wave_model=model)


def score(picker: Callable[..., Picks], shots: Iterable[Shot]) -> Score:
    """Pick every gather, and compare with the truth."""
    plain, picked = [], []
    for shot in shots:
        picks = picker(shot.gather, feature=shot.feature)
        errors = np.full(len(shot.gather), np.inf)
        errors[picks.trace] = np.abs(picks.time - shot.times[picks.trace])
        cycles = errors / shot.periods
        plain.append(cycles[shot.clarities >= PLAIN])
        picked.append([cycles[picks.trace] > 0.5, errors[picks.trace] <= 2 * picks.sigma])
    cycles, (wrong, covered) = np.concatenate(plain), np.hstack(picked)
    return Score(*map(average, (cycles <= 0.1, cycles <= 0.5, wrong, covered)))
