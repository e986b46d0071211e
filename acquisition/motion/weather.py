"""Temperature and wind over the survey: a daily cycle on top of passing weather systems."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from acquisition.plan import schema
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.seeds import generator

_HOUR = 3600 * SECOND
_WARMEST_HOUR = 15
_SYSTEMS_C = 2.5
_STORMS = 0.3
_STEP = 600
"""Seconds between the times at which wind and storms are worked out."""
_SYSTEM_HOURS = (41, 67, 109, 173)


@dataclass(frozen=True)
class Weather:
    """Times are nanoseconds UTC."""

    forecast: schema.Weather
    seed: int
    _air: dict[int, tuple[float, float]] = field(default_factory=dict, repr=False)
    _stirring: dict[int, tuple[float, float]] = field(default_factory=dict, repr=False)

    def daylight(self, time: int) -> float:
        """1 in the middle of the afternoon, and -1 twelve hours later."""
        local_hour = time / _HOUR + self.forecast.utc_offset_h
        return math.cos(2 * math.pi * (local_hour - _WARMEST_HOUR) / 24)

    def temperature(self, time: int, exposure: float = 1.0) -> float:
        """Degrees Celsius in a case that feels ``exposure`` times the air's daily swing."""
        if time not in self._air:  # every unit asks about the same few times
            mean = self.forecast.temperature_c + _SYSTEMS_C * self._systems(time, 0)
            self._air[time] = mean, self.forecast.daily_range_c / 2 * self.daylight(time)
        mean, swing = self._air[time]
        return mean + exposure * swing

    def wind(self, time: int) -> float:
        """Metres a second. The wind drops at night, which is why shots are fired then."""
        varying = 0.3 * self.daylight(time) + 0.3 * self._systems(time, 1)
        return self.forecast.wind_m_s * math.exp(varying)

    def winds(self, seconds: Floats) -> Floats:
        """The wind at some rising seconds since 1970."""
        return self._between(seconds, 0)

    def microseisms(self, seconds: Floats) -> Floats:
        """Their amplitude at such times, relative to the usual. It follows storms at sea."""
        return self._between(seconds, 1)

    def _between(self, seconds: Floats, column: int) -> Floats:
        steps = range(int(seconds[0] // _STEP), int(seconds[-1] // _STEP) + 2)
        for step in (step for step in steps if step not in self._stirring):
            time = step * _STEP * SECOND
            self._stirring[step] = self.wind(time), math.exp(_STORMS * self._systems(time, 2))
        return np.interp(seconds / _STEP, steps, [self._stirring[step][column] for step in steps])

    def _systems(self, time: int, which: int) -> float:
        """A slow, random wave whose RMS is 1."""
        waves = zip(_SYSTEM_HOURS, self._phases[which], strict=True)
        total = sum(math.cos(math.tau * time / (hours * _HOUR) + phase) for hours, phase in waves)
        return total * math.sqrt(2 / len(_SYSTEM_HOURS))

    @cached_property
    def _phases(self) -> list[list[float]]:
        random = generator(self.seed, "weather")
        return random.uniform(0, math.tau, (3, len(_SYSTEM_HOURS))).tolist()
