"""A small picture of the traces about a gather's picks, which is kept when its samples are not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Integers
from processing.gather import Gather
from processing.picking.first_breaks import Evidence
from processing.picking.positions import unplaced
from processing.picking.views import low_cut, resample

SAMPLES = 200
_MOST_TRACES = 150
_STEEP = 20  # periods of moveout, from which times are reduced
_MARGINS = 2.0, 8.0  # periods shown about the picks of a sound gather, and of a doubtful one


@dataclass(frozen=True)
class Thumbnail:
    """Traces in order of signed offset, or of channel if they have no positions.

    Attributes
    ----------
    rows : which of the gather's traces are shown.
    samples : (rows, SAMPLES), each scaled so that its first arrival reaches about 127.
    delays : the seconds by which each trace's times are reduced, at ``speed`` m/s; 0 if infinite.
    first, last : the reduced times of the ends, in seconds.
    """

    rows: Integers
    samples: NDArray[np.int8]
    delays: Floats
    speed: float
    first: float
    last: float


def thumbnail(gather: Gather, evidence: Evidence, doubtful: bool) -> Thumbnail | None:
    """A ``doubtful`` gather is shown more widely, to take in what its picks may have missed."""
    rows, period = np.flatnonzero(np.isfinite(evidence.times)), evidence.period
    if not len(rows):
        return None
    picks, speed = evidence.picks, np.inf
    if not unplaced(gather.receivers):
        rows = rows[np.argsort(gather.signed_offsets[rows], kind="stable")]
        if len(picks) > 2 and np.ptp(picks.time) > _STEEP * period and np.ptp(picks.offsets):
            slowness = np.polyfit(picks.offsets, picks.time, 1)[0]
            speed = float(f"{1 / slowness:.2g}") if slowness > 0 else np.inf
    rows = rows[:: -(-len(rows) // _MOST_TRACES)]
    data, delays = np.nan_to_num(gather.data[rows], posinf=0, neginf=0), gather.offsets / speed
    delays, first, last = np.nan_to_num(delays), gather.start, gather.times[-1]
    if len(picks):
        times = picks.time - delays[evidence.picked]
        margin = max(_MARGINS[doubtful] * period, np.ptp(times) / 4)
        end = times.max() + margin
        if doubtful and np.isinf(speed):
            end = max(end, np.median(gather.times[np.abs(data).argmax(axis=1)]))
        first, last = max(times.min() - margin, first - delays[rows].max()), min(end, last)
    samples = _resampled(gather, data, first + delays[rows], last - first, period)
    lags = np.linspace(first, last, SAMPLES) + (delays - evidence.times)[rows, None]
    arrival = evidence.picked[rows, None] & (lags < max(period, 2 * (last - first) / SAMPLES))
    shown = np.where(evidence.picked[rows, None], arrival, True)
    heights = np.abs(samples * shown).max(axis=1, keepdims=True) + 1e-30
    scaled = (127 * np.tanh(2 * samples.astype(float) / heights)).astype(np.int8)
    return Thumbnail(rows, scaled, delays[rows], speed, first, last)


def _resampled(gather: Gather, data: Floats, firsts: Floats, span: float, period: float) -> Floats:
    """Traces without their drift. Where a wave is too fine to draw, its extremes are kept."""
    fine = int(np.ceil(4 * span / period / SAMPLES)) or 1
    step = max(span, gather.dt) / gather.dt / (SAMPLES - 1) / fine
    samples = resample(data, (firsts - gather.start) / gather.dt, step, SAMPLES * fine)[0]
    groups = low_cut(samples, 8 * period / gather.dt / step).reshape(len(data), SAMPLES, fine)
    return np.take_along_axis(groups, np.abs(groups).argmax(axis=2)[..., None], 2)[..., 0]
