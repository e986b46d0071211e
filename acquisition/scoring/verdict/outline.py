"""The size and the contrast of a body, where a line crosses it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acquisition.survey import Line
from processing.arrays import Flags, Floats, average
from processing.earth import Earth

_COLUMNS = 400


@dataclass(frozen=True)
class Outline:
    """A body under a line. Lengths are metres, and velocities m/s.

    ``places`` are the map positions under which it lies. ``top`` and ``base`` are its z there.
    """

    earth: Earth
    name: str
    places: Floats
    top: Floats
    base: Floats
    width: float

    @classmethod
    def under(cls, earth: Earth, name: str, line: Line) -> "Outline":
        places = np.linspace(*line.ends, _COLUMNS)
        top = earth.horizon(name, places)
        x, y = places.T
        there = earth.inside(name, x, y, np.nan_to_num(top) + 1e-6 * line.length) & np.isfinite(top)
        places, top = places[there], top[there]

        def beneath(x: Floats, y: Floats, z: Floats) -> Flags:
            return (z > top[:, np.newaxis]) & ~earth.inside(name, x, y, z)

        base = earth.first_level(beneath, places) if len(top) else top
        base = np.where(np.isnan(base), earth.base(places), base) if len(top) else top
        return cls(earth, name, places, top, base, float(there.mean() * line.length))

    @property
    def thickness(self) -> float:
        return average(self.base - self.top)

    @cached_property
    def velocities(self) -> tuple[float, float]:
        """Its own, and that of the rock just above and below it."""
        step = 0.02 * (self.base - self.top)
        levels = (self.top + self.base) / 2, np.array([self.top - step, self.base + step])
        x, y = self.places.T
        own, host = (average(self.earth.velocity_at(x, y, z)) for z in levels)
        return own, host

    @property
    def delay(self) -> float:
        """The most seconds by which it moves an arrival.

        A head wave crosses it twice. If it is the faster, a wave may also run all along it.
        """
        own, host = self.velocities
        across = 2 * np.max(self.base - self.top) * np.sqrt(abs(own**-2 - host**-2))
        return float(max(across, self.width * (1 / host - 1 / own)))

    def level(self, share: float, places: Floats) -> Floats:
        """The z a ``share`` of the way down it, under those places over it, or else the nearest."""
        apart = np.linalg.norm(places[:, np.newaxis] - self.places, axis=-1)
        gaps, z = apart.min(axis=1), self.top + share * (self.base - self.top)
        over = gaps <= max(gaps.min(), self.width / len(self.places))
        return np.where(over, z[apart.argmin(axis=1)], np.nan)
