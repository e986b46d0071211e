"""The traces of one shot."""

from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, Integers, Labels, freeze
from processing.errors import InputError

if TYPE_CHECKING:
    import obspy

__all__ = ["Gather"]

_UNSET: Any = None
_PER_TRACE = ("data", "receivers", "stations", "components", "live", "clock_corrections", "traces")


@dataclass(frozen=True, eq=False)
class Gather:
    """The traces of one shot, on one time axis.

    Attributes
    ----------
    data : (traces, samples), in ``units``.
    sample_rate : exact samples per second.
    source : (3,) position of the shot: x, y, z in metres, z down.
    receivers : (traces, 3) positions.
    start : seconds from the shot to the first sample; negative if recording began before it.
    shot : the shot's name.
    stations : each trace's station; by default 1, 2, 3...
    components : ``Z`` (up), ``N`` or ``E``.
    live : False for a trace that holds no usable ground motion.
    clock_corrections : seconds *already added* to each recorder's time. NaN means that the clock
        was never checked, which is not the same as needing no correction.
    shot_time : nanoseconds UTC since 1970, if known.
    file, traces : where the traces were read: the file, and each one's place in it from 0.
    history : what has been done to the samples, oldest first.
    source_depth : metres from the ground down to ``source``, for a buried shot.
    sensor_frequency : natural frequency (Hz) of the response that all traces share, if known.
    padding : (traces, 2) seconds at the start and at the end of each trace that were not recorded,
        and only fill out the time axis; None if there are none.
    """

    data: Floats
    sample_rate: Fraction
    source: Floats
    receivers: Floats
    _: KW_ONLY
    start: float = 0.0
    shot: str = "1"
    stations: Labels = _UNSET
    components: Labels = _UNSET
    live: Flags = _UNSET
    clock_corrections: Floats = _UNSET
    shot_time: int | None = None
    units: str = "counts"
    file: str = ""
    traces: Integers = _UNSET
    history: tuple[str, ...] = ()
    source_depth: float = 0.0
    sensor_frequency: float | None = None
    padding: Floats | None = None

    def __post_init__(self) -> None:
        freeze(self, "data", np.float32)
        if self.data.ndim != 2:
            raise InputError(f"Gather.data has shape {self.data.shape}; it needs (traces, samples)")
        if not self.sample_rate > 0:
            raise InputError(f"Gather.sample_rate is {self.sample_rate}; it must be positive")
        object.__setattr__(self, "sample_rate", Fraction(self.sample_rate))
        count = len(self.data)
        freeze(self, "source", float, (3,))
        freeze(self, "receivers", float, (count, 3))
        for name, dtype, default in (
            ("stations", str, np.arange(1, count + 1)),
            ("components", str, "Z"),
            ("live", bool, True),
            ("clock_corrections", float, np.nan),
            ("traces", np.int64, np.arange(count)),
        ):
            if getattr(self, name) is _UNSET:
                object.__setattr__(self, name, default)
            freeze(self, name, dtype, (count,))
        if self.padding is not None:
            freeze(self, "padding", float, (count, 2))

    def __len__(self) -> int:
        return len(self.data)

    @property
    def dt(self) -> float:
        """Seconds between samples."""
        return float(1 / self.sample_rate)

    @property
    def times(self) -> Floats:
        """Seconds from the shot to each sample."""
        return self.start + self.dt * np.arange(self.data.shape[1])

    @property
    def recorded(self) -> Floats:
        """(traces, 2) seconds from the shot to each trace's first and last recorded sample."""
        ends = self.start + self.dt * np.array([0, self.data.shape[1] - 1])
        return ends + (np.zeros((len(self), 2)) if self.padding is None else self.padding) * [1, -1]

    @property
    def offsets(self) -> Floats:
        """Horizontal distance from the shot to each receiver, in metres."""
        return np.hypot(*(self.receivers - self.source)[:, :2].T)

    @property
    def signed_offsets(self) -> Floats:
        """Offsets that are negative west of the shot, or south of it if the spread runs north."""
        plan = (self.receivers - self.source)[:, :2]
        heading = np.linalg.eigh(plan.T @ plan)[1][:, -1]
        heading *= np.sign(heading[0] if abs(heading[0]) > 0.1 else heading[1])
        return np.where(plan @ heading < 0, -self.offsets, self.offsets)

    @property
    def azimuths(self) -> Floats:
        """Bearing from the shot to each receiver, in radians clockwise from north."""
        return np.arctan2(*(self.receivers - self.source)[:, :2].T) % (2 * np.pi)

    def select(self, which: ArrayLike) -> "Gather":
        """The traces that a mask or a list of indices chooses."""
        rows = np.asarray(which, None if np.size(which) else int)
        names = _PER_TRACE if self.padding is None else (*_PER_TRACE, "padding")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def with_data(self, data: Floats, step: str) -> "Gather":
        """The same gather with new samples, and ``step`` added to its history."""
        return replace(self, data=data, history=(*self.history, step))

    def to_obspy(self) -> "obspy.Stream":
        """An ObsPy stream. A shot of unknown time is put at the start of 1970."""
        import obspy

        first = obspy.UTCDateTime(ns=(self.shot_time or 0) + round(self.start * 1e9))
        common = {"starttime": first, "sampling_rate": float(self.sample_rate)}
        traces = (
            obspy.Trace(
                samples.copy(),
                {**common, "station": str(station), "channel": str(component), "distance": offset},
            )
            for samples, station, component, offset in zip(
                self.data, self.stations, self.components, self.offsets, strict=True
            )
        )
        return obspy.Stream(list(traces))
