"""What a charge in a drill hole radiates, and what attenuation leaves of it."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Floats, Integers
from processing.seeds import generator
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import Timeline

_RATE = 1000.0
_FREQUENCIES = np.fft.rfftfreq(4096, 1 / _RATE)
_LEAD, _LENGTH = 250, 1500
_T_STARS = np.geomspace(0.002, 0.5, 26)
_ONSET = 0.01
"""A pulse has begun once it reaches this share of its peak."""

# Assumed, and set so that shots carry as far as they do in shield surveys.
_MOMENT_PER_KG = 7e8
_CORNER_OF_200_KG = 20.0
_DAMPING = 0.55
_GHOST = -0.6
_SHEAR_SHARE = 5.0
_SHEAR_CORNER = 0.45
_ROCK_DENSITY, _ROCK_VELOCITY = 2700.0, 6000.0
_NEAR_SURFACE_VELOCITY = 4000.0


@dataclass(frozen=True)
class Explosion:
    """``charge`` kg fired ``depth`` metres down.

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
        return self.pitch * _CORNER_OF_200_KG * (self.charge / 200) ** (-1 / 3)

    def spectrum(self, frequencies: Floats, shear: bool = False) -> NDArray[np.complex128]:
        """The Fourier transform of far-field ground velocity, scaled back to 1 m."""
        s = 2j * np.pi * frequencies
        corner = 2 * np.pi * self.corner * (_SHEAR_CORNER if shear else 1)
        moment = self.coupling * _MOMENT_PER_KG * self.charge * (_SHEAR_SHARE if shear else 1)
        plateau = moment / (4 * np.pi * _ROCK_DENSITY * _ROCK_VELOCITY**3)
        cavity = corner**2 / (s**2 + 2 * _DAMPING * corner * s + corner**2)
        detonation = 1 / (1 + s / (4 * corner))
        ghost = 1 + _GHOST * np.exp(-2 * s * self.depth / _NEAR_SURFACE_VELOCITY)
        random = generator(self.seed, "echoes")
        delays = random.uniform(0.05, 0.45, 8)
        strengths = 0.35 * random.standard_normal(8) * np.exp(-delays / 0.25)
        echoes = 1 + np.sum(strengths * np.exp(-np.outer(s, delays)), axis=1)
        return plateau * s * cavity * detonation * ghost * echoes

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
        rows, weights = _neighbours(t_stars, shear)
        both = (weights * np.asarray(amplitudes)).ravel()
        first = times.min(initial=np.inf)
        add_pulses(trace, timeline, self._pulses, rows.ravel(), np.tile(times, 2), both, first)

    def peaks(self, t_stars: Floats, shear: ArrayLike) -> Floats:
        """The greatest ground velocity of rays whose amplitude is 1."""
        rows, weights = _neighbours(t_stars, shear)
        return np.sum(weights * self._peaks[rows], axis=0)

    def band(self, t_star: float, shear: bool) -> tuple[float, float]:
        """The frequencies, to the half hertz, between which a pulse has half its greatest power."""
        frequencies = np.arange(0.5, 100, 0.5)
        corner = self.corner * (_SHEAR_CORNER if shear else 1)
        source = frequencies / np.hypot(
            corner**2 - frequencies**2, 2 * _DAMPING * corner * frequencies
        )
        size = source * np.exp(-np.pi * frequencies * t_star)
        strong = frequencies[size >= size.max() / np.sqrt(2)]
        return float(strong[0]), float(strong[-1]) + 0.5

    @cached_property
    def _pulses(self) -> Pulses:
        """P pulses for every t*, then S pulses, each moved so that it begins at time zero.

        Attenuation delays low frequencies more than high ones, so a travel time must say which it
        means. Here it is the onset's, because the velocities in crustal models come from onsets.
        """
        spectra = [self.spectrum(_FREQUENCIES, shear) * _attenuation() for shear in (False, True)]
        samples = Pulses.from_spectra(np.concatenate(spectra), _RATE).samples
        size = np.abs(samples.real)
        onsets = np.argmax(size > _ONSET * size.max(axis=1, keepdims=True), axis=1)
        kept = (onsets[:, np.newaxis] - 1 + np.arange(-_LEAD, _LENGTH)) % samples.shape[1]
        fade = np.interp(
            np.arange(-_LEAD, _LENGTH), [-_LEAD, 0, _LENGTH / 2, _LENGTH], [0, 1, 1, 0]
        )
        moved = np.take_along_axis(samples, kept, axis=1) * fade.astype(np.float32)
        return Pulses(moved, _RATE, _LEAD / _RATE)

    @cached_property
    def _peaks(self) -> Floats:
        return np.abs(self._pulses.samples).max(axis=1)


def _neighbours(t_stars: Floats, shear: ArrayLike) -> tuple[Integers, Floats]:
    """The two pulses on either side of each t*, and their weights: both ``(2, arrivals)``."""
    at = np.interp(t_stars, _T_STARS, np.arange(len(_T_STARS)))
    below = np.minimum(at.astype(int), len(_T_STARS) - 2)
    rows = below + len(_T_STARS) * np.asarray(shear, int)
    return np.array([rows, rows + 1]), np.array([below + 1 - at, at - below])


@cache
def _attenuation() -> NDArray[np.complex128]:
    """Causal filters with the gain ``exp(-pi f t*)``: the minimum phase comes from the cepstrum."""
    cepstrum = np.fft.irfft(-np.pi * _FREQUENCIES)
    half = len(cepstrum) // 2
    cepstrum[1:half] *= 2
    cepstrum[half + 1 :] = 0
    return np.exp(np.outer(_T_STARS, np.fft.rfft(cepstrum)))
