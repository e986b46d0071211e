"""Where the sources and receivers stand in the model, and the ground that they stand on."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.errors import caution
from processing.picks import Picks
from processing.tomography.profile import Profile

_STRAIGHT = 0.1  # Of a line's length: nine points in ten lie nearer to it than this.
_NEIGHBOURS = 6


@dataclass(frozen=True, eq=False)
class Layout:
    """A survey in the model's coordinates: ``(x, z)`` along ``profile``, or else ``(x, y, z)``.

    ``sources`` and ``receivers`` have a row for each pick. ``marks`` are the distinct points known
    to lie on the surface, and ``interval`` is the usual distance between neighbouring ones.
    """

    sources: Floats
    receivers: Floats
    marks: Floats
    interval: float
    profile: Profile | None

    @classmethod
    def of(cls, picks: Picks, dimensions: int | None, profile: Profile | None = None) -> "Layout":
        shots, stations = np.unique(picks.source, axis=0), np.unique(picks.receiver, axis=0)
        points = np.vstack([shots, stations])
        profile = profile or Profile.through(points)
        aside = np.quantile(np.abs(profile.across(points)), 0.9)
        straight = aside <= _STRAIGHT * np.ptp(profile.along(points))
        interval = _interval(max(shots, stations, key=len))
        if dimensions == 3 or (dimensions is None and not straight):
            return cls(picks.source, picks.receiver, _marks(shots, stations), interval, None)
        if not straight:
            message = f"a tenth of the survey lies {aside:.0f} m or more off the section; try 3-D"
            caution(message)

        def project(positions: Floats) -> Floats:
            return np.column_stack([profile.along(positions), positions[:, 2]])

        marks = _marks(project(shots), project(stations))
        sources, receivers = project(picks.source), project(picks.receiver)
        # Projection shortens offsets, which would raise velocities. So each receiver slides along
        # the ground until its offset is true again.
        burial = receivers[:, 1] - _surface(marks, receivers[:, :1])
        side = np.where(receivers[:, 0] < sources[:, 0], -1, 1)
        receivers[:, 0] = sources[:, 0] + side * picks.offsets
        receivers[:, 1] = _surface(marks, receivers[:, :1]) + burial
        return cls(sources, receivers.round(6), marks, interval, profile)

    @property
    def ndim(self) -> int:
        return self.marks.shape[1]

    @property
    def distances(self) -> Floats:
        return np.linalg.norm(self.receivers - self.sources, axis=1)

    @property
    def points(self) -> Floats:
        return np.vstack([self.sources, self.receivers])

    def surface(self, axes: tuple[Floats, ...]) -> Floats:
        """The z of the ground over each column of a grid."""
        columns = np.stack(np.meshgrid(*axes[:-1], indexing="ij"), axis=-1)
        return _surface(self.marks, columns.reshape(-1, self.ndim - 1)).reshape(columns.shape[:-1])


def _interval(points: Floats) -> float:
    gaps = KDTree(points).query(points, k=2)[0][:, 1]
    return float(np.median(gaps))


def _marks(shots: Floats, stations: Floats) -> Floats:
    """Stations mark the surface. So do shots, unless they lie under the stations' ground."""
    marks = _highest(stations)
    gap = KDTree(marks[:, :-1]).query(shots[:, :-1])[0]
    below = shots[:, -1] - _surface(marks, shots[:, :-1])
    beyond = np.any((shots < marks.min(axis=0))[:, :-1] | (shots > marks.max(axis=0))[:, :-1], 1)
    return _highest(np.vstack([marks, shots[(below < 0) | (beyond & (below < gap))]]))


def _highest(points: Floats) -> Floats:
    """The top point at each place, in order of x."""
    ordered = np.unique(points, axis=0)
    return ordered[np.unique(ordered[:, :-1], axis=0, return_index=True)[1]]


def _surface(marks: Floats, places: Floats) -> Floats:
    if places.shape[1] == 1:
        return np.interp(places[:, 0], marks[:, 0], marks[:, 1])
    ranks = range(1, min(_NEIGHBOURS, len(marks)) + 1)
    gaps, nearest = KDTree(marks[:, :2]).query(places, k=ranks)
    return np.average(marks[nearest, 2], axis=1, weights=1 / (gaps**2 + 1e-12))
