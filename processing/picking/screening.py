"""Deciding which onsets are first arrivals that can really be seen."""

import numpy as np

from processing.arrays import Flags, Floats
from processing.picking.spread import Spread
from processing.picking.tracking import Track

_FAINT = 8.0  # a signal-to-noise ratio from which an arrival may soon sink out of sight
_LOST_AFTER = 12  # traces without a pick
_FASTER = 0.85  # the slowness of a wave that has overtaken another, as a share of that one's
_SLOWER = 4.0  # the slowness of a basin's fill, as a multiple of its basement's
_LEEWAY = 1.5  # periods


def credible(track: Track, clarity: Floats, spread: Spread) -> Flags:
    """The onsets that are likelier right than not, and in time to be first."""
    return (track.confidence > 0.5) & in_time(track, clarity, spread)


def in_time(track: Track, clarity: Floats, spread: Spread) -> Flags:
    """Which onsets come soon enough to be first, given the picks nearer the shot.

    Where the first arrival has faded into the noise, a later wave looks like it. That is known by
    being slower, from the last pick inward, than the average speed to there. After a long gap it
    must be plainly faster: what emerges at about the old speed is a reflection closing in. An
    arrival that is still strong may slow down greatly, as it does at a basin's edge.
    """
    sure, timely = track.confidence > 0.5, np.ones(len(clarity), bool)
    times, offsets = track.times, spread.offsets
    anchors, unseen = np.full(len(sure), -1), np.zeros(len(sure), int)
    recent = np.log(np.maximum(clarity, 1))
    for trace in spread.outward:
        anchor, gap = anchors[spread.parents[trace]], unseen[spread.parents[trace]]
        if anchor >= 0:
            if offsets[anchor] > 2:
                faded = recent[anchor] < np.log(_FAINT)
                slowing = _FASTER if gap > _LOST_AFTER else 1 if faded else _SLOWER
                run = slowing * (offsets[trace] - offsets[anchor]) / offsets[anchor]
                leeway = track.period * (_LEEWAY if faded else _LEEWAY * _SLOWER)
                timely[trace] = times[trace] <= times[anchor] * (1 + run) + leeway
            recent[trace] = (recent[trace] + 2 * recent[anchor]) / 3
        kept = sure[trace] and timely[trace]
        anchors[trace], unseen[trace] = (trace, 0) if kept else (anchor, gap + 1)
    return timely
