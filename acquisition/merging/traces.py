"""One unit's records, cut into an excerpt for each blow of a shot and checked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from acquisition.merging.equalise import Instrument, Target
from acquisition.merging.joining import Stretch, runs
from acquisition.merging.problems import Finding
from acquisition.merging.timing import Timing
from acquisition.survey import Station
from acquisition.times import SECOND

_LEAST_SHARE = 1 / 60
"""Less of a trace than this is no trace: a second in a minute."""
_DEAD_BELOW, _DEAD_SAMPLES = 8.0, 7200
"""A channel that never passes this many times its electronic noise, in so many samples, has felt
no ground. The peak of Gaussian noise grows as the root of the logarithm of their number."""


class Missing(Exception):
    """Why a unit has nothing to give."""


class Unit(Protocol):
    """Channels that were sampled together at one station. Times are true, in nanoseconds UTC."""

    @property
    def station(self) -> Station: ...

    @property
    def components(self) -> str:
        """A letter for each channel."""

    @property
    def label(self) -> tuple[str, str]:
        """The instrument and the serial number under which its problems are listed."""

    @property
    def triggered(self) -> bool:
        """Whether the source starts each record, in which the unit stacks the blows itself."""

    def require_present(self, time: int) -> None:
        """Raise ``Missing`` if it was not at its station."""

    def timing(self, time: int) -> Timing: ...

    def stretch(self, start: int, end: int, timing: Timing) -> Stretch | None:
        """Its records over a span. It may raise ``Missing`` to say why there are none."""

    def response(self, component: str, rate: Fraction, time: int) -> Instrument | None:
        """A channel's response. Channels that share one object share one filter."""

    def noise(self, rate: Fraction) -> float:
        """The RMS of its electronic noise in counts, or 0 if that is not known."""

    def explained(self, finding: str) -> str:
        """A finding, with whatever else is known of its cause."""


@dataclass(frozen=True, eq=False)
class Cut:
    """What a unit holds of one blow at a true ``time``: a stretch with a margin at each end."""

    unit: Unit
    target: Target
    time: int
    timing: Timing
    stretch: Stretch

    @classmethod
    def of(cls, unit: Unit, target: Target, time: int) -> "Cut":
        """Raises ``Missing`` if the unit holds too little to make a trace."""
        unit.require_present(time)
        timing = unit.timing(time)
        start = time + round(SECOND * (target.record.start - target.margin))
        end = start + round(SECOND * (target.listening + 2 * target.margin))
        if stretch := unit.stretch(start, end, timing):
            cut = cls(unit, target, time, timing, stretch)
            if cut._seconds(stretch.held[cut._kept].sum()) >= _LEAST_SHARE * target.record.duration:
                return cut
        raise Missing(unit.explained("the unit has no record of this time"))

    @property
    def fraction(self) -> float:
        """Samples from the stretch's first to the start of the margin."""
        return self._index(self.target.record.start - self.target.margin)

    def is_dead(self, channel: int) -> bool:
        counts, held = self.stretch.counts[channel, self._kept], self.stretch.held[self._kept]
        peak = math.sqrt(math.log(self.target.record.samples) / math.log(_DEAD_SAMPLES))
        limit = 2 * _DEAD_BELOW * peak * self.unit.noise(self.stretch.rate)
        return bool(np.ptp(counts if held.all() else counts[held]) <= limit)

    def clipped(self, channel: int) -> int:
        return int(np.count_nonzero(self.stretch.clipped[channel, self._kept]))

    def flaws(self, slack: float) -> Iterator[Finding]:
        """What is wrong with all its channels. Their ends may lack ``slack`` of the record."""
        stretch, kept, explained = self.stretch, self._kept, self.unit.explained
        if self.timing.doubt:
            yield "badly timed", explained(self.timing.doubt)
        if self.timing.caution:
            yield "poor clock", self.timing.caution
        held = stretch.held[kept]
        gaps = runs(~held)
        lacking = self._seconds(len(held) - held.sum())
        if inner := [(first, last) for first, last in gaps if first > 0 and last < len(held)]:
            count = "a gap" if len(gaps) == 1 else f"{len(gaps)} gaps"
            yield "incomplete", explained(f"{count} of {lacking:.3g} s, {self._when(inner[0][0])}")
        elif lacking > slack * self.target.record.duration:
            recorded = f"only {self._seconds(held.sum()):.4g} s were recorded"
            yield "incomplete", explained(f"{recorded}, {self._when(int(held.argmax()))}")
        elif stretch.suspect[kept].any():
            yield "incomplete", "the record's checksum fails; some samples are wrong"
        if (repeated := stretch.repeated[kept]).any():
            overlap = f"records overlap for {self._seconds(repeated.sum()):.3g} s"
            overlap += f", {self._when(int(repeated.argmax()))}"
            if stretch.disputed[kept].any():
                yield "incomplete", f"{overlap}, and disagree; the longest is kept"
            else:
                yield "overlap", f"{overlap}, with the same samples"

    @property
    def _kept(self) -> slice:
        """The samples between the margins."""
        start = self.target.record.start
        return slice(*(round(self._index(start + at)) for at in (0, self.target.listening)))

    def _index(self, seconds: float) -> float:
        return self.stretch.index(self.time + round(SECOND * seconds))

    def _seconds(self, samples: int | np.integer) -> float:
        return int(samples) / float(self.stretch.rate)

    def _when(self, sample: int) -> str:
        return f"from {self.target.record.start + self._seconds(sample):+.4g} s"


class Checks:
    """The findings on one unit's traces, as its blows are added. Causes are the first blow's."""

    def __init__(self, unit: Unit, slack: float) -> None:
        self.correction = math.nan
        self._slack, self._stacked = slack, 0
        self._absences: list[str] = []
        self._flaws: dict[str, Finding] = {}
        self._dead = np.ones(len(unit.components), bool)
        self._clipped = np.zeros(len(unit.components), int)
        self._silence = "every sample is the same"

    def add(self, cut: Cut) -> None:
        if not self._stacked or cut.timing.doubt:
            self.correction = math.nan if cut.timing.doubt else cut.timing.correction
        self._stacked += 1
        for flaw in cut.flaws(self._slack):
            self._flaws.setdefault(flaw[0], flaw)
        self._dead &= [cut.is_dead(channel) for channel in range(len(self._dead))]
        self._clipped += [cut.clipped(channel) for channel in range(len(self._dead))]
        if cut.unit.noise(cut.stretch.rate):
            self._silence = "only the unit's own noise; was the geophone plugged in?"

    def add_absence(self, cause: str) -> None:
        self._absences.append(cause)

    def findings(self, channel: int) -> Sequence[Finding]:
        if not self._stacked:
            return [("missing", self._absences[0])]
        found: list[Finding] = [("dead", self._silence)] if self._dead[channel] else []
        found += self._flaws.values()
        if self._absences:
            share = f"{self._stacked} of {self._stacked + len(self._absences)}"
            found.append(("incomplete", f"only {share} blows are stacked: {self._absences[0]}"))
        if count := self._clipped[channel]:
            found.append(("clipped", f"{count} samples reached the converter's full scale"))
        return found
