"""A record in the making, with the shot's waves and everything else kept apart."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.compiling import njit
from processing.proving.draws import Random, band_noise, between
from processing.proving.pulses import RATE, Pulses
from processing.proving.sites import Phase, Site


@dataclass
class Record:
    """What troubles work on.

    Attributes
    ----------
    times : seconds from the shot to each sample.
    signal, noise : (traces, samples) the waves that came through the ground, and all else.
    level : (traces, 1) the amplitude of the usual background.
    """

    site: Site
    times: Floats
    signal: Floats
    noise: Floats
    level: Floats

    @property
    def dt(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def frequency(self) -> float:
        """Of the first arrival, in cycles a sample."""
        return self.dt / self.site.period

    def hiss(self, random: Random, low: float, high: float, rows: int = 0) -> Floats:
        """Noise of unit variance between two multiples of the arrival's frequency."""
        shape = rows or len(self.signal), len(self.times)
        corners = min(low * self.frequency, 0.3), min(high * self.frequency, 0.45)
        return band_noise(random, shape, *corners, order=between(random, 1.5, 5))

    def add(self, target: Floats, pulses: Pulses, phase: Phase) -> None:
        """Lay each trace's pulse on the time of a phase."""
        steps = RATE * pulses.period * self.frequency / phase.stretch
        starts = pulses.arrivals - steps * (phase.times - self.times[0]) / self.dt
        _add(target, pulses.samples, starts, steps, phase.sizes)


@njit(cache=True, nogil=True)
def _add(target: Floats, pulses: Floats, starts: Floats, steps: Floats, sizes: Floats) -> None:
    for row, pulse in enumerate(pulses):
        first = max(int(np.ceil(-starts[row] / steps[row])), 0)
        last = min(int((len(pulse) - 2 - starts[row]) / steps[row]), target.shape[1])
        for sample in range(first, last):
            place = starts[row] + sample * steps[row]
            whole = int(place)
            value = pulse[whole] + (place - whole) * (pulse[whole + 1] - pulse[whole])
            target[row, sample] += sizes[row] * value
