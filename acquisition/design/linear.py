"""A damped least-squares inversion in linear form, and the error that it leaves in a target.

The inversion's parameters cannot take every shape that the Earth can. What they miss does not
average out as noise does: it leaks into the target, by an amount that depends on the rays.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from processing.arrays import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """How some quantities, such as travel times or depths, differ from those of a reference model.

    Attributes
    ----------
    model : (rows, parameters), in the inversion's model, for a unit change of each parameter.
    truth : (rows, 1 + surprises), in the plan's own Earth, and then for each of its ``Surprises``.
    """

    model: Floats
    truth: Floats

    @classmethod
    def stack(cls, parts: "list[Rows]") -> "Rows":
        return cls(np.vstack([p.model for p in parts]), np.vstack([p.truth for p in parts]))

    def mixed(self, weights: Floats) -> "Rows":
        """A row for each row of ``weights``: that combination of these."""
        return Rows(weights @ self.model, weights @ self.truth)

    def condensed(self) -> "Rows":
        """As few rows as can be, whose sum of squares is always the mean square of these."""
        both = np.hstack([self.model, self.truth]) / np.sqrt(len(self.model))
        _, sizes, shapes = linalg.svd(both, full_matrices=False)
        fewer = (sizes[:, np.newaxis] * shapes)[sizes > 1e-4 * sizes[0]]
        return Rows(*np.hsplit(fewer, [self.model.shape[1]]))


Times = Mapping[str, Rows]
"""By phase, a row for each point of a reach. It is all zeros where there is no ray."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that least squares takes from some picks. That of independent picks adds up.

    Attributes
    ----------
    normal : (parameters, parameters), the left side of the normal equations.
    pull : (parameters, 1 + surprises), their right side, for each column of ``Rows.truth``.
    noise : (parameters, parameters), the covariance of the right side.
    """

    normal: Floats
    pull: Floats
    noise: Floats

    @classmethod
    def of(
        cls, picks: Rows, weights: Floats, late: Floats, covariance: Floats | None = None
    ) -> "Evidence":
        """Picks that are so many seconds ``late``, give or take. Weights are inverse variances."""
        weighted = picks.model.T * weights
        normal, pull = weighted @ picks.model, weighted @ picks.truth
        pull[:, 0] += weighted @ late
        noise = 0 * normal if covariance is None else weighted @ covariance @ weighted.T
        return cls(normal, pull, noise)

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(
            self.normal + other.normal, self.pull + other.pull, self.noise + other.noise
        )

    def weighed(self, factor: float) -> "Evidence":
        """The same picks with so many times the weight."""
        return Evidence(factor * self.normal, factor * self.pull, factor**2 * self.noise)


@dataclass(frozen=True, eq=False)
class Estimator:
    """Least squares, with parameters in units of their damping, which pulls them to ``start``."""

    start: Floats

    def errors(self, evidence: Evidence, target: Rows) -> tuple[Floats, Floats]:
        """A target's errors, in the columns of ``truth``, and the variances that noise adds."""
        damped = linalg.cho_factor(evidence.normal + np.eye(len(self.start)), check_finite=False)
        influence = linalg.cho_solve(damped, target.model.T, check_finite=False).T
        errors = influence @ evidence.pull - target.truth
        errors[:, 0] += influence @ self.start
        return errors, np.sum(influence @ evidence.noise * influence, axis=1)
