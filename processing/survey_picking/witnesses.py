"""When other gathers expect a trace's first arrival.

A path is known by its two ends, in either order. So repeat blows, reciprocal pairs and neighbouring
shots are one thing: paths whose ends lie near this one's. Each such witness gives its own time,
corrected for the difference in length along the local travel-time curve. Moving an end can change
a first arrival by no more than the time to travel that far, which scales its uncertainty.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.formats.text import listed
from processing.gather import Gather
from processing.picks import Picks
from processing.solvers.robust import deviation
from processing.survey_picking.attempts import Attempt, Expectation

_SHOTS, _RECIPROCALS = 6, 200  # the most of each that are called on for one gather
_NEAREST = 6  # witnesses for one trace
_KNOTS = 16  # of the local curve
_UNEVEN = 0.1  # of the time to move an end: the usual change that the curve does not explain
_ANCHORS = 5  # a gather's own picks that tie an expectation to it
_CYCLES = 2.0  # more than a pick on the wrong lobe is out by
_ORIGINS = np.array(["repeat blows", "reciprocal times", "neighbouring shots"])


class Witnesses:
    """The sure picks of the sound gathers, by the gather's number."""

    def __init__(self, picks: Mapping[int, Picks]) -> None:
        parts = [(number, own) for number, own in picks.items() if len(own)]
        self.picks = every = Picks.concatenate(own for _, own in parts)
        self._numbers = np.array([number for number, _ in parts], int)
        self._bounds = np.cumsum([0, *(len(own) for _, own in parts)])
        self._owners = np.repeat(self._numbers, np.diff(self._bounds))
        self._ends = np.stack([every.source, every.receiver], axis=1)
        self._shots, self._receivers = (
            KDTree(every.source[self._bounds[:-1]]),
            KDTree(every.receiver),
        )

    def expect(self, number: int, gather: Gather) -> Expectation | None:
        """What the other gathers say of this one; None if there are too few of their picks."""
        if not np.any(self._numbers != number):
            return None
        shots = np.ravel(self._shots.query(gather.source, min(_SHOTS + 1, self._shots.n))[1])
        direct = np.concatenate([np.arange(*self._bounds[shot : shot + 2]) for shot in shots])
        most = min(_RECIPROCALS, 2 * self._shots.n, self._receivers.n)
        reverse = np.ravel(self._receivers.query(gather.source, most)[1])
        direct, reverse = (rows[self._owners[rows] != number] for rows in (direct, reverse))
        rows = np.concatenate([direct, reverse])
        if len(direct) < _NEAREST:
            return None
        ends = np.concatenate([self._ends[direct], self._ends[reverse, ::-1]])
        own = np.stack(np.broadcast_arrays(gather.source, gather.receivers), axis=1)
        near = KDTree(ends.reshape(-1, 6)).query(own.reshape(-1, 6), _NEAREST)[1]

        times, lengths = self.picks.time[rows], _lengths(ends)
        curve = _Curve(lengths, times)
        moves = np.linalg.norm(ends[near] - own[:, None], axis=-1)
        told = times[near] + curve(_lengths(own))[:, None] - curve(lengths[near])
        sigmas = np.hypot(self.picks.sigma[rows][near], _UNEVEN * curve(moves).sum(axis=-1))
        kinds = np.where(near[:, 0] >= len(direct), 1, np.where(moves[:, 0, 0] > 0, 2, 0))
        return Expectation(*_consensus(told, sigmas), listed(_ORIGINS[np.unique(kinds)]))


def out_of_time(expected: Expectation, attempt: Attempt) -> bool:
    """Whether the sure picks have the expected shape cycles away, as after a bad trigger."""
    misses = (attempt.times - expected.times)[attempt.sure] / attempt.evidence.period
    if len(misses) < _ANCHORS or not attempt.plausible:
        return False
    shift = np.median(misses)
    return bool(abs(shift) > _CYCLES and deviation(misses - shift) < 0.5)


def tied_to(expected: Expectation, attempt: Attempt) -> Expectation:
    """An expectation moved onto a gather's own sure picks, and carried on beyond them.

    Curves from different shots are parallel over one refractor, so beside its own picks a gather
    needs only the others' shape, and not their delays at the shot.
    """
    receivers, misses = attempt.outline.receivers, attempt.times - expected.times
    anchors = np.flatnonzero(attempt.sure & np.isfinite(misses))
    if len(anchors) < _ANCHORS:
        return expected
    gaps, near = KDTree(receivers[anchors]).query(receivers, _ANCHORS)
    shifts = np.median(misses[anchors][near], axis=1)
    scatter = np.abs(misses[anchors][near] - shifts[:, None]).mean(axis=1)
    picks = attempt.evidence.picks
    curve = _Curve(np.linalg.norm(picks.receiver - picks.source, axis=1), picks.time)
    lengths = np.linalg.norm(receivers - attempt.outline.source, axis=1)
    onward = curve(lengths + gaps[:, 0]) - curve(lengths)
    sigmas = np.sqrt(np.median(picks.sigma) ** 2 + scatter**2 + (_UNEVEN * onward) ** 2)
    return replace(expected, times=expected.times + shifts, sigmas=sigmas, tied=True)


class _Curve:
    """Time against distance through the medians of some picks, from the origin to any length."""

    def __init__(self, lengths: Floats, times: Floats) -> None:
        # A first arrival's time rises with distance, so the two can be ranked apart. The knots
        # crowd towards the shot, where the curve bends.
        shares = np.linspace(0.1, 0.99, _KNOTS) ** 2
        self._lengths = np.r_[0, np.quantile(lengths, shares)]
        self._times = np.r_[0, np.quantile(times, shares).clip(0)]
        run, rise = (values[-1] - values[-5] for values in (self._lengths, self._times))
        self._slowness = rise / run if run else 0.0

    def __call__(self, lengths: Floats) -> Floats:
        beyond = np.maximum(lengths - self._lengths[-1], 0)
        return np.interp(lengths, self._lengths, self._times) + self._slowness * beyond


def _lengths(ends: Floats) -> Floats:
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)


def _consensus(times: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """Each row's weighted median. It is as unsure as its best witness, and their disagreement."""
    weights = sigmas**-2 / np.sum(sigmas**-2, axis=1, keepdims=True)
    costs = np.sum(weights[:, None] * np.abs(times[:, :, None] - times[:, None]), axis=2)
    medians = times[np.arange(len(times)), costs.argmin(axis=1)]
    return medians, np.hypot(sigmas.min(axis=1), costs.min(axis=1))
