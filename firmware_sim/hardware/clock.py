"""A temperature-compensated crystal, and the settable clock that counts its cycles."""

import math
from bisect import bisect_right
from collections.abc import Callable

import numpy as np

from firmware_sim.messages import SECOND
from firmware_sim.profile_tables import Oscillator

STEP_NS = 600 * SECOND
"""The case follows the air in steps of this length; within one, every rate is steady."""

HOUR_NS = 3600 * SECOND
YEAR_NS = 8766 * HOUR_NS
TRIMMED_AT_C = 20.0


class Thermometer:
    """The temperature inside the case during each step since ``origin``."""

    def __init__(self, origin: int, air: Callable[[int], float]) -> None:
        self.origin, self._air = origin, air
        self._readings: dict[int, float] = {}

    def step_of(self, time: int) -> int:
        return max(time - self.origin, 0) // STEP_NS

    def during(self, step: int) -> float:
        if step not in self._readings:
            self._readings[step] = float(self._air(self.origin + step * STEP_NS))
        return self._readings[step]


class Clock:
    """Its frequency error is an offset, a slope with temperature, ageing and a random walk."""

    def __init__(
        self, spec: Oscillator, thermometer: Thermometer, chance: np.random.Generator
    ) -> None:
        self._thermometer, self._chance = thermometer, chance
        self._wander = 1e-6 * spec.offset_ppm * chance.standard_normal()
        self._per_degree = 1e-6 * spec.temperature_ppm_per_c * chance.uniform(-1, 1)
        ageing = 1e-6 * spec.ageing_ppm_per_year * chance.standard_normal()
        self._ageing = ageing * STEP_NS / YEAR_NS
        self._walk = 1e-6 * spec.walk_ppm_per_root_hour * math.sqrt(STEP_NS / HOUR_NS)
        self._rates: list[float] = []
        self._gained = [0.0]
        self._detunings: list[tuple[int, float]] = []
        self._set_at, self._offsets = [thermometer.origin], [0]

    def read(self, time: int) -> int:
        """What the clock showed at a true ``time``."""
        setting = max(bisect_right(self._set_at, time) - 1, 0)
        return time + self._drift(time) + self._offsets[setting]

    def set(self, time: int, reading: int) -> None:
        """Make the clock show ``reading`` at a true ``time``."""
        self._offsets.append(reading - time - self._drift(time))
        self._set_at.append(time)

    def detune(self, time: int, rate: float) -> None:
        """From a true ``time`` on, gain so much more in each second."""
        self._detunings.append((time, rate))

    def speed(self, time: int) -> float:
        """Seconds by this clock in one true second."""
        extra = sum(rate for since, rate in self._detunings if since <= time)
        return 1 + self._rates[self._reach(time)] + extra

    def true_time(self, reading: int, now: int) -> int:
        """When the clock, as it is now set, showed ``reading``; or will, at its present speed."""
        time = now + round((reading - self.read(now)) / self.speed(now))
        for _ in range(2 if time < now else 0):
            time = reading - self._offsets[-1] - self._drift(min(time, now))
        return time

    def _drift(self, time: int) -> int:
        step = self._reach(time)
        within = time - self._thermometer.origin - step * STEP_NS
        extra = sum(rate * max(time - since, 0) for since, rate in self._detunings)
        return round(self._gained[step] + self._rates[step] * within + extra)

    def _reach(self, time: int) -> int:
        step = self._thermometer.step_of(time)
        if step >= len(self._rates):
            for kick in self._chance.standard_normal(step + 1 - len(self._rates)).tolist():
                warmth = self._thermometer.during(len(self._rates)) - TRIMMED_AT_C
                self._rates.append(self._wander + self._per_degree * warmth)
                self._gained.append(self._gained[-1] + self._rates[-1] * STEP_NS)
                self._wander += self._ageing + self._walk * kick
        return step
