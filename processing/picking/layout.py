"""A gather made ready for picking: its usable traces, cleaned, and in order along the spread."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picking.interference import (
    quell_trigger_pulse,
    remove_spikes,
    subtract_common_noise,
    subtract_hum,
)
from processing.picking.rows import pickable
from processing.picking.spread import Spread, chain

_FEWEST_SAMPLES = 32
_LEAKAGE = 0.01  # a channel this faint beside its neighbours has no geophone, only their leakage
_QUIET, _DROWNED, _BURST = 0.03, 0.06, 0.2  # of a trace's peak: two median sizes, and an arrival


@dataclass(frozen=True)
class Traces:
    """The samples of some ``rows`` of a gather, each with a peak of about one.

    The picker counts time in samples from the shot, and ``start`` is that of the first sample.
    The samples have been multiplied by ``polarity``, so that a gather and its negative are one.
    """

    rows: Integers
    data: Floats
    start: float
    spread: Spread
    polarity: float

    @property
    def end(self) -> float:
        return self.start + self.data.shape[1] - 1

    def select(self, which: Integers) -> "Traces":
        spread = Spread.at(self.spread.positions[which])
        return Traces(self.rows[which], self.data[which], self.start, spread, self.polarity)


def lay_out(gather: Gather) -> Traces | None:
    """The channels that have a geophone; None if there is nothing to pick.

    Headers are often wrong. Receivers without positions are put in a row, and a shot that the
    traces plainly contradict is put by the loudest. Only the search uses these places.
    """
    rows, data = pickable(gather)
    if not len(rows) or data.shape[1] < _FEWEST_SAMPLES or gather.times[-1] <= 0:
        return None
    remove_spikes(data)
    peaks = np.maximum(data.max(axis=1), -data.min(axis=1)) + 1e-300
    data /= peaks[:, None]
    subtract_hum(data, gather.times)
    quell_trigger_pulse(data, gather.times)
    loudness = peaks * np.sqrt(np.einsum("ij,ij->i", data, data))
    positions = gather.receivers[rows] - gather.source
    placed = np.isfinite(positions).all() and np.ptp(positions, axis=0).any()
    if not placed:
        positions = np.column_stack([rows, np.zeros(len(rows))])
    order = chain(positions)
    rows, data, positions = rows[order], data[order], positions[order]
    peaks, loudness = peaks[order], loudness[order]
    spread = Spread.at(positions)
    threes = spread.groups(2)
    loudest = int(np.argmax(np.median(loudness[threes], axis=1) * loudness))
    loud, near = threes[[loudest, spread.outward[0]]]
    louder = np.median(loudness[loud]) > 2 * np.median(loudness[near])
    misplaced = not placed or (louder and _bursts_sooner(data[loud], data[near]))
    nearest = loudest if misplaced else _soonest_if_drowned(data, spread)
    if nearest is not None:
        beside = spread.positions - spread.positions[nearest]
        spread = Spread.at(np.column_stack([beside, np.full(len(rows), 0.5)]))
    subtract_common_noise(data, gather.times, spread.outward)
    polarity = 1.0 if data[loudest, np.abs(data[loudest]).argmax()] > 0 else -1.0
    samples = (polarity * data).astype(np.float32)
    traces = Traces(rows, samples, gather.start / gather.dt, spread, polarity)
    wired = peaks > _LEAKAGE * np.median(peaks[spread.groups(8)], axis=1)
    return traces if wired.all() else traces.select(np.flatnonzero(wired))


def _soonest_if_drowned(data: Floats, spread: Spread) -> int | None:
    """The first trace to break out of a deep quiet, if those by the shot hold only steady noise.

    This needs no amplitudes, of which balanced traces have none.
    """
    groups = spread.groups(4)
    near = np.abs(data[groups[spread.outward[0]]])
    thirds = [np.median(third) for third in np.array_split(near, 3, axis=1)]
    if min(thirds) < max(_DROWNED, max(thirds) / 2):
        return None
    sizes = np.abs(data)
    quiet = np.median(np.median(sizes, axis=1)[groups], axis=1) < _QUIET
    bursts = np.argmax(sizes > _BURST, axis=1)
    soonest = np.where(quiet, np.median(bursts[groups], axis=1) + bursts, np.inf)
    return int(soonest.argmin()) if quiet.any() else None


def _bursts_sooner(these: Floats, those: Floats) -> bool:
    """Whether some traces break out of a deep quiet, and do so before some others."""
    ours, theirs = (
        np.median(np.argmax(np.abs(traces) > _BURST, axis=1)) for traces in (these, those)
    )
    return bool(ours < theirs and np.median(np.abs(these)) < _QUIET)
