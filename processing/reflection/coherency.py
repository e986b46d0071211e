"""Local slopes of a section, and the filter and the migration that follow them."""

from dataclasses import dataclass
from math import ceil, floor, radians, sin, sqrt

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError
from processing.reflection.interpolation import kernel, plain
from processing.reflection.migration import velocities_of
from processing.reflection.moveout import windowed
from processing.reflection.peaks import vertex
from processing.reflection.section import Section
from processing.traces.samples import ratio

_MOST_TRIALS = 100
"""On each side of level."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """At each sample: the best ``slope`` in s/m, and the ``semblance`` and ``mean`` along it."""

    slope: Floats
    semblance: Floats
    mean: Floats


def local_slopes(section: Section, steepest: float, traces: int, window: float) -> Slopes:
    """Slant stacks of so many ``traces``, judged over ``window`` seconds."""
    if not (0 < steepest < np.inf and traces >= 3 and 0 < window < np.inf):
        raise InputError("slopes need a positive limit and window, and three or more traces")
    half, unit = traces // 2, section.dt / section.bins.spacing
    # From one trial to the next, the outermost traces move by a sample.
    steps = min(ceil(steepest / unit * half), _MOST_TRIALS)
    trials, step = np.linspace(-steepest / unit, steepest / unit, 2 * steps + 1, retstep=True)
    data, samples = plain(section.data), np.arange(section.data.shape[1])
    length = 2 * min(round(window / section.dt / 2), len(samples)) + 1
    found = np.zeros((3, *data.shape), np.float32)
    for number in range(len(data)):
        first, end = max(number - half, 0), min(number + half + 1, len(data))
        sums, squares = _slant_stacks(data[first:end], number - first, trials)
        fit = ratio(windowed(sums**2, length), (end - first) * windowed(squares, length))
        best = fit.argmax(axis=0)
        inner = best.clip(1, len(trials) - 2)
        between = vertex(*(fit[inner + k, samples] for k in (-1, 0, 1))).clip(-1, 1)
        slope = unit * np.where(best == inner, trials[best] + step * between, trials[best])
        found[:, number] = slope, fit[best, samples], sums[best, samples] / (end - first)
    return Slopes(*found)


def coherency_filter(
    section: Section,
    steepest: float,
    *,
    traces: int = 11,
    window: float = 0.04,
    power: float = 1.0,
) -> Section:
    """Each sample's mean along its best slope, up to ``steepest`` s/m, times semblance^power."""
    found = local_slopes(section, steepest, traces, window)
    return section.with_data(found.mean * found.semblance**power, "coherency filter")


def migrate_segments(
    section: Section,
    velocity: ArrayLike,
    *,
    steepest: float = radians(70),
    traces: int = 21,
    window: float = 0.04,
) -> Section:
    """Move each sample up its own dip, as a short straight segment (after Calvert 2004).

    A sample of slope ``p`` has ``sin(dip) = v p / 2``. It moves by ``v^2 t p / 4`` to the time
    ``t cos(dip)``, weighted by its semblance. A broken reflector therefore makes no smiles, but
    amplitudes are not true and detail is no finer than the segment.
    """
    speeds = velocities_of(section, velocity)
    found = local_slopes(section, 2 * sin(steepest) / speeds.min(), traces, window)
    image = _draw_segments(
        plain(found.mean * found.semblance),
        plain(found.slope * speeds / 2),
        plain(speeds / 2 * section.dt / section.bins.spacing),
        traces // 2,
        min(sin(steepest), 0.999),
    )
    return section.with_data(image, "line-segment migration")


@kernel
def _slant_stacks(data: Floats, centre: int, trials: Floats) -> Floats:
    """The sums of the traces and of their squares, along slopes in samples to a trace."""
    samples = data.shape[1]
    out = np.zeros((2, len(trials), samples), np.float32)
    for trial in range(len(trials)):
        for row in range(len(data)):
            delay = trials[trial] * (row - centre)
            whole = floor(delay)
            first, share = min(max(-whole, 0), samples), np.float32(delay - whole)
            trace = data[row, max(whole, 0) :]
            sums, squares = out[0, trial, first:], out[1, trial, first:]
            for i in range(min(len(trace) - 1, len(sums))):
                value = trace[i] + share * (trace[i + 1] - trace[i])
                sums[i] += value
                squares[i] += value * value
    return out


@kernel
def _draw_segments(values: Floats, sines: Floats, speeds: Floats, half: int, most: float) -> Floats:
    """Lengths are in bins and samples, and ``speeds`` are half the rock's."""
    count, samples = values.shape
    image = np.zeros((count, samples), np.float32)
    for number in range(count):
        for i in range(samples):
            sine, speed = sines[number, i], speeds[number, i]
            if abs(sine) > most or values[number, i] == 0:
                continue
            cosine = sqrt(1 - sine * sine)
            centre, reach = number - speed * i * sine, max(half * cosine, 1.0)
            for other in range(max(ceil(centre - reach), 0), min(floor(centre + reach) + 1, count)):
                time = i * cosine + (other - centre) * sine / (cosine * speed)
                if 0 <= time < samples - 1:
                    value = values[number, i] * (1 - abs(other - centre) / reach) / reach
                    whole = int(time)
                    image[other, whole] += value * (whole + 1 - time)
                    image[other, whole + 1] += value * (time - whole)
    return image
