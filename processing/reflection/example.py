"""A synthetic vibroseis line along a crooked road, whose answers are all known.

Its times are closed forms in three dimensions, and owe nothing to the code that processes them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import cos, radians, sin
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from processing.arrays import Flags, Floats, Integers
from processing.errors import InputError
from processing.formats import write_segy
from processing.formats.tables import write_table
from processing.gather import Gather
from processing.seeds import generator
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import Timeline
from processing.traces.sweeps import linear_sweep

BEDROCK, WEATHERING, DATUM = 6000.0, 1200.0, 350.0
DIFFRACTOR = (3900.0, 0.0, 1150.0)
FILES = ("shots.sgy", "flow.toml", "true_statics.csv")

_RATE, _SWEEP, _LISTENING = Fraction(250), (10.0, 70.0, 2.0), 1.4
_INTERVAL, _SHOT_EVERY, _REPEATS = 25.0, 4, 2
_FINE = 8
"""The sweep is sampled so many times finer than the records, to be laid at exact times."""


@dataclass(frozen=True)
class Plane:
    """A reflector through a ``point``, that dips in radians to the east and to the north."""

    point: tuple[float, float, float]
    east: float = 0.0
    north: float = 0.0
    extent: tuple[float, float] = (-np.inf, np.inf)

    def echo(self, source: Floats, receivers: Floats) -> tuple[Floats, Floats]:
        """The length of each path, and a weight that fades to nothing at the reflector's ends."""
        normal = np.array([-sin(self.east), -sin(self.north), cos(self.east) * cos(self.north)])
        above, heights = (self.point - source) @ normal, (self.point - receivers) @ normal
        image = source + 2 * above * normal
        x = image[0] + (receivers[:, 0] - image[0]) * above / (above + heights)
        inside = np.minimum(x - self.extent[0], self.extent[1] - x)
        return np.linalg.norm(receivers - image, axis=1), (inside / 100).clip(0, 1)


DIPPING = Plane((1500.0, 0.0, 1350.0), east=radians(30), extent=(900.0, 2100.0))
CROSS_DIPPING = Plane((0.0, 0.0, 2550.0), north=radians(15))
PLANES = (Plane((0.0, 0.0, 750.0)), DIPPING, CROSS_DIPPING, Plane((0.0, 0.0, 3250.0)))


@dataclass(frozen=True)
class CrookedLine:
    """Stations 25 m apart for ``length`` m. Two sweeps at every fourth are heard to ``farthest``.

    ``noise`` is its RMS in the band of a correlated shot, over the peak of a reflection that has
    come 6 km. A trace in twenty also has a burst of traffic, and a station in fifty only hums.
    """

    seed: int = 0
    length: float = 5000.0
    farthest: float = 2000.0
    noise: float = 0.5

    def __post_init__(self) -> None:
        if not 500 <= self.length <= 100_000:
            raise InputError(f"the line is {self.length / 1000:g} km long; give 0.5 to 100 km")

    @cached_property
    def stations(self) -> Floats:
        x = np.linspace(0, self.length, round(self.length) + 1)
        y = 220 * np.cos(2 * np.pi * x / 1700) + 70 * np.sin(2 * np.pi * x / 730)
        run = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
        at = np.arange(0, run[-1], _INTERVAL)
        elevation = DATUM + 30 + 22 * np.sin(at / 520) + 7 * np.sin(at / 130)
        return np.column_stack([np.interp(at, run, x), np.interp(at, run, y), -elevation]).round(2)

    @cached_property
    def thickness(self) -> Floats:
        """Of the weathered layer: swells of a few hundred metres, and a roughness of its own."""
        swell, rough = generator(self.seed, "weathering").normal(size=(2, len(self.stations)))
        swell = ndimage.gaussian_filter1d(swell, 8, mode="wrap")
        return (18 + 6 * (swell - swell.mean()) / swell.std() + 2.5 * rough).clip(1)

    @cached_property
    def hidden_delays(self) -> Floats:
        """Seconds by which steep rays are late, and first breaks are not: the residual statics."""
        delays = generator(self.seed, "residuals").normal(0, 0.003, len(self.stations))
        return delays - delays.mean()

    @cached_property
    def humming(self) -> Flags:
        return generator(self.seed, "hum").random(len(self.stations)) < 0.02

    @property
    def statics(self) -> Floats:
        """The times that take each station to the datum, through bedrock."""
        rock = -self.stations[:, 2] - self.thickness - DATUM
        return -(self.thickness / WEATHERING + rock / BEDROCK + self.hidden_delays)

    def records(self) -> Iterator[Gather]:
        """Each sweep's record, before correlation."""
        fine = linear_sweep(*_SWEEP, _FINE * _RATE).data[0]
        sweep = Pulses(signal.hilbert(fine)[None].astype(np.complex64), float(_FINE * _RATE), 0.0)
        timeline = Timeline(0.0, float(_RATE), round((_SWEEP[2] + _LISTENING) * _RATE) + 1)
        # Correlation divides white noise by the root of the sweep's energy, and so does stacking.
        level = self.noise * np.linalg.norm(fine[::_FINE]) * np.sqrt(_REPEATS) / 6000
        for shot in range(0, len(self.stations), _SHOT_EVERY):
            offsets = np.hypot(*(self.stations - self.stations[shot])[:, :2].T)
            heard = np.flatnonzero((offsets > 0) & (offsets <= self.farthest))
            clean = np.zeros((len(heard), timeline.count), np.float32)
            for trace, times, sizes in zip(clean, *self._arrivals(shot, heard), strict=True):
                add_pulses(trace, timeline, sweep, [0] * len(times), times, sizes)
            clean[self.humming[heard]] = 30 * level * np.sin(2 * np.pi * 60 * _times(timeline))
            for repeat in range(_REPEATS):
                noise = _noise(generator(self.seed, "noise", shot, repeat), len(heard), timeline)
                yield Gather(
                    clean + level * noise,
                    _RATE,
                    self.stations[shot],
                    self.stations[heard],
                    shot=str(shot // _SHOT_EVERY * _REPEATS + repeat + 1),
                    stations=(heard + 101).astype(str),
                )

    def write(self, folder: Path) -> None:
        """Write the ``FILES``: the records, a flow for them, and the true statics."""
        write_segy(folder / FILES[0], self.records())
        (folder / FILES[1]).write_bytes(Path(__file__).with_suffix(".toml").read_bytes())
        x, y, _ = self.stations.T
        write_table(folder / FILES[2], {"x_m": x, "y_m": y, "static_ms": 1000 * self.statics})

    def _arrivals(self, shot: int, heard: Integers) -> tuple[Floats, Floats]:
        """Times and amplitudes, ``(receivers, events)``. Rays cross the slow layer vertically."""
        bedrock = self.stations + np.outer(self.thickness, [0, 0, 1])
        source, receivers = bedrock[shot], bedrock[heard]
        layer = self.thickness[shot] + self.thickness[heard]
        late = layer / WEATHERING + self.hidden_delays[shot] + self.hidden_delays[heard]
        apart = np.linalg.norm(receivers - source, axis=1)
        head = apart / BEDROCK + layer * np.sqrt(WEATHERING**-2 - BEDROCK**-2)
        events = [
            (np.minimum(head, apart / WEATHERING), 6 / apart),
            (head * np.sqrt(3), 0.5 / apart),  # the S wave
        ]
        for plane in PLANES:
            path, weight = plane.echo(source, receivers)
            events.append((late + path / BEDROCK, weight / path))
        path = np.linalg.norm(DIFFRACTOR - source) + np.linalg.norm(DIFFRACTOR - receivers, axis=1)
        events.append((late + path / BEDROCK, 0.4 / path))
        times, sizes = np.transpose(events, (1, 2, 0))
        return times, sizes


def _times(timeline: Timeline) -> Floats:
    return np.arange(timeline.count) / timeline.rate


def _noise(random: np.random.Generator, traces: int, timeline: Timeline) -> Floats:
    """White noise of unit RMS, with bursts twenty times as loud."""
    noise = random.standard_normal((traces, timeline.count), np.float32)
    for row in np.flatnonzero(random.random(traces) < 0.05):
        since = _times(timeline) - random.uniform(0, timeline.end)
        noise[row] *= 1 + 20 * np.exp(-((since / 0.2) ** 2))
    return noise
