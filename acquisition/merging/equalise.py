"""One response and one sample rate for every instrument.

Anti-alias filters delay an onset by tens of milliseconds, each kind by its own amount, so picks
would step wherever the instrument changes. Removing a response outright would spread onsets to
earlier times. Each is therefore exchanged for one common, causal response.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from acquisition.survey import RECORD_END, RECORD_START
from firmware_sim import Response
from processing.arrays import Floats, Integers

SAMPLE_RATE = Fraction(120)
SAMPLES = int((RECORD_END - RECORD_START) * SAMPLE_RATE)
UNITS = "nm/s"
UNITS_PER_M_S = 1e9

_MARGIN = 2
_MOST_BOOST = 30.0


def _pair(frequency: float, damping: float) -> list[complex]:
    pole = 2 * np.pi * frequency * complex(-damping, np.sqrt(1 - damping**2))
    return [pole, pole.conjugate()]


# A 2 Hz geophone, a 0.5 Hz high-pass and a 40 Hz low-pass. A double notch at the Nyquist frequency
# keeps the shift by a fraction of a sample from ringing ahead of strong arrivals.
COMMON_ZEROS = (0j, 0j, 0j, *_pair(60, 0), *_pair(60, 0))
COMMON_POLES = (*_pair(2, 0.7), -np.pi + 0j, *_pair(40, 0.707), *_pair(60, 0.5), *_pair(60, 0.5))
COMMON_GAIN = (2 * np.pi * 40) ** 2


def common_response(frequencies: Floats) -> NDArray[np.complex128]:
    """The response of a merged trace to ground velocity; close to 1 from 3 to 15 Hz."""
    s = 2j * np.pi * np.asarray(frequencies)[..., np.newaxis]
    return COMMON_GAIN * np.prod(s - COMMON_ZEROS, axis=-1) / np.prod(s - COMMON_POLES, axis=-1)


@dataclass(frozen=True, eq=False)
class Equaliser:
    """Turns the counts of one kind of channel into merged traces."""

    response: Response
    rate: Fraction

    def trace(self, counts: Integers, first: float) -> Floats:
        """The merged trace that begins at sample ``first`` of a record, which may be a fraction.

        Where the record does not reach, the trace is zero.
        """
        start = round(first - _MARGIN * self.rate)
        length = int(self._seconds * self.rate)
        held = counts[max(start, 0) : max(start + length, 0)].astype(np.float32)
        padded = np.zeros(length, np.float32)
        padded[max(-start, 0) :][: len(held)] = self._tapered(held - held.mean())
        turn = (2 * np.pi * (first - start) / length * np.arange(len(self._filter))) % (2 * np.pi)
        turn = turn.astype(np.float32)
        shift = np.cos(turn) + 1j * np.sin(turn)
        spectrum = fft.rfft(padded, norm="forward")[: len(shift)] * self._filter * shift
        trace = fft.irfft(spectrum, int(self._seconds * SAMPLE_RATE), norm="forward")[:SAMPLES]
        ends = (np.array([0, len(counts)]) - first) * float(SAMPLE_RATE / self.rate)
        begin, end = np.clip(np.ceil(ends), 0, SAMPLES).astype(int)
        trace[:begin] = trace[end:] = 0
        return trace

    def _tapered(self, samples: Floats) -> Floats:
        ramp = np.sin(np.linspace(0, np.pi / 2, min(int(self.rate) // 2, len(samples) // 2))) ** 2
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
