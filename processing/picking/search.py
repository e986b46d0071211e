"""From nothing to a track: bands compete, and the winner is followed and then seen closely."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.picking.layout import Traces
from processing.picking.lobes import strengths
from processing.picking.proposals import PERIOD, proposals
from processing.picking.screening import in_time
from processing.picking.spread import Spread
from processing.picking.tracking import Guide, Track, track_along

_TRIAL_RUNS, _RUN = 3, 12  # the bands compete on so many runs of so many traces
_WIDE, _CLOSE = 9, 18  # columns a period: for finding an earlier arrival, and for timing one
_MOST_LOOKS = 3  # each may carry the track a dozen traces farther along a faint arrival


class Found(NamedTuple):
    """The track, and the merit of the best that disagreed with it, as a share of its own."""

    track: Track
    rivalry: float


def search(traces: Traces, guide: Guide | None) -> Found:
    """The first arrival, at whatever period and time it has."""
    curve, track, rivalry = _compete(traces, guide)
    before = curve
    for _ in range(_MOST_LOOKS):
        track = track_along(traces, curve, track.period / _WIDE, guide)
        trust = track.confidence * in_time(track, strengths(traces, track).first, traces.spread)
        curve = traces.spread.smooth(track.times, trust, track.period)
        if np.sum(trust * (np.abs(track.times - before) > 1.5 * track.period)) < 2:
            break
        before = track.times
    # The path has settled which wave it is, and leaves the last look to settle which lobe.
    settled = Guide(curve, np.full(len(curve), track.period))
    return Found(
        track_along(traces, curve, track.period / _CLOSE, guide, settled, twice=True), rivalry
    )


def _compete(traces: Traces, guide: Guide | None) -> tuple[Floats, Track, float]:
    """The best band's curve, its track on the trial traces, and the rivalry that it met."""
    rows = _trial_rows(traces.spread)
    trial = traces if len(rows) == len(traces.rows) else traces.select(rows)
    hint = guide and Guide(guide.times[rows], guide.sigmas[rows])
    curves: list[Floats] = []
    tracks: list[Track] = []
    higher: list[Track] = []
    for proposed, step in proposals(traces):
        if guide is not None:
            known = np.isfinite(guide.times)
            expected = np.where(known, guide.times, proposed[0])
            proposed.append(traces.spread.smooth(expected, 1.0 * known, PERIOD * step))
        band = [track_along(trial, curve[rows], step, hint) for curve in proposed]
        curves, tracks = curves + proposed, tracks + band
        if guide is None and any(_agree(high, low) for high in higher for low in band):
            break
        higher = band
    merits = _merits(tracks, hint)
    best = int(merits.sum(axis=1).argmax())
    track = tracks[best]
    apart = np.abs([other.times - track.times for other in tracks]) > track.period / 2
    rivalry = float((merits * apart).sum(axis=1).max() / (merits[best].sum() + 1e-9))
    if trial is traces:
        return traces.spread.smooth(track.times, track.confidence, track.period), track, rivalry
    return curves[best], track, rivalry


def _trial_rows(spread: Spread) -> Integers:
    """Runs of traces at several offsets. One is beside the shot, where even a weak one shows."""
    count = len(spread.offsets)
    if count <= _TRIAL_RUNS * _RUN:
        return np.arange(count)
    centres = spread.outward[np.arange(_TRIAL_RUNS) * count // _TRIAL_RUNS]
    return np.unique((centres - _RUN // 2).clip(0, count - _RUN)[:, None] + np.arange(_RUN))


def _agree(high: Track, low: Track) -> bool:
    """Whether two bands are sure of one arrival on most traces, so that no lower need be tried."""
    same = np.abs(high.times - low.times) < high.period / 2
    return bool(np.mean(same * _belief(high) * _belief(low)) > 0.6)


def _belief(track: Track) -> Floats:
    """A track's confidence, unless it lies along the shot's own instant, as crosstalk does."""
    instant = np.mean(np.abs(track.times) < track.period / 3) > 0.75
    return track.confidence / 10 if instant else track.confidence


def _merits(tracks: list[Track], guide: Guide | None) -> Floats:
    """For each track and trace, the chance of an onset that no other track is ahead of."""
    times = np.array([track.times for track in tracks])
    confidence = np.array([_belief(track) for track in tracks])
    periods = np.array([track.period for track in tracks])
    if guide is not None:
        leeway = 3 * guide.sigmas + periods[:, None] / 2
        confidence = np.where(np.abs(times - guide.times) > leeway, confidence / 4, confidence)
    ahead = times[:, None] - times > np.minimum.outer(periods, periods)[..., None] / 2
    return confidence * (1 - np.max(ahead * confidence, axis=1))
