"""The time axis that a survey's merged traces share."""

from dataclasses import dataclass
from fractions import Fraction

MOST_SAMPLES = 2**17
"""In one merged trace: ten times what a crustal record at 250 samples a second needs."""


@dataclass(frozen=True)
class RecordSpec:
    """What the merge makes of every trace.

    Attributes
    ----------
    rate : Fraction
        Samples a second.
    start, end : float
        Seconds from a shot to the two ends of its traces.
    band : tuple of float, optional
        The corners, in Hz, of the response that all traces are given. With None, the merge takes
        the widest that the fleet can share.
    """

    rate: Fraction
    start: float
    end: float
    band: tuple[float, float] | None = None

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.end - self.start

    @property
    def samples(self) -> int:
        return round(self.duration * self.rate)


VERSION_1_RECORD = RecordSpec(Fraction(120), -5, 55, (2.0, 40.0))
"""That of every plan and field folder of version 1: a PRS1's rate and geophone."""
