"""A charge in a drill hole in granite, as a distant station sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.synthetics.far_field import CRUSTAL_FREQUENCY, FarField
from processing.synthetics.sources import GRANITE, Charge, Spectrum
from processing.synthetics.timeline import Timeline

_TAKEOFF = np.radians(48)
"""That of Pn from granite: the steepest of the rays that go far."""


@dataclass(frozen=True)
class Explosion:
    """``charge`` kg fired ``depth`` metres down in granite.

    The cavity rings as a damped oscillator (Sharpe, 1942) whose period grows with the cube root of
    the charge. The surface adds a ghost, and the ground near the hole a few echoes, which ``seed``
    chooses. ``coupling`` is the amplitude relative to a tamped hole in sound rock, and ``pitch``
    the corner frequency relative to the same.
    """

    charge: float
    depth: float = 40.0
    coupling: float = 1.0
    pitch: float = 1.0
    seed: int = 0

    @property
    def corner(self) -> float:
        """The corner frequency of the P wave, in Hz."""
        return self._far.source.corner

    def spectrum(self, frequencies: Floats, shear: bool = False) -> Spectrum:
        """The Fourier transform of far-field ground velocity, scaled back to 1 m."""
        return self._far.spectrum(frequencies, shear, _TAKEOFF)

    def add_arrivals(
        self,
        trace: Floats,
        timeline: Timeline,
        times: Floats,
        amplitudes: ArrayLike,
        t_stars: Floats,
        shear: ArrayLike,
    ) -> None:
        """Add ground velocity, in m/s, for rays of complex ``amplitudes`` relative to 1 m."""
        t_stars = np.asarray(t_stars)
        self._far.add_arrivals(trace, timeline, times, amplitudes, t_stars, shear, _TAKEOFF)

    def peaks(self, t_stars: Floats, shear: ArrayLike) -> Floats:
        """The greatest ground velocity of rays whose amplitude is 1."""
        return self._far.peaks(np.asarray(t_stars), shear, _TAKEOFF)

    def band(self, t_star: float, shear: bool) -> tuple[float, float]:
        """The frequencies, to the half hertz, between which a pulse has half its greatest power."""
        return self._far.band(t_star, shear)

    @cached_property
    def _far(self) -> FarField:
        source = Charge.fired(self.charge, GRANITE, self.coupling, self.pitch)
        return FarField(source, GRANITE, self.depth, CRUSTAL_FREQUENCY, self.seed)
