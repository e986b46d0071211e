"""The recovered depths of an interface beside the true ones."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from acquisition.depths import Depths
from acquisition.survey import Line
from processing.arrays import Floats, average, rms

Level = Callable[[Floats], Floats]
"""The true z of an interface under ``(n, 2)`` map positions."""


@dataclass(frozen=True)
class Interface:
    """What was ``found`` of an interface, and the ``level`` at which it really lies."""

    found: Depths
    level: Level

    def errors(self, points: Depths) -> Floats:
        """Metres by which some points are too deep; NaN where there is no such interface."""
        return points.depth - self.level(points.places) if len(points) else np.empty(0)

    def scores(self, points: Depths, lines: Iterable[Line] = ()) -> dict[str, float]:
        """Those of some points, with how much of the ``lines`` they span."""
        error = self.errors(points)
        stated = np.isfinite(error + points.sigma)
        scores = {
            "depth_error_m": rms(error),
            "bias_m": average(error),
            "sigma_m": average(points.sigma),
            "within_2_sigma_share": average((np.abs(error) <= 2 * points.sigma)[stated]),
        }
        lengths = [self.found.length(line) for line in lines]
        return scores | ({"given_m": sum(lengths)} if lengths else {})
