"""What drives the solver for one synthetic shot."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import make_interp_spline

from processing.arrays import Floats
from processing.errors import InputError, require
from processing.rays.coefficients import Medium
from processing.synthetics.band_limit import SAMPLES_A_PERIOD, band_limited
from processing.synthetics.sources import SLEDGE_KG, Charge, Impact, Transient

_RICKER_BAND = 2.5
"""A Ricker wavelet has 3% of its peak spectrum left at so many times its peak frequency."""
_RICKER_LEAD = 1.5
"""Periods from where it begins to its centre."""
_MOMENT, _FORCE = 1e9, 1e3
"""The greatest N m and N of the sources that radiate one."""
_USUAL_KG, _USUAL_JOULES = 100.0, 200.0


@dataclass(frozen=True, eq=False)
class Drive:
    """A ``wavelet``, sampled every ``dt`` from ``delay`` seconds before the shot.

    The traces are the solver's velocity, or else its pressure, times ``gain``.
    """

    wavelet: Floats
    dt: float
    delay: float
    kind: str
    description: str
    heard_as_pressure: bool = False
    gain: float = 1.0

    @staticmethod
    def band_for(source: str, size: float | None) -> float | None:
        """The hertz up to which a source of this size must be solved, if that is settled."""
        return _RICKER_BAND * size if size and source in ("explosion", "force") else None

    def reciprocal(self, medium: Medium, hydrophone: bool) -> "Drive":
        """What an instrument must do to send its record to sources that are in ``medium``.

        Forces and hydrophones swap as they are. A moment M in water lifts a geophone with the
        velocity p / K, where a downward force dM/dt at the geophone makes the pressure p at the
        explosion, and K is the water's bulk modulus.
        """
        if self.kind == "force":
            require(not hydrophone, "a hydrophone's receiver gather needs explosions in water")
            return self
        if hydrophone:
            return replace(self, heard_as_pressure=True)
        times = self.dt * np.arange(len(self.wavelet))
        rate = make_interp_spline(times, self.wavelet, k=5)(times, 1)
        modulus = medium.density * medium.vp**2
        return replace(self, wavelet=rate, kind="force", heard_as_pressure=True, gain=1 / modulus)


def drive(source: str, size: float | None, rock: Medium, frequency: float, seconds: float) -> Drive:
    """A named source in some rock, for ``seconds`` of waves up to ``frequency`` Hz."""
    dt = 1 / (SAMPLES_A_PERIOD * frequency)
    if source in ("explosion", "force"):
        peak = size or frequency / _RICKER_BAND
        require(peak < frequency, f"a {peak:g} Hz wavelet needs waves to a higher frequency")
        delay = _RICKER_LEAD / peak
        phase = np.pi * peak * (np.arange(0, 2 * delay + dt, dt) - delay)
        # Far away the ground's velocity is a force's first derivative, and a moment's second.
        factor = -_MOMENT if source == "explosion" else _FORCE * np.sqrt(2 * np.exp(1)) * phase
        description = f"{source} with a {peak:g} Hz Ricker wavelet"
        return Drive(factor * np.exp(-(phase**2)), dt, delay, source, description)
    if source == "charge":
        size = size or _USUAL_KG
        real: Transient = Charge.fired(size, rock)
        description = f"charge of {size:g} kg"
    elif source == "hammer":
        size = size or _USUAL_JOULES
        require(rock.vs > 0, "a shot in water is an explosion")
        real, description = Impact.struck(size, SLEDGE_KG, rock), f"hammer of {size:g} J"
    else:
        raise InputError(f"no source {source!r}; choose explosion, force, charge or hammer")
    wavelet, delay = band_limited(real, frequency, seconds)
    return Drive(wavelet, dt, delay, real.kind, description)
