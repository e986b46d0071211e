"""The search for Pn: a straight, fast branch of first arrivals, picked or too faint to pick."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.phases.evidence import BLUR, LEAST_GAIN, Evidence
from processing.phases.search import DEEPEST, LOWER_CRUST, MANTLE

_APPARENT = np.arange(7550.0, 8900.0, 100.0)
"""m/s: the mantle's, along a Moho that dips by up to 5 degrees either way."""
_DEPTH_STEP = 250.0
_FEWEST = 8
_MANY_SIDES = 1.25
"""How much more Pn must gain, since every side of every shot is searched for it."""


@dataclass(frozen=True, eq=False)
class Sighting:
    """Pn on one side of one shot, at ``time`` on some ``traces``.

    It goes down and comes up at the two ``x``, where the Moho's mean z is ``depth``.
    """

    x: Floats
    depth: float
    gain: float
    traces: Integers
    time: Floats


def find_pn(evidence: Evidence) -> list[Sighting]:
    """At most one sighting on each side of each shot."""
    cover = evidence.cover
    depths = np.arange(cover.datum, cover.floor + DEEPEST, _DEPTH_STEP)
    base = max(LOWER_CRUST, cover.velocity)
    if base > _APPARENT[0] - 200 or len(depths) < 2:
        return []
    sides = (np.flatnonzero(evidence.side == side) for side in np.unique(evidence.side))
    found = (_sight(evidence, rows, depths, base) for rows in sides if len(rows) >= _FEWEST)
    return [sighting for sighting in found if sighting and sighting.depth > cover.datum]


def _sight(evidence: Evidence, rows: Integers, depths: Floats, base: float) -> Sighting | None:
    """The straight line that gains most, among those ahead of the crust's own waves."""
    side = evidence.select(rows)
    cover, offsets = side.cover, side.offsets
    level = cover.head_wave(depths, base, MANTLE)
    critical = cover.critical_offset(depths, base, MANTLE)
    # A slow first break is no Pn, though any fast line gains by crossing it.
    fast = _slopes(offsets, side.picked - level[:, 0]) < 1 / _APPARENT[0] - 1 / MANTLE
    latest = np.fmin(side.picked, side.first) + np.where(fast, BLUR, -side.apart - BLUR / 2)
    best, gain = None, _MANY_SIDES * LEAST_GAIN
    for excess in (1 / _APPARENT - 1 / MANTLE).tolist():
        times = level + np.c_[offsets - offsets.max()] * excess
        ahead = (np.c_[offsets] > critical) & (times < np.c_[latest])
        totals = _up_to_fading(side.gain(times) * ahead, offsets) * (ahead.sum(axis=0) >= _FEWEST)
        if totals[column := totals.argmax()] > gain:
            gain, seen = float(totals[column]), ahead[:, column]
            middle = float(offsets[seen].mean())
            lag = (middle - offsets.max()) * excess
            depth = float(depths[column] + lag / cover.rate(1 / MANTLE, base))
            leg = float(np.interp(depth, depths, critical)) / 2
            heading = np.sign(np.diff(side.ends, axis=0).sum())
            x = side.ends[0, 0] + heading * np.array([leg, middle - leg])
            best = Sighting(x, depth, gain, rows[seen], times[seen, column])
    return best


def _slopes(offsets: Floats, times: Floats) -> Floats:
    """The median slope from each pick to its neighbours; infinite where there is none."""
    slopes, rows = np.full(len(times), np.inf), np.flatnonzero(np.isfinite(times))
    for row in rows if len(rows) >= _FEWEST else ():
        near = rows[np.argsort(np.abs(offsets[rows] - offsets[row]))[:_FEWEST]]
        run, rise = (np.subtract.outer(values[near], values[near]) for values in (offsets, times))
        if (run > 0).any():
            slopes[row] = np.median(rise[run > 0] / run[run > 0])
    return slopes


def _up_to_fading(gains: Floats, offsets: Floats) -> Floats:
    """The greatest sum of each column out to any offset, since Pn may fade into the noise."""
    return np.cumsum(gains[np.argsort(offsets)], axis=0).max(axis=0)
