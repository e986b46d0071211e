"""Counts to merged traces: one filter exchanges the response, correlates, shifts and resamples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from acquisition.merging.common import LOWEST_CORNER, UNITS_PER_M_S, USABLE_SHARE, CommonResponse
from acquisition.merging.joining import runs
from acquisition.record import RecordSpec
from acquisition.survey import Sweep
from processing.arrays import Flags, Floats
from processing.traces.sweeps import causal_correlator

_SETTLING = 4
"""Periods of the common geophone in which a filter's transient falls to 0.2%."""
WIDEST_MARGIN = _SETTLING / LOWEST_CORNER + 1
"""Seconds beyond each end of a trace that may go into it."""
_BARE_MARGIN = 256
"""Samples that a shift or a change of rate needs beyond each end of a trace."""
_EDGE_SHARE = 1 / 120
"""The most of a trace that is tapered where a record ends within it: half a second in a minute."""
_ON_A_SAMPLE = 1e-3


class Instrument(Protocol):
    """A response from m/s to counts, and the level of its flat band."""

    @property
    def sensitivity(self) -> float: ...

    def at(self, frequencies_hz: ArrayLike, /) -> NDArray[np.complex128]: ...


@dataclass(frozen=True)
class Target:
    """What becomes of each channel that hears a source. Without ``common`` it stays in counts."""

    record: RecordSpec
    common: CommonResponse | None
    sweep: Sweep | None = None

    @property
    def listening(self) -> float:
        """Seconds of ground motion that go into a trace."""
        return self.record.duration + (self.sweep.length if self.sweep else 0.0)

    @cached_property
    def lead(self) -> int:
        """The merged samples by which an excerpt reaches beyond those, at each end."""
        if self.common is None:
            return _BARE_MARGIN
        return math.ceil(_SETTLING / self.common.low * self.record.rate)

    @cached_property
    def margin(self) -> float:
        """The same in seconds."""
        return float(self.lead / self.record.rate)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The counts that one trace is made from, with a margin at each end.

    The margin begins ``fraction`` of a sample after the first. Only ``held`` ones were recorded.
    """

    equaliser: "Equaliser"
    counts: Floats
    held: Flags
    fraction: float


@dataclass(frozen=True, eq=False)
class Equaliser:
    """Turns the counts of one kind of channel into merged traces."""

    response: Instrument | None
    rate: Fraction
    target: Target

    def traces(self, excerpts: Sequence[Excerpt]) -> tuple[Floats, Flags]:
        """Merged traces, and where their records reach. Elsewhere they are zero.

        Fourier transforms are several times as quick in a block as one by one.
        """
        kept = slice(self.target.lead, self.target.lead + self.target.record.samples)
        if self._bare and all(abs(each.fraction) < _ON_A_SAMPLE for each in excerpts):
            traces = np.array([excerpt.counts[kept] for excerpt in excerpts])
            traces -= np.array(
                [[_offset(excerpt) * (not excerpt.held.all())] for excerpt in excerpts]
            )
        else:
            traces = self._filtered(excerpts)[:, kept]
        held = np.array([self._held(excerpt) for excerpt in excerpts])
        traces[~held] = 0
        return traces, held

    @property
    def _bare(self) -> bool:
        """Whether the samples need at most a shift."""
        target = self.target
        return not (target.common or target.sweep) and self.rate == target.record.rate

    def _filtered(self, excerpts: Sequence[Excerpt]) -> Floats:
        before, after = self._lengths
        padded = np.zeros((len(excerpts), before), np.float32)
        for row, excerpt in zip(padded, excerpts, strict=True):
            self._taper(excerpt, row)
        spectra = fft.rfft(padded, norm="forward")
        fractions = np.array([excerpt.fraction for excerpt in excerpts], np.float32)
        step = 2 * np.pi / before
        turn = np.outer(fractions, step * np.arange(len(self._filter), dtype=np.float32))
        shift = np.empty(turn.shape, np.complex64)
        shift.real, shift.imag = np.cos(turn), np.sin(turn)
        spectra = spectra[:, : len(self._filter)] * self._filter * shift
        whole = fft.irfft(spectra, after, norm="forward")
        if not (self.target.common or self.target.sweep):
            # Counts keep their offset, unless it would make a step at a gap.
            whole += np.array([[_offset(excerpt) * excerpt.held.all()] for excerpt in excerpts])
        return whole

    def _taper(self, excerpt: Excerpt, out: Floats) -> None:
        """Fill ``out`` with the counts less their mean, each run of them brought down to zero."""
        outer = self.target.margin / 4
        inner = min(outer, _EDGE_SHARE * self.target.record.duration) if self.target.common else 0
        length, offset = min(len(excerpt.held), len(out)), _offset(excerpt)
        for first, last in runs(excerpt.held[:length]):
            run = np.subtract(excerpt.counts[first:last], offset, out=out[first:last])
            for end, is_outer in ((run, first == 0), (run[::-1], last == length)):
                ramp = _ramp(min(int((outer if is_outer else inner) * self.rate), len(run) // 2))
                end[: len(ramp)] *= ramp

    def _held(self, excerpt: Excerpt) -> Flags:
        """A sweep is spread over so much of a record that a gap only weakens its pulse."""
        record = self.target.record
        if self.target.sweep or excerpt.held.all():
            return np.ones(record.samples, bool)
        places = (self.target.lead + np.arange(record.samples)) * float(self.rate / record.rate)
        return excerpt.held.take((places + excerpt.fraction + 1e-6).astype(int), mode="clip")

    @cached_property
    def _lengths(self) -> tuple[int, int]:
        """The samples, before and after, in a span that holds a whole number at both rates."""
        rate = self.target.record.rate
        least = math.ceil(round(self.target.listening * rate, 6)) + 2 * self.target.lead
        ratio = (self.rate / rate).limit_denominator(least)
        times = int(fft.next_fast_len(math.ceil(least / ratio.denominator), real=True))
        return times * ratio.numerator, times * ratio.denominator

    @cached_property
    def _filter(self) -> NDArray[np.complex64]:
        common, sweep = self.target.common, self.target.sweep
        seconds = float(self._lengths[0] / self.rate)
        frequencies = np.arange(min(self._lengths) // 2 + 1) / seconds
        gains = np.ones(len(frequencies), complex)
        if common and self.response:
            own = self.response.at(frequencies) / self.response.sensitivity
            gains = common.at(frequencies) / np.where(own == 0, 1, own)
            most = np.where(frequencies > common.stop, 1.0, common.most_boost)
            gains *= most / np.maximum(np.abs(gains), most)
            gains *= UNITS_PER_M_S / self.response.sensitivity
        nyquist = float(min(self.rate, self.target.record.rate)) / 2
        if nyquist < common.stop if common else self.rate != self.target.record.rate:
            nyquist *= USABLE_SHARE if common and math.isinf(common.stop) else 1
            gains *= np.cos(np.pi / 2 * np.clip(4 * frequencies / nyquist - 3, 0, 1)) ** 2
        if sweep:
            gains *= causal_correlator(sweep.low, sweep.high, sweep.length, seconds, len(gains))
        return gains.astype(np.complex64)


def _offset(excerpt: Excerpt) -> np.float32:
    held = excerpt.held
    return np.float32((excerpt.counts if held.all() else excerpt.counts[held]).mean())


@lru_cache
def _ramp(length: int) -> Floats:
    return np.sin(np.linspace(0, np.pi / 2, length)) ** 2
