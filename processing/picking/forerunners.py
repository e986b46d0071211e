"""First arrivals too faint for any one trace, found by slant stacks ahead of a stronger wave.

Past a crossover the first arrival may be a tenth as strong as the wave that it has overtaken. The
traces are flattened on that wave, which takes out their statics, and neighbours are summed along
straight lines ahead of it. Noise grows as the root of their number, and a wave as the number.
"""

import numpy as np
from scipy import ndimage

from processing.arrays import Flags, Floats, Integers
from processing.compiling import njit
from processing.picking.layout import Traces
from processing.picking.paths import best_path
from processing.picking.spread import NEIGHBOURS, Spread
from processing.picking.tracking import Track
from processing.picking.views import low_cut, resample

STACKED_SIGMA = 0.25
"""The uncertainty of an onset that is read from a stack, in periods."""

_FINE = 8  # columns a period
_AHEAD = 48  # periods that are stacked, most of which must be noise
_GAINS = -0.1, 0.35  # how fast a forerunner may draw ahead, as a share of the mean slowness
_SOONEST = 0.8  # of the stronger wave's time: Pg's speed over Pn's
_CLIP = 2.5  # times the noise's RMS, so that no loud trace carries a stack
_LAG = 0.75  # periods from an onset to the middle of its greatest energy
# The rest were set on rehearsed crustal lines and generated gathers; see docs/picking.md.
_ROOM = 80  # periods of record before a wave; sooner, most that stacks is coherent noise
_BOLDEST = 100.0  # the signal-to-noise ratio of a wave whose forerunner would show on each trace
_OWN, _OWN_HIDDEN = 2.5, 12.0  # periods that side lobes reach; a ratio at which noise hides them
_CLEAR = 2.2  # times the median energy of the best stacks; noise begins to pass at 2
_STRAYING, _RESTART = 0.3, (6.0, 6.0)  # the path's prices, in logs of energy
_HIDING = 5.0, 10.0  # signal-to-noise ratios: of a wave that may well hide another, and may not
_LEAD_FROM, _LEAD_GROWTH = 120, 0.007  # periods of travel, and a hidden lead for each one more


def forerunner_leads(traces: Traces, track: Track, picked: Flags, clarity: Floats) -> Floats:
    """The samples by which a faint wave comes before each pick; zero where none does.

    ``clarity`` is each pick's signal-to-noise ratio. What keeps close ahead of a bold wave is that
    wave's own side lobe or toe, which the detector has seen and passed over.
    """
    leads = _stacked_leads(traces, track, picked)
    for (stretch,) in ndimage.find_objects(ndimage.label(leads > 0)[0]):
        apart = leads[stretch].max() > _OWN * track.period
        if np.median(clarity[stretch]) > (_BOLDEST if apart else _OWN_HIDDEN):
            leads[stretch] = 0
    return np.where(picked, leads, 0)


def hidden_leads(track: Track, clarity: Floats, spread: Spread) -> Floats:
    """The uncertainty, in samples, from a forerunner that even a stack would not show.

    It takes a long way for one wave to draw ahead of another, and a weak one to leave it unseen.
    """
    local = np.median(clarity[spread.groups(NEIGHBOURS // 2)], axis=1)
    room = np.maximum(track.times - _LEAD_FROM * track.period, 0)
    return np.interp(local, _HIDING, (1, 0)) * _LEAD_GROWTH * room


def _stacked_leads(traces: Traces, track: Track, picked: Flags) -> Floats:
    """The lead of the best path through the stacks' energy, where that leaves the picks."""
    spread = traces.spread
    far = track.times - max(traces.start, 0) > _ROOM * track.period
    if np.sum(far & picked) < NEIGHBOURS / 2:
        return np.zeros(len(far))
    period = float(np.median(track.periods[far & picked]))
    step = period / _FINE
    bridged = spread.smooth(track.times, track.confidence * picked, period)
    curve = np.where(picked, track.times, bridged)
    times = curve[:, None] + step * np.arange(-_AHEAD * _FINE, _FINE)
    live = (times > traces.start + period) & (times < curve[:, None] - step)
    slowness = np.maximum(curve, 0) / step / np.maximum(spread.offsets, 1)
    windows = _levelled(traces, times[:, 0], step, live)
    energy = _slant_energy(windows, spread.offsets, spread.groups(), slowness, np.flatnonzero(far))
    noise = np.ma.median(np.ma.array(energy, mask=~live), axis=1).filled(0)
    scores = np.log(np.maximum(energy / (noise[:, None] + 1e-20), 1) / _CLEAR)
    scores[times < _SOONEST * curve[:, None]] = -np.log(_CLEAR)
    scores[:, -1] = 0  # the pick itself, to which the path keeps unless it can do better
    least, most = (-gain * spread.runs * slowness for gain in _GAINS[::-1])
    prices = np.full(len(far), _STRAYING)
    path = best_path(scores, spread, least - 0.5, most + 0.5, prices, restart=_RESTART)
    leads = curve - times[np.arange(len(path)), path] + _LAG * period
    return np.where(far & (leads > period / 2), leads, 0)


def _levelled(traces: Traces, firsts: Floats, step: float, live: Flags) -> Floats:
    """The ``live`` part of each trace from its first time on, band-passed and over its RMS."""
    windows = resample(traces.data, firsts - traces.start, step, live.shape[1])[0]
    windows = ndimage.gaussian_filter1d(low_cut(windows, 2.0 * _FINE) * live, 0.6)
    noise = np.sqrt(np.sum(windows**2, axis=1) / np.maximum(live.sum(axis=1), 1))
    return (windows / (noise[:, None] + 1e-20)).clip(-_CLIP, _CLIP).astype(np.float32)


@njit(cache=True, nogil=True, fastmath=True)
def _slant_energy(
    windows: Floats, offsets: Floats, groups: Integers, slowness: Floats, which: Integers
) -> Floats:
    """For some traces, the energy in a period of the group's best stack through each column."""
    count = windows.shape[1]
    greatest = np.zeros(windows.shape, np.float32)
    stack, energy = np.empty(count + _FINE, np.float32), np.empty(count, np.float32)
    for trace in which:
        runs = slowness[trace] * (offsets[groups[trace]] - offsets[trace])
        slopes = int(min((_GAINS[1] - _GAINS[0]) * np.abs(runs).max() / 1.5 + 2, 96))
        best = greatest[trace]
        for gain in np.linspace(_GAINS[0], _GAINS[1], slopes):
            stack[:] = 0
            for rank, member in enumerate(groups[trace]):
                shift = -round(gain * runs[rank]) - _FINE // 2
                source, target = windows[member, max(shift, 0) :], stack[max(-shift, 0) :]
                for column in range(min(len(source), len(target))):
                    target[column] += source[column]
            energy[:] = 0
            for lag in range(_FINE + 1):
                lagged = stack[lag:]
                for column in range(count):
                    energy[column] += lagged[column] * lagged[column]
            for column in range(count):
                best[column] = max(best[column], energy[column])
    return greatest
