"""The shots of a line, with the surface places that their traces share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.gather import Gather
from processing.parallel import Progress, map_threads, silent, thread_count
from processing.reflection.interpolation import resample
from processing.reflection.store import TraceStore
from processing.traces.samples import finite_samples


class Groups:
    """The rows that have each value of a key from 0 to ``count - 1``."""

    def __init__(self, keys: Integers, count: int) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._edges = np.searchsorted(keys[self._order], np.arange(count + 1))
        self.sizes = np.diff(self._edges)

    def __getitem__(self, key: int) -> Integers:
        return self._order[self._edges[key] : self._edges[key + 1]]


@dataclass(frozen=True, eq=False)
class Line:
    """Live vertical traces on one time axis that starts at the shot.

    Attributes
    ----------
    places : (places, 3) the position of each shot, and then of each receiver station.
    names : of the shots.
    ends : (traces, 2) the places of each trace's source and receiver.
    """

    store: TraceStore
    sample_rate: Fraction
    places: Floats
    names: tuple[str, ...]
    ends: Integers

    @cached_property
    def by_shot(self) -> Groups:
        return Groups(self.ends[:, 0], len(self.names))

    @property
    def stations(self) -> Floats:
        return self.places[len(self.names) :]

    @cached_property
    def offsets(self) -> Floats:
        return np.hypot(*(self.places[self.ends[:, 1], :2] - self.places[self.ends[:, 0], :2]).T)

    def gather(self, shot: int) -> Gather:
        """A shot by its index. Its ``traces`` are rows of the line."""
        rows = self.by_shot[shot]
        source, receivers = self.places[shot], self.places[self.ends[rows, 1]]
        data = self.store.read(rows)
        return Gather(data, self.sample_rate, source, receivers, shot=self.names[shot], traces=rows)

    def rewrite(
        self, step: Callable[[Gather], Gather], task: str = "", progress: Progress = silent
    ) -> None:
        """Replace every shot by what ``step`` makes of it, a shot to each core at a time."""
        count, batch = len(self.names), thread_count()
        for first in range(0, count, batch):
            progress(task, first, count)
            gathers = [self.gather(shot) for shot in range(first, min(first + batch, count))]
            for gather in map_threads(step, gathers):
                self.store.write(gather.traces, gather.data)
        progress(task, count, count)


@contextmanager
def collect(gathers: Iterable[Gather], folder: Path | None = None) -> Iterator[Line]:
    """Shots gathered into a line, in scratch space under ``folder``. The first sets the length."""
    usable = (gather.select(gather.live & (gather.components == "Z")) for gather in gathers)
    shots = filter(len, usable)
    first = next(shots, None)
    if first is None or first.times[-1] < 8 * first.dt:
        raise InputError("no shot has a live vertical trace that lasts past the shot's instant")
    times = first.dt * np.arange(int(first.times[-1] / first.dt + 1e-6) + 1)
    sources, names, receivers, written = [], [], [], 0
    stations: dict[tuple[float, float], tuple[int, list[float]]] = {}
    with TraceStore(len(times), folder) as store:
        for gather in chain([first], shots):
            if gather.sample_rate != first.sample_rate:
                rates = f"{gather.sample_rate} samples/s, and shot {first.shot} {first.sample_rate}"
                raise InputError.at(gather.file, f"shot {gather.shot} has {rates}; resample one")
            data = resample(finite_samples(gather), (times - gather.start) / gather.dt)
            store.write(written + np.arange(len(gather)), data)
            written += len(gather)
            sources.append(gather.source)
            names.append(gather.shot)
            receivers.append(_number(stations, gather.receivers))
        places = np.array([*sources, *(position for _, position in stations.values())])
        shot = np.repeat(np.arange(len(names), dtype=np.int32), [len(r) for r in receivers])
        ends = np.column_stack([shot, len(names) + np.concatenate(receivers)])
        yield Line(store, first.sample_rate, places, tuple(names), ends)


def _number(stations: dict[tuple[float, float], tuple[int, list[float]]], at: Floats) -> Integers:
    """Each receiver's number among ``stations``, which gains the new ones.

    A station is known by its position, since channel numbers roll along with the spread.
    """
    numbers = [
        stations.setdefault((round(x, 1), round(y, 1)), (len(stations), [x, y, z]))[0]
        for x, y, z in at.tolist()
    ]
    return np.array(numbers, np.int32)
