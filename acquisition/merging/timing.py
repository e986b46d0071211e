"""What the two comparisons with a satellite clock say about a recorder's clock in between."""

from dataclasses import dataclass

from acquisition.field import ClockCheck, FieldNotes
from acquisition.survey import Placement
from acquisition.times import SECOND
from firmware_sim import Profile

_COMPARISON_SLACK = 0.02
"""Seconds by which two satellite clocks may disagree."""


@dataclass(frozen=True)
class Drift:
    """A straight line through a deployment's clock checks. ``doubt`` says why there is none."""

    opening: ClockCheck | None
    closing: ClockCheck | None
    doubt: str

    def correction(self, time: int) -> float:
        """Seconds to add to the recorder's time near ``time``; NaN if that is not known."""
        if self.doubt or self.opening is None or self.closing is None:
            return float("nan")
        start, end = self.opening, self.closing
        share = (time - start.reference_time) / (end.reference_time - start.reference_time)
        return -(start.error + share * (end.error - start.error))


def drifts(notes: FieldNotes) -> dict[Placement, Drift]:
    """The drift of every placement. A reused recorder has one for each deployment."""
    checks = {(c.deployment, c.serial, c.kind): c for c in notes.clock_checks}
    found = {}
    for placement in notes.placements:
        opening = checks.get((placement.deployment, placement.serial, "opening"))
        closing = checks.get((placement.deployment, placement.serial, "closing"))
        doubt = _doubt(opening, closing, notes.profiles[placement.instrument])
        found[placement] = Drift(opening, closing, doubt)
    return found


def _doubt(opening: ClockCheck | None, closing: ClockCheck | None, profile: Profile) -> str:
    if opening is None or closing is None:
        return f"no {'opening' if opening is None else 'closing'} clock comparison"
    elapsed = (closing.reference_time - opening.reference_time) / SECOND
    if elapsed <= 0:
        return "the closing clock comparison is not after the opening one"
    gained = closing.error - opening.error
    if abs(gained) > _COMPARISON_SLACK + elapsed * _greatest_drift(profile):
        amount = f"{1000 * gained:+,.0f} ms in {elapsed / 3600:.0f} h"
        return f"the clock jumped: {amount} is more than its crystal can drift"
    return ""


def _greatest_drift(profile: Profile) -> float:
    """Seconds a second: five standard deviations of offset, 20 degrees from the trimming point."""
    crystal = profile.oscillator
    return 1e-6 * (5 * crystal.offset_ppm + 20 * crystal.temperature_ppm_per_c)
