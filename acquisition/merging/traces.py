"""One unit's upload, cut into a trace for each shot and checked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from acquisition.merging.equalise import RECORD_END, RECORD_START, Equaliser, Excerpt
from acquisition.merging.problems import ProblemKind
from acquisition.merging.timing import Drift
from acquisition.survey import Placement
from acquisition.times import SECOND, format_time
from firmware_sim import Kind, Profile, Record
from hil import UploadError, read_upload

_LEAST_SECONDS = 1.0
"""Less of a record than this is no record, and a gap shorter than this is no gap."""
_DEAD_BELOW = 8.0
"""A channel that never passes this many times its electronic noise has felt no ground."""
_ROUNDING = 12**-0.5

Finding = tuple[ProblemKind, str]


@dataclass(frozen=True)
class Cut:
    """One trace's counts, unless it is missing. ``correction`` has been applied, unless NaN."""

    excerpt: Excerpt | None
    correction: float
    findings: tuple[Finding, ...]

    @property
    def live(self) -> bool:
        return not any(problem in ("missing", "dead") for problem, _ in self.findings)


@dataclass(frozen=True)
class Harvest:
    """What came home from one placement. ``remarks`` are the log's notes on the unit."""

    placement: Placement
    profile: Profile
    path: Path
    drift: Drift
    remarks: str
    equaliser: Callable[[str, str, Fraction], Equaliser]

    def cut(self, shot_time: int) -> list[Cut]:
        """A trace for each of the unit's components."""
        correction = self.drift.correction(shot_time)
        # The recorder's own time at the trace's first sample.
        start = (
            shot_time
            + RECORD_START * SECOND
            - (0 if math.isnan(correction) else round(SECOND * correction))
        )
        records, lost = self._records
        record = max(records, key=lambda record: _overlap(record, start), default=None)
        if lost or record is None or _overlap(record, start) < _LEAST_SECONDS:
            lost = lost or self._explained("the unit has no record of this time")
        lost = self._absence(shot_time) or lost
        if lost or record is None:
            nothing = Cut(None, math.nan, (("missing", lost),))
            return [nothing] * len(self.profile.components)
        return [self._channel(record, i, start, correction) for i in range(len(record.counts))]

    def _channel(self, record: Record, channel: int, start: int, correction: float) -> Cut:
        component = self.profile.components[channel]
        first = float((start - record.start_ns) * record.rate / SECOND)
        kept = slice(max(int(first), 0), int(first + (RECORD_END - RECORD_START) * record.rate))
        counts, clipped = record.counts[channel], int(record.clipped[channel, kept].sum())
        findings: list[Finding] = []
        own_noise = math.hypot(self.profile.amplifier.noise_counts, _ROUNDING)
        if np.ptp(counts[kept]) < 2 * _DEAD_BELOW * own_noise:
            findings.append(("dead", "only the unit's own noise; was the geophone plugged in?"))
        if self.drift.doubt:
            findings.append(("badly timed", self._explained(self.drift.doubt)))
        if (held := _overlap(record, start)) < RECORD_END - RECORD_START - _LEAST_SECONDS:
            findings.append(("incomplete", self._explained(f"only {held:.0f} s were recorded")))
        elif record.complete and not record.intact:
            findings.append(("incomplete", "the record's checksum fails; some samples are wrong"))
        if clipped:
            findings.append(("clipped", f"{clipped} samples reached the converter's full scale"))
        equaliser = self.equaliser(self.placement.instrument, component, record.rate)
        return Cut(equaliser.excerpt(counts, first), correction, tuple(findings))

    def _absence(self, shot_time: int) -> str:
        planted, lifted = self.placement.planted, self.placement.lifted
        if planted is not None and planted > shot_time:
            return f"the unit was not planted until {format_time(planted)}"
        if lifted is not None and lifted < shot_time:
            return f"the unit was lifted at {format_time(lifted)}"
        return ""

    def _explained(self, finding: str) -> str:
        return f"{finding} (log: {self.remarks})" if self.remarks else finding

    @cached_property
    def _records(self) -> tuple[Sequence[Record], str]:
        """The upload's records, or why there are none."""
        if not self.path.exists():
            return (), self._explained("no upload came home")
        try:
            upload = read_upload(self.path)
            records = upload.records()
        except UploadError as error:
            return (), str(error).replace(str(self.path), self.path.name)
        found, listed = (upload.model, upload.serial), (self.profile.name, self.placement.serial)
        if found != listed:
            return (), f"{self.path.name} is from {found[0]} {found[1]}; correct placements.csv"
        ground = [r for r in records if r.kind is not Kind.CALIBRATION]
        return [r for r in ground if len(r.counts) == len(self.profile.components)], ""


def _overlap(record: Record, start: int) -> float:
    """The seconds of a trace that a record holds."""
    begins = (record.start_ns - start) / SECOND
    ends = begins + record.counts.shape[1] / float(record.rate)
    return min(ends, RECORD_END - RECORD_START) - max(begins, 0)
