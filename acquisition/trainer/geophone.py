"""A geophone as a crew has left it, and what its recorder therefore feels of the ground."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from acquisition.motion.ground import Itinerary
from acquisition.times import SECOND
from processing.arrays import Floats

LEVEL_DEG = 3.0
NORTH_DEG = 5.0
"""The most tilt, and the most turn from north, that count as good practice."""

# All assumed.
_STOP_DEG = 30.0
"""The tilt at which a mass rests on its stop."""
_STOMP_M_S, _STOMP_HZ, _STOMP_DECAY_S = 60e-6, 11.0, 0.09
_STOMP_FROM_SOUTH = np.array([[-1.0], [0.5], [0.0]])
_AXES = "ZNE"


@dataclass(frozen=True)
class Geophone:
    """Angles are degrees. ``lean`` is where the top leans, and ``arrow`` where north is marked."""

    station: str | None = None
    plugged: bool = False
    reversed: bool = False
    tilt: float = 0.0
    lean: float = 0.0
    arrow: float = 0.0

    @property
    def turn(self) -> float:
        """From true north to the arrow, clockwise, within half a circle."""
        return (self.arrow + 180) % 360 - 180

    def axes(self) -> Floats:
        """The share of upward, northward and eastward motion in each of Z, N and E."""
        lean = math.radians(self.lean)
        tilted = Rotation.from_rotvec(
            self.tilt * np.array([0, -math.sin(lean), math.cos(lean)]), degrees=True
        )
        turned = Rotation.from_rotvec([self.arrow, 0, 0], degrees=True)
        freedom = max(1 - (self.tilt / _STOP_DEG) ** 2, 0)
        return (-freedom if self.reversed else freedom) * (tilted * turned).as_matrix().T


@dataclass
class HandledItinerary(Itinerary):
    """A rehearsal's surroundings, felt through a geophone that may be badly planted."""

    stomps: list[int] = field(default_factory=list)
    history: list[tuple[int, Geophone]] = field(default_factory=lambda: [(0, Geophone())])

    def set(self, time: int, geophone: Geophone) -> None:
        self.move(time, geophone.station, geophone.plugged)
        self.history.append((time, geophone))

    def at(self, time: int) -> Geophone:
        return self.history[bisect_right(self.history, time, key=lambda row: row[0]) - 1][1]

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        geophone = self.at(start_ns)
        felt = _AXES if geophone.tilt or components != "Z" else "Z"
        motion = super().ground_velocity(start_ns, rate, count, felt)
        for stomp in self.stomps if geophone.plugged else ():
            if 0 <= stomp - start_ns < count * SECOND / rate:
                since = np.maximum(np.arange(count) / rate - (stomp - start_ns) / SECOND, 0)
                ring = np.sin(math.tau * _STOMP_HZ * since) * np.exp(-since / _STOMP_DECAY_S)
                motion += _STOMP_M_S * _STOMP_FROM_SOUTH[: len(felt)] * ring
        axes = geophone.axes()[[_AXES.index(component) for component in components], : len(felt)]
        return axes.astype(np.float32) @ motion
