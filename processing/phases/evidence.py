"""How well a line's records bear out any curve of arrival times."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from processing.arrays import Flags, Floats, Integers
from processing.phases.cover import Cover
from processing.phases.onsets import STEP, Onsets
from processing.picks import Picks
from processing.tomography import Tomogram

BLUR = 0.2
"""Seconds by which a trial curve may miss its wave, since the trial crust is so simple."""
LEAST_GAIN = 12.0
"""Log likelihood, for a wave to be believed. The best of a search through coda gains about half."""

_APART = 3.0
"""Periods by which a wave must follow another, to be seen apart from it."""
_FAINTEST, _BRIGHTEST = 0.8, 3.0
"""In deviations of the coda: a wave just worth following, and the most that one trace may count."""
_SHEAR = 1.6, 2.2
"""Sg and Rg come between these multiples of Pg's time."""
_RANGES = 25
_PG_SLOPES, _PG_BENDS = np.linspace(-0.06, 0.02, 21), np.linspace(-0.05, 0, 6)
"""Shares by which Pg's slowness may differ from the datum's, and may fall along the line. The
lower crust's wave is a tenth faster."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """The onsets of one line, in deviations of its coda, and what its first arrivals have shown.

    Attributes
    ----------
    ends : (2, traces) the x of each source and receiver.
    picked : the time of each trace's first break; NaN where it has none.
    first : that time, or the usual one at its offset if that is later.
    pg : the time of the wave through the upper crust, which stays strong long after it is first.
    side : a number that the traces on one side of one shot share.
    """

    onsets: Onsets
    cover: Cover
    ends: Floats
    picked: Floats
    first: Floats
    pg: Floats
    side: Integers

    @classmethod
    def of(cls, onsets: Onsets, first_breaks: Picks, shallow: Tomogram) -> "Evidence":
        """``shallow`` is the section that the nearer first breaks give."""
        assert shallow.profile is not None
        traces, cover = onsets.traces, Cover.of(shallow, onsets.traces)
        ends = shallow.profile.along(np.array([traces.source, traces.receiver]))
        picked = onsets.times_of(first_breaks)
        usual = _usual(picked, cover.grazing, traces.offsets)
        first = np.fmax(picked, usual)
        # The first arrival is far stronger than any other onset, and is no part of the coda.
        coda = (onsets.times > np.c_[first + _APART * onsets.period]) & (onsets.strength != 0)
        smooth = ndimage.uniform_filter1d(onsets.strength.clip(0), round(BLUR / STEP), axis=1)
        smooth = onsets.mixed(smooth)
        smooth -= (smooth * coda).sum(1, keepdims=True) / coda.sum(1, keepdims=True).clip(1)
        deviation = smooth[coda].std() if coda.any() else 0.0
        scaled = np.minimum(smooth / (deviation or 1.0), _BRIGHTEST) * (onsets.strength != 0)
        side = np.unique(2 * onsets.spread + (ends[1] < ends[0]), return_inverse=True)[1]
        onsets = replace(onsets, strength=scaled.astype(np.float32))
        pg = _follow_pg(onsets, cover, usual, float(shallow.picks.offsets.max()))
        return cls(onsets, cover, ends, picked, first, pg, side)

    @property
    def offsets(self) -> Floats:
        return self.onsets.traces.offsets

    @property
    def middle(self) -> Floats:
        return self.ends.mean(axis=0)

    @property
    def apart(self) -> Floats:
        """Seconds by which a wave must follow another on each trace, to be seen apart from it."""
        return _APART * self.onsets.period

    def select(self, rows: Integers) -> "Evidence":
        cover = replace(self.cover, time=self.cover.time[rows])
        each = (values[..., rows] for values in (self.ends, self.picked, self.first, self.pg))
        ends, picked, first, pg = each
        return Evidence(self.onsets.select(rows), cover, ends, picked, first, pg, self.side[rows])

    def among_shear(self, times: Floats) -> Flags:
        """Which of ``(traces, n)`` times are lost among Sg and the surface waves."""
        return (times > _SHEAR[0] * np.c_[self.pg] - 2 * BLUR) & (
            times < _SHEAR[1] * np.c_[self.pg]
        )

    def gain(self, times: Floats) -> Floats:
        """The log of the odds that a faint wave, and not coda, is at ``(traces, n)`` times."""
        return np.c_[self.onsets.weight] * _FAINTEST * (self.onsets.at(times) - _FAINTEST / 2)


def _usual(picked: Floats, rough: Floats, offsets: Floats) -> Floats:
    """A ``rough`` time for each trace, shifted by what picks at its offset differ from theirs."""
    ranges = np.where(np.isfinite(picked), _RANGES * offsets // offsets.max(), np.nan)
    rows = [ranges == each for each in np.unique(ranges[np.isfinite(ranges)])]
    centres, lags = (
        [np.median(values[own]) for own in rows] for values in (offsets, picked - rough)
    )
    return rough + np.interp(offsets, centres, lags)


def _follow_pg(onsets: Onsets, cover: Cover, usual: Floats, near: float) -> Floats:
    """The ``usual`` first arrival out to a ``near`` offset, and past it the best gentle curve."""
    offsets = onsets.traces.offsets
    beyond = np.c_[(offsets - near).clip(0)]
    start = cover.grazing + (usual - cover.grazing)[np.argmin(np.abs(offsets - near))]
    slope, bend = (each.ravel() for each in np.meshgrid(_PG_SLOPES, _PG_BENDS))
    times = np.c_[start] + beyond / cover.velocity * (slope + bend * beyond / offsets.max() / 2)
    best = np.argmax((onsets.weight * (offsets > near)) @ onsets.at(times))
    return np.where(offsets > near, times[:, best], usual)
