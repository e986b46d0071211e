"""Which sensors are underground, as far as their positions tell.

The ground goes on, and nothing stands over it; a well comes to a dead end, or passes under other
sensors. So each string of sensors is judged by its dip, by what lies around its lower end (the
toe), and by what stands overhead. Positions are on the map, ``(x, y, z)`` with z down.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from processing.arrays import Flags, Floats, Integers
from processing.picks import Picks
from processing.tomography.strings import dip, neighbours, string_numbers, usual_gap

# Dips, in degrees.
REPOSE = 30.0  # Loose ground stands no steeper for long, so a steeper string may be a well.
_STEEP = 50.0  # A string that ends blindly at this dip is one.
_OVERHEAD = 60.0
_SHEER = 87.0  # Such a cliff and a well at its edge give the same ground.

_FEWEST = 3  # Sensors that show a string's course.
_NEAR = 2.5  # Gaps of a string: the next sensor, if one channel is dead.
_VALLEY = 4.0  # Heights of a mere slope, within which other ground may show it to be one.
_WIDEST_OPENING = 0.75  # Of a ring's width. Between two wells it is the whole width or more.
_MOST_MISSING = 5  # Sensors in a row, from a ring.
_ROUGHEST_RING = 1.15  # Its length over that of a band stretched round it.
_THINNEST = 0.25  # A ring's width over its length. A line over its shot holes is thinner.


@dataclass(frozen=True, eq=False)
class Sensors:
    """The distinct places of the shots and then of the stations, and each pick's two among them."""

    points: Floats
    is_shot: Flags
    ends: Integers

    @classmethod
    def of(cls, picks: Picks) -> "Sensors":
        shots, shot = np.unique(picks.source, axis=0, return_inverse=True)
        stations, station = np.unique(picks.receiver, axis=0, return_inverse=True)
        is_shot = np.arange(len(shots) + len(stations)) < len(shots)
        ends = np.column_stack([shot.ravel(), len(shots) + station.ravel()])
        return cls(np.vstack([shots, stations]), is_shot, ends)

    @property
    def interval(self) -> float:
        """The usual distance between neighbours, of whichever kind there are more."""
        shots, stations = self.points[self.is_shot], self.points[~self.is_shot]
        return usual_gap(max(shots, stations, key=len))

    def name(self, index: int, picks: Picks) -> str:
        row = np.argmax((self.ends == index).any(axis=1))
        return f"shot {picks.shot[row]}" if self.is_shot[index] else f"station {picks.station[row]}"


@dataclass(frozen=True, eq=False)
class Wells:
    """Strings of sensors, each as indices from its top down.

    Attributes
    ----------
    certain : those in wells or tunnels.
    doubtful : those that a slanting well would explain as well as a slope does.
    buried : for each sensor, whether it is in a well, or alone beneath others.
    """

    certain: list[Integers]
    doubtful: list[Integers]
    buried: Flags


def find_wells(sensors: Sensors) -> Wells:
    """Sort the strings of shots, and those of stations, into wells and ground."""
    points, over = sensors.points, _overhead(sensors)
    strings, inner = _strings(sensors)
    lone = np.zeros(len(points), bool)
    sure: list[Integers] = []
    steep: list[Integers] = []
    slanting: list[Integers] = []
    for string in strings:
        if len(string) < _FEWEST:
            lone[string] = [_roofed(points[n], points[over[n][over[n] >= 0]]) for n in string]
            continue
        overhead = points[np.setdiff1d(over[string], [-1, *string])]
        roofed = _passes_under(points[string], inner[string], overhead)
        string = string if roofed else _steep_tail(string, points)
        dips = dip(points[string[0]], points[string[_FEWEST - 1 :]])
        if dips[-1] >= _SHEER or (roofed and not _shot_along(string, sensors)):
            sure.append(string)
        elif dips.max() >= REPOSE and not (
            _goes_on(string, sensors) or _shot_along(string, sensors)
        ):
            (steep if dips[-1] >= _STEEP else slanting).append(string)
    exposed = ~(lone | _members(points, sure + steep))
    in_holes = sensors.is_shot & _under(points, exposed & ~sensors.is_shot)
    footing = points[exposed & ~in_holes]
    certain = sure + [string for string in steep if not _has_foot(points[string], footing)]
    buried = lone | _members(points, certain)
    lowest = points[_without(~buried, slanting)][:, 2].max(initial=-np.inf)
    doubtful = [
        string
        for string in slanting
        if points[string[[0, -1]], 2].mean() > lowest and not in_holes[string].any()
    ]
    return Wells(certain, doubtful, buried)


def is_closed(points: Floats) -> bool:
    """Whether points stand in a ring in an upright plane, as round a pillar or a sample."""
    centred = np.unique(points, axis=0)
    centred -= centred.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    aside, *plane = (centred @ axes).T
    width, length = np.sort(np.ptp(plane, axis=1))
    upright = abs(axes[2, 0]) < np.cos(np.radians(_OVERHEAD))
    if not upright or np.ptp(aside) >= _THINNEST * width or width < _THINNEST * length:
        return False
    ring = np.transpose(plane)[np.argsort(np.arctan2(*plane))]
    gaps = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    hull = ConvexHull(ring)  # In a plane, its area is its perimeter.
    widest = min(_WIDEST_OPENING * width, _MOST_MISSING * np.quantile(gaps, 0.75))
    return bool(gaps.sum() < _ROUGHEST_RING * hull.area and gaps.max() < widest)


def pinnacles(points: Floats, height: float) -> Flags:
    """Which points stand more than ``height`` over their neighbours, steeply on opposite sides."""
    near = points[neighbours(points[:, :2], points[:, :2], 5)]
    tops = points[:, np.newaxis]
    beneath = (dip(tops, near) > _OVERHEAD) & (near[..., 2] > tops[..., 2] + height)
    found = np.asarray(beneath.any(axis=1))
    found[found] = [_either_side(points[n], near[n, beneath[n]]) for n in np.flatnonzero(found)]
    return found


def _strings(sensors: Sensors) -> tuple[list[Integers], Flags]:
    """Every string, of shots or of stations, and which sensors are not at the end of one."""
    strings: list[Integers] = []
    inner = np.zeros(len(sensors.points), bool)
    for kind in map(np.flatnonzero, (sensors.is_shot, ~sensors.is_shot)):
        numbers, links = string_numbers(sensors.points[kind])
        inner[kind] = links == 2
        order = np.lexsort((sensors.points[kind, 2], numbers))
        strings += np.split(kind[order], np.flatnonzero(np.diff(numbers[order])) + 1)
    return strings, inner


def _overhead(sensors: Sensors) -> Integers:
    """For each sensor, those of its neighbours on the map that stand steeply over it, or -1."""
    points = sensors.points
    kinds = map(np.flatnonzero, (sensors.is_shot, ~sensors.is_shot))
    near = np.hstack([kind[neighbours(points[:, :2], points[kind, :2], 16)] for kind in kinds])
    return np.where(dip(points[near], points[:, np.newaxis]) > _OVERHEAD, near, -1)


def _roofed(point: Floats, overhead: Floats) -> bool:
    """Whether a lone point lies right under another, or between two. A cliff is on one side."""
    return bool((dip(overhead, point) >= _SHEER).any()) or _either_side(point, overhead)


def _either_side(point: Floats, others: Floats) -> bool:
    ways = (others - point)[:, :2]
    ways /= np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1e-30)
    return bool((ways @ ways.T < -0.5).any())


def _passes_under(own: Floats, inner: Flags, overhead: Floats) -> bool:
    """Whether anything stands over a string's middle, and clear of it. A cliff is past its end."""
    if not len(overhead):
        return False
    beneath = neighbours(overhead[:, :2], own[:, :2], 1)[:, 0]
    clear = KDTree(own).query(overhead)[0] > usual_gap(own)
    over = inner[beneath] & (dip(overhead, own[beneath]) > _OVERHEAD)
    return bool((over & clear).any()) or _either_side(
        own[-1], overhead[clear & (dip(overhead, own[-1]) > _OVERHEAD)]
    )


def _steep_tail(string: Integers, points: Floats) -> Integers:
    """The steep end of a line that runs on into a well; any other string whole."""
    gentle = np.flatnonzero(dip(points[string[:-2]], points[string[2:]]) < _STEEP)
    tail = string[gentle[-1] + 1 :] if len(gentle) else string
    level = dip(points[string[0]], points[tail[0]]) < REPOSE
    return tail if level and len(tail) > _FEWEST else string


def _shot_along(string: Integers, sensors: Sensors) -> bool:
    """Whether a shot on a string's lower half was recorded on it, as on the ground it would be."""
    points = sensors.points
    reach = min(usual_gap(points[sensors.is_shot]), usual_gap(points[~sensors.is_shot]))
    on = KDTree(points[string[len(string) // 2 :]]).query(points)[0] < reach
    return bool(on[sensors.ends].all(axis=1).any())


def _goes_on(string: Integers, sensors: Sensors) -> bool:
    """Whether sensors of its kind carry on from a string's toe, other than steeply downwards."""
    own = sensors.points[string]
    others = sensors.points[_without(sensors.is_shot == sensors.is_shot[string[0]], [string])]
    near = others[np.linalg.norm(others - own[-1], axis=1) < _NEAR * usual_gap(own)]
    return bool((dip(own[-1], near) < _STEEP).any())


def _has_foot(own: Floats, footing: Floats) -> bool:
    """Whether open ground lies near a string's toe, and about as low."""
    height = np.ptp(own[:, 2])
    reach = height if dip(own[0], own[-1]) > _OVERHEAD else _VALLEY * height
    near = np.linalg.norm(footing - own[-1], axis=1) < reach
    return bool((near & (footing[:, 2] > own[-1, 2] - height / 4)).any())


def _members(points: Floats, strings: list[Integers]) -> Flags:
    """Which points are in the strings, or close under one, from which a kink has cut them."""
    found, tree = np.zeros(len(points), bool), KDTree(points)
    for string in strings:
        found[string], own = True, points[string]
        for upper, near in zip(
            own, tree.query_ball_point(own, _NEAR * usual_gap(own)), strict=True
        ):
            found[near] |= dip(upper, points[near]) > _OVERHEAD
    return found


def _under(points: Floats, tops: Flags) -> Flags:
    """Which points lie steeply under the one of the ``tops`` that is nearest on the map."""
    if not tops.any():
        return tops
    nearest = neighbours(points[:, :2], points[tops, :2], 1)[:, 0]
    return dip(points[tops][nearest], points) > _OVERHEAD


def _without(chosen: Flags, strings: list[Integers]) -> Flags:
    left = chosen.copy()
    for string in strings:
        left[string] = False
    return left
