"""Dip moveout by the logarithmic stretch of time (Liner 1990; Zhou, Mason and Greenhalgh 1996)."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.reflection.interpolation import resample
from processing.reflection.midpoints import OUTSIDE, Field, Midpoints, Moveout, live_mean
from processing.reflection.section import Section
from processing.reflection.store import TraceStore
from processing.traces.samples import ratio

MOST_CLASSES = 2000

_EARLIEST = 0.04
"""The share of the record before which DMO does nothing, since log time has no beginning."""
_TILE = 1024
_GAP = 2
"""A bin that lacks an offset borrows it from bins up to this far away."""


def dmo(section: Section, offset: float) -> Section:
    """Take a common-offset section that has had NMO to zero offset, whatever the velocity.

    A spike at ``tn`` spreads along the ellipse ``t0 = tn sqrt(1 - (2 x / offset)^2)``.
    """
    if not np.isfinite(offset):
        raise InputError(f"the offset is {offset}; give it in metres")
    return section.with_data(_dmo(section.data, abs(offset) / 2 / section.bins.spacing), "DMO")


def _dmo(data: Floats, half_offset: float) -> Floats:
    """The half offset is in bins."""
    count, samples = data.shape
    first = max(int(_EARLIEST * samples), 1)
    # Steps of log time that are one sample long at the end of the record alias nothing.
    step = 1 / samples
    logs = step * np.arange(int(np.log(samples / first) / step) + 2)
    stretched = resample(data, first * np.exp(logs))
    shape = fft.next_fast_len(count + int(half_offset) + 8), fft.next_fast_len(2 * len(logs), True)
    spectrum = fft.rfft2(stretched, shape)
    frequency = (2 * np.pi * fft.rfftfreq(shape[1], step)[1:]).astype(np.float32)
    for row, wavenumber in enumerate((2 * np.pi * fft.fftfreq(shape[0])).tolist()):
        root = np.sqrt(1 + (2 * wavenumber * half_offset / frequency) ** 2)
        phase = frequency / 2 * (root - 1 - np.log((root + 1) / 2))
        spectrum[row, 1:] *= np.cos(phase) - 1j * np.sin(phase)
    moved = fft.irfft2(spectrum, shape)[:count, : len(logs)]
    later = resample(moved, np.log(np.arange(first, samples) / first) / step)
    return np.hstack([data[:, :first], later])


@contextmanager
def dip_moveout(
    line: Midpoints, moveout: Moveout, width: float | None = None, progress: Progress = silent
) -> Iterator[Midpoints]:
    """The line in classes of offset ``width`` m wide, with one velocity for all dips.

    NMO is applied with the line's median velocity, and taken off again after DMO, so that
    velocities can be picked afresh. Cross-dip is taken out for good. By default the classes are
    wide enough for most bins to have a trace in each.
    """
    binned = line.numbers != OUTSIDE
    farthest = line.offsets[binned].max()
    width = width or max(1.5 * farthest / np.median(line.by_bin.sizes[line.filled]), 1.0)
    if farthest / width > MOST_CLASSES:
        raise InputError(f"{width:g} m makes over {MOST_CLASSES} classes of offset; widen them")
    classes = np.unique(line.offsets[binned] // width, return_inverse=True)[1]
    # Moveout goes with the square of offset, so each class stands at its RMS offset.
    offsets, inlines = (
        np.sqrt(np.bincount(classes, lengths[binned] ** 2) / np.bincount(classes))
        for lengths in (line.offsets, line.inlines)
    )
    labels = np.zeros(len(binned), int)
    labels[binned] = classes
    velocity = moveout.velocity.regional(line.store.samples)
    regional, count = replace(moveout, velocity=Field.constant(velocity)), len(line.bins)
    samples, folder = line.store.samples, line.store.folder
    with TraceStore(samples, folder) as result:
        numbers = np.full((len(offsets), count), OUTSIDE, np.int32)
        with TraceStore(samples, folder) as flat:
            for number in line.filled:
                traces, own = line.corrected(number, regional), labels[line.by_bin[number]]
                present = np.unique(own)
                means = np.array([live_mean(traces[own == label]) for label in present])
                flat.write(present * count + number, means)
            for label, offset in enumerate(offsets.tolist()):
                progress("DMO", label, len(offsets))
                slant = np.maximum.accumulate(np.hypot(line.times, offset / velocity))
                unflatten = np.interp(line.times, slant, np.arange(samples), left=-1)
                reach = inlines[label] / line.bins.spacing
                for bins, data in _tiles(flat, label * count, count, reach):
                    result.write(label * count + bins, resample(data, unflatten))
                    numbers[label, bins] = bins
            progress("DMO", len(offsets), len(offsets))
        zeros = np.zeros(numbers.size)
        spread = numbers.ravel(), np.repeat(offsets, count), np.repeat(inlines, count), zeros, zeros
        yield Midpoints(result, line.sample_rate, line.bins, line.datum, *spread)


def _tiles(
    store: TraceStore, start: int, count: int, offset: float
) -> Iterator[tuple[Integers, Floats]]:
    """The live bins of one class after DMO, a stretch of the line at a time."""
    margin = int(offset / 2) + 16
    size = max(_TILE, 2 * margin)
    for first in range(0, count, size):
        bins = np.arange(max(first - margin, 0), min(first + size + margin, count))
        data = _without_gaps(store.read(start + bins))
        wanted = (bins >= first) & (bins < first + size) & data.any(axis=1)
        if wanted.any():
            yield bins[wanted], np.where(data != 0, _dmo(data, offset / 2), 0)[wanted]


def _without_gaps(data: Floats) -> Floats:
    """A missing trace would send out an ellipse of its own."""
    present = np.count_nonzero(data, axis=1) > 0
    weights = 0.1 ** np.abs(np.arange(-_GAP, _GAP + 1))
    sums = ndimage.convolve1d(data, weights, axis=0, mode="constant")
    shares = ndimage.convolve1d(present.astype(float), weights, mode="constant")
    return np.where(present[:, None], data, ratio(sums, shares[:, None]))
