"""Timing each onset: traces are matched to their neighbours, stacked, and read at the foot."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from processing.arrays import Floats
from processing.picking.spread import Spread

import os
def K(name, default): return float(os.environ.get(name, default))

FINE = 32
"""Samples in one period of a window."""

AXIS = np.arange(-3 * FINE, 2 * FINE + 1) / FINE
_ZERO = 3 * FINE


def span(first: float, last: float) -> slice:
    return slice(_ZERO + round(first * FINE), _ZERO + round(last * FINE))


def cut(data: Floats, centres: Floats, period: float, axis: Floats = AXIS) -> Floats:
    """Windows about ``centres``, by cubic interpolation. All times are in periods."""
    places = ((centres[:, None] + axis) * period).clip(0, data.shape[1] - 1)
    whole = places.astype(int)
    part = places - whole
    a, b, c, d = (
        np.take_along_axis(data, (whole + shift).clip(0, data.shape[1] - 1), 1)
        for shift in (-1, 0, 1, 2)
    )
    cubic = 2 * a - 5 * b + 4 * c - d + part * (3 * (b - c) + d - a)
    return b + 0.5 * part * (c - a + part * cubic)


def noise_before(data, centres, period, quiet):
    axis = np.arange(-12, -0.3, 1 / 6)
    inside = centres[:, None] + axis >= 0
    power = (cut(data, centres, period, axis) ** 2 * inside).sum(axis=1)
    lacking = np.maximum(4 - inside.sum(axis=1), 0)
    return np.sqrt((power + lacking * quiet**2) / (inside.sum(axis=1) + lacking))


@dataclass(frozen=True)
class Onsets:
    times: Floats
    sigmas: Floats
    clarity: Floats
    likeness: Floats
    snr: Floats


def time_onsets(narrow, wide, quiet, period, spread: Spread, times: Floats) -> Onsets:
    count = len(times)
    rows = np.arange(count)
    signs = np.ones(count)
    sigmas = np.full(count, 0.15)
    gate = span(-0.25, K('G', 0.9))
    lags = np.arange(-20, 21)
    scatter = 0.1
    polarity = 0
    for turn in range(int(K('N', 4))):
        noise = noise_before(narrow, times, period, quiet)
        wide_noise = noise_before(wide, times, period, quiet)
        for _ in range(2):
            windows = cut(narrow, times, period)
            size = np.sqrt(np.mean(windows[:, span(0, 1)] ** 2, axis=1)) + 1e-20
            snr2 = np.maximum((size / (noise + 1e-3 * size)) ** 2 - 1, 0.1)
            trust = 1 / (1 / snr2 + 0.1)
            near = spread.neighbours
            gathered = np.cumsum(np.minimum(snr2[near], 100), axis=1) - np.minimum(snr2[near], 100)
            weights = trust[near] * np.exp(-gathered / K('S', 250))
            pilot = np.einsum("ij,ijk->ik", weights, (windows * (signs / size)[:, None])[:, gate][near])
            pilot /= np.linalg.norm(pilot, axis=1, keepdims=True) + 1e-20
            moved = sliding_window_view(windows, pilot.shape[1], axis=1)[:, gate.start + lags]
            match = np.einsum("ilk,ik->il", moved, pilot)
            likeness = match / (np.linalg.norm(moved, axis=2) + 1e-20)
            expected, variance = spread.trend(times, sigmas, scatter)
            away = (times[:, None] + lags / FINE - expected[:, None]) ** 2 / (variance + scatter**2)[:, None]
            fit = -2 * np.log(1.03 - likeness**2)
            score = fit - 2.5 * np.log1p(away / 4) - K('R', 3) * (likeness < 0)
            best = score.argmax(axis=1)
            signs = np.where(likeness[rows, best] < 0, -1.0, 1.0)
            times = times + 0.75 * lags[best] / FINE if _ == 0 else times + lags[best] / FINE
        alike = np.abs(likeness[rows, best])
        snr = np.abs(match[rows, best]) / np.sqrt(pilot.shape[1]) / (noise + 1e-20)
        windows = cut(wide, times, period) * (signs / size)[:, None]
        weights = weights * alike[near] ** 2
        own_weight = trust * 1.0
        total = weights.sum(axis=1) + own_weight
        stack = (np.einsum("ij,ijk->ik", weights, windows[near]) + own_weight[:, None] * windows) / total[:, None]
        level = wide_noise / size
        stack_level = np.sqrt(((weights * level[near]) ** 2).sum(axis=1) + (own_weight * level) ** 2) / total
        peak, sign, clarity = first_lobe(stack, stack_level, 0)
        polarity = 1 if (sign * np.minimum(clarity, 10)).sum() >= 0 else -1
        peak, sign, clarity = first_lobe(stack, stack_level, polarity)
        foot, foot_sigma = foot_of(stack * sign[:, None], peak, stack_level)
        reach = np.abs(AXIS - AXIS[peak][:, None]) <= 0.15
        own = windows * sign[:, None]
        own_foot, own_sigma = foot_of(own, np.where(reach, own, -np.inf).argmax(axis=1), level)
        borrowed = K('B', 0.03) ** 2 + (0.12 / (snr + 0.1)) ** 2 + foot_sigma**2
        own_variance = own_sigma**2 + K('O', 0.01) ** 2
        share = borrowed / (borrowed + own_variance)
        times = times + foot + share * (own_foot - foot)
        sigmas = np.sqrt(share * own_variance)
        expected, variance = spread.trend(times, sigmas, scatter)
        good = sigmas <= np.median(sigmas)
        scatter = float(np.clip(1.2 * np.median(np.abs(times - expected)[good]), 0.02, 0.3))
    expected, variance = spread.trend(times, sigmas, scatter)
    variance = variance + scatter**2
    variance = variance * np.maximum(1, (times - expected) ** 2 / (variance + sigmas**2) / K('Q', 9))
    share = K('M', 1) * sigmas**2 / (K('M', 1) * sigmas**2 + variance)
    times = times + share * (expected - times)
    return Onsets(times, np.hypot(sigmas, 0.05), clarity, alike, snr)


def first_lobe(stack, level, polarity):
    rows = np.arange(len(stack))
    smooth = ndimage.gaussian_filter1d(stack, 1.5)
    smooth = smooth - smooth[:, span(-1.0, -0.4)].mean(axis=1, keepdims=True)
    largest = np.abs(smooth[:, span(-0.5, 1.0)]).max(axis=1)
    threshold = np.minimum(np.maximum(K('T', 3.5) * level, K('F', 0.1) * largest), 0.7 * largest)
    size = np.abs(smooth)
    crest = (size >= np.roll(size, 1, 1)) & (size > np.roll(size, -1, 1)) & (AXIS > -0.6) & (AXIS < 1.2)
    against = np.sign(smooth) == -polarity
    passing = crest & (size >= threshold[:, None] * np.where(against, K('A', 2.5), 0.8 if polarity else 1))
    peak = np.where(passing.any(axis=1), passing.argmax(axis=1), span(0, 1).start + size[:, span(0, 1)].argmax(axis=1))
    return peak, np.where(smooth[rows, peak] < 0, -1, 1), size[rows, peak] / (level + 1e-20)


def foot_of(windows, peak, level):
    rows = np.arange(len(windows))
    length = int(K('L', 20))
    back = np.take_along_axis(windows, peak[:, None] - np.arange(24), 1)
    base = back[:, 10:].mean(axis=1)
    height = back[:, 0] - base
    end = peak - np.argmax(back <= (base + K('H', 0.7) * height)[:, None], axis=1) + 1
    steps = np.arange(-length, 1)
    piece = np.take_along_axis(windows, end[:, None] + steps, 1)
    feet = np.arange(-length + 6, -1, 0.125)
    ramps = np.maximum(steps - feet[:, None], 0) ** K('P', 1.3)
    basis = np.linalg.qr(np.vander(steps, int(K('V', 1))).astype(float))[0]
    ramps -= ramps @ basis @ basis.T
    ramps /= np.linalg.norm(ramps, axis=1, keepdims=True)
    fits = piece @ ramps.T
    best = fits.argmax(axis=1)
    rise = -feet[best] / FINE
    misfit = np.sqrt(np.maximum(((piece - piece @ basis @ basis.T) ** 2).sum(axis=1) - fits[rows, best] ** 2, 0) / length)
    sigma = np.maximum(rise, 0.15) * np.hypot(K('E', 1) * level, 2 * misfit) / np.maximum(height, 1e-9)
    return AXIS[end] - rise, np.minimum(sigma, 1)
