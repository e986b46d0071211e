"""The report's record sections: which to show, and a quick way to print them."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.record import RecordSpec
from acquisition.scoring.finished import Run
from acquisition.scoring.tolerances import Tolerances
from acquisition.survey import Scale, Shot
from processing.arrays import Floats
from processing.gather import Gather
from processing.picks import FIRST, Picks
from processing.plotting.section_frame import Ordering, SectionFrame
from processing.plotting.sections import draw_section
from processing.plotting.style import COLOURS, new_figure
from processing.traces import bandpass

INKS = (*COLOURS, *(str(grey) for grey in np.linspace(0.1, 1, 8)))
MOST_TRACES = 400
"""More would print as solid black."""

_MOST_SECTIONS, _MOST_FANS = 20, 2
_LOW, _HIGH, _HIGH_SHALLOW = 0.3, 2.5, 4.0
"""Corners over the frequency of the first arrivals: 3 to 25 Hz on a crustal line. On a short one
a higher corner keeps the breaks sharp."""
_HIGHEST = 0.4  # Of the sample rate.
_UNREDUCED = 1000.0  # Metres. On a shorter line a wave's slope shows its speed well enough.
_CLIP = 1.5  # In trace spacings.
_SCANS = 3  # For each row of pixels.


@dataclass(frozen=True)
class Spread:
    """One shot's traces on one line."""

    shot: Shot
    line: str

    @property
    def fan(self) -> bool:
        return self.shot.line != self.line


@dataclass(frozen=True)
class View:
    """How a survey's sections are shown.

    Attributes
    ----------
    band : the filter's corners, in Hz.
    reduction : m/s; None where time runs down from the shot, as on an engineer's seismograph.
    period : of the first arrivals, in seconds.
    latest : the last first arrival, in seconds of the (reduced) time that is shown.
    deep : whether to leave room for reflections from the lower crust and the Moho.
    """

    band: tuple[float, float]
    reduction: float | None
    period: float
    latest: float
    deep: bool = True

    @classmethod
    def of(cls, scale: Scale, record: RecordSpec, arrivals: Picks) -> "View":
        deep = Tolerances.of(scale).crustal
        high = min(
            (_HIGH if deep else _HIGH_SHALLOW) * scale.frequency, _HIGHEST * float(record.rate)
        )
        band = float(f"{min(_LOW * scale.frequency, high / 4):.1g}"), float(f"{high:.2g}")
        first = arrivals.select((arrivals.phase == FIRST) & (arrivals.time > 0))
        reduction = _reduction_velocity(first) if scale.reach >= _UNREDUCED else None
        latest = np.max(first.time - first.offsets / (reduction or np.inf), initial=0)
        return cls(band, reduction, 1 / scale.frequency, float(latest), deep)

    def window(self, offset: float) -> tuple[float, float]:
        """From before the first breaks to after them, for a longest ``offset``."""
        if self.reduction is None:
            return -self.period / 2, 1.5 * self.latest + 3 * self.period
        longest, end = offset / self.reduction, self.latest + 4 * self.period
        if not self.deep:
            return -self.period - longest / 10, end
        start = -max(min(0.3 + longest / 20, 2.0), longest / 8 - 5)  # Pn gains on the reduction.
        return start, max(min(1 + longest / 1.5, 9.0), end)


def _reduction_velocity(first: Picks) -> float:
    """A round velocity that lays most first arrivals flat."""
    apparent = np.percentile(first.offsets / first.time, 80) if len(first) else 6000.0
    return float(max(500 * np.ceil(apparent / 500), 500))


def choose_spreads(notes: FieldNotes, view: View) -> list[Spread]:
    """Those in line, and the fans of the largest shots, if waves come before the records end."""
    reach, occupied = (view.reduction or math.inf) * 0.98 * notes.record.end, defaultdict(list)
    for placement in notes.placements:
        station = notes.stations[placement.station]
        occupied[placement.deployment, station.line].append((station.x, station.y))
    spreads = [
        Spread(shot, line)
        for shot in notes.shots
        for line in notes.lines
        if any(math.dist(at, (shot.x, shot.y)) < reach for at in occupied[shot.deployment, line])
    ]
    in_line = [spread for spread in spreads if not spread.fan]
    fans = sorted((spread for spread in spreads if spread.fan), key=lambda s: s.shot.charge)
    largest = list({spread.line: spread for spread in fans}.values())
    return in_line[:: len(in_line) // (_MOST_SECTIONS + 1) + 1] + largest[:_MOST_FANS]


def read_spread(run: Run, spread: Spread, view: View) -> Gather:
    """A spread's vertical traces, filtered."""
    gather = run.gather(spread.shot.name)
    lines = np.array([run.notes.stations[station].line for station in gather.stations])
    rows = np.flatnonzero((lines == spread.line) & (gather.components == "Z"))
    own = gather.select(rows[:: math.ceil(len(rows) / MOST_TRACES)])
    if not spread.fan:  # so that offsets grow the way that the line runs
        line = run.notes.lines[spread.line]
        own = replace(own, source=line.local(own.source), receivers=line.local(own.receivers))
    return bandpass(own, *view.band, order=2, causal=True)


def plot_spread(traces: Gather, picks: Picks, view: View, fan: bool) -> Figure:
    figure = new_figure(10, 5)
    figure.set_layout_engine(None)
    axes = figure.add_axes((0.075, 0.1, 0.91, 0.84), facecolor="none")
    reduction, window = view.reduction, view.window(float(traces.offsets.max()))
    by: Ordering = "azimuth" if fan else "offset"
    # Matplotlib draws the frame and the picks. It would take ten times as long over the traces.
    silent = replace(traces, live=np.array(False))
    draw_section(axes, silent, reduction=reduction, by=by, window=window, picks=picks)
    _print_traces(axes, traces, SectionFrame.of(traces, by, reduction, window))
    return figure


def _print_traces(axes: Axes, traces: Gather, frame: SectionFrame) -> None:
    """Put wiggles with their positive swings filled behind the axes, pixel by pixel."""
    left, bottom, width, height = np.round(axes.bbox.bounds).astype(int).tolist()
    start, end = axes.get_xlim()
    pixels, rows = width / (end - start), np.flatnonzero(traces.live)
    times = frame.second * np.linspace(*axes.get_ylim(), 2 * _SCANS * height + 1)[1::2]
    swings, recorded = np.zeros((len(rows), len(times))), traces.times
    for swing, row in zip(swings, rows, strict=True):
        swing[:] = np.interp(times + frame.delays[row], recorded, traces.data[row], 0, 0)
    peaks = np.abs(swings).max(axis=1, keepdims=True).clip(min=1e-30)
    gain = np.interp(len(traces), [50, 200], [1.0, 1.6])  # Close traces must overlap to be seen.
    swings = pixels * frame.spacing * (gain / peaks * swings).clip(-_CLIP, _CLIP)
    pen = np.clip(50 / len(traces), 0.2, 1) * np.hypot(1, _SCANS * np.gradient(swings, axis=1))
    bases = pixels * (frame.positions[rows, np.newaxis] - start)
    ink = _coverage(bases + swings.clip(max=0) - pen / 2, bases + swings + pen / 2, width)
    grey = (255 - 228 * ink.reshape(height, _SCANS, width).mean(axis=1)).astype(np.uint8)
    picture = np.dstack([grey, grey, grey, np.full_like(grey, 255)])
    cast(Figure, axes.figure).figimage(picture, left, bottom, origin="lower", zorder=-1)


def _coverage(lefts: Floats, rights: Floats, width: int) -> Floats:
    """The share of each pixel, ``(scans, width)``, that spans ``(n, scans)`` cover."""
    scans, stride = lefts.shape[1], width + 2
    steps = np.zeros(scans * stride)
    for edges, sign in ((lefts, 1), (rights, -1)):
        places = (edges.clip(0, width) + stride * np.arange(scans)).T.ravel()
        pixel = places.astype(int)
        beyond = sign * (places - pixel)
        np.add.at(steps, pixel, sign - beyond)
        np.add.at(steps, pixel + 1, beyond)
    return steps.reshape(scans, stride).cumsum(axis=1)[:, :width].clip(0, 1)
