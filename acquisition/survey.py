"""What a survey is made of, in SI units: lines, stations, shots and deployments."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal
from urllib.parse import quote

import numpy as np

from acquisition.times import SECOND
from processing.arrays import Floats
from processing.formats.projection import unproject
from processing.receiver_functions import teleseisms

MOST_STATIONS = 20_000
MOST_SHOTS = 2_000
MOST_PAIRS = 250_000
WIDEST_SURVEY = 2_000e3
LONGEST_NAME = 22
"""Bytes of UTF-8, which is the room that a trace header has."""

SOLE_LINE = "A"
"""The line of stations that name none."""

SourceKind = Literal["explosive", "hammer", "weight-drop", "vibroseis"]
ShotSite = Literal["rock", "wet", "dry", "lake"]
FaultKind = Literal[
    "power_loss",
    "weak_battery",
    "dead_link",
    "tape_jam",
    "clock_jump",
    "no_closing_comparison",
    "unplugged_geophone",
]


def check_name(name: str) -> str:
    """A name that fits a trace header; ``ValueError`` says why it does not."""
    if not (name.strip() and name.isprintable() and len(name.encode()) <= LONGEST_NAME):
        advice = f"use 1 to {LONGEST_NAME} printable characters, and fewer if they are not ASCII"
        raise ValueError(f"{name[:40]!r} cannot be a name; {advice}")
    return name


def file_name(name: str) -> str:
    """A name made safe for any file system, in a way that keeps different names different."""
    safe = "".join(letter if letter.isalnum() else quote(letter, safe="") for letter in name)
    return safe.replace(".", "%2E") if safe.startswith(".") else safe


@dataclass(frozen=True)
class Line:
    """A straight line on the map, in metres."""

    name: str
    start: tuple[float, float]
    end: tuple[float, float]

    @classmethod
    def fit(cls, name: str, points: Floats) -> "Line":
        """The line that best fits ``(n, 2)`` points, from the first one's end to the other."""
        centre = points.mean(axis=0)
        direction = np.linalg.svd(points - centre, full_matrices=False)[2][0]
        along = (points - centre) @ direction
        ends = [along.min(), along.max()][:: 1 if along[0] <= 0 else -1]
        start, end = (tuple((centre + at * direction).tolist()) for at in ends)
        return cls(name, start, end)

    @property
    def ends(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.start, self.end

    @property
    def length(self) -> float:
        return float(np.hypot(*np.subtract(self.end, self.start)))

    @property
    def direction(self) -> Floats:
        return np.subtract(self.end, self.start) / self.length

    def at(self, along: float, across: float = 0.0) -> tuple[float, float]:
        """The point ``along`` metres from the start and ``across`` metres to the left."""
        east, north = self.direction.tolist()
        return (
            self.start[0] + along * east - across * north,
            self.start[1] + along * north + across * east,
        )

    def along(self, points: Floats) -> Floats:
        """Metres from the start to the foot of each point."""
        return (np.asarray(points)[..., :2] - self.start) @ self.direction

    def local(self, points: Floats) -> Floats:
        """Points ``(..., 3)`` with x along the line and y to its left."""
        east, north = self.direction
        turn = np.array([[east, -north, 0], [north, east, 0], [0, 0, 1]])
        return (points - np.array([*self.start, 0])) @ turn

    def distance(self, point: tuple[float, float]) -> float:
        """Metres from a point to the nearest part of the line."""
        foot = self.at(float(np.clip(self.along(np.array(point)), 0, self.length)))
        return float(np.hypot(*np.subtract(point, foot)))


@dataclass(frozen=True)
class Station:
    """A place for a geophone."""

    name: str
    line: str
    x: float
    y: float
    elevation: float

    @property
    def position(self) -> Floats:
        """x, y and z, with z down."""
        return np.array([self.x, self.y, -self.elevation])


def on_globe(stations: Collection[Station], crs: str | None) -> dict[str, teleseisms.Station]:
    """The latitude and longitude of each station, by its name."""
    places = unproject(np.array([(s.x, s.y, s.elevation) for s in stations]), crs).tolist()
    return {
        station.name: teleseisms.Station(station.name, latitude, longitude, elevation)
        for station, (longitude, latitude, elevation) in zip(stations, places, strict=True)
    }


@dataclass(frozen=True)
class Sweep:
    """A vibrator's linear sweep from ``low`` to ``high`` Hz in ``length`` s; ``force`` is in N."""

    low: float
    high: float
    length: float
    force: float


@dataclass(frozen=True)
class Shot:
    """A source ``depth`` metres under the ground, and its ``time`` in nanoseconds UTC.

    Attributes
    ----------
    line : empty for a shot that lies on no line.
    charge : kilograms of explosive; 0 for any other ``source``.
    energy : joules in each blow of a hammer or a weight.
    sweep : that of a vibrator.
    blows, interval : how many blows or sweeps are stacked, and the seconds from one to the next.
    """

    name: str
    line: str
    x: float
    y: float
    elevation: float
    depth: float
    charge: float
    site: ShotSite
    deployment: int
    time: int
    source: SourceKind = "explosive"
    energy: float = 0.0
    sweep: Sweep | None = None
    blows: int = 1
    interval: float = 0.0

    @classmethod
    def at(cls, station: Station) -> "Shot":
        """A shot of which nothing is known but the station where it was fired."""
        return cls(
            station.name, station.line, station.x, station.y, station.elevation, 0, 0, "rock", 1, 0
        )

    @property
    def position(self) -> Floats:
        """x, y and z of the source, with z down."""
        return np.array([self.x, self.y, self.depth - self.elevation])

    @property
    def firing_times(self) -> tuple[int, ...]:
        """When each blow or sweep begins, in nanoseconds UTC."""
        return tuple(self.time + round(n * self.interval * SECOND) for n in range(self.blows))

    @property
    def duration(self) -> float:
        """Seconds from the first blow to the last, or to the end of the last sweep."""
        return (self.blows - 1) * self.interval + (self.sweep.length if self.sweep else 0.0)

    @property
    def label(self) -> str:
        """The source in a few words, such as "200 kg" or "hammer x 5"."""
        if self.source == "explosive":
            return f"{self.charge:g} kg" if self.charge >= 1 else f"{1000 * self.charge:g} g"
        return self.source.replace("-", " ") + (f" x {self.blows}" if self.blows > 1 else "")


@dataclass(frozen=True)
class Scale:
    """A survey's longest offset, and the usual distance between its stations, in metres."""

    reach: float
    spacing: float

    @property
    def sample_rate(self) -> float:
        """Samples a second that time its first arrivals well.

        The power law joins two customs: 4000 on a 100 m hammer line, and 125 at 200 km.
        """
        return min(3800 * (self.reach / 100) ** -0.46, 8000.0)

    @property
    def frequency(self) -> float:
        """That of its first arrivals, in Hz: 60 on a 100 m hammer line, and 10 from 30 km on."""
        return float(np.clip(60 * (self.reach / 100) ** -0.315, 10, 120))


@dataclass(frozen=True)
class Placement:
    """One recorder at one station for one deployment; if known, when it came and went."""

    deployment: int
    station: str
    instrument: str
    serial: int
    planted: int | None = None
    lifted: int | None = None


@dataclass(frozen=True)
class Deployment:
    """One round of programming, setting out, shooting and retrieving. Times are ns UTC."""

    number: int
    start: int
    retrieve: int
    placements: tuple[Placement, ...]
