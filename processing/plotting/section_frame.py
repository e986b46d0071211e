"""Where a record section puts each trace, each time and each pick."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.gather import Gather
from processing.plotting import style

Ordering = Literal["offset", "azimuth", "trace"]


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
