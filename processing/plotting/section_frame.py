"""Where a record section puts each trace, each time and each pick."""

from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Literal

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting import style

Ordering = Literal["offset", "azimuth", "trace"]

_SAME_PLACE = 0.2
"""The share of the distance between receivers within which two positions are one."""


@dataclass(frozen=True, eq=False)
class SectionFrame:
    """The coordinates of a section.

    Attributes
    ----------
    positions : each trace's place on the horizontal axis, in that axis's unit.
    delays : seconds that the reduction takes from each trace's times.
    window : the earliest and latest (reduced) time shown, in seconds.
    second : the seconds in one unit of the vertical axis.
    """

    positions: Floats
    delays: Floats
    window: tuple[float, float]
    second: float
    x_label: str
    y_label: str

    @classmethod
    def of(
        cls,
        gather: Gather,
        by: Ordering = "offset",
        reduction: float | None = None,
        window: tuple[float, float] | None = None,
    ) -> "SectionFrame":
        """The frame for a gather. Traces that have no positions stand in their order."""
        if not gather.data.size:
            raise InputError(f"{gather.file or f'shot {gather.shot}'}: there are no traces to draw")
        if reduction is not None and not 0 < reduction < np.inf:
            raise InputError(f"the reduction velocity is {reduction:g} m/s; give a positive one")
        delays = gather.offsets / (reduction or np.inf)
        window = _window(gather, delays, window)
        second, unit = style.time_unit(window[1] - window[0])
        y_label = f"Time after the shot ({unit})"
        if reduction:
            metres, length = style.length_unit(gather.offsets.max())
            y_label = f"Time \N{MINUS SIGN} offset / {reduction / metres:g} {length}/s ({unit})"
        positions, x_label = _positions(gather, by)
        return cls(positions, delays, window, second, x_label, y_label)

    @property
    def spacing(self) -> float:
        """The usual distance between neighbouring traces, on the horizontal axis."""
        steps = np.diff(np.unique(self.positions.round(9)))
        if not len(steps):
            return 1.0
        return float(max(np.median(steps), 0.5 * steps.mean() * (len(steps) > 20)))

    def heights(self, rows: Integers | int, times: Floats | float) -> Floats:
        """Where unreduced times on some traces fall on the vertical axis."""
        return (times - self.delays[rows]) / self.second

    def time_at(self, row: int, height: float) -> float:
        """The unreduced time on a trace at a place on the vertical axis."""
        return float(height * self.second + self.delays[row])


def picked_rows(gather: Gather, picks: Picks) -> Integers:
    """For each pick, the row of the gather that it belongs to, or -1.

    A pick that names this file is known by its trace. One that names no file, as from ``.sgt`` or
    ``tx.in``, is known by its positions; so is one made on another copy of the same shot.
    """
    files, which = np.unique(picks.file, return_inverse=True)
    named = np.array([PureWindowsPath(name).name == gather.file != "" for name in files], bool)[
        which
    ]
    in_file = named & (picks.trace >= 0)
    candidates = np.flatnonzero(
        ~in_file & (named | (picks.file == "") | (picks.shot == gather.shot))
    )
    rows = np.full(len(picks), -1)
    rows[candidates] = _rows_by_place(gather, picks.select(candidates))
    row_of = {trace: row for row, trace in enumerate(gather.traces.tolist())}
    rows[in_file] = [row_of.get(trace, -1) for trace in picks.trace[in_file].tolist()]
    return rows


def _rows_by_place(gather: Gather, picks: Picks) -> Integers:
    from scipy.spatial import KDTree

    # Of the traces at one station, a pick belongs to the vertical one.
    order = np.argsort(gather.components != "Z", kind="stable")
    places, first = np.unique(gather.receivers[order, :2], axis=0, return_index=True)
    same_name = picks.shot == gather.shot
    if len(places) < 2:
        row_of = {gather.stations[row]: row for row in order[::-1]}
        return np.where(same_name, [row_of.get(station, -1) for station in picks.station], -1)
    tree = KDTree(places)
    reach = _SAME_PLACE * np.median(tree.query(places, k=2)[0][:, 1])
    same_shot = np.hypot(*(picks.source - gather.source)[:, :2].T) <= reach
    if (same_shot & same_name).any():  # and not another one fired in the same hole
        same_shot &= same_name
    distance, nearest = tree.query(picks.receiver[:, :2])
    return np.where(same_shot & (distance <= reach), order[first][nearest], -1)


def _window(
    gather: Gather, delays: Floats, window: tuple[float, float] | None
) -> tuple[float, float]:
    """An open end stops where the nearest trace starts, or where half of the traces have ended."""
    first, last = gather.start, gather.start + gather.dt * max(gather.data.shape[1] - 1, 1)
    earliest, latest = window or (-np.inf, np.inf)
    if earliest == -np.inf:
        earliest = gather.recorded[:, 0].min() - delays.min()
    if latest == np.inf:
        ends = (last if gather.padding is None else gather.recorded[:, 1]) - delays
        latest = max(float(np.median(ends)), (earliest + ends.max()) / 2)
    if not (earliest < latest and earliest < last - delays.min() and latest > first - delays.max()):
        raise InputError(
            f"the window {earliest:g} to {latest:g} s holds no samples; give a rising one "
            f"within {first - delays.max():g} to {last - delays.min():g} s"
        )
    return float(earliest), float(latest)


def _positions(gather: Gather, by: Ordering) -> tuple[Floats, str]:
    if by not in ("offset", "azimuth", "trace"):
        raise InputError(f"cannot order traces by {by!r}; choose offset, azimuth or trace")
    plan = gather.receivers[:, :2]
    if by == "trace" or not (np.ptp(plan, axis=0).any() or (len(plan) == 1 and gather.offsets[0])):
        return gather.traces.astype(float), "Trace"
    if by == "azimuth":
        degrees = np.degrees(gather.azimuths)
        ring = np.sort(degrees)
        first = ring[np.argmax(np.diff(ring, prepend=ring[-1] - 360))]  # after the widest gap
        return np.where(degrees < first, degrees + 360, degrees), "Azimuth (degrees)"
    metres, unit = style.length_unit(gather.offsets.max())
    return gather.signed_offsets / metres, f"Offset ({unit})"
