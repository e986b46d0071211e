"""How much each pick counts for, as its residuals show.

Close picks of one wave share their errors: the picker follows one cycle, and the rays cross the
same unmodelled rock. Counted as independent, the hundreds of picks in an airgun gather would
outweigh any prior and fill the model with noise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Flags, Floats, Integers
from processing.picks import Picks
from processing.solvers.robust import Loss, deviation

_NEAR = 0.05  # Of the offset: picks so close may share their errors. Assumed.
_BULK = 0.9, 1.645  # A quantile of the residuals' sizes, and its value for unit Gaussian noise.
_LATE = 2.0  # Spreads past which a reflection may be a later branch than the model's.
_FEWEST = 20  # Picks of a phase, from which to judge it apart from the rest.


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Which picks are of one phase, and of one gather and close together.

    Attributes
    ----------
    phases : a number for each pick.
    reflected : which picks are reflections.
    counts : how many others lie close to each.
    pairs : (2, n) the rows of picks that are close and next to each other.
    """

    phases: Integers
    reflected: Flags
    counts: Integers
    pairs: Integers

    @classmethod
    def of(cls, picks: Picks, reflected: Flags) -> "Neighbours":
        """A gather is a shot's, or a station's if those are fewer."""
        phases = np.unique(picks.phase, return_inverse=True)[1]
        ends = [
            np.unique(e, axis=0, return_inverse=True)[1].ravel()
            for e in (picks.source, picks.receiver)
        ]
        turned = ends[1].max() < ends[0].max()
        spread, reach = (picks.source if turned else picks.receiver)[:, :2], _NEAR * picks.offsets
        apart = 4 * reach.max() * np.column_stack([ends[int(turned)], phases])
        tree = KDTree(np.hstack([spread, apart]))
        counts = tree.query_ball_point(tree.data, reach, return_length=True) - 1
        rows = np.flatnonzero(counts)
        return cls(
            phases, reflected, counts, np.array([rows, tree.query(tree.data[rows], 2)[1][:, 1]])
        )

    def loss(self, residuals: Floats, robust: bool, noise: float) -> Loss:
        """A loss whose scale and weights suit each phase.

        A phase that fits worse than the rest counts for less, and so do close picks whose residuals
        are alike. Only a share ``noise`` of a phase's spread is taken to be beyond fitting.

        The model's reflection is the earliest, which at a step in an interface is a faint
        diffraction. The picks are then of a later one, so late reflections lose weight sooner.
        """
        overall = _spread(residuals)
        scale, shares = np.full(len(residuals), overall), np.ones(len(residuals))
        for phase in range(self.phases.max() + 1):
            own = self.phases == phase
            if own.sum() >= _FEWEST:
                scale[own] = _spread(residuals[own])
                if self.reflected[own].all():
                    core = max(deviation(residuals[own]), 1.0)
                    scale[own] = min(core / noise, scale[own][0])
            pairs = self.pairs[:, own[self.pairs[0]]]
            if pairs.shape[1] >= _FEWEST:
                one, other = (residuals / scale).clip(-3, 3)[pairs]
                alike = max(2 * (one @ other) / (one @ one + other @ other + 1e-30), 0)
                shares[own] = 1 / (1 + alike * self.counts[own])
        shares *= np.minimum(overall / (noise * scale), 1) ** 2
        if not robust:
            return Loss(shares=shares)
        return Loss(scale, self.reflected & (residuals > _LATE * scale / noise), shares)


def _spread(residuals: Floats) -> float:
    return max(float(np.quantile(np.abs(residuals), _BULK[0])) / _BULK[1], 1.0)
