"""How a recorder's clock stood: by two comparisons with a satellite clock, or by its GPS log."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple, get_args

from acquisition.field.notes import CheckKind, ClockCheck, FieldNotes
from acquisition.survey import Placement
from acquisition.times import SECOND
from firmware_sim.profile import Oscillator
from hil.uploads import ClockState

_WIDEST_SWING_C = 50
_FEW_UNITS = 8
_MEDIAN_OF_NORMAL = 0.6745
_COMPARISON_SLACK = 0.01
"""Seconds by which two satellite clocks may disagree."""


class Timing(NamedTuple):
    """Seconds to add to a unit's time, or NaN if that is not known; and any reason for doubt."""

    correction: float
    doubt: str = ""

    @property
    def shift(self) -> int:
        """The nanoseconds that are added."""
        return 0 if math.isnan(self.correction) else round(SECOND * self.correction)


@dataclass(frozen=True)
class Drift:
    """A straight line through a deployment's clock checks. ``doubt`` says why there is none.

    A clock that is ``steered``, by GPS or by a trigger, has no checks and needs no correction.
    """

    opening: ClockCheck | None
    closing: ClockCheck | None
    doubt: str
    steered: bool = False

    @property
    def elapsed(self) -> float:
        """Seconds between the checks; NaN if one is lacking."""
        if self.opening is None or self.closing is None:
            return math.nan
        return (self.closing.reference_time - self.opening.reference_time) / SECOND

    @property
    def gained(self) -> float:
        """Seconds that the recorder gained in that time."""
        if self.opening is None or self.closing is None:
            return math.nan
        return self.closing.error - self.opening.error

    def correction(self, time: int) -> float:
        """Seconds to add to the recorder's time near ``time``; NaN if that is not known."""
        if self.steered:
            return 0.0
        if self.doubt or self.opening is None:
            return math.nan
        share = (time - self.opening.reference_time) / SECOND / self.elapsed
        return -(self.opening.error + share * self.gained)


def drifts(notes: FieldNotes) -> dict[Placement, Drift]:
    """The drift of every placement. A reused recorder has one for each deployment."""
    checks = {(c.deployment, c.serial, c.kind): c for c in notes.clock_checks}
    peers = {p: (p.deployment, notes.profiles[p.instrument].oscillator) for p in notes.placements}
    found = {}
    speeds = defaultdict(list)
    for p in notes.placements:
        if notes.profiles[p.instrument].timing != "free":
            found[p] = Drift(None, None, "", steered=True)
            continue
        opening, closing = (checks.get((p.deployment, p.serial, k)) for k in get_args(CheckKind))
        drift = found[p] = Drift(opening, closing, _lack(opening, closing))
        if not drift.doubt:
            speeds[peers[p]].append(abs(drift.gained / drift.elapsed))
    limits = {group: _limit(group[1], own) for group, own in speeds.items()}
    for p, drift in found.items():
        if drift.doubt or drift.steered:
            continue
        if abs(drift.gained) > _COMPARISON_SLACK + drift.elapsed * limits[peers[p]]:
            amount = f"{1000 * drift.gained:+,.0f} ms in {drift.elapsed / 3600:.0f} h"
            found[p] = replace(drift, doubt=f"the clock jumped: {amount} is too much for drift")
    return found


def gps_timing(state: ClockState | None, tolerance: float) -> Timing:
    """A GPS clock is trusted through a holdover until it may be ``tolerance`` seconds out."""
    if state is None or math.isinf(state.since_fix_s):
        return Timing(math.nan, "the clock had had no GPS fix")
    if state.uncertainty_s > tolerance:
        holdover = f"the last GPS fix was {state.since_fix_s / 3600:.1f} h before"
        return Timing(
            math.nan, f"{holdover}; the clock may be {1e3 * state.uncertainty_s:,.1f} ms out"
        )
    return Timing(state.correction_s)


def _lack(opening: ClockCheck | None, closing: ClockCheck | None) -> str:
    if opening is None or closing is None:
        return f"no {'opening' if opening is None else 'closing'} clock comparison"
    if closing.reference_time <= opening.reference_time:
        return "the closing clock comparison is not after the opening one"
    return ""


def _limit(crystal: Oscillator, speeds: Sequence[float]) -> float:
    """The greatest drift to believe, in seconds a second: five standard deviations.

    Cold widens the spread beyond the profile's, and the units that were out together show how much.
    """
    hardest = crystal.offset_ppm + _WIDEST_SWING_C * crystal.temperature_ppm_per_c / 2
    seen = 1e6 * median(speeds) / _MEDIAN_OF_NORMAL
    trust = len(speeds) / (len(speeds) + _FEW_UNITS)
    return 5e-6 * min(crystal.offset_ppm + trust * max(seen - crystal.offset_ppm, 0), hardest)
