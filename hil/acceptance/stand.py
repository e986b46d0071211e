"""A unit on its bench, as the measurements see it: windows, clock comparisons, and a table."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile
from firmware_sim.records import Kind, Record
from firmware_sim.surroundings import Motion
from hil.acceptance.limits import limits_of
from hil.acceptance.results import COVERAGE, Curve, Floats
from hil.bench import Bench
from hil.errors import LinkError
from hil.references import Reference, TimeSource, source_of
from hil.uploads import Comparison

_SETTLING_CYCLES = 3
"""Of the band's lowest frequency. They leave a few millionths of a change in the motion."""


@runtime_checkable
class Table(Protocol):
    """A bench that can move the unit's sensors, as ``SimulatedBench`` does."""

    @property
    def now(self) -> float:
        """Seconds, as the motion counts them."""

    def shake(self, motion: Motion) -> None: ...


@dataclass(frozen=True, eq=False)
class Take:
    """A window, as ``(channels, samples)``, and the table's time of each sample by the unit's word.

    The times have been corrected for the unit's clock, within ``blur_s``: that of a
    comparison and of any GPS fix, and what a good crystal may have strayed by since the window.
    """

    counts: Floats
    seconds: Floats
    blur_s: float
    clipped: bool


class Stand:
    """Every window is uploaded and erased, so that a small memory is enough."""

    def __init__(self, bench: Bench, profile: Profile) -> None:
        self.bench, self.profile, self.operator = bench, profile, bench.operator
        self.table = bench if isinstance(bench, Table) else None
        self.limits, self.rate = limits_of(profile), int(profile.sample_rate)
        self.band_hz = profile.passband()
        self.drift = 0.0
        """Seconds that the clock gains in a second, once that is known."""
        self.curves: list[Curve] = []

    @property
    def source(self) -> TimeSource:
        """A reference that is a bare function is taken at its word."""
        return source_of(self.bench.host.reference) or TimeSource("the bench's own time", 0)

    def compare(self) -> Comparison:
        """The unit's clock beside the reference's, which is read afresh."""
        if isinstance(reference := self.bench.host.reference, Reference):
            reference.renew()
        return self._read_clock()

    def seconds_for(self, wanted_s: float) -> float:
        """The whole seconds that are wanted, or as long as the memory holds."""
        size, room = self.operator.record_bytes, self.operator.identity.memory_bytes or math.inf
        samples = range(math.ceil(wanted_s) * self.rate + 1)
        fit = bisect_right(samples, room, key=size) - 1
        return fit // self.rate or fit / self.rate

    def record(self, duration_s: float, kind: Kind = Kind.TIMED) -> Record:
        records = self.bench.record(self.seconds_for(duration_s), kind=kind)
        self.operator.discard()
        if len(records) != 1 or not (records[0].complete and records[0].intact):
            raise LinkError("the unit did not record a window whole; run `recorder check` on it")
        return records[0]

    def take(self, motion: Callable[[Floats], Floats], duration_s: float) -> Take:
        """Record the table's motion, once the sensors have settled to it."""
        assert self.table
        self.table.shake(motion)
        self.bench.wait(_SETTLING_CYCLES / self.band_hz[0])
        record, channels = self.record(duration_s), len(self.profile.channels)
        clock, host = self._read_clock(), self.bench.host
        then = self.table.now - (host.reference(host.line.timer()) - clock.reference_ns) / SECOND
        self.table.shake(np.zeros_like)
        since = np.arange(record.counts.shape[1]) / self.rate
        since += (record.start_ns - clock.unit_ns) / SECOND
        blur_us = self.limits["drift"].most * abs(since[0])
        if gps := self.profile.gps:  # One fix may time the window, and another the comparison.
            blur_us += COVERAGE * math.sqrt(2) * gps.fix_error_us
        return Take(
            record.counts[:channels].astype(float),
            then + since / (1 + self.drift),
            clock.uncertainty_ns / SECOND + 1e-6 * blur_us,
            bool(record.clipped[:channels].any()),
        )

    def _read_clock(self) -> Comparison:
        if (clock := self.operator.read_clock()) is None:
            raise LinkError("the unit has lost the time; check its power")
        return clock
