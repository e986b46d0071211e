"""How deep first arrivals go in the true Earth, as though its layers were level."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import Flags, Floats
from processing.earth import Earth

_LEVELS = 600
_BELOW = 2.0
"""A column goes on to so many times the target's depth, since deeper waves may overtake its own."""
_SLOWER = 0.97
"""Of the fastest rock above. A layer that is less slow than this costs a depth under 3%."""
_MATTERS = 0.1
"""The share of the cover that a hidden layer must make up before it is named."""


@dataclass(frozen=True)
class Hidden:
    """A layer that gives no first arrival, because it is ``slow`` or else too thin. Metres."""

    name: str
    thickness: float
    slow: bool


@dataclass(frozen=True)
class Column:
    """The Earth under one place on the map, down past a ``target``. Both are z, in metres.

    A wave that runs along level k takes ``x / v[k] + tau[k]`` to an offset x, and the first arrival
    is the least of these. Turning waves are the limit of thin levels.
    """

    earth: Earth
    place: Floats
    target: float

    @cached_property
    def ground(self) -> float:
        return float(self.earth.surface(self.place[np.newaxis])[0])

    @property
    def depth(self) -> float:
        """Of the target under the ground."""
        return max(self.target - self.ground, 0.0)

    def offset_to_reach(self) -> float:
        """The least offset at which a wave from the target or beneath it comes first."""
        offset = float(self._leads[0][self._z >= self.target].min(initial=np.inf))
        deeper = float(self._z[-1])
        if np.isinf(offset) and deeper < self.earth.base(self.place[np.newaxis])[0]:
            return replace(self, target=deeper).offset_to_reach()
        return offset

    def contrast(self) -> float:
        """The velocity just under the target, over that just above it."""
        first = max(int(np.sum(self._z < self.target)), 1)
        return float(self._slowness[first - 1] / self._slowness[first])

    def critical_offset(self) -> float:
        """Where the reflection from the target becomes total; infinite if it never does."""
        above = self._slowness[self._z < self.target]
        under = self._slowness[len(above)]
        if (above <= under).any():
            return np.inf
        return float(2 * self._step * np.sum(under / np.sqrt(above**2 - under**2)))

    def hidden_layers(self, spacing: float) -> Iterator[Hidden]:
        """Those of the cover, and the one at the target, that stations so far apart never see."""
        start, end = self._leads
        for name in self.earth.names:
            inside: Flags = self.earth.inside(name, self.place[0], self.place[1], self._z)
            top = int(np.argmax(inside))
            thickness = float(inside.sum() * self._step)
            if not top or self._z[top] > self.target + 2 * self._step:
                continue
            if thickness < _MATTERS * self.depth and self._z[top] < self.target - self._step:
                continue
            slow = self._slowness[:top].min() < _SLOWER * self._slowness[inside].mean()
            leads = inside & np.isfinite(start)
            if slow or np.sum(end[leads] - start[leads]) < spacing:
                yield Hidden(name, thickness, bool(slow))

    @property
    def _step(self) -> float:
        return _BELOW * max(self.depth, 1e-3) / _LEVELS

    @cached_property
    def _z(self) -> Floats:
        return self.ground + self._step * (np.arange(_LEVELS) + 0.5)

    @cached_property
    def _slowness(self) -> Floats:
        velocity = self.earth.velocity_at(self.place[0], self.place[1], self._z)
        known = np.isfinite(velocity)
        return 1 / np.interp(self._z, self._z[known], velocity[known])

    @cached_property
    def _leads(self) -> tuple[Floats, Floats]:
        """The offsets between which each level's wave comes first; infinite if it never does."""
        slowness = self._slowness
        levels = np.flatnonzero(np.diff(np.minimum.accumulate(slowness), prepend=np.inf) < 0)
        p = slowness[levels]
        vertical = np.sqrt(np.clip(slowness**2 - p[:, np.newaxis] ** 2, 0, None))
        tau = 2 * self._step * vertical.sum(1, where=np.arange(_LEVELS) < levels[:, np.newaxis])
        shallower = np.tri(len(p), k=-1, dtype=bool)
        gain = np.where(shallower, p - p[:, np.newaxis], 1)
        overtakes = (tau[:, np.newaxis] - tau) / gain
        first = overtakes.max(axis=1, where=shallower, initial=0)
        last = overtakes.min(axis=0, where=shallower, initial=np.inf)
        leads = np.full((2, _LEVELS), np.inf)
        leads[:, levels[first < last]] = first[first < last], last[first < last]
        return leads[0], leads[1]
