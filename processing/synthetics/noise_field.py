"""Noise as a function of time: any stretch, at any rate, is a view of one signal.

The signal is a sum of tapered blocks that overlap by half. A block's Fourier coefficients depend
only on the seed and on its place in time, and a request keeps those below its Nyquist frequency.
Long blocks carry the low frequencies and short ones the high, so that microseisms are resolved,
gusts can come and go, and a short request stays cheap.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from processing.arrays import Floats
from processing.synthetics.noise import Density
from processing.synthetics.random_access import random_spectra
from processing.synthetics.timeline import Timeline, add_smooth

_SECOND = 10**9


class Term(NamedTuple):
    """One kind of noise: its spectrum, and its amplitude at some rising seconds since 1970."""

    density: Density
    level: Callable[[Floats], Floats]


class _Band(NamedTuple):
    """Blocks ``hop`` seconds apart, which fade in over one range of hertz and out over another."""

    hop: int
    rise: tuple[float, float]
    fall: tuple[float, float] | None = None


_SLOW = (
    (_Band(256, (0.003, 0.008), (0.3, 0.5)), 4),
    (_Band(16, (0.3, 0.5), (2.0, 4.0)), 32),
)
"""Each with the rate at which it is drawn, before a spline takes it to the next."""
_FAST = _Band(1, (2.0, 4.0))


def draw_noise(
    start: int,
    rate: int,
    count: int,
    seeds: Sequence[int],
    slow: Sequence[Term],
    fast: Sequence[Term],
) -> NDArray[np.float32]:
    """Ground velocity in m/s, ``(seeds, count)``.

    Parameters
    ----------
    start : int
        The first sample's time, in nanoseconds since 1970.
    rate, count : int
        Samples a second, and in all.
    seeds : sequence of int
        One for each trace, below 2^62.
    slow, fast : sequence of Term
        The independent kinds of noise below about 3 Hz, and above it.
    """
    first, late = divmod(start * rate, _SECOND)
    motion = _blocks(_FAST, rate, rate / 2, first, late / _SECOND, count, seeds, fast)
    second, past = divmod(start, _SECOND)

    # From the fastest down, each band's axis covers the last one's with room for the spline.
    axes, traces = [Timeline(past / _SECOND, rate, count)], [motion]
    for band, own in reversed(_SLOW):
        begin, end = int(np.floor(axes[-1].start * own)) - 2, int(axes[-1].end * own) + 4
        axes.append(Timeline(begin / own, own, end - begin))
        own_seeds = [seed + band.hop for seed in seeds]
        below = _blocks(band, own, rate / 2, second * own + begin, 0, end - begin, own_seeds, slow)
        traces.append(below)
    for level in reversed(range(len(_SLOW))):
        for trace, under in zip(traces[level], traces[level + 1], strict=True):
            add_smooth(trace, axes[level], under, axes[level + 1].start, axes[level + 1].rate)
    return motion


def _blocks(
    band: _Band,
    rate: int,
    highest: float,
    first: int,
    late: float,
    count: int,
    seeds: Sequence[int],
    terms: Sequence[Term],
) -> NDArray[np.float32]:
    """A band's samples from number ``first`` since 1970, each taken ``late`` by part of a step."""
    hop = band.hop * rate
    block, skip = divmod(first, hop)
    centres = band.hop * np.arange(block, block + (skip + count - 1) // hop + 2, dtype=float)
    powers = np.array([_powers(term.density, band, rate, highest) for term in terms])
    levels = np.array([term.level(centres) for term in terms])
    spread = np.sqrt(np.square(levels.T).astype(np.float32) @ powers)
    spectra = np.zeros((len(seeds), len(centres), hop + 1), np.complex64)
    for seed, own in zip(seeds, spectra, strict=True):
        random_spectra(seed, block, spread, own)
    taper, turn = _taper(hop, late)
    if late:
        spectra *= turn
    blocks = fft.irfft(spectra, norm="forward", overwrite_x=True)
    blocks *= taper
    summed = blocks[:, :-1, hop:] + blocks[:, 1:, :hop]
    return np.ascontiguousarray(summed.reshape(len(seeds), -1)[:, skip : skip + count])


@lru_cache(maxsize=256)
def _powers(density: Density, band: _Band, rate: int, highest: float) -> NDArray[np.float32]:
    """The mean square of each Fourier coefficient, up to the last that is not zero."""
    top = min(highest, band.fall[1] if band.fall else np.inf)
    frequencies = np.arange(1, np.ceil(2 * band.hop * top)) / (2 * band.hop)
    share = _fade(frequencies, *band.rise)
    if band.fall:
        share *= (1 - _fade(frequencies, *band.fall)) / np.sinc(frequencies / rate) ** 8
    return np.append(0, share * density(frequencies) / (4 * band.hop)).astype(np.float32)


def _fade(frequencies: Floats, low: float, high: float) -> Floats:
    return np.sin(np.pi / 2 * np.clip((frequencies - low) / (high - low), 0, 1)) ** 2


@lru_cache(maxsize=16)
def _taper(hop: int, late: float) -> tuple[NDArray[np.float32], NDArray[np.complex64]]:
    """Vorbis's window, whose squares sum to 1, and the phases that take samples ``late``."""
    window = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(2 * hop) + late) / (2 * hop)) ** 2)
    turn = np.exp(1j * np.pi * late * np.arange(hop + 1) / hop)
    return window.astype(np.float32), turn.astype(np.complex64)
