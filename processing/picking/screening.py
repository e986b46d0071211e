"""Deciding which onsets are first arrivals that can really be seen."""

import numpy as np
from scipy import ndimage

from processing.arrays import Flags, Floats
from processing.picking.lobes import Strength
from processing.picking.spread import Spread
from processing.picking.tracking import Track

_POSSIBLE, _SURE, _CERTAIN = 0.25, 0.5, 0.9  # confidences: to go on, to begin, to stand alone
_LIKELY = 0.75  # the confidence needed on a trace that shows no other sign of the shot
_ALIKE = 0.5  # a correlation that three periods of noise seldom reach
_HEARD = 1.25  # a rise in RMS that steady noise seldom keeps up for a dozen periods
_DIP = 0.65  # of the neighbours' confidence
_FAINT = 8.0  # a signal-to-noise ratio from which an arrival may soon sink out of sight
_LOST_AFTER = 12  # traces without a pick
_FASTER = 0.85  # the slowness of a wave that has overtaken another, as a share of that one's
_LEEWAY, _BASIN = 1.5, 12.0  # periods of delay: from statics, and at the edge of a deep basin


def credible(track: Track, strength: Strength, spread: Spread) -> Flags:
    """The onsets on a stretch of arrival that is somewhere likelier right than not, and in time.

    As in tracing edges (Canny 1986), what is sure in one place is followed while it is possible.
    A trace that is much less sure than its neighbours probably holds only noise.
    """
    confidence = track.confidence * in_time(track, strength.first, spread)
    local = np.quantile(confidence[spread.groups(6)], 2 / 3, axis=1)
    stretches = ndimage.label(local > _POSSIBLE)[0]
    followed = np.isin(stretches, stretches[local > _SURE])
    followed &= (strength.coda > _HEARD) | (strength.likeness > _ALIKE) | (confidence > _LIKELY)
    return (followed & (confidence > np.maximum(_POSSIBLE, _DIP * local))) | (confidence > _CERTAIN)


def in_time(track: Track, clarity: Floats, spread: Spread) -> Flags:
    """Which onsets come soon enough to be first, given the picks nearer the shot.

    Where the first arrival has faded into the noise, a later wave looks like it. That is known by
    being slower, from the last pick inward, than the average speed to there. After a long gap it
    must be plainly faster: what emerges at about the old speed is a reflection closing in. An
    arrival that is still strong may slow down greatly, as it does at a basin's edge.
    """
    sure, timely = track.confidence > _SURE, np.ones(len(clarity), bool)
    times, offsets = track.times, spread.offsets
    anchors, unseen = np.full(len(sure), -1), np.zeros(len(sure), int)
    recent = np.log(np.maximum(clarity, 1))
    for trace in spread.outward:
        anchor, gap = anchors[spread.parents[trace]], unseen[spread.parents[trace]]
        if anchor >= 0:
            if offsets[anchor] > 2:
                faded = recent[anchor] < np.log(_FAINT)
                run = (offsets[trace] - offsets[anchor]) / offsets[anchor]
                run *= _FASTER if faded and gap > _LOST_AFTER else 1
                leeway = track.period * (_LEEWAY if faded else _BASIN)
                timely[trace] = times[trace] <= times[anchor] * (1 + run) + leeway
            recent[trace] = (recent[trace] + 2 * recent[anchor]) / 3
        kept = sure[trace] and timely[trace]
        anchors[trace], unseen[trace] = (trace, 0) if kept else (anchor, gap + 1)
    return timely
