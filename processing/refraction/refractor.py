"""Depth to the sharpest refractor under a line, such as bedrock, from first arrivals alone."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Flags, Floats
from processing.errors import InputError
from processing.refraction.delays import DelayTimes, delay_times
from processing.refraction.segments import Segment, fit_segments, intercept_depths

_LEAST_CONTRAST = 1.3
"""A smaller ratio of velocities between two segments may be only a gradient."""
_WIDE = 1.5
"""A segment whose offsets span a smaller ratio only rounds the corner between two others."""
_ROUNDS = 4
_CLEAR = 1.1
"""A pick is the refractor's where the cover's own wave would take so many times as long."""
_COVER_ERROR = 0.15
"""First arrivals sample only the top of the cover. In soil that stiffens by half towards its base,
they miss the mean velocity by this share."""


@dataclass(frozen=True, eq=False)
class Refractor:
    """Metres: ``depth`` under the ground and its error ``sigma``, at each ``x`` that rays reach.

    ``velocity`` is the refractor's and ``cover`` that of the layer on it, in m/s. ``rms`` is the
    misfit, in seconds, of its ``picks``.
    """

    x: Floats
    depth: Floats
    sigma: Floats
    velocity: float
    cover: float
    picks: int
    rms: float


def map_refractor(shot_x: Floats, receiver_x: Floats, times: Floats, sigmas: Floats) -> Refractor:
    """Find the greatest step in apparent velocity, and turn its delay times into depths.

    Parameters
    ----------
    shot_x, receiver_x : (picks,) array
        Metres along the line. Shots must be heard in both directions.
    times, sigmas : (picks,) array
        First arrivals and their uncertainties, in seconds.

    Notes
    -----
    Any layers above the one that lies on the refractor keep their mean thickness, so that one
    takes up all the relief. The refractor has one velocity.
    """
    offsets = np.abs(receiver_x - shot_x)
    fitted = fit_segments(offsets, times, sigmas)
    segments = [each for each in fitted if each.far >= _WIDE * each.near or each is fitted[-1]]
    speeds = np.array([segment.velocity for segment in segments])
    if len(speeds) < 2 or (speeds[1:] / speeds[:-1]).max() < _LEAST_CONTRAST:
        raise InputError("the first arrivals show no sharp step in velocity")
    step = int(np.argmax(speeds[1:] / speeds[:-1])) + 1
    cover, own = segments[:step], offsets >= segments[step].near
    for _ in range(_ROUNDS):  # The crossover moves with the depth, so each shot has its own.
        delays = delay_times(shot_x[own], receiver_x[own], times[own])
        own = _head_waves_first(delays, cover, shot_x, receiver_x)
    delays = delay_times(shot_x[own], receiver_x[own], times[own])
    if delays.velocity < _LEAST_CONTRAST * cover[-1].velocity:
        raise InputError("reversed shots show the refractor to be little faster than its cover")
    vertical = np.sqrt(speeds[:step] ** -2 - delays.velocity**-2)
    upper = np.diff(intercept_depths(cover))
    depth = upper.sum() + (delays.delay - upper @ vertical[:-1]) / vertical[-1]
    sigma = np.hypot(delays.rms / vertical[-1], _COVER_ERROR * depth)
    ends = np.concatenate([shot_x[own], receiver_x[own]])
    held = np.abs(delays.x[:, np.newaxis] - ends).min(axis=1) <= np.gradient(delays.x) / 2
    rows = delays.x[held], np.maximum(depth[held], 0), sigma[held]
    return Refractor(*rows, delays.velocity, cover[-1].velocity, int(own.sum()), delays.rms)


def _head_waves_first(
    delays: DelayTimes, cover: list[Segment], shot_x: Floats, receiver_x: Floats
) -> Flags:
    offsets = np.abs(receiver_x - shot_x)
    head = offsets / delays.velocity + np.interp([shot_x, receiver_x], delays.x, delays.delay).sum(
        0
    )
    above = np.min([each.intercept + offsets / each.velocity for each in cover], axis=0)
    return _CLEAR * head < above
