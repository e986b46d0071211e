"""The sound of a source, which shakes the ground as it passes over a station."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.synthetics.sources import Impact
from processing.synthetics.timeline import Timeline
from processing.synthetics.wavelets import Berlage

# All assumed. A sledge's are set so that its air wave rivals the first break at 50 m.
_PASCALS_A_NEWTON = 1e-3
_CLANG = 2.5
"""The pitch of a struck plate, over the corner frequency of the blow."""
_BLAST_OF_1_KG = 1e5
_ABSORPTION = 5e-6
"""Nepers a metre and a hertz, lost to soft ground and to the air."""
_PERIODS = 6


def speed_of_sound(celsius: float) -> float:
    """Metres a second in dry air."""
    return 331.3 * float(np.sqrt(1 + celsius / 273.15))


@dataclass(frozen=True)
class AirWave:
    """A pulse of some ``pressure`` at 1 m, in Pa, ``frequency`` in Hz and ``speed`` in m/s."""

    pressure: float
    frequency: float
    speed: float

    @classmethod
    def of_blow(cls, blow: Impact, speed: float) -> "AirWave":
        return cls(_PASCALS_A_NEWTON * blow.peak, _CLANG * blow.corner, speed)

    @classmethod
    def of_charge(cls, kilograms: float, depth: float, corner: float, speed: float) -> "AirWave":
        """Each metre of cover, for a kilogram, lets a tenth of the blast through."""
        size = kilograms ** (1 / 3)
        return cls(_BLAST_OF_1_KG * size * 10 ** (-depth / size), corner, speed)

    def add(self, trace: Floats, timeline: Timeline, distance: float, impedance: float) -> None:
        """Add upward velocity in m/s, on ground whose density times S velocity is ``impedance``."""
        arrival = distance / self.speed
        span = timeline.between(arrival, arrival + _PERIODS / self.frequency)
        if span.start < span.stop and self.frequency < timeline.rate / 2:
            pressure = self.pressure * np.exp(-_ABSORPTION * self.frequency * distance)
            times = timeline.start + np.arange(span.start, span.stop) / timeline.rate
            pulse = Berlage(self.frequency)(times - arrival)
            trace[span] -= 2 * pressure / (max(distance, 1.0) * impedance) * pulse
