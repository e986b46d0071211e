"""The delays at shots and stations that are solved for beside the velocities."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Labels
from processing.errors import InputError, caution
from processing.picks import Picks
from processing.tomography.scatter import station_scatter


@dataclass(frozen=True, eq=False)
class Statics:
    """One unknown for each of ``shots``, and then for each of ``stations``.

    Attributes
    ----------
    matrix : a column for each unknown, which adds it to the times of its picks.
    start, sizes : in seconds, the first guess at each, and how large it is expected to be.
    """

    shots: Labels
    stations: Labels
    matrix: sparse.csr_array
    start: Floats
    sizes: Floats

    @classmethod
    def of(cls, picks: Picks, everywhere: bool, shifts: dict[str, float]) -> "Statics":
        """Statics for the shots with ``shifts``, and perhaps for every shot and station.

        Those are expected to be as large as the picks' errors, or as the scatter from station to
        station if that is more. Held any smaller, they would go into the velocities.
        """
        shots = np.unique(picks.shot if everywhere else np.array([*shifts], str))
        stations = np.unique(picks.station) if everywhere else picks.station[:0]
        blocks = [_membership(picks.shot, shots), _membership(picks.station, stations)]
        start = np.append([shifts.get(shot, 0.0) for shot in shots], np.zeros(len(stations)))
        usual = max(float(np.median(picks.sigma)), station_scatter(picks) if everywhere else 0)
        sizes = np.maximum(np.abs(start), usual)
        return cls(shots, stations, sparse.hstack(blocks, format="csr"), start, sizes)

    def at_most(self, count: int) -> "Statics":
        """Without those of the shots, or else of the stations, if there are more than ``count``."""
        shots, kept = len(self.shots), self
        if len(self) > count:
            fewer = shots < len(self.stations)
            own = slice(shots) if fewer else slice(shots, None)
            names = (self.shots, self.stations[:0]) if fewer else (self.shots[:0], self.stations)
            kept = Statics(*names, self.matrix[:, own], self.start[own], self.sizes[own])
            if len(kept) > count:
                raise InputError(
                    f"with interfaces there can be {count:,} statics, and this survey has more "
                    "shots and more stations than that; leave out --statics"
                )
            caution(
                f"with interfaces there can be {count:,} statics, so the "
                f"{'stations' if fewer else 'shots'} get none"
            )
        return kept

    def __len__(self) -> int:
        return len(self.sizes)


def _membership(labels: Labels, names: Labels) -> sparse.csr_array:
    rows = np.flatnonzero(np.isin(labels, names))
    places = rows, np.searchsorted(names, labels[rows])
    return sparse.csr_array((np.ones(len(rows)), places), shape=(len(labels), len(names)))
