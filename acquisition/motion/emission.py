"""What a shot does whichever way its waves are computed: its sweep, and its sound."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft, signal

from acquisition.motion.shooting import Firing, rock_at
from acquisition.plan.loading import Plan
from acquisition.survey import Station
from processing.arrays import Floats
from processing.synthetics.air_wave import AirWave, speed_of_sound
from processing.synthetics.sources import Impact, Source, Vibrator
from processing.synthetics.timeline import Timeline


def add_response(
    motion: Floats,
    timeline: Timeline,
    source: Source,
    span: tuple[float, float],
    add_transient: Callable[[Floats, Timeline], None],
) -> None:
    """Add the response to a source, from that to its transient, which lies in ``span`` seconds."""
    if not isinstance(source, Vibrator):
        if timeline.start < span[1]:
            add_transient(motion, timeline)
        return
    sweep = _sweep_filter(source, timeline.rate)
    back = len(sweep) - 1
    before = Timeline(timeline.start - back / timeline.rate, timeline.rate, back + timeline.count)
    moving = before.between(*span)
    if (count := moving.stop - moving.start) > 0:
        response = np.zeros((len(motion), count), np.float32)
        own = Timeline(before.start + moving.start / timeline.rate, timeline.rate, count)
        add_transient(response, own)
        swept = signal.fftconvolve(response, sweep[np.newaxis], axes=1)
        first = moving.start - back
        swept = swept[:, max(-first, 0) : timeline.count - first]
        motion[:, max(first, 0) :][:, : swept.shape[1]] += swept


@dataclass(frozen=True, eq=False)
class Air:
    """The sound of a plan's shots, which shakes the ground at its stations."""

    plan: Plan
    _impedances: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def speed(self) -> float:
        return speed_of_sound(self.plan.weather.temperature_c)

    def add(
        self, motion: Floats, firing: Firing, station: Station, components: str, timeline: Timeline
    ) -> None:
        """Add the air wave of a shot's transient to the vertical component."""
        shot, source = firing.shot, firing.source.transient
        slant = math.hypot(station.x - shot.x, station.y - shot.y, shot.depth)
        if "Z" not in components or timeline.end <= slant / self.speed:
            return
        if isinstance(source, Impact):
            air = AirWave.of_blow(source, self.speed)
        else:
            air = AirWave.of_charge(shot.charge, shot.depth, source.corner, self.speed)
        air.add(motion[components.index("Z")], timeline, slant, self._impedance(station))

    def _impedance(self, station: Station) -> float:
        if station.name not in self._impedances:
            ground = rock_at(self.plan.earth, replace(station, elevation=math.inf).position)
            self._impedances[station.name] = ground.density * ground.vs
        return self._impedances[station.name]


def direction(component: str, azimuth: float) -> tuple[float, float, float]:
    """A component's share of motion that is up, away from the shot, and to the right of that."""
    if component == "Z":
        return 1.0, 0.0, 0.0
    turn = {"N": 0.0, "E": np.pi / 2}[component] - azimuth
    return 0.0, np.cos(turn), np.sin(turn)


@lru_cache(maxsize=4)
def _sweep_filter(vibrator: Vibrator, rate: float) -> Floats:
    """What turns a vibrator's transient into its sweep."""
    count = math.ceil(vibrator.length * rate) + 1
    length = fft.next_fast_len(count + 16, real=True)
    # Well past the sweep's end there is only rounding, which must not be raised.
    s = 2j * np.pi * np.minimum(fft.rfftfreq(length, 1 / rate), 2 * vibrator.high)
    sweep = fft.rfft(vibrator.history(1 / rate, count), length) / rate
    return fft.irfft(sweep / vibrator.transient.transform(s), length)[:count]
