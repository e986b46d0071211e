"""Three ways to divide the source out of a record.

Each low-passes by ``exp(-w^2 / 4 gauss^2)``, and scales its result so that the vertical divided by
itself has a peak of 1. Arrays are ``(traces, samples)``.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from processing.arrays import Floats
from processing.compiling import njit
from processing.errors import InputError
from processing.parallel import map_threads
from processing.traces.samples import ratio

Spectra = NDArray[np.complexfloating]

_BATCH = 32
_DAMPINGS = np.logspace(-6, 1, 57)
"""Those that cross-validation chooses from, as shares of the source's mean power."""
_LONE_DAMPING = 1e-2


@dataclass(frozen=True, eq=False)
class Deconvolution:
    """Receiver functions whose lag zero is ``shift`` seconds in.

    ``fit`` is the share of each low-passed radial's energy that its result explains. ``damping``
    is the one that cross-validation chose, as a share of the source's mean power.
    """

    data: Floats
    dt: float
    shift: float
    gauss: float
    fit: Floats
    damping: float = math.nan

    @property
    def lags(self) -> Floats:
        """Seconds after P of each sample."""
        return self.dt * np.arange(self.data.shape[1]) - self.shift


def deconvolve_iterative(
    radial: ArrayLike,
    vertical: ArrayLike,
    dt: float,
    *,
    gauss: float = 2.5,
    shift: float = 10.0,
    max_spikes: int = 200,
    tolerance: float = 1e-5,
) -> Deconvolution:
    """Build each result spike by spike (Ligorria and Ammon 1999).

    ``dt`` and ``shift`` are seconds, and ``gauss`` is ``a`` in ``exp(-w^2 / 4a^2)``. It stops at
    the first spike that explains less than ``tolerance`` of the radial's energy.
    """
    top, bottom, axis = _prepare(radial, vertical, dt, gauss, shift)
    if not 1 <= max_spikes <= 100_000:
        raise InputError(f"max_spikes is {max_spikes}; give from 1 to 100,000")
    single = axis.low_pass.astype(np.float32)
    lead = math.floor(shift / dt + 1e-6)
    lags = np.arange(axis.samples) - lead
    pulse = axis.low_pass * axis.delay(shift - lead * dt) / fft.irfft(axis.low_pass, axis.size)[0]

    def solve(rows: slice) -> tuple[Floats, Floats]:
        sizes = [np.abs(traces[rows]).max(axis=1, keepdims=True) for traces in (top, bottom)]
        response, source = (
            single * fft.rfft(ratio(traces[rows], size).astype(np.float32), axis.size)
            for traces, size in zip((top, bottom), sizes, strict=True)
        )
        cross = np.take(fft.irfft(response * source.conj(), axis.size), lags, axis=1)
        auto = fft.irfft(source * source.conj(), axis.size)
        auto = np.concatenate([auto[:, axis.size + 1 - axis.samples :], auto[:, : axis.samples]], 1)
        energy = axis.energy(response)
        spikes, explained = np.zeros_like(cross), np.zeros(len(cross))
        _place_spikes(cross, auto, tolerance * energy, max_spikes, spikes, explained)
        smooth = fft.irfft(fft.rfft(spikes, axis.size) * pulse.astype(np.complex64), axis.size)
        return smooth[:, : axis.samples] * ratio(*sizes), ratio(explained, energy)

    parts = map_threads(solve, [slice(at, at + _BATCH) for at in range(0, len(top), _BATCH)])
    data, fit = (np.concatenate(column) for column in zip(*parts, strict=True))
    return Deconvolution(data, dt, shift, gauss, fit)


@njit(cache=True, nogil=True, fastmath=True)
def _place_spikes(
    cross: Floats, auto: Floats, least: Floats, most: int, spikes: Floats, explained: Floats
) -> None:
    """Taking a spike from the radial takes a shifted autocorrelation from the cross-correlation."""
    samples = cross.shape[1]
    for trace in range(len(cross)):
        left, power = cross[trace], auto[trace, samples - 1]
        bits = left.view(np.int32)
        for _ in range(most if power > 0 else 0):
            # Floats of one sign sort as their bits do, and a search among integers vectorises.
            best = 0
            for i in range(samples):
                best = max(best, ((bits[i] & 0x7FFFFFFF) << 32) | i)
            lag = best & 0xFFFFFFFF
            height = left[lag] / power
            gain = height * left[lag]
            spikes[trace, lag] += height
            explained[trace] += gain
            if gain <= least[trace]:
                break
            shifted = auto[trace, samples - 1 - lag :]
            for i in range(samples):
                left[i] -= height * shifted[i]


def deconvolve_water_level(
    radial: ArrayLike,
    vertical: ArrayLike,
    dt: float,
    *,
    gauss: float = 2.5,
    shift: float = 10.0,
    water_level: float = 0.01,
) -> Deconvolution:
    """Divide spectra, with the source's power held above ``water_level`` times its greatest."""
    top, bottom, axis = _prepare(radial, vertical, dt, gauss, shift)
    if not 0 < water_level <= 1:
        raise InputError(f"the water level is {water_level:g}; give a share such as 0.01")
    response, source = fft.rfft(top, axis.size), fft.rfft(bottom, axis.size)
    power = np.abs(source) ** 2
    floor = water_level * power.max(axis=1, keepdims=True)
    inverse = ratio(np.ones(1), np.maximum(power, floor))
    quotient = response * source.conj() * inverse
    data = axis.traces(quotient, power * inverse, shift)
    return Deconvolution(data, dt, shift, gauss, axis.fit(response, source * quotient))


def deconvolve_simultaneous(
    radial: ArrayLike,
    vertical: ArrayLike,
    dt: float,
    *,
    gauss: float = 2.5,
    shift: float = 10.0,
    weights: ArrayLike = 1.0,
) -> Deconvolution:
    """One result from several earthquakes, damped by generalised cross-validation.

    After Gurrola and others (1995) and Bostock (1998). Each earthquake is scaled by the energy of
    its vertical, and then counts by its weight. Only the band that the low-pass keeps has a say in
    the damping.
    """
    top, bottom, axis = _prepare(radial, vertical, dt, gauss, shift)
    scale = ratio(np.sqrt(weights), np.linalg.norm(bottom, axis=1))[:, np.newaxis]
    response, source = fft.rfft(top * scale, axis.size), fft.rfft(bottom * scale, axis.size)
    power, cross = (np.abs(source) ** 2).sum(axis=0), (response * source.conj()).sum(axis=0)
    band = axis.low_pass > 0.05
    level = power[band].mean() or 1.0
    damping = _LONE_DAMPING  # One earthquake fits itself exactly, so nothing can be validated.
    if len(top) > 1:
        scores = _cross_validation(response[:, band], cross[band], power[band], level * _DAMPINGS)
        damping = float(_DAMPINGS[np.argmin(scores)])
    inverse = 1 / (power + damping * level)[np.newaxis]
    data = axis.traces(cross * inverse, power * inverse, shift)
    return Deconvolution(
        data, dt, shift, gauss, axis.fit(response, source * cross * inverse), damping
    )


def _cross_validation(response: Spectra, cross: Spectra, power: Floats, dampings: Floats) -> Floats:
    """``sum |S - P G|^2 / (N M - sum W / (W + damping))^2``, for each damping."""
    inverse = 1 / (power + dampings[:, np.newaxis])
    explained = (np.abs(cross) ** 2 * inverse * (2 - power * inverse)).sum(axis=1)
    freedom = response.size - (power * inverse).sum(axis=1)
    return ((np.abs(response) ** 2).sum() - explained) / freedom**2


def low_pass(omega: Floats, gauss: float) -> Floats:
    """The Gaussian, cut off before single precision turns subnormal, which is very slow."""
    exponent = (omega / (2 * gauss)) ** 2
    return np.where(exponent < 20, np.exp(-np.minimum(exponent, 20)), 0)


class _Axis:
    """Frequencies for traces that are padded until no lag wraps round."""

    def __init__(self, samples: int, dt: float, gauss: float) -> None:
        self.samples, self.size = samples, 2 * fft.next_fast_len(samples, real=True)
        self.omega = 2 * np.pi * fft.rfftfreq(self.size, dt)
        self.low_pass = low_pass(self.omega, gauss)

    def delay(self, seconds: float) -> Spectra:
        return np.exp(-1j * self.omega * seconds)

    def energy(self, spectra: Spectra) -> Floats:
        power = spectra.real**2 + spectra.imag**2
        return (2 * power.sum(axis=1, dtype=float) - power[:, 0] - power[:, -1]) / self.size

    def fit(self, observed: Spectra, predicted: Spectra) -> Floats:
        whole = self.energy(self.low_pass * observed)
        return ratio(whole - self.energy(self.low_pass * (observed - predicted)), whole)

    def traces(self, quotient: Spectra, resolution: Floats, shift: float) -> Floats:
        data = fft.irfft(quotient * self.low_pass * self.delay(shift), self.size)
        return ratio(data[:, : self.samples], fft.irfft(resolution * self.low_pass)[:, :1])


def _prepare(
    radial: ArrayLike, vertical: ArrayLike, dt: float, gauss: float, shift: float
) -> tuple[Floats, Floats, _Axis]:
    top, bottom = (np.atleast_2d(np.asarray(traces, float)) for traces in (radial, vertical))
    paired = top.ndim == 2 and bottom.shape in (top.shape, (1, top.shape[1]))
    if not paired or not len(top) or top.shape[1] < 2:
        raise InputError(
            f"the radial has shape {top.shape} and the vertical {bottom.shape}; "
            "give both as (traces, samples)"
        )
    if not (np.isfinite(top).all() and np.isfinite(bottom).all()):
        raise InputError("the traces hold NaN or infinity; fill their gaps, or leave them out")
    if not (0 < dt < math.inf and 0 < gauss < math.inf):
        raise InputError(f"dt is {dt:g} s and gauss is {gauss:g}; both must be positive")
    if not 0 <= shift < top.shape[1] * dt:
        raise InputError(
            f"the shift is {shift:g} s; give from 0 to the {top.shape[1] * dt:g} s there are"
        )
    return top, np.broadcast_to(bottom, top.shape), _Axis(top.shape[1], dt, gauss)
