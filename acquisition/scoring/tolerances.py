"""What counts as well timed and well picked, on a survey of some size."""

import math
from dataclasses import dataclass

from acquisition.survey import Scale

_ROUND = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05)
_CLOCK_SHARE = 1 / 4
"""Of a pick's error: added in quadrature, a clock's then makes it 3% larger."""


@dataclass(frozen=True)
class Tolerances:
    """The seconds by which a trace's ``timing`` and a ``pick`` may be out.

    ``near`` is the offset, in metres, within which every shot should give a first break.
    """

    timing: float
    pick: float
    near: float

    @classmethod
    def of(cls, scale: Scale) -> "Tolerances":
        """A power law joins two customs for picks: 2 ms on a 100 m line, and 50 ms at 30 km."""
        pick = _rounded(max(0.002 * (scale.reach / 100) ** 0.565, 0.001))
        timing = min(_rounded(_CLOCK_SHARE * pick), CRUSTAL.timing)
        return cls(timing, pick, min(scale.reach, CRUSTAL.near))

    @property
    def crustal(self) -> bool:
        return self.pick == CRUSTAL.pick

    @property
    def stray(self) -> float:
        """The seconds past which a pick is on the wrong wave, or on none."""
        return 2 * self.pick

    def summary(self) -> dict[str, float]:
        return {"timing_s": self.timing, "pick_s": self.pick, "near_m": self.near}


CRUSTAL = Tolerances(0.005, 0.05, 100e3)
"""Those of the longest lines, and of the scores whose keys name no other."""


def _rounded(seconds: float) -> float:
    return min(_ROUND, key=lambda step: abs(math.log(step / seconds)))
