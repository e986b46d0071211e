"""Midpoint bins along a smooth track through a crooked line."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.errors import InputError
from processing.tomography.profile import Profile

MOST_BINS = 200_000

_MOST_KNOTS = 2000
_REFITS = 3


@dataclass(frozen=True, eq=False)
class Bins:
    """The map positions ``(bins, 2)`` of two or more centres, ``spacing`` m apart along a track."""

    centres: Floats
    spacing: float

    @classmethod
    def along(cls, corners: Floats, spacing: float) -> "Bins":
        """Bins from the first to the last corner of a track."""
        run = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        if not 1 <= run[-1] / spacing < MOST_BINS:
            raise InputError(
                f"a track of {run[-1]:g} m holds {run[-1] / spacing:,.0f} bins of {spacing:g} m; "
                f"it needs 2 to {MOST_BINS:,}, so check the positions and the spacing"
            )
        distances = spacing * np.arange(int(run[-1] / spacing + 1e-6) + 1)
        return cls(np.column_stack([np.interp(distances, run, a) for a in corners.T]), spacing)

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def distances(self) -> Floats:
        return self.spacing * np.arange(len(self))

    def locate(self, points: Floats) -> tuple[Floats, Floats]:
        """How far along the track map positions lie, and how far to its left."""
        nearest = self._tree.query(points[:, :2])[1]
        tangents = np.gradient(self.centres, axis=0)
        east, north = (tangents / np.hypot(*tangents.T).clip(1e-9)[:, None])[nearest].T
        x, y = (points[:, :2] - self.centres[nearest]).T
        return self.spacing * nearest + x * east + y * north, y * east - x * north

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.centres)


def station_interval(stations: Floats) -> float:
    """The usual distance from a station to the next."""
    if len(stations) < 2:
        raise InputError("all receivers are at one place; give their positions with `geometry`")
    return float(np.median(KDTree(stations[:, :2]).query(stations[:, :2], 2)[0][:, 1]))


def smooth_track(places: Floats, smoothing: float) -> Floats:
    """The corners of a curve through the middle of map positions that come in any order.

    It is a principal curve (Hastie and Stuetzle 1989) that starts from the best straight line, and
    so runs east or north. Bends much shorter than six times ``smoothing`` are ironed out.
    """
    plan = places[:, :2]
    along = Profile.through(plan).along(plan)
    corners = _local_lines(along, plan, smoothing)
    for _ in range(_REFITS):
        along = Bins.along(corners, float(np.ptp(along)) / _MOST_KNOTS).locate(plan)[0]
        corners = _local_lines(along, plan, smoothing)
    return corners


def _local_lines(along: Floats, plan: Floats, smoothing: float) -> Floats:
    """Straight fits with Gaussian weights, which unlike means do not pull the ends inward."""
    count = int(np.clip(8 * np.ptp(along) / smoothing, 2, _MOST_KNOTS))
    corners = []
    for knot in np.linspace(along.min(), along.max(), count):
        gaps = along - knot
        # Across a gap in the line, the window widens until it holds some stations.
        width = max(smoothing, np.sort(np.abs(gaps))[:8][-1])
        near = np.abs(gaps) <= 4 * width
        roots = np.exp(-((gaps[near, None] / width) ** 2) / 4)
        terms = np.column_stack([np.ones(near.sum()), gaps[near] / width])
        corners.append(np.linalg.lstsq(roots * terms, roots * plan[near])[0][0])
    return np.array(corners)
