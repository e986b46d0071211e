"""One response and one sample rate for every instrument.

Anti-alias filters delay an onset by tens of milliseconds, each kind by its own amount, so picks
would step wherever the instrument changes. Removing a response outright would spread onsets to
earlier times. Each is therefore exchanged for one common, causal response.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from acquisition.record import VERSION_1_RECORD
from firmware_sim import Response
from processing.arrays import Floats, Integers

RECORD_START, RECORD_END = int(VERSION_1_RECORD.start), int(VERSION_1_RECORD.end)
SAMPLE_RATE = Fraction(120)
SAMPLES = int((RECORD_END - RECORD_START) * SAMPLE_RATE)
UNITS = "nm/s"
UNITS_PER_M_S = 1e9
SENSOR_HZ = 2.0

_MARGIN = 2
_MOST_BOOST = 30.0


def _pair(frequency: float, damping: float) -> list[complex]:
    pole = 2 * np.pi * frequency * complex(-damping, np.sqrt(1 - damping**2))
    return [pole, pole.conjugate()]


# A 2 Hz geophone, a 0.5 Hz high-pass and a 40 Hz low-pass. A double notch at the Nyquist frequency
# keeps the shift by a fraction of a sample from ringing ahead of strong arrivals.
COMMON_ZEROS = (0j, 0j, 0j, *_pair(60, 0), *_pair(60, 0))
COMMON_POLES = (*_pair(SENSOR_HZ, 0.7), -np.pi + 0j, *_pair(40, 0.707), *_pair(60, 0.5) * 2)
COMMON_GAIN = (2 * np.pi * 40) ** 2


def common_response(frequencies: Floats) -> NDArray[np.complex128]:
    """The response of a merged trace to ground velocity; close to 1 from 3 to 15 Hz."""
    s = 2j * np.pi * np.asarray(frequencies)[..., np.newaxis]
    return COMMON_GAIN * np.prod(s - COMMON_ZEROS, axis=-1) / np.prod(s - COMMON_POLES, axis=-1)


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The counts that one merged trace is made from, with a margin at each end.

    The trace begins ``fraction`` of a sample after the margin, and its record covers ``held``.
    """

    equaliser: "Equaliser"
    counts: Floats
    fraction: float
    held: slice


@dataclass(frozen=True, eq=False)
class Equaliser:
    """Turns the counts of one kind of channel into merged traces."""

    response: Response
    rate: Fraction

    def excerpt(self, counts: Integers, first: float) -> Excerpt:
        """For the trace that begins at sample ``first`` of a record, which may be a fraction."""
        rate = float(self.rate)
        start, length = round(first - _MARGIN * rate), round(self._seconds * rate)
        kept = counts[max(start, 0) : max(start + length, 0)].astype(np.float32)
        padded = np.zeros(length, np.float32)
        padded[max(-start, 0) :][: len(kept)] = self._tapered(kept - kept.mean())
        ends = ((end - first) * SAMPLE_RATE / rate for end in (0, len(counts)))
        held = slice(*(max(math.ceil(end), 0) for end in ends))
        return Excerpt(self, padded, first - _MARGIN * rate - start, held)

    def traces(self, excerpts: Sequence[Excerpt]) -> Floats:
        """Merged traces, which are zero where their records do not reach.

        Fourier transforms are several times as quick in a block as one by one.
        """
        spectra = fft.rfft([excerpt.counts for excerpt in excerpts], norm="forward")
        fractions = np.array([excerpt.fraction for excerpt in excerpts], np.float32)
        step = 2 * np.pi / len(excerpts[0].counts)
        turn = np.outer(fractions, step * np.arange(len(self._filter), dtype=np.float32))
        shift = np.empty(turn.shape, np.complex64)
        shift.real, shift.imag = np.cos(turn), np.sin(turn)
        spectra = spectra[:, : len(self._filter)] * self._filter * shift
        whole = fft.irfft(spectra, int(self._seconds * SAMPLE_RATE), norm="forward")
        traces = whole[:, int(_MARGIN * SAMPLE_RATE) :][:, :SAMPLES]
        for trace, excerpt in zip(traces, excerpts, strict=True):
            trace[: excerpt.held.start] = trace[excerpt.held.stop :] = 0
        return traces

    def _tapered(self, samples: Floats) -> Floats:
        ramp = _ramp(min(int(self.rate) // 2, len(samples) // 2))
        samples[: len(ramp)] *= ramp
        samples[len(samples) - len(ramp) :] *= ramp[::-1]
        return samples

    @cached_property
    def _seconds(self) -> int:
        """A span that holds a whole number of samples at both rates."""
        return -(-(RECORD_END - RECORD_START + 2 * _MARGIN) // (d := self.rate.denominator)) * d

    @cached_property
    def _filter(self) -> NDArray[np.complex64]:
        nyquist = min(self.rate, SAMPLE_RATE) / 2
        frequencies = np.arange(1, int(self._seconds * nyquist) + 1) / self._seconds
        own = self.response.at(frequencies) / self.response.sensitivity
        exchange = common_response(frequencies) / np.where(own == 0, 1, own)
        exchange *= _MOST_BOOST / np.maximum(np.abs(exchange), _MOST_BOOST)
        if self.rate < SAMPLE_RATE:
            exchange *= np.cos(np.pi / 2 * np.clip(4 * frequencies / float(nyquist) - 3, 0, 1)) ** 2
        scale = UNITS_PER_M_S / self.response.sensitivity
        return np.append(0, scale * exchange).astype(np.complex64)


@lru_cache
def _ramp(length: int) -> Floats:
    return np.sin(np.linspace(0, np.pi / 2, length)) ** 2
