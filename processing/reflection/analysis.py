"""Stacking velocity and cross-dip, picked from scans at places along the line."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import signal

from processing.arrays import Floats
from processing.reflection.midpoints import Field, Midpoints, Moveout
from processing.reflection.moveout import Scan, windowed
from processing.reflection.peaks import vertex
from processing.traces.samples import ratio

_LEAST_COHERENCE = 0.1
_SHARE_OF_BEST = 0.35
_LEAST_CONTRAST = 0.15
"""A scan must fall by this share on each side of its peak, or the spread cannot measure it."""
_FEW_PAIRS = 0.05
"""Where mutes leave under this share of the pairs of traces, they agree by chance."""
_HELD_AND_GONE = (1.5, 4.0)
_PANELS = 4


@dataclass(frozen=True, eq=False)
class Panel:
    """Coherence ``(trials, samples)`` at a distance along the track."""

    distance: float
    coherence: Floats


@dataclass(frozen=True, eq=False)
class Analysis:
    """``picks`` has rows of distance, time, value and coherence; ``panels`` are a few examples."""

    trials: Floats
    times: Floats
    window: float
    picks: Floats
    panels: tuple[Panel, ...]

    def field(self, default: Field) -> Field:
        """The picks joined up, or ``default`` if there are none."""
        return join_picks(self.picks, self.times, self.window) if len(self.picks) else default

    def local_field(self) -> Field:
        """The picks, fading to zero within a few windows: one event says nothing of the next."""
        joined = self.field(Field.constant(0))
        if not len(self.picks):
            return joined
        gaps = [
            np.abs(self.times - self.picks[self.picks[:, 0] == distance, 1:2]).min(axis=0)
            for distance in joined.distances
        ]
        fade = np.interp(np.divide(gaps, self.window), _HELD_AND_GONE, [1, 0])
        return Field(joined.distances, joined.values * fade)


def join_picks(picks: Floats, times: Floats, window: float) -> Field:
    """Rows of distance, time and value, joined by straight lines.

    A value is held for up to ``window`` seconds on each side, so that its wavelet moves as one.
    """
    distances = np.unique(picks[:, 0])
    functions = []
    for distance in distances:
        own = picks[picks[:, 0] == distance]
        when, values = own[np.argsort(own[:, 1]), 1:3].T
        room = np.minimum(np.diff(when, prepend=-np.inf, append=np.inf) / 4, window)
        knots = np.column_stack([when - room[:-1], when + room[1:]]).ravel()
        functions.append(np.interp(times, knots, np.repeat(values, 2)))
    return Field(distances, np.array(functions))


def analyse_velocity(
    line: Midpoints, moveout: Moveout, velocities: Floats, every: float, span: float, window: float
) -> Analysis:
    """Pick velocities ``every`` so many metres, from the bins within a ``span`` around each."""

    def scan(number: int) -> Scan:
        slope = moveout.slope.at(number * line.bins.spacing)
        return line.ensemble(number).scan(velocities[:, None], slope, moveout.stretch)

    return _analyse(line, scan, velocities, every, span, window)


def analyse_cross_dip(
    line: Midpoints, moveout: Moveout, slopes: Floats, every: float, window: float
) -> Analysis:
    """Pick cross-line slopes in s/m (Larner and others 1979), each from a whole stretch of line."""

    def scan(number: int) -> Scan:
        velocity = moveout.velocity.at(number * line.bins.spacing)
        return line.ensemble(number).scan(velocity, slopes[:, None], moveout.stretch)

    return _analyse(line, scan, slopes, every, every, window)


def constant_velocity_stacks(
    line: Midpoints, moveout: Moveout, velocities: Floats, numbers: range
) -> Floats:
    """Stacks of some bins, ``(velocities, bins, samples)``."""
    scans = (line.ensemble(n).scan(velocities[:, None], 0, moveout.stretch) for n in numbers)
    return np.stack([scan.stacks for scan in scans], axis=1)


def _analyse(
    line: Midpoints,
    scan: Callable[[int], Scan],
    trials: Floats,
    every: float,
    span: float,
    window: float,
) -> Analysis:
    """Powers are summed over bins, and traces only within one, so that dip smears nothing."""
    filled = np.array(line.filled)
    distances = line.bins.distances[filled]
    count = int(np.clip(round(np.ptp(distances) / every), 1, len(filled)))
    centres = distances[0] + np.ptp(distances) * (np.arange(count) + 0.5) / count
    shown = set((count * (np.arange(_PANELS) + 0.5) / _PANELS).astype(int).tolist())
    length = 2 * max(round(window / line.dt / 2), 1) + 1
    picks, panels = [], []
    for index, centre in enumerate(centres.tolist()):
        powers = np.zeros((3, len(trials), line.store.samples))
        for number in filled[np.abs(distances - centre) <= max(span, line.bins.spacing) / 2]:
            powers += scan(number).crossed_power
        power, most, pairs = windowed(powers, length)
        coherence = ratio(power, most) * ratio(pairs, pairs + _FEW_PAIRS * pairs.max())
        for sample, trial, strength in _peaks(power, coherence, length):
            value = np.interp(trial, np.arange(len(trials)), trials)
            picks.append((centre, sample * line.dt, value, strength))
        if index in shown:
            panels.append(Panel(centre, coherence))
    return Analysis(trials, line.times, window, np.reshape(picks, (-1, 4)), tuple(panels))


def _peaks(power: Floats, coherence: Floats, length: int) -> list[tuple[int, float, float]]:
    """The sample, fractional trial and coherence of each event that stands clear."""
    found = []
    for sample in signal.find_peaks(power.max(axis=0), distance=2 * length)[0].tolist():
        column = coherence[:, sample]
        best = int(column.argmax())
        flanks = max(column[: best + 1].min(), column[best:].min())
        if column[best] >= _LEAST_COHERENCE and flanks < (1 - _LEAST_CONTRAST) * column[best]:
            trial = best + float(vertex(*column[best - 1 : best + 2]))
            found.append((sample, trial, column[best]))
    floor = _SHARE_OF_BEST * max((strength for *_, strength in found), default=0)
    return [peak for peak in found if peak[2] >= floor]
