"""The default picker: find the period, follow the arrival, time its onsets, keep what shows."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picking.classical.band import Band
from processing.picking.classical.onsets import Onsets, time_onsets
from processing.picking.classical.period import SHORTEST, dominant_period
from processing.picking.classical.screening import credible
from processing.picking.classical.tracking import Track, follow
from processing.picking.interference import quell_trigger_pulse, subtract_hum
from processing.picking.rows import pickable, picks_at
from processing.picking.spread import Spread
from processing.picks import Picks

_FEWEST_SAMPLES = 32
_CROSSTALK = 0.01  # a channel this faint beside its neighbours has no geophone, only their leakage


def pick_first_breaks(gather: Gather) -> Picks:
    """The onset of the first arrival, with its uncertainty, on each trace that shows one.

    Give it the raw gather. It measures the arrivals' period and filters for itself, so it has no
    settings. Only live vertical traces are picked.
    """
    rows, data = pickable(gather)
    if not len(rows) or gather.data.shape[1] < _FEWEST_SAMPLES or gather.times[-1] <= 0:
        return Picks.concatenate([])
    rows, data, spread = _laid_out(gather, rows, data)
    subtract_hum(data, gather.times)
    quell_trigger_pulse(data, gather.times)
    period = dominant_period(data[spread.outward[: max(len(rows) // 2, 24)]])
    track = _earliest_track(Band(data, period, -gather.start / gather.dt), spread)
    track, onsets = _settle(track, spread)
    kept = credible(track, onsets, spread)
    seconds = track.band.period * gather.dt
    return picks_at(gather, rows[kept], onsets.times[kept] * seconds, onsets.sigmas[kept] * seconds)


def _laid_out(gather: Gather, rows: Integers, data: Floats) -> tuple[Integers, Floats, Spread]:
    """The channels that have a geophone, scaled to a peak of one, and their spread.

    Headers are often wrong. Receivers without positions are put in a row, and a shot that the
    traces plainly contradict is put by the loudest. Only the search uses these places.
    """
    peaks = np.maximum(data.max(axis=1), -data.min(axis=1))
    loudness = np.sqrt(np.einsum("ij,ij->i", data, data))
    data /= peaks[:, None]
    positions, loudest = gather.receivers[rows] - gather.source, int(loudness.argmax())
    if not (np.isfinite(positions).all() and np.ptp(positions, axis=0).any()):
        positions = np.column_stack([rows - rows[loudest], np.full(len(rows), 0.5)])
    spread = Spread.at(positions)
    loud, near = spread.groups(2)[[loudest, spread.outward[0]]]
    louder = np.median(loudness[loud]) > 2 * np.median(loudness[near])
    if louder and _bursts_sooner(data[loud], data[near]):
        positions = positions - positions[loudest]
        spread = Spread.at(positions)
    wired = peaks > _CROSSTALK * np.median(peaks[spread.groups(8)], axis=1)
    if wired.all():
        return rows, data, spread
    return rows[wired], data[wired], Spread.at(positions[wired])


def _bursts_sooner(these: Floats, those: Floats) -> bool:
    """Whether some traces break out of a deep quiet, and do so before some others."""
    ours, theirs = (np.median(np.argmax(np.abs(traces) > 0.2, axis=1)) for traces in (these, those))
    return bool(ours < theirs and np.median(np.abs(these)) < 0.03)


def _earliest_track(band: Band, spread: Spread) -> Track:
    """The track in this band, unless that is ground roll and a higher band shows an earlier one."""
    track = follow(band, spread)
    shorter = band.period / 2.5
    if shorter < 1.5 * SHORTEST or np.median(track.times) < 2:
        return track
    rival = follow(Band(band.data, shorter, band.zero), spread)
    ahead = (rival.times * shorter < (track.times - 1.5) * band.period) & (rival.rises > 0.7)
    ahead &= rival.times > rival.band.start + 1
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
