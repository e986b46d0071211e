"""The default picker: find the period, follow the arrival, time its onsets, keep what shows."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picking.band import Band
from processing.picking.onsets import Onsets, time_onsets
from processing.picking.period import SHORTEST, dominant_period
from processing.picking.rows import pickable, picks_at
from processing.picking.screening import credible
from processing.picking.spread import Spread
from processing.picking.tracking import Track, follow
from processing.picks import Picks

_FEWEST_SAMPLES = 32


def pick_first_breaks(gather: Gather) -> Picks:
    """The onset of the first arrival, with its uncertainty, on each trace that shows one.

    Give it the raw gather. It measures the arrivals' period and filters for itself, so it has no
    settings. Only live vertical traces are picked.
    """
    rows, data = pickable(gather)
    if not len(rows) or gather.data.shape[1] < _FEWEST_SAMPLES or gather.times[-1] <= 0:
        return Picks.concatenate([])
    spread = Spread.at(_positions(gather, rows, data))
    data /= np.maximum(data.max(axis=1), -data.min(axis=1))[:, None]
    period = dominant_period(data[spread.outward[: max(len(rows) // 2, 24)]])
    track, onsets = _settle(
        _earliest_track(Band(data, period, -gather.start / gather.dt), spread), spread
    )
    kept = credible(track, onsets, spread)
    seconds = track.band.period * gather.dt
    return picks_at(gather, rows[kept], onsets.times[kept] * seconds, onsets.sigmas[kept] * seconds)


def _positions(gather: Gather, rows: Integers, data: Floats) -> Floats:
    """Receivers from the shot. Without any, they are put in a row with the shot by the loudest."""
    positions = gather.receivers[rows] - gather.source
    if np.isfinite(positions).all() and np.ptp(positions, axis=0).any():
        return positions
    return np.column_stack([rows - rows[data.std(axis=1).argmax()], np.full(len(rows), 0.5)])


def _earliest_track(band: Band, spread: Spread) -> Track:
    """The track in this band, unless that is ground roll and a higher band shows an earlier one."""
    track = follow(band, spread)
    shorter = band.period / 2.5
    if shorter < 1.5 * SHORTEST or np.median(track.times) < 2:
        return track
    rival = follow(Band(band.data, shorter, band.zero), spread)
    ahead = (rival.times * shorter < (track.times - 1) * band.period) & (rival.rises > 0.7)
    return rival if ahead.mean() > 0.3 else track


def _settle(track: Track, spread: Spread) -> tuple[Track, Onsets]:
    """Time the onsets, and start again if their own period is not the one assumed."""
    onsets = time_onsets(track, spread)
    for _ in range(2):
        band, clear = track.band, onsets.significance > 5
        swing = float(np.median(onsets.swings[clear])) if clear.any() else 1.0
        period = max(swing * band.period, SHORTEST)
        if abs(np.log(period / band.period)) < 0.25:
            break
        track = follow(Band(band.data, period, band.zero), spread)
        onsets = time_onsets(track, spread)
    return track, onsets
