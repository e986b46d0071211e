"""Following the first arrival outward from the shot, to within about half a period.

Many candidate tracks grow at once, each with its own running slowness. A track earns the
evidence of an onset on each trace and pays for every bend. Tracks that fall well behind are
dropped, so no reward farther out can tempt the search on to a stronger, later phase.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.picking.spread import Spread

STEPS = 8
"""Trial times in one period."""

_BEAM = 6.0
_MOST_TRACKS = 96
_JUMPS = np.arange(-2 * STEPS, 2 * STEPS + 1)


def onset_strength(data: Floats, quiet: Floats, period: float) -> Floats:
    """The log of the amplitude just after each trial time over that before it."""
    count = data.shape[1]
    edges = np.arange(0, count, period / STEPS).round().astype(int).clip(0, count)
    energy = np.zeros((len(data), count + 1))
    np.cumsum(np.square(data), axis=1, out=energy[:, 1:])
    energy = energy[:, edges]
    steps = np.arange(len(edges))

    def between(first: int, last: int) -> tuple[Floats, Integers]:
        low, high = (steps + first).clip(0, steps[-1]), (steps + last).clip(0, steps[-1])
        total = energy.take(high, axis=1) - energy.take(low, axis=1)
        return total.astype(np.float32), (edges[high] - edges[low]).astype(np.float32)

    def power(first: int, last: int) -> Floats:
        total, length = between(first, last)
        return total / np.maximum(length, 1)

    def power_before(periods: int) -> Floats:
        total, length = between(-periods * STEPS, 0)
        # With little record before the trial time, the trace's quietest part stands in.
        lacking = np.maximum(period / 2 - length, 0).astype(np.float32)
        return (total + lacking * quiet[:, None].astype(np.float32) ** 2) / (length + lacking)

    first, second = power(0, 3 * STEPS // 4), power(STEPS // 2, 2 * STEPS)
    after = np.minimum(first, 4 * second)
    before = np.maximum(power_before(12), power_before(1) / 2) + 2e-4 * np.maximum(first, second)
    return 0.5 * np.log((after + 1e-20) / (before + 1e-20))


def first_onset_evidence(strength: Floats) -> Floats:
    """Onset strength, bounded, less that of any plain onset earlier on the trace."""
    evidence = np.log1p(np.maximum(strength, -0.3))
    earlier = np.maximum.accumulate(np.maximum(evidence - 0.6, 0), axis=1)
    evidence[:, 3 * STEPS // 2 :] -= 1.5 * earlier[:, : -3 * STEPS // 2]
    return 2 * evidence


@dataclass(frozen=True)
class _Tracks:
    """The candidates alive at one trace. Times count trial steps from the first sample."""

    steps: Integers
    scores: Floats
    smoothed: Floats
    slowness: Floats
    origins: Integers


def follow(evidence: Floats, spread: Spread, shot_step: float) -> Floats:
    """The best track's time on every trace, in trial steps."""
    tracks: dict[int, _Tracks] = {}
    for trace in spread.outward:
        parent = spread.parents[trace]
        tracks[trace] = _grow(tracks.get(parent), evidence[trace], spread, trace, shot_step)
    # A trace takes its time from the track that goes on farthest beyond it.
    chosen, depth = np.full(len(evidence), -1), np.zeros(len(evidence), int)
    steps = np.zeros(len(evidence))
    for trace in spread.outward[::-1]:
        here, parent = tracks[trace], spread.parents[trace]
        best = chosen[trace] if chosen[trace] >= 0 else here.scores.argmax()
        steps[trace] = here.steps[best]
        if parent >= 0 and depth[trace] >= depth[parent]:
            chosen[parent], depth[parent] = here.origins[best], depth[trace] + 1
    return steps


def _grow(
    tracks: _Tracks | None, evidence: Floats, spread: Spread, trace: int, shot_step: float
) -> _Tracks:
    """The tracks at ``trace``: those of its parent carried on, and while none leads, new ones."""
    offset = max(spread.offsets[trace], spread.spacing / 2)
    parts = []
    if tracks is None or tracks.scores.max() < _BEAM:
        steps = np.arange(len(evidence))
        slowness = np.maximum(steps - shot_step, 0) / offset
        parts.append((steps, evidence.astype(float), 1.0 * steps, slowness, np.full_like(steps, -1)))
    if tracks is not None:
        parts.append(_carry(tracks, evidence, spread, trace, shot_step))
    steps, scores, smoothed, slowness, origins = map(np.concatenate, zip(*parts, strict=True))
    alive = np.flatnonzero(scores > scores.max() - _BEAM)
    ranked = alive[np.argsort(-scores[alive], kind="stable")]
    keep = ranked[np.sort(np.unique(steps[ranked], return_index=True)[1])[:_MOST_TRACKS]]
    lift = max(_BEAM - scores.max(), 0) if tracks and tracks.scores.max() >= _BEAM else 0
    return _Tracks(steps[keep], scores[keep] + lift * 1.001, smoothed[keep], slowness[keep], origins[keep])


def _carry(
    tracks: _Tracks, evidence: Floats, spread: Spread, trace: int, shot_step: float
) -> tuple[Integers, Floats, Floats, Floats, Integers]:
    parent = spread.parents[trace]
    offset = max(spread.offsets[trace], spread.spacing / 2)
    run = spread.offsets[trace] - spread.offsets[parent]
    apart = np.linalg.norm(spread.positions[trace] - spread.positions[parent])
    moveout = tracks.slowness * run
    expected = tracks.smoothed + moveout
    # Deeper rock is faster, so a track bends early with ease, above all near the shot.
    novelty = min(3 * run / offset, 1.0)
    late = 0.12 * STEPS * max(apart / spread.spacing, 1) ** 0.5 + 0.1 * novelty * moveout
    early = late + (0.05 + 0.6 * novelty) * moveout
    stride = np.maximum(early / STEPS, 1)[:, None]
    steps = np.rint(expected[:, None] + np.where(_JUMPS < 0, stride, 1) * _JUMPS).astype(int)
    miss = steps - expected[:, None]
    bend = miss / np.where(miss < 0, early[:, None], late[:, None])
    found = np.where(steps < len(evidence), evidence.take(steps, mode="clip"), 0)
    scores = tracks.scores[:, None] + found - 0.7 * (np.sqrt(1 + bend**2) - 1) - 99 * (steps < 0)
    rows, columns = np.nonzero(scores > scores.max() - _BEAM)
    miss, steps = miss[rows, columns], steps[rows, columns]
    gain = max(novelty, 0.12 * min(run / spread.spacing, 2))
    slowness = tracks.slowness[rows] + gain * miss / max(run, spread.spacing / 2)
    ceiling = 1.2 * (np.maximum(steps - shot_step, 0) + STEPS / 2) / offset
    smoothed = expected[rows] + max(novelty, 0.55) * miss
    return steps, scores[rows, columns], smoothed, slowness.clip(0, ceiling), rows
