"""The straight line on the map along which a section is drawn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats


@dataclass(frozen=True)
class Profile:
    """A section's x is the distance from ``origin`` in the unit ``direction``, both (x, y)."""

    origin: tuple[float, float]
    direction: tuple[float, float]

    @classmethod
    def through(cls, points: Floats) -> "Profile":
        """The line that fits map positions best, starting level with the first of them.

        Points that all share one y are on a line already, and keep their x.
        """
        plan = points[:, :2]
        if np.ptp(plan[:, 1]) == 0:
            return cls((0.0, float(plan[0, 1])), (1.0, 0.0))
        centre = plan.mean(axis=0)
        direction = np.linalg.eigh(np.cov(plan.T))[1][:, -1]
        direction *= np.sign(direction[np.argmax(np.abs(direction))])
        origin = centre + direction * np.min((plan - centre) @ direction)
        return cls(tuple(origin.tolist()), tuple(direction.tolist()))

    def along(self, points: ArrayLike) -> Floats:
        """The section's x at map positions ``(..., 2 or 3)``."""
        return (np.asarray(points, float)[..., :2] - self.origin) @ self.direction

    def across(self, points: ArrayLike) -> Floats:
        """How far map positions lie to the left of the line."""
        east, north = self.direction
        return (np.asarray(points, float)[..., :2] - self.origin) @ (-north, east)

    def to_map(self, x: ArrayLike) -> Floats:
        """The map positions ``(..., 2)`` of distances along the section."""
        return np.add(self.origin, np.multiply.outer(x, self.direction))
