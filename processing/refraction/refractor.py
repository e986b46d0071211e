"""Depth to the sharpest refractor under a line, such as bedrock, from first arrivals alone."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.refraction.delays import DelayTimes, delay_times
from processing.refraction.segments import Segment, fit_segments, intercept_depths

_LEAST_CONTRAST = 1.3
"""A smaller ratio of velocities between two segments may be only a gradient."""
_WIDE = 1.5
"""A segment whose offsets span a smaller ratio only rounds the corner between two others."""
_WORSE_FIT = 2.0
"""Far picks are a deeper refractor's if they raise the misfit so many times. Assumed."""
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
    misfit, in seconds, of its ``picks``. ``rivals`` are the velocities of any other sharp
    refractors, above it or below.
    """

    x: Floats
    depth: Floats
    sigma: Floats
    velocity: float
    cover: float
    picks: int
    rms: float
    rivals: tuple[float, ...] = ()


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
    sharp = [n for n, pair in enumerate(pairwise(segments), start=1) if _is_sharp(*pair)]
    if not sharp:
        raise InputError("the first arrivals show no sharp step in velocity")
    step = max(sharp, key=lambda n: speeds[n] / speeds[n - 1])
    cover, own = segments[:step], offsets >= segments[step].near
    within = offsets < min((segments[n].near for n in sharp if n > step), default=np.inf)
    if not within.all():  # Relief on one refractor can bend the curve as a second would.
        whole, near = (
            delay_times(shot_x[rows], receiver_x[rows], times[rows]) for rows in (own, own & within)
        )
        if whole.rms < _WORSE_FIT * max(near.rms, float(np.median(sigmas[own]))):
            within[:], sharp = True, [n for n in sharp if n <= step]
    own &= within
    for _ in range(_ROUNDS):  # The crossover moves with the depth, so each shot has its own.
        delays = delay_times(shot_x[own], receiver_x[own], times[own])
        head = _head_waves(delays, shot_x, receiver_x)
        # Where the cover is thin, head waves come in its own offsets and make it seem fast.
        direct = _CLEAR * times < head
        cover[-1] = _refitted(segments[step - 1], offsets[direct], times[direct], sigmas[direct])
        own = within & (_CLEAR * head < _cover_waves(cover, offsets))
    delays = delay_times(shot_x[own], receiver_x[own], times[own])
    if delays.velocity < _LEAST_CONTRAST * cover[-1].velocity:
        raise InputError("reversed shots show the refractor to be little faster than its cover")
    vertical = np.sqrt(np.array([each.velocity for each in cover]) ** -2 - delays.velocity**-2)
    upper = np.diff(intercept_depths(cover))
    depth = upper.sum() + (delays.delay - upper @ vertical[:-1]) / vertical[-1]
    sigma = np.hypot(delays.rms / vertical[-1], _COVER_ERROR * depth)
    ends = np.concatenate([shot_x[own], receiver_x[own]])
    held = np.abs(delays.x[:, np.newaxis] - ends).min(axis=1) <= np.gradient(delays.x) / 2
    rows = delays.x[held], np.maximum(depth[held], 0), sigma[held]
    rivals = tuple(segments[n].velocity for n in sharp if n != step)
    return Refractor(*rows, delays.velocity, cover[-1].velocity, int(own.sum()), delays.rms, rivals)


def _is_sharp(upper: Segment, lower: Segment) -> bool:
    """Whether the contrast holds with each velocity two standard errors nearer to the other."""
    fastest = upper.velocity + 2 * upper.velocity_error
    return lower.velocity - 2 * lower.velocity_error >= _LEAST_CONTRAST * fastest


def _head_waves(delays: DelayTimes, shot_x: Floats, receiver_x: Floats) -> Floats:
    ends = np.interp([shot_x, receiver_x], delays.x, delays.delay)
    return np.abs(receiver_x - shot_x) / delays.velocity + ends.sum(axis=0)


def _cover_waves(cover: list[Segment], offsets: Floats) -> Floats:
    return np.min([each.intercept + offsets / each.velocity for each in cover], axis=0)


def _refitted(segment: Segment, offsets: Floats, times: Floats, sigmas: Floats) -> Segment:
    """A segment's line through those of some picks that it spans, if they are enough."""
    own = (segment.near <= offsets) & (offsets <= segment.far)
    try:
        (line,) = fit_segments(offsets[own], times[own], sigmas[own], count=1)
    except InputError:
        return segment
    return line if 0 < line.velocity < segment.velocity else segment
