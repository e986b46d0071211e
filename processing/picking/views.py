"""What the detector is shown: a strip of the gather, flattened along a curve and resampled.

A view has no units. Its columns are ``step`` samples apart, and its amplitudes are ratios, so a
hammer line and a crustal shot look alike. The trained weights depend on every number here.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.compiling import njit
from processing.picking.layout import Traces

COLUMNS = 192
CHANNELS = 8
LEAD = 128
"""Columns ahead of the curve. Most of a view lies there, where an earlier arrival would be."""

_BEFORE_SHOT = 32  # columns: no more of a view than this is spent wholly before the shot
_WARM_UP = 32  # columns in which the filters settle
_WIDE, _NARROW = 120.0, 20.0  # columns a cycle at the corners of the two low cuts
_BLUR = 1.2  # columns: a high cut that halves a cycle of six columns
_BLOCK, _OPENING = 16, 5  # columns over which the noise is measured, anywhere and at the start
_DEEPEST = 2e-4  # of a trace's peak: what is fainter is not looked at


@dataclass(frozen=True)
class View:
    """``image`` is (CHANNELS, traces, COLUMNS), and ``origins`` the times of its first column."""

    image: Floats
    origins: Floats
    step: float


def view_along(traces: Traces, curve: Floats, step: float) -> View:
    """The traces about a time for each.

    The channels are the trace over its noise, compressed; the trace under a gain control; the
    first again, in a narrower band; the strength of what is too fine for the columns; the time
    since the shot; where there are samples; the offset; and the curve's slope.
    """
    lead = np.clip((curve.max() - max(traces.start, 0)) / step + _BEFORE_SHOT, _BEFORE_SHOT, LEAD)
    origins = curve - step * lead
    firsts = origins - traces.start - step * _WARM_UP
    smooth, rough = resample(traces.data, firsts, step, _WARM_UP + COLUMNS)
    times = origins[:, None] + step * np.arange(COLUMNS)
    recorded = (times >= traces.start) & (times <= traces.end)
    wide, narrow = (low_cut(smooth, cycle)[:, _WARM_UP:] for cycle in (_WIDE, _NARROW))
    narrow, rough = ndimage.gaussian_filter1d(narrow, _BLUR), rough[:, _WARM_UP:]
    image = np.empty((CHANNELS, *times.shape), np.float32)
    image[0] = np.arcsinh(_over_noise(wide, recorded)) / 3
    image[1] = 1.5 * _gain_controlled(wide)
    image[2] = np.arcsinh(_over_noise(narrow, recorded)) / 3
    image[3] = np.log1p(_over_noise(rough, recorded)) / 3
    image[:4] *= recorded
    image[4] = np.arcsinh(times.astype(np.float32) / np.float32(8 * step)) / 3
    image[5] = recorded
    image[6] = np.log1p(traces.spread.offsets.clip(0, 200))[:, None] / 3
    image[7] = (
        np.arcsinh(np.abs(np.gradient(curve)) / step / 2)[:, None] / 2 if len(curve) > 1 else 0
    )
    return View(image.clip(-3, 3), origins, step)


def mirrored(image: Floats) -> Floats:
    """The image of the same traces in the opposite order, and of the opposite polarity."""
    return np.concatenate([-image[:3, ::-1], image[3:, ::-1]])


@njit(cache=True, nogil=True, fastmath=True)
def resample(data: Floats, firsts: Floats, step: float, count: int) -> tuple[Floats, Floats]:
    """Rows from their ``firsts`` sample on, and the RMS of the curvature within each step.

    The kernel is Catmull and Rom's (1974), widened to the step so that little is aliased. Beyond
    the record its end values are held.
    """
    smooth = np.empty((len(data), count), np.float32)
    rough = np.zeros((len(data), count), np.float32)
    last, width = data.shape[1] - 1, max(step, 1.0)
    for row, trace in enumerate(data):
        for column in range(count):
            place = firsts[row] + column * step
            if column and not 0 < place < last + step:
                smooth[row, column] = smooth[row, column - 1]
                continue
            place = min(max(place, 0.0), last)
            low = max(int(place - 2 * width) + 1, 0) if place >= 2 * width else 0
            near = trace[low : int(place + 2 * width) + 1]
            total = weights = np.float32(0)
            centre, scale = np.float32(place - low), np.float32(1 / width)
            for sample in range(len(near)):
                weight = _catmull_rom(abs(np.float32(sample) - centre) * scale)
                total += weight * near[sample]
                weights += weight
            smooth[row, column] = total / weights
            near = trace[max(int(place - width / 2) - 1, 0) : int(place + width / 2) + 2]
            total = np.float32(0)
            for sample in range(len(near) - 2):
                total += (
                    near[sample] + near[sample + 2] - near[sample + 1] - near[sample + 1]
                ) ** 2
            rough[row, column] = np.sqrt(total / max(len(near) - 2, 1))
    return smooth, rough


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _catmull_rom(x: np.float32) -> np.float32:
    half, one, two = np.float32(0.5), np.float32(1), np.float32(2)
    outer = half * (one - x) * (two - x) * (two - x)
    return (one - x) * (one + x - (one + half) * x * x) if x < one else outer


@njit(cache=True, nogil=True)
def low_cut(data: Floats, cycle: float) -> Floats:
    """Two causal poles with a corner at ``cycle`` columns. Nothing leaks ahead of an onset."""
    passed, rate = np.empty_like(data), 1 - np.exp(-2 * np.pi / cycle)
    for row, trace in enumerate(data):
        level, slope = np.float64(trace[0]), 0.0
        for column, value in enumerate(trace):
            level += rate * (value - level)
            slope += rate * (value - level - slope)
            passed[row, column] = value - level - slope
    return passed


@njit(cache=True, nogil=True)
def _over_noise(data: Floats, recorded: Floats) -> Floats:
    """Each row over the RMS of its quietest stretch."""
    scaled = np.zeros_like(data)
    for row, trace in enumerate(data):
        peak = power = opening = 0.0
        quietest, count = np.inf, 0
        for column, value in enumerate(trace):
            if recorded[row, column]:
                count += 1
                peak = max(peak, abs(value))
                power += np.float64(value) ** 2
                if count <= _OPENING:
                    opening = power / count
                if count > _BLOCK:
                    power -= np.float64(trace[column - _BLOCK]) ** 2
                    quietest = min(quietest, power / _BLOCK)
        # A record with no time before its arrival has only its first samples to go by.
        noise = np.sqrt(max(min(quietest, 16 * opening), 0.0))
        for column, value in enumerate(trace):
            scaled[row, column] = value / (2 * noise + _DEEPEST * peak + 1e-20)
    return scaled


@njit(cache=True, nogil=True)
def _gain_controlled(data: Floats) -> Floats:
    """Each row over an envelope that rises a little ahead of it and falls slowly."""
    scaled, count = np.empty_like(data), data.shape[1]
    for row, trace in enumerate(data):
        envelope = level = np.abs(trace[: _BLOCK // 2]).max() + 1e-20
        for column in range(count):
            envelope = max(0.97 * envelope, abs(trace[min(column + _BLOCK // 2, count - 1)]))
            level += 0.3 * (envelope - level)
            scaled[row, column] = trace[column] / (level + 1e-20)
    return scaled
