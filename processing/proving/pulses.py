"""Source pulses of many shapes, as each geophone of a spread records them. Times are in periods."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from processing.arrays import Floats, Integers
from processing.proving.draws import Random, between, scatter
from processing.synthetics.wavelets import Berlage, Gabor, Ricker

RATE = 32
"""Samples in one period of a pulse."""

_TIMES = np.arange(-5 * RATE, 19 * RATE) / RATE
_S = 1j * fft.rfftfreq(len(_TIMES), 1 / RATE)
_FIRST_LOBE = 0.1  # of the early peak: a fainter lobe is not taken for the first
_FLANK = 0.25, 0.6  # of a lobe's height: the line through these meets the baseline at its foot


class Pulses(NamedTuple):
    """A pulse of unit height for each trace, and their period.

    ``arrivals`` are the columns to lay on a ray's time: the onsets, or a zero-phase pulse's peaks.
    """

    samples: Floats
    onsets: Floats
    arrivals: Floats
    period: float


def draw_pulses(
    random: Random, count: int, *, emergent: bool = False, zero_phase: bool = False
) -> Pulses:
    """One source's pulse through ``count`` slightly different geophones."""
    if zero_phase:
        spectra = fft.rfft(_correlated_sweep(random)) * _coupling(random, count, 4)
    else:
        shape = (_lobes, _resonances, _analytic)[random.choice(3, p=[0.4, 0.35, 0.25])]
        spectra = fft.rfft(shape(random, emergent)) * _coupling(random, count, 1.5)
        if random.random() < 0.6:  # the ghost, or ringing in the top layer
            lags = between(random, 0.4, 2) * scatter(random, count, 0.12)
            spectra *= 1 + random.uniform(-1, 1) * np.exp(-2 * np.pi * _S * lags[:, None])
    samples = fft.irfft(spectra.astype(np.complex64))
    samples[:, -2 * RATE :] *= np.linspace(1, 0, 2 * RATE)
    if zero_phase:
        peaks = samples.argmax(axis=1)
        falling = (np.diff(samples) <= 0) & (np.arange(len(_TIMES) - 1) < peaks[:, None])
        side_lobes = len(_TIMES) - 1 - falling[:, ::-1].argmax(axis=1)
        onsets, arrivals = _feet(samples, side_lobes), peaks.astype(float)
    else:
        onsets = arrivals = first_lobe_feet(samples)
    early = np.take_along_axis(samples, onsets.astype(int)[:, None] + np.arange(2 * RATE), 1)
    power = np.mean(np.abs(fft.rfft(early * np.linspace(1, 0, 2 * RATE) ** 0.5, 8 * RATE)), 0) ** 4
    period = power.sum() / (power @ fft.rfftfreq(8 * RATE, 1 / RATE))
    samples /= np.abs(early).max(axis=1, keepdims=True)
    return Pulses(samples, onsets, arrivals, float(period))


def first_lobe_feet(samples: Floats) -> Floats:
    """The column at which the first lobe of each noiseless pulse begins."""
    size, columns = np.abs(samples), np.arange(samples.shape[1])
    begun = np.argmax(size > _FIRST_LOBE * size.max(axis=1, keepdims=True), axis=1)
    crests = np.argmax((np.diff(size) < 0) & (columns[:-1] >= begun[:, None]), axis=1)
    return _feet(samples, crests)


def _feet(samples: Floats, crests: Integers) -> Floats:
    rows, columns = np.arange(len(samples)), np.arange(samples.shape[1])
    lobes = samples / samples[rows, crests][:, None]

    def crossing(level: float) -> Floats:
        last = np.where((lobes < level) & (columns < crests[:, None]), columns, 0).max(axis=1)
        below, above = lobes[rows, last], lobes[rows, last + 1]
        return last + np.clip((level - below) / np.maximum(above - below, 1e-9), 0, 1)

    low, high = map(crossing, _FLANK)
    return np.maximum(low - (high - low) * _FLANK[0] / (_FLANK[1] - _FLANK[0]), 0)


def _lobes(random: Random, emergent: bool) -> Floats:
    """Half-cycles that grow and then die away, each with a height and a width of its own."""
    first = between(random, 0.12, 0.3) if emergent else between(random, 0.15, 1.5)
    heights = np.r_[first, 1, between(random, 0.4, 2) * random.uniform(0.3, 0.85) ** np.arange(18)]
    heights[0] *= max(heights[2], 1)
    widths = 0.5 * scatter(random, 20, 0.25) * random.uniform(0.97, 1.1) ** np.arange(20).clip(0, 6)
    widths[0] *= between(random, 0.7, 1.4)
    turns = np.interp(_TIMES, np.r_[0, np.cumsum(widths)], np.arange(21))
    wave = np.sin(np.pi * turns) * heights[np.minimum(turns.astype(int), 19)]
    toe = 1 + _S / between(random, *((1.2, 3) if emergent else (2, 12)))
    return fft.irfft(fft.rfft(wave) / toe ** random.integers(1, 4))


def _resonances(random: Random, emergent: bool) -> Floats:
    """An impulse through a source's corner, a geophone and the ground's absorption."""
    source = _S ** random.integers(2) / (_S**2 + 2 * random.uniform(0.15, 0.9) * _S + 1)
    natural = between(random, 0.08, 1)
    geophone = _S**2 / (_S**2 + 2 * random.uniform(0.3, 0.8) * natural * _S + natural**2)
    poles = random.integers(5, 12) if emergent else random.integers(2, 7)
    return fft.irfft(
        source * geophone * np.exp(-10 * np.pi * _S) / (1 + _S / np.sqrt(1.2 * poles)) ** poles
    )


def _analytic(random: Random, emergent: bool) -> Floats:
    if emergent:
        return Berlage(1, power := random.uniform(1.5, 2.5), power * between(random, 1, 2))(_TIMES)
    shapes = (
        Berlage(1, between(random, 0.02, 0.3), between(random, 0.6, 3))(_TIMES),
        Berlage(1, random.uniform(0.5, 2), between(random, 2, 5))(_TIMES),
        Gabor(1, random.uniform(1.5, 3), random.uniform(0, np.pi))(_TIMES),
        Ricker(1)(_TIMES),
        np.sin(2 * np.pi * _TIMES.clip(0, random.choice([0.5, 1]))),
    )
    return shapes[random.choice(5, p=[0.3, 0.3, 0.2, 0.1, 0.1])]


def _correlated_sweep(random: Random) -> Floats:
    """The autocorrelation of a sweep of two octaves or so, with tapers (Klauder's wavelet)."""
    ratio, f = between(random, 2.5, 12), _S.imag
    low, high, taper = 2 / (1 + ratio), 2 * ratio / (1 + ratio), between(random, 0.05, 0.5)
    band = np.clip(np.minimum(f - low, high - f) / taper + 0.5, 0, 1)
    wave = fft.irfft(band * np.exp(-random.uniform(0, 0.7) * f - 10 * np.pi * _S))
    return wave * np.exp(-((_TIMES / 3) ** 2))


def _coupling(random: Random, count: int, lowest: float) -> Floats:
    """The resonance of each geophone on its spike."""
    natural = between(random, lowest, 10) * scatter(random, count, 0.3)[:, None]
    return 1 / (1 + 2 * random.uniform(0.2, 0.8) * _S / natural + (_S / natural) ** 2)
