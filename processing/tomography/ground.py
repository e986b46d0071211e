"""The ground of a model: the user's, or the one that the sensors trace."""

from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Floats
from processing.errors import InputError
from processing.formats.ground_csv import read_ground
from processing.picks import Picks
from processing.tomography.profile import Profile
from processing.tomography.settings import NO_AIR, STATIONS, GroundChoice
from processing.tomography.strings import dip, neighbours
from processing.tomography.wells import REPOSE, Sensors, Wells, is_closed, pinnacles

_NEIGHBOURS = 6
_SAMPLES = 2000  # Of a map's ground along a section: more than a grid has columns.
_REMEDY = (
    f"Say where the ground is with --ground: an elevation in metres, a table, '{NO_AIR}' for no "
    f"air, or '{STATIONS}' if every station stands on it"
)


@dataclass(frozen=True, eq=False)
class Ground:
    """A surface through ``marks``, which are ``(x, z)`` in order of x, or ``(x, y, z)``.

    Attributes
    ----------
    kind : ``"sensors"``, ``"elevation"`` or ``"table"``, for where it came from. With ``"none"``
        there is no air, and the one mark, the highest sensor, is only what depths count from.
    reason : why it was taken, as the end of a sentence.
    closed : whether the sensors stand in a ring.
    flooded : whether there is water wherever it lies beneath sea level.
    """

    marks: Floats
    kind: str
    reason: str = "as asked"
    closed: bool = False
    flooded: bool = False

    @property
    def air(self) -> bool:
        return self.kind != NO_AIR

    def at(self, places: Floats) -> Floats:
        """Its z over ``(n, 1)`` places along a section, or ``(n, 2)`` on the map."""
        return _surface(self.marks, places)


def choose_ground(
    choice: GroundChoice, picks: Picks, sensors: Sensors, wells: Wells, profile: Profile | None
) -> Ground:
    """The ground that was asked for, or else the one that the layout shows.

    Raises
    ------
    InputError
        If the layout could mean two things, or sensors stand in the air of a given ground.
    """
    points = in_model(sensors.points, profile)
    highest = points[[np.argmin(points[:, -1])]]
    if choice == NO_AIR:
        return Ground(highest, NO_AIR, closed=is_closed(sensors.points))
    if choice == STATIONS:
        return Ground(_marks(points[sensors.is_shot], points[~sensors.is_shot]), "sensors")
    if choice is not None:
        ground = _given(choice, points, profile)
        height = ground.at(points[:, :-1]) - points[:, -1]
        if height.max() > sensors.interval / 2:
            worst = int(np.argmax(height))
            raise InputError(
                f"{sensors.name(worst, picks)}, at an elevation of {0 - points[worst, -1]:g} m, "
                f"stands {height[worst]:.3g} m above the given ground; correct its elevation "
                "(which counts upwards) or --ground"
            )
        return ground
    if is_closed(sensors.points):
        return Ground(highest, NO_AIR, "since the sensors stand in a ring", closed=True)
    if wells.buried.all():
        return Ground(highest, NO_AIR, "since every sensor is in a well")
    _require_plain(picks, sensors, wells)
    shots, stations = (points[kind & ~wells.buried] for kind in (sensors.is_shot, ~sensors.is_shot))
    marks, sunk = _marks(shots, stations), points[wells.buried]
    # A well may start on higher ground than any other sensor shows.
    heads = points[[well[0] for well in wells.certain]]
    for risen in (heads, sunk):
        marks = _highest(np.vstack([marks, risen[risen[:, -1] < _surface(marks, risen[:, :-1])]]))
    return Ground(marks, "sensors", "through the sensors that stand on it")


def sea_floor(choice: GroundChoice, picks: Picks, profile: Profile | None) -> Ground:
    """The ground under water: as it was given, or else through the deeper ends of the picks."""
    ends = in_model(picks.source, profile), in_model(picks.receiver, profile)
    if choice == NO_AIR:
        raise InputError("water needs a ground beneath it; give that with --ground")
    if choice is None or choice == STATIONS:
        ground = Ground(_highest(max(ends, key=lambda end: end[:, -1].mean())), "sensors")
    else:
        ground = _given(choice, np.vstack(ends), profile)
    if ground.marks[:, -1].max() <= 0:
        raise InputError(
            "no ground lies beneath sea level, so there is no room for water; give the sea floor "
            "with --ground, as elevations, which are negative there"
        )
    return replace(ground, flooded=True)


def sunken(picks: Picks, ground: Ground, profile: Profile | None) -> Picks:
    """Picks that have no elevations, as in ``tx.in``, with the rarer end on the sea floor."""
    if not ground.flooded or picks.source[:, 2].any() or picks.receiver[:, 2].any():
        return picks
    name = min(("source", "receiver"), key=lambda end: len(np.unique(getattr(picks, end), axis=0)))
    points = getattr(picks, name).copy()
    points[:, 2] = ground.at(in_model(points, profile)[:, :-1])
    return replace(picks, **{name: points})


def in_model(positions: Floats, profile: Profile | None) -> Floats:
    """Map positions ``(n, 3)`` as they are, or as ``(x, z)`` in the section along a profile."""
    if profile is None:
        return positions
    return np.column_stack([profile.along(positions), positions[:, 2]])


def _require_plain(picks: Picks, sensors: Sensors, wells: Wells) -> None:
    """Ask, where the sensors that are not known to be buried make an unlikely ground."""
    points, exposed = sensors.points, np.flatnonzero(~wells.buried)

    def ask(question: str) -> InputError:
        return InputError(f"{question}? {_REMEDY}")

    for top, *_, toe in wells.doubtful:
        raise ask(
            f"the sensors from {sensors.name(top, picks)} to {sensors.name(toe, picks)} descend "
            f"at {dip(points[top], points[toe]):.0f} degrees: are they on a slope, or in a well"
        )
    stations = exposed[~sensors.is_shot[exposed]]
    if not len(stations):
        for top, *_ in wells.certain:
            shot = exposed[neighbours(points[[top], :2], points[exposed, :2], 1)[0, 0]]
            fall = points[exposed, 2].min() - points[top, 2]
            if dip(points[top], points[shot]) > REPOSE and fall > sensors.interval:
                raise ask(
                    f"{sensors.name(shot, picks)} lies far below the top of a well, "
                    f"{sensors.name(top, picks)}: is it on the ground, or buried"
                )
        return
    beneath = points[exposed, 2] > _surface(points[stations], points[exposed, :2])
    tops = exposed[~(sensors.is_shot[exposed] & beneath)]
    for top in tops[pinnacles(points[tops], 2 * sensors.interval)]:
        raise ask(
            f"{sensors.name(top, picks)} stands far above the sensors on either side: is its "
            "elevation wrong, or are they underground"
        )


def _given(choice: GroundChoice, points: Floats, profile: Profile | None) -> Ground:
    if isinstance(choice, float):
        return Ground(np.append(points[0, :-1], 0 - choice)[np.newaxis], "elevation")
    rows = read_ground(choice) if isinstance(choice, str | PathLike) else np.array(choice)
    rows[:, -1] *= -1
    if rows.shape[1] < points.shape[1]:
        raise InputError("a volume's ground needs y_m as well as x_m; add it to the --ground table")
    low, high = points[:, :-1].min(axis=0), points[:, :-1].max(axis=0)
    marks = rows if rows.shape[1] == 2 else in_model(rows, profile)
    first, last = marks[:, :-1].min(axis=0), marks[:, :-1].max(axis=0)
    room = np.ptp(points, axis=0).max() / 4  # For shots off the ends of a levelled line.
    aside = np.zeros(1) if profile is None or rows.shape[1] == 2 else profile.across(rows)
    if (first > low + room).any() or (last < high - room).any() or np.abs(aside).min() > room:
        raise InputError(
            "the --ground table does not reach over the survey; give it in the picks' "
            f"coordinates, from {low.round(1).tolist()} to {high.round(1).tolist()} m in the model"
        )
    if profile and np.ptp(aside) > np.ptp(marks[:, 0]) / 10:  # A map, and not a line.
        x = np.linspace(low[0], high[0], _SAMPLES)
        marks = np.column_stack([x, _surface(rows, profile.to_map(x))])
    return Ground(_highest(marks), "table")


def _marks(shots: Floats, stations: Floats) -> Floats:
    """Stations mark the surface. So do shots, unless they lie under the stations' ground."""
    if not len(stations):
        return _highest(shots)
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
