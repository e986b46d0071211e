"""How a recorder's clock stood: by two comparisons with a satellite clock, or by its GPS log."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple, get_args

from acquisition.field.notes import CheckKind, ClockCheck, FieldNotes
from acquisition.survey import Placement
from acquisition.times import SECOND
from firmware_sim.profile import Oscillator
from firmware_sim.timecodes.leaps import possible_leaps
from hil.uploads import ClockState

_WIDEST_SWING_C = 50
_FEW_UNITS = 8
_MEDIAN_OF_NORMAL = 0.6745
_COMPARISON_SLACK = 0.01
"""Seconds by which two satellite clocks may disagree."""
_ODD = 3
"""Standard deviations of drift that cast doubt on a reference clock of which nothing is known."""


class Timing(NamedTuple):
    """Seconds to add to a unit's time, or NaN if that is not known; and any reason for doubt.

    A ``caution`` goes with a correction that is the best there is, but rests on a poor reference.
    """

    correction: float
    doubt: str = ""
    caution: str = ""

    @property
    def shift(self) -> int:
        """The nanoseconds that are added."""
        return 0 if math.isnan(self.correction) else round(SECOND * self.correction)


@dataclass(frozen=True)
class Drift:
    """A straight line through a deployment's clock checks. ``doubt`` says why there is none.

    A clock that is ``steered``, by GPS or by a trigger, has no checks and needs no correction.
    ``leaps`` are the midnights that follow a leap second, each with the seconds that it added.
    """

    opening: ClockCheck | None
    closing: ClockCheck | None
    doubt: str
    steered: bool = False
    leaps: tuple[tuple[int, int], ...] = ()
    caution: str = ""

    @property
    def elapsed(self) -> float:
        """Seconds between the checks; NaN if one is lacking."""
        if self.opening is None or self.closing is None:
            return math.nan
        return (self.closing.reference_time - self.opening.reference_time) / SECOND

    @property
    def gained(self) -> float:
        """Seconds that the recorder gained in that time, leap seconds aside."""
        if self.opening is None or self.closing is None:
            return math.nan
        return self.closing.error - self.opening.error - sum(step for _, step in self.leaps)

    def correction(self, time: int) -> float:
        """Seconds to add to the recorder's time near ``time``; NaN if that is not known."""
        if self.steered:
            return 0.0
        if self.doubt or self.opening is None:
            return math.nan
        share = (time - self.opening.reference_time) / SECOND / self.elapsed
        leapt = sum(step for midnight, step in self.leaps if midnight <= time)
        return -(self.opening.error + share * self.gained + leapt)

    def timing(self, time: int, tolerance: float) -> Timing:
        """With a caution if the comparisons may leave it over ``tolerance`` seconds out."""
        caution = self.caution
        if self.opening and self.closing and not self.doubt:
            worse = max(self.opening, self.closing, key=lambda check: check.uncertainty)
            share = min(max((time - self.opening.reference_time) / SECOND / self.elapsed, 0), 1)
            blend = (1 - share) * self.opening.uncertainty + share * self.closing.uncertainty
            if math.isinf(worse.uncertainty) or blend > tolerance:
                caution = f"its clock was compared with {_described(worse)}"
        return Timing(self.correction(time), self.doubt, caution)


def drifts(notes: FieldNotes) -> dict[Placement, Drift]:
    """The drift of every placement. A reused recorder has one for each deployment."""
    checks = {(c.deployment, c.serial, c.kind): c for c in notes.clock_checks}
    found = {}
    peers: dict[tuple[int, Oscillator], dict[Placement, Drift]] = defaultdict(dict)
    for p in notes.placements:
        profile = notes.profiles[p.instrument]
        if profile.timing != "free":
            found[p] = Drift(None, None, "", steered=True)
            continue
        opening, closing = (checks.get((p.deployment, p.serial, k)) for k in get_args(CheckKind))
        drift = found[p] = Drift(opening, closing, _lack(opening, closing))
        if not drift.doubt:
            peers[p.deployment, profile.oscillator][p] = drift
    for (_, crystal), group in peers.items():
        found |= zip(
            group, _judged(_with_leaps(list(group.values()), crystal), crystal), strict=True
        )
    return found


def _with_leaps(peers: list[Drift], crystal: Oscillator) -> list[Drift]:
    """Allow for each leap second that most of the clocks which ran through it have gained.

    One that is too recent for the table must also be more than their crystals could drift.
    """
    spans = [
        (d.opening.reference_time, d.closing.reference_time)
        for d in peers
        if d.opening and d.closing
    ]
    starts, ends = zip(*spans, strict=True)
    for midnight, announced in possible_leaps(min(starts), max(ends)).items():
        through = [n for n, (start, end) in enumerate(spans) if start < midnight <= end]
        if not through:
            continue
        gained = median(peers[n].gained for n in through)
        drift = median(peers[n].elapsed for n in through) * _limit(crystal, [0.0])
        if gained > 0.5 if announced else abs(abs(gained) - 1) <= _COMPARISON_SLACK + drift < 0.5:
            for n in through:
                leap = midnight, 1 if gained > 0 else -1
                peers[n] = replace(peers[n], leaps=(*peers[n].leaps, leap))
    return peers


def _judged(peers: list[Drift], crystal: Oscillator) -> Iterator[Drift]:
    """Doubt a clock that has jumped, and an unnamed reference that makes clocks drift oddly.

    Such a reference moves every unit alike, so their median shows an error that none does alone.
    """
    limit = _limit(crystal, [abs(drift.gained / drift.elapsed) for drift in peers])
    shared = median(drift.gained for drift in peers)
    for drift in peers:
        assert drift.opening and drift.closing
        blur = drift.opening.uncertainty + drift.closing.uncertainty
        slack = _COMPARISON_SLACK + (blur if math.isfinite(blur) else 0)
        amount = f"{1000 * drift.gained:+,.0f} ms in {drift.elapsed / 3600:.0f} h"
        odd = _ODD * 1e-6 * crystal.offset_ppm * drift.elapsed
        if abs(drift.gained) > slack + drift.elapsed * limit:
            doubt = f"the clock jumped: {amount} is too much for drift"
            if math.isinf(blur):
                doubt += ", unless the computer that it was compared with was wrong"
            elif abs(abs(drift.gained) - 1) <= slack + drift.elapsed * limit and not drift.leaps:
                doubt += ", and no leap second explains it"
            yield replace(drift, doubt=doubt)
        elif math.isnan(blur) and abs(shared) > slack + odd * _median_error(len(peers)):
            who = "it" if len(peers) == 1 else f"the median of {len(peers)} units"
            caution = f"{who} gained {1000 * shared:+,.0f} ms, which is much for its crystal"
            yield replace(drift, caution=f"{caution}, against a clock that is not on record")
        else:
            yield drift


def _median_error(count: int) -> float:
    """The standard deviation of the median of so many normal values, in units of theirs."""
    return min(math.sqrt(math.pi / 2 / count), 1)


def _described(check: ClockCheck) -> str:
    if math.isinf(check.uncertainty):
        return f"{check.clock!r}, which nothing is known to keep right"
    return f"{check.clock!r} only to within {1000 * check.uncertainty:,.1f} ms"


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
