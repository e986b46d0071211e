"""The one response that all merged traces are given.

Anti-alias filters delay an onset by tens of milliseconds, each kind by its own amount, and a
linear-phase one rings ahead of it. Picks would step wherever the instrument changes. Removing a
response outright would spread onsets to earlier times, so each is exchanged for a causal one.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from acquisition.field.notes import FieldNotes
from firmware_sim import Response

UNITS = "nm/s"
UNITS_PER_M_S = 1e9
LOWEST_CORNER = 0.1
"""Hz. No shot gives anything lower, and a lower corner would take minutes to settle."""
USABLE_SHARE = 0.94
"""Of the Nyquist frequency. Above it, a sigma-delta converter's filter is over 30 dB down."""

_USUAL_BOOST = 16.0
"""A shared band asks no more of any unit: it is what an 8 Hz geophone needs to match a 2 Hz one."""
_STOP_ORDER, _STOP_DB = 7, 40
"""Of a Chebyshev filter that is 3 dB down at 0.77 of its stop band's edge. A deeper one delays
onsets more; a shallower one leaves more at the Nyquist frequency, which rings ahead of them."""


@dataclass(frozen=True)
class CommonResponse:
    """Poles and zeros in rad/s, with a gain that makes the flat band 1.

    Attributes
    ----------
    low, high : float
        Hz: the natural frequency of its geophone, and the corner of its low-pass.
    stop : float
        Hz, from which it passes next to nothing.
    most_boost : float
        No frequency is raised more than so many times to reach it.
    """

    low: float
    high: float
    stop: float
    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    gain: float
    most_boost: float = 30.0

    def at(self, frequencies: ArrayLike) -> NDArray[np.complex128]:
        """The response to ground velocity, at frequencies in Hz."""
        return Response(np.array(self.zeros), np.array(self.poles), self.gain).at(frequencies)

    def __str__(self) -> str:
        if math.isinf(self.high):
            return f"above {self.low:.2g} Hz"
        return f"from {self.low:.3g} to {self.high:.4g} Hz"


def common_response(notes: FieldNotes) -> CommonResponse:
    """The response of a survey's gathers: of its record's band, or the widest that it can share.

    Each kind of unit is taken to record at the slowest of its rates that is fast enough.
    """
    rate = notes.record.rate
    if notes.record.band:
        return of_band(*notes.record.band, float(rate) / 2)
    sensors, responses, nyquist = [], [], float(rate) / 2
    for name in sorted({placement.instrument for placement in notes.placements}):
        profile = notes.profiles[name]
        rates = profile.converter.sample_rates
        own = min((each for each in rates if each >= rate), default=max(rates))
        nyquist = min(nyquist, own / 2)
        sensors += [channel.frequency_hz for channel in profile.channels]
        responses += [profile.response(component, own) for component in profile.components]
    low = max(min(sensors), max(sensors) / math.sqrt(_USUAL_BOOST), LOWEST_CORNER)
    return _widest(low, nyquist, responses)


def of_band(low: float, high: float, nyquist: float) -> CommonResponse:
    """A geophone of ``low`` Hz behind a two-pole low-pass at ``high`` Hz.

    A double notch at the Nyquist frequency keeps the shift by a fraction of a sample from ringing
    ahead of strong arrivals.
    """
    zeros, poles = _geophone(low)
    zeros += _pair(nyquist, 0) * 2
    poles += _pair(high, 0.707) + _pair(nyquist, 0.5) * 2
    return CommonResponse(low, high, nyquist, zeros, poles, (2 * np.pi * high) ** 2)


def ground_velocity(sensor: float) -> CommonResponse:
    """As nearly none as is safe: flat from a tenth of a ``sensor``'s natural frequency (Hz) up."""
    low = max(sensor / 10, LOWEST_CORNER)
    return CommonResponse(low, math.inf, math.inf, *_geophone(low), 1.0, most_boost=300.0)


def _widest(low: float, nyquist: float, responses: Iterable[Response]) -> CommonResponse:
    """The stop band comes down from the Nyquist frequency until every unit can fill the rest."""
    frequencies = np.geomspace(min(low, nyquist / 2), nyquist, 1000)
    weakest = np.min([np.abs(r.at(frequencies)) / r.sensitivity for r in responses], axis=0)
    for stop in USABLE_SHARE * nyquist * 0.95 ** np.arange(60):
        common = _stopping(low, float(stop))
        level = np.abs(common.at(frequencies))
        if (level < _USUAL_BOOST * weakest)[level > 0.1].all():
            break
    return common


def _stopping(low: float, stop: float) -> CommonResponse:
    zeros, poles = _geophone(low)
    more = signal.cheby2(_STOP_ORDER, _STOP_DB, 2 * np.pi * stop, analog=True, output="zpk")
    high = stop / math.cosh(math.acosh(10 ** (_STOP_DB / 20)) / _STOP_ORDER)
    return CommonResponse(low, high, stop, (*zeros, *more[0]), (*poles, *more[1]), float(more[2]))


def _geophone(frequency: float) -> tuple[tuple[complex, ...], tuple[complex, ...]]:
    """Its zeros and poles, with those of a high-pass two octaves lower that keeps out drift."""
    return (0j, 0j, 0j), (*_pair(frequency, 0.7), complex(-2 * np.pi * frequency / 4))


def _pair(frequency: float, damping: float) -> tuple[complex, ...]:
    pole = 2 * np.pi * frequency * complex(-damping, np.sqrt(1 - damping**2))
    return pole, pole.conjugate()
