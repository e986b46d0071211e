"""A geophone as a crew has left it, and what its recorder therefore feels of the ground."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from acquisition.motion.ground import Itinerary
from acquisition.times import SECOND
from firmware_sim.words import Counts
from processing.arrays import Floats
from processing.synthetics.scattering import apply_coupling

LEVEL_DEG = 3.0
NORTH_DEG = 5.0
"""The most tilt, and the most turn from north, that count as good practice."""
STOMP_SECONDS, STOMP_AT = 1.5, 0.4
"""The length of a stomp's trace, and the seconds into it at which the foot lands."""

# All assumed.
_STOP_DEG = 30.0
"""The tilt at which a mass rests on its stop."""
_STOMP_M_S, _STOMP_HZ, _STOMP_DECAY_S = 60e-6, 11.0, 0.09
_STOMP_FROM_SOUTH = np.array([[-1.0], [0.5], [0.0]])
_LOOSE_HZ, _LOOSE_DAMPING = 14.0, 0.03
"""The resonance of a node that rocks on its spike."""
_FLAT_COUNTS, _FIRST_SWING, _STILL, _STILL_AFTER_S = 200, 0.3, 0.15, 0.5
"""A stomp is read by its size in counts, and by the shares of its peak that begin and end it."""
_AXES = "ZNE"


@dataclass(frozen=True)
class Geophone:
    """Angles are degrees. ``lean`` is where the top leans, and ``arrow`` where north is marked.

    A node is ``loose`` until it is dug in, and ``in_clearing`` once it is moved from under trees.
    """

    station: str | None = None
    plugged: bool = False
    reversed: bool = False
    tilt: float = 0.0
    lean: float = 0.0
    arrow: float = 0.0
    loose: bool = False
    in_clearing: bool = False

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

    def sky_view(self, time_ns: int) -> float:
        """No satellite is heard inside the truck."""
        geophone = self.at(time_ns)
        if geophone.station is None:
            return 0.0
        return 1.0 if geophone.in_clearing else super().sky_view(time_ns)

    def ground_velocity(
        self, start_ns: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        request = start_ns, rate, count, components
        motion = self._felt(self.at(start_ns), *request)
        for time, geophone in self.history:
            if 0 < (first := -((start_ns - time) * rate // SECOND)) < count:
                motion[:, first:] = self._felt(geophone, *request)[:, first:]
        return motion

    def _felt(
        self, geophone: Geophone, start: int, rate: int, count: int, components: str
    ) -> NDArray[np.float32]:
        """The motion, had the geophone stood like this throughout."""
        if geophone.station is None or not geophone.plugged:
            return np.zeros((len(components), count), np.float32)
        felt = _AXES if geophone.tilt or components != "Z" else "Z"
        motion = self.ground.velocity(geophone.station, start, rate, count, felt)
        for stomp in self.stomps:
            if 0 <= stomp - start < count * SECOND / rate:
                since = np.maximum(np.arange(count) / rate - (stomp - start) / SECOND, 0)
                ring = np.sin(math.tau * _STOMP_HZ * since) * np.exp(-since / _STOMP_DECAY_S)
                motion += _STOMP_M_S * _STOMP_FROM_SOUTH[: len(felt)] * ring
        for trace in motion if geophone.loose else ():
            apply_coupling(trace, rate, _LOOSE_HZ, _LOOSE_DAMPING)
        axes = geophone.axes()[[_AXES.index(component) for component in components], : len(felt)]
        return np.asarray(axes.astype(np.float32) @ motion, np.float32)


def read_stomp(vertical: Counts) -> Literal["flat", "ringing", "reversed", "good"]:
    """What a practised eye makes of a stomp's vertical trace."""
    size, rate = np.abs(vertical), len(vertical) / STOMP_SECONDS
    noise = size[: round(rate * STOMP_AT / 2)].max()
    tail = size[round(rate * (STOMP_AT + _STILL_AFTER_S)) :].max()
    if size.max() < _FLAT_COUNTS:
        return "flat"
    if tail > _STILL * size.max() + 2 * noise:
        return "ringing"
    return "reversed" if vertical[np.argmax(size > _FIRST_SWING * size.max())] > 0 else "good"
