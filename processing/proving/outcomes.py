"""Whole gathers that are picked well or wrongly, on which to prove the grades."""

from collections.abc import Iterator

import numpy as np

from processing.picks import Picks
from processing.proving.scoring import PLAIN
from processing.proving.shots import TROUBLES, Shot, make_shot
from processing.seeds import generator, split_seed

HARD = 9
"""Troubles in a hard draw. Usual draws have about three, and too few go wrong to measure."""


def graded_draws(seed: int, count: int) -> Iterator[Shot]:
    """Gathers of 12 to 48 traces, by turns usual and hard."""
    random = generator(seed, "grades")
    for index in range(count):
        troubles = random.choice(TROUBLES, HARD, replace=False).tolist() if index % 2 else None
        traces = int(random.choice([12, 24, 24, 48]))
        yield make_shot(split_seed(seed, "grades", index), troubles, traces=traces)


def outcome(shot: Shot, picks: Picks) -> str:
    """``"wrong"``, ``"good"`` or ``"middling"``.

    A gather is wrong if most of its picks are over half a period out. It is good if at most 5%
    are, and it has six picks or more, which take in 85% of the traces that plainly show a wave.
    """
    rows = picks.trace
    near = np.abs(picks.time - shot.times[rows]) <= shot.periods[rows] / 2
    if 2 * near.sum() < len(rows):
        return "wrong"
    plain = shot.clarities >= PLAIN
    whole = np.sum(near & plain[rows]) >= 0.85 * plain.sum()
    return "good" if len(rows) >= 6 and near.mean() >= 0.95 and whole else "middling"
