"""Responses as poles, zeros and gain, with any digital filter behind them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Roots = NDArray[np.complex128]

_NONE: Roots = np.empty(0, complex)


@dataclass(frozen=True, eq=False)
class Fir:
    """A digital filter whose ``taps`` are ``1 / rate`` seconds apart.

    The time stamps of its output are moved ``advance_s`` earlier, to make up for its delay.
    """

    taps: NDArray[np.float64]
    rate: float
    advance_s: float

    def at(self, frequencies_hz: ArrayLike) -> Roots:
        """Above half its own rate it passes nothing: earlier stages have stopped that."""
        hertz = np.asarray(frequencies_hz, float)
        causal = np.polyval(self.taps[::-1], np.exp(-2j * np.pi * hertz / self.rate))
        return causal * np.exp(2j * np.pi * hertz * self.advance_s) * (2 * abs(hertz) <= self.rate)


@dataclass(frozen=True, eq=False)
class Response:
    """``H(s) = gain * prod(s - zeros) / prod(s - poles)``, with ``s`` in rad/s.

    ``sensitivity`` is the level of the flat band, between the high-pass and low-pass corners.
    ``fir`` is a sigma-delta converter's decimation filter, which multiplies ``H``.
    """

    zeros: Roots
    poles: Roots
    gain: float
    sensitivity: float = 1.0
    fir: Fir | None = None

    def at(self, frequencies_hz: ArrayLike) -> Roots:
        """The complex response, in the sign convention of ``numpy.fft``."""
        s = 2j * np.pi * np.asarray(frequencies_hz, float)[..., None]
        analog = self.gain * np.prod(s - self.zeros, axis=-1) / np.prod(s - self.poles, axis=-1)
        return analog * self.fir.at(frequencies_hz) if self.fir else analog

    def __mul__(self, other: "Response") -> "Response":
        if self.fir and other.fir:
            raise ValueError("a response can have only one decimation filter")
        return Response(
            np.concatenate([self.zeros, other.zeros]),
            np.concatenate([self.poles, other.poles]),
            self.gain * other.gain,
            self.sensitivity * other.sensitivity,
            self.fir or other.fir,
        )


def amplifier(gain: float) -> Response:
    return Response(_NONE, _NONE, gain, gain)


def geophone(frequency_hz: float, damping: float) -> Response:
    """A moving-coil sensor's response to ground velocity, scaled to 1 at high frequency."""
    spread = np.sqrt(complex(damping**2 - 1))
    poles = 2 * np.pi * frequency_hz * np.array([-damping + spread, -damping - spread])
    return Response(np.zeros(2, complex), poles, 1.0)


def butterworth_highpass(order: int, corner_hz: float) -> Response:
    return Response(np.zeros(order, complex), 2 * np.pi * corner_hz * _half_circle(order), 1.0)


def butterworth_lowpass(order: int, corner_hz: float) -> Response:
    return _lowpass(2 * np.pi * corner_hz * _half_circle(order))


def bessel_lowpass(order: int, corner_hz: float) -> Response:
    """3 dB down at ``corner_hz``."""
    n, f = order, math.factorial
    poles = np.roots([f(2 * n - k) / (2 ** (n - k) * f(k) * f(n - k)) for k in range(n, -1, -1)])
    corner = 1.0
    for _ in range(8):  # Newton's method on log |H|^-2 = log 2
        gaps = np.abs(1j * corner - poles) ** 2
        excess = np.log(gaps / np.abs(poles) ** 2).sum() - math.log(2)
        corner -= excess / (2 * (corner - poles.imag) / gaps).sum()
    return _lowpass(poles.astype(complex) * 2 * np.pi * corner_hz / corner)


def _half_circle(order: int) -> Roots:
    return -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order))


def _lowpass(poles: Roots) -> Response:
    return Response(_NONE, poles, float(np.prod(np.abs(poles))))
