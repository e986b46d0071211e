"""Deciding which onsets are first arrivals that can really be seen."""

import numpy as np

from processing.arrays import Flags, Floats
from processing.picking.classical.onsets import Onsets
from processing.picking.classical.tracking import QUORUM, Track
from processing.picking.spread import Spread

_LOST_AFTER = 12  # traces


def credible(track: Track, onsets: Onsets, spread: Spread) -> Flags:
    """The traces on which the arrival shows, amid neighbours that show it too."""
    band, scores = track.band, onsets.significance
    voted = (track.votes > QUORUM) & (track.times > band.start + 1)
    present = (onsets.support > 5) | (voted & ((onsets.support > 2) | (scores > 5)))
    # A trace that has plainly heard the shot needs less proof than one that may be only noise.
    later = band.cut(band.narrow, onsets.times, np.arange(0, 12, 1 / 6))
    heard = np.sqrt(np.mean(later**2, axis=1)) > 1.6 * band.noise(band.narrow, onsets.times)
    seen = present & (scores > np.where(heard, 1.5, 3.3))
    recorded = onsets.times > band.start - 0.25
    return _still_first(seen & recorded, present, onsets.times, spread)


def _still_first(seen: Flags, present: Flags, times: Floats, spread: Spread) -> Flags:
    """Drop what comes later than the first arrival could, judged from the last good pick inward.

    Once the arrival has been lost for some way, only a plainly faster wave can be first: what
    emerges at about the old speed is a reflection closing in on it.
    """
    kept = np.zeros(len(seen), bool)
    anchors, unseen = np.full(len(seen), -1), np.zeros(len(seen), int)
    for trace in spread.outward:
        anchor, gap = anchors[spread.parents[trace]], unseen[spread.parents[trace]]
        late = False
        if anchor >= 0 and spread.offsets[anchor] > 2:
            run = spread.offsets[trace] - spread.offsets[anchor]
            apart = np.linalg.norm(spread.positions[trace] - spread.positions[anchor])
            path = 0.85 * run if gap > _LOST_AFTER else run + 0.05 * apart
            late = times[trace] > times[anchor] * (1 + path / spread.offsets[anchor]) + 1.5
        kept[trace] = seen[trace] and not late
        anchors[trace] = trace if kept[trace] else anchor
        unseen[trace] = 0 if kept[trace] else gap + (late or not present[trace])
    return kept
