"""The foot of the first lobe, which is what a first break means."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.picking.classical.band import AXIS, CENTRE, FINE, span
from processing.picking.paths import best_path
from processing.picking.spread import Spread

_SEARCH = span(-1.5, 1.25)
_BEFORE = FINE // 2
_LOBE = np.arange(-_BEFORE, 21)


class Feet(NamedTuple):
    """Times within windows, their uncertainties, and the columns of the crests that follow."""

    times: Floats
    sigmas: Floats
    crests: Integers


def find_lobes(
    stacks: Floats, noise: Floats, spread: Spread, steps: Floats, slack: Floats
) -> tuple[int, Floats]:
    """The gather's polarity, and the time in each stack at which a flat stretch ends in a rise.

    A trace's time should exceed its parent's by ``steps``, give or take ``slack``. That, and the
    one polarity, keep a few traces from slipping to the stronger second lobe.
    """
    trailing = (_BEFORE - 1) // 2
    mean = ndimage.uniform_filter1d(stacks, _BEFORE, origin=trailing)
    stir = np.maximum(ndimage.uniform_filter1d(stacks**2, _BEFORE, origin=trailing) - mean**2, 0)
    rise = ndimage.uniform_filter1d(stacks, 9, origin=-4) - (mean + stacks) / 2
    ahead = ndimage.maximum_filter1d(np.abs(stacks), 40, origin=-20)
    floor = (0.5 * noise[:, None]) ** 2 + (0.03 * ahead) ** 2 + 1e-12
    sharpness = (rise / np.sqrt(floor + stir))[:, _SEARCH]
    doubt = (0.8 * np.log1p(stir / floor) + 0.15 * AXIS**2)[:, _SEARCH]
    cost = 4 / FINE * np.clip(spread.offsets / 4, 0.1, 1)
    times, merits = {}, {}
    for polarity in (1, -1):
        scores = np.arcsinh(np.maximum(polarity * sharpness, 0)) - doubt
        path = best_path(scores, spread, FINE * (steps - slack), FINE * (steps + slack), cost)
        times[polarity] = AXIS[_SEARCH][path]
        chosen = scores[np.arange(len(path)), path]
        merits[polarity] = np.average(chosen, weights=1 / (noise**2 + 1e-3))
    # The second lobe is the sharper as a rule, so the one that leads has the benefit of the doubt.
    lead = np.clip(np.median(times[-1] - times[1]) / 0.3, -1, 1)
    polarity = 1 if merits[1] + 0.5 * lead >= merits[-1] else -1
    return polarity, times[polarity]


def read_feet(windows: Floats, near: Floats, noise: Floats, visible: Floats) -> Feet:
    """Where the upward lobe that starts ``near`` a time leaves its baseline.

    It is followed down from its crest until it is no longer ``visible``, or is slight beside the
    swings that follow, and then a little farther along its slope.
    """
    rows = np.arange(len(windows))
    starts = np.clip(np.rint(near * FINE).astype(int) + CENTRE, _SEARCH.start, _SEARCH.stop - 1)
    lobes = np.take_along_axis(windows, starts[:, None] + _LOBE, 1)
    lobes -= lobes[:, _BEFORE - 10 : _BEFORE].mean(axis=1, keepdims=True)
    crests = _BEFORE + 2 + _first_crest(lobes[:, _BEFORE + 2 :], noise)
    heights = np.maximum(lobes[rows, crests], 1e-9)
    largest = np.abs(_from(windows, starts, FINE)).max(axis=1)
    faint = np.minimum(np.hypot(0.025 * largest, 3 * visible), 0.3 * heights)
    toe, low, high = (
        _last_below(lobes, crests, level) for level in (faint, 0.25 * heights, 0.6 * heights)
    )
    rise = (high - low) / 0.35
    times = AXIS[starts] + toe - 0.12 * rise - _BEFORE / FINE
    unrest = np.hypot(noise, lobes[:, : _BEFORE - 2].std(axis=1))
    sigmas = np.minimum(np.maximum(rise, 0.2) * unrest / heights, 1)
    return Feet(times, sigmas, starts + _LOBE[crests])


def swing_periods(windows: Floats, feet: Feet) -> Floats:
    """The period that each first swing implies: from foot to trough is about 0.7 of one."""
    after = _from(ndimage.gaussian_filter1d(windows, 1.5), feet.crests, 3 * FINE // 2)
    turned = (np.diff(after) > 0) & (after[:, :-1] < 0.3 * after[:, :1])
    turned[:, -1] = True
    return (AXIS[feet.crests] + turned.argmax(axis=1) / FINE - feet.times) / 0.7


def _from(windows: Floats, columns: Integers, count: int) -> Floats:
    places = np.minimum(columns[:, None] + np.arange(count), len(AXIS) - 1)
    return np.take_along_axis(windows, places, 1)


def _first_crest(lobes: Floats, noise: Floats) -> Integers:
    """The highest column before each row has plainly fallen again."""
    top = np.maximum.accumulate(lobes, axis=1)
    fallen = (top > 0) & (top - lobes > np.maximum(0.3 * top, 2 * noise[:, None]))
    return np.where(np.logical_or.accumulate(fallen, axis=1), -np.inf, lobes).argmax(axis=1)


def _last_below(lobes: Floats, crests: Integers, levels: Floats) -> Floats:
    """The time from each row's start at which it last rose through a level before its crest."""
    rows, columns = np.arange(len(lobes)), np.arange(lobes.shape[1])
    last = np.where((lobes < levels[:, None]) & (columns < crests[:, None]), columns, 0).max(axis=1)
    below, above = lobes[rows, last], lobes[rows, last + 1]
    return (last + np.clip((levels - below) / np.maximum(above - below, 1e-12), 0, 1)) / FINE
