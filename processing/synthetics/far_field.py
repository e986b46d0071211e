"""What a brief source sends along rays, and what attenuation leaves of it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from processing.arrays import Floats, Integers
from processing.rays.coefficients import AIR, Medium, scatter
from processing.seeds import generator
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.sources import Charge, Spectrum, Transient
from processing.synthetics.timeline import Timeline
from processing.traces.phase import log_minimum_phase

CRUSTAL_FREQUENCY = 10.0
"""Hertz: that of the first arrivals in a survey of the crust."""

P, S, HEAD = range(3)
"""The kinds of pulse. A head wave is the integral of the P wave that feeds it."""

# Times are in periods of the survey's frequency, and frequencies in multiples of it.
_RATE = 100
_FREQUENCIES = np.fft.rfftfreq(4096, 1 / _RATE)
_LEAD, _LENGTH = 250, 1500
_T_STARS = np.geomspace(0.02, 5, 26)
_BANDS = np.arange(0.05, 10, 0.05)
_ECHO_DELAYS, _ECHO_DECAY = (0.5, 4.5), 2.5

_ONSET = 0.01
"""A pulse has begun once it reaches this share of its peak."""
_GRAZING = 0.985
"""The sine of the flattest angle at which a ray is taken to leave."""
_ANGLES = np.linspace(0, np.arcsin(_GRAZING), 41)

# Assumed, and set so that crustal records look as they do in shield surveys.
_ECHO_STRENGTH = 0.35
_SHEAR_SHARE, _SHEAR_CORNER = 3.5, 0.45
"""An explosion makes no S wave of its own, but cracking rock and the surface do."""


@dataclass(frozen=True)
class FarField:
    """A ``source`` that lies ``depth`` metres down in some ``rock``.

    The surface adds a ghost to each ray, and the ground nearby a few echoes, chosen by ``seed``.
    ``frequency`` is that of the survey's first arrivals, in Hz: it sets how finely and for how long
    pulses are drawn, and head waves' amplitudes must be those at it.
    """

    source: Transient
    rock: Medium
    depth: float = 0.0
    frequency: float = CRUSTAL_FREQUENCY
    seed: int = 0

    def spectrum(
        self, frequencies: Floats, shear: bool = False, takeoff: float = np.nan
    ) -> Spectrum:
        """The Fourier transform of ground velocity in uniform rock, scaled back to 1 m."""
        s, (delay, strength) = 2j * np.pi * frequencies, self.ghosts(takeoff, shear)
        ghosted = 1 + strength * np.exp(-s * delay)
        return self._direct(s, shear) * ghosted * self.echoes(frequencies)

    def ghosts(self, takeoff: ArrayLike, pulses: ArrayLike) -> tuple[Floats, Floats]:
        """The seconds by which pP follows each ray, and its strength relative to the ray's.

        ``takeoff`` is in radians from straight down. A steep ray's ghost all but cancels its long
        waves. At wide angles in rock the surface sends back S instead, and the ghost is faint.
        Rays that leave upward or as S have none, and a force's ``pattern`` holds its own.
        """
        ghosted = np.less_equal(takeoff, np.pi / 2) & np.not_equal(pulses, S)
        ghosted &= self.source.kind == "explosion"
        sine = np.minimum(np.sin(np.where(ghosted, takeoff, 0)), _GRAZING)
        delays = 2 * self.depth * np.sqrt(1 - sine**2) / self.rock.vp
        return delays, ghosted * np.interp(np.arcsin(sine), _ANGLES, self._reflection)

    def echoes(self, frequencies: Floats) -> Spectrum:
        """The filter by which the ground about the source lengthens whatever leaves it."""
        delays, strengths = self._echoes
        return 1 + np.exp(np.outer(-2j * np.pi * frequencies / self.frequency, delays)) @ strengths

    def pattern(self, slowness: Floats, shear: ArrayLike) -> Floats:
        """The strength of rays that leave with some horizontal ``slowness``, in s/m.

        By reciprocity, that of a force is how far the same ray would move the surface up and down.
        """
        if self.source.kind == "explosion":
            return np.ones(len(slowness))
        vp, vs, _ = self.rock
        p = np.minimum(np.abs(slowness), _GRAZING / np.where(shear, vs, vp))
        down_p, down_s = (np.sqrt(v**-2 - p**2 + 0j) for v in (vp, vs))
        bend = vs**-2 - 2 * p**2
        lift = np.where(shear, 2 * vs * p * down_s, vp * bend) * 2 * down_p / vs**2
        return np.abs(lift / (bend**2 + 4 * p**2 * down_p * down_s))

    def add_arrivals(
        self,
        trace: Floats,
        timeline: Timeline,
        times: Floats,
        amplitudes: ArrayLike,
        t_stars: Floats,
        pulses: ArrayLike,
        takeoff: ArrayLike = np.nan,
    ) -> None:
        """Add ground velocity, in m/s, for rays of complex ``amplitudes`` relative to 1 m.

        ``pulses`` gives the kind of each: ``P``, ``S`` or ``HEAD``. See ``ghosts`` for ``takeoff``.
        """
        rows, weights = _neighbours(t_stars * self.frequency, pulses)
        # A head wave's amplitude holds the quarter turn of an integral, and so does its pulse.
        sizes = weights * np.asarray(amplitudes) * np.where(np.equal(pulses, HEAD), 1j, 1)
        delays, strengths = self.ghosts(takeoff, pulses)
        sizes, starts = np.array([sizes, sizes * strengths]), np.array([[times], [times + delays]])
        rows, starts = (np.broadcast_to(each, sizes.shape)[sizes != 0] for each in (rows, starts))
        first = times.min(initial=np.inf)
        add_pulses(trace, timeline, self._pulses, rows, starts, sizes[sizes != 0], first)

    def peaks(self, t_stars: Floats, pulses: ArrayLike, takeoff: ArrayLike = np.nan) -> Floats:
        """The greatest ground velocity of rays whose amplitude is 1.

        A ghost is taken to change a pulse's peak as it does the root of its energy.
        """
        rows, weights = _neighbours(t_stars * self.frequency, pulses)
        delays, strengths = self.ghosts(takeoff, pulses)
        lags = np.minimum(delays * self.frequency * _RATE, _LENGTH - 2)
        share, whole = np.modf(lags)
        before, after = (self._correlations[rows, whole.astype(int) + step] for step in (0, 1))
        energy = 1 + strengths**2 + 2 * strengths * (before + share * (after - before))
        return np.sum(weights * self._peaks[rows] * np.sqrt(np.maximum(energy, 0)), axis=0)

    def band(self, t_star: float, shear: bool) -> tuple[float, float]:
        """The frequencies, in Hz, between which a pulse has half its greatest power."""
        frequencies = self.frequency * _BANDS
        size = self._sizes[int(shear)] * np.exp(-np.pi * frequencies * t_star)
        strong = frequencies[size >= size.max() / np.sqrt(2)]
        return float(strong[0]), float(strong[-1] + frequencies[0])

    def _direct(self, s: Spectrum, shear: bool) -> Spectrum:
        source, (vp, vs, density) = self.source, self.rock
        if not isinstance(source, Charge):
            return s * source.transform(s) / (4 * np.pi * density * (vs if shear else vp) ** 2)
        if shear:
            source = Charge(_SHEAR_SHARE * source.moment, _SHEAR_CORNER * source.corner)
        return s * source.transform(s) / (4 * np.pi * density * vp**3)

    @cached_property
    def _reflection(self) -> Floats:
        """The free surface's coefficient from P to P, at each of ``_ANGLES``."""
        slownesses = np.sin(_ANGLES) / self.rock.vp
        return np.real([scatter(p, self.rock, AIR, False)[0] for p in slownesses])

    @cached_property
    def _echoes(self) -> tuple[Floats, Floats]:
        random = generator(self.seed, "echoes")
        delays = random.uniform(*_ECHO_DELAYS, 8)
        return delays, _ECHO_STRENGTH * random.standard_normal(8) * np.exp(-delays / _ECHO_DECAY)

    @cached_property
    def _sizes(self) -> Floats:
        s = 2j * np.pi * self.frequency * _BANDS
        return np.abs([self._direct(s, shear) for shear in (False, True)])

    @cached_property
    def _pulses(self) -> Pulses:
        """Each kind of pulse for every t*, moved so that it begins at time zero.

        Attenuation delays low frequencies more than high ones, so a travel time must say which it
        means. Here it is the onset's, because the velocities in crustal models come from onsets.
        """
        frequencies, rate = self.frequency * _FREQUENCIES, self.frequency * _RATE
        # The bilinear transform keeps a source causal, however much quicker than the rate it is.
        s = 2j * rate * np.tan(np.pi * np.clip(_FREQUENCIES / _RATE, 1e-9, 0.5 - 1e-9))
        p_wave = self._direct(s, False)
        kinds = p_wave, self._direct(s, True), p_wave * 2 * np.pi * self.frequency / s
        near = self.echoes(frequencies) * _attenuation()
        pulses = Pulses.from_spectra(np.concatenate([kind * near for kind in kinds]), rate)
        size, around = np.abs(pulses.samples.real), np.arange(-_LEAD, _LENGTH)
        onsets = np.argmax(size > _ONSET * size.max(axis=1, keepdims=True), axis=1)
        kept = (onsets[:, np.newaxis] - 1 + around) % size.shape[1]
        fade = np.interp(around, [-_LEAD, 0, _LENGTH / 2, _LENGTH], [0, 1, 1, 0])
        moved = np.take_along_axis(pulses.samples, kept, axis=1) * fade.astype(np.float32)
        return replace(pulses, samples=moved, lead=_LEAD / rate)

    @cached_property
    def _peaks(self) -> Floats:
        return np.abs(self._pulses.samples).max(axis=1)

    @cached_property
    def _correlations(self) -> Floats:
        """Each pulse's with itself, at lags of whole samples."""
        power = np.abs(fft.rfft(self._pulses.samples.real, 2 * len(_FREQUENCIES) - 2)) ** 2
        correlations = fft.irfft(power)[:, :_LENGTH]
        return correlations / correlations[:, :1]


def _neighbours(t_stars: Floats, pulses: ArrayLike) -> tuple[Integers, Floats]:
    """The two pulses on either side of each t*, and their weights: both ``(2, arrivals)``.

    Past the last t* a pulse keeps its shape, and its peak falls as that of a dipole's would.
    """
    at = np.interp(t_stars, _T_STARS, np.arange(len(_T_STARS)))
    below = np.minimum(at.astype(int), len(_T_STARS) - 2)
    rows = below + len(_T_STARS) * np.asarray(pulses, int)
    left = np.maximum(t_stars / _T_STARS[-1], 1) ** -2
    return np.array([rows, rows + 1]), left * np.array([below + 1 - at, at - below])


@cache
def _attenuation() -> Spectrum:
    """Causal filters with the gain ``exp(-pi f t*)``: the minimum phase comes from the cepstrum."""
    return np.exp(np.outer(_T_STARS, log_minimum_phase(-np.pi * _FREQUENCIES)))
