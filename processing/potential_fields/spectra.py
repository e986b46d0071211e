"""A map's power spectrum: in two dimensions, by wavenumber, and by strike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from processing.arrays import Floats, Integers
from processing.earth.maps import Map
from processing.errors import InputError
from processing.potential_fields.filling import fill_blanks
from processing.potential_fields.preparing import Waves, detrend, require_transformable, taper

_TAPER = 0.25
_FIRST_RING = 2
"""Counted from 0. The trend and the taper have bent those before it."""
_LEAST_RINGS = 4
_SECTOR = 5.0


@dataclass(frozen=True)
class SourceDepth:
    """A straight stretch of the log spectrum, between two wavenumbers (rad/m).

    There the signal's power is ``exp(intercept - 2 k depth)``, with the depth in metres below the
    level of the map (Spector and Grant 1970). ``error`` is the standard error of the line alone.
    """

    lowest: float
    highest: float
    depth: float
    error: float
    intercept: float

    def describe(self) -> str:
        """In a sentence, with no more figures than the error bears out."""
        digits = -math.floor(math.log10(max(self.error, 0.01 * abs(self.depth), 1e-9)))
        depth, error = round(self.depth, digits), max(round(self.error, digits), 10.0**-digits)
        shortest, longest = (float(f"{2 * np.pi / k:.2g}") for k in (self.highest, self.lowest))
        return (
            f"Sources {depth:,.10g} +/- {error:,.10g} m deep "
            f"rule wavelengths of {shortest:,.10g} to {longest:,.10g} m."
        )


@dataclass(frozen=True, eq=False)
class Spectrum:
    """``power`` at each of ``waves``, laid out as by ``fft2``; white noise gives its variance."""

    waves: Waves
    power: Floats
    step: float
    nyquist: float

    @classmethod
    def of(cls, grid: Map) -> "Spectrum":
        """The spectrum of a map that has been detrended, filled and tapered."""
        require_transformable(grid)
        level = detrend(grid)
        if not np.nanstd(level.values) > 1e-12 * np.nanmax(np.abs(grid.values)):
            raise InputError("the map is a plane, and so has no spectrum; check the column")
        tapered = taper(grid.with_values(fill_blanks(level.values)), share=_TAPER).values
        weight = np.sum(taper(grid.with_values(~grid.blank), share=_TAPER).values ** 2)
        shortest_side = np.multiply(grid.values.shape[::-1], grid.spacing).min()
        return cls(
            Waves.of(grid, tapered.shape, half=False),
            np.abs(fft.fft2(tapered)) ** 2 / max(weight, 1),
            2 * np.pi / shortest_side,
            np.pi / max(grid.spacing),
        )

    @cached_property
    def _ring(self) -> Integers:
        return np.rint(self.waves.size / self.step).astype(int)

    @cached_property
    def _ring_power(self) -> Floats:
        return _means(self._ring, self.power)

    @cached_property
    def wavenumber(self) -> Floats:
        """The mean wavenumber of each ring, in radians a metre, as far as the Nyquist."""
        rings = max(int(self.nyquist / self.step + 1e-6), 1)
        return _means(self._ring, self.waves.size)[1 : rings + 1]

    @property
    def radial(self) -> Floats:
        """The mean power in each ring."""
        return self._ring_power[1 : len(self.wavenumber) + 1]

    @property
    def noise(self) -> float:
        """The power of white noise, read from the outermost quarter of the rings."""
        return float(np.median(self.radial[3 * len(self.radial) // 4 :]))

    def clear_rings(self, noise: float) -> int:
        """How many rings, from the centre, pass before the signal first sinks to the noise."""
        clear = np.append(self.radial > 2 * noise, False)
        clear[: np.argmax(self.radial)] = True
        return int(np.argmin(clear))

    def angular(self, *, band: tuple[float, float] | None = None) -> tuple[Floats, Floats]:
        """Strikes in degrees, and their power as a multiple of the mean at the same wavenumber.

        ``band`` is a pair of wavenumbers; by default, the lowest third of those that clear the
        noise. Beyond those, survey lines and gridding count for as much as the rocks.
        """
        last = max(self.clear_rings(self.noise) // 3, min(4 * _LEAST_RINGS, len(self.wavenumber)))
        low, high = band or (_FIRST_RING * self.step, self.wavenumber[last - 1])
        used = (self.waves.size >= low) & (self.waves.size <= high) & (self._ring > 0)
        if not used.any():
            raise InputError(f"the band misses the spectrum, {self._reach()}")
        sectors = round(180 / _SECTOR)
        sector = np.rint(self.waves.strike[used] / _SECTOR).astype(int) % sectors
        whitened = self.power[used] / self._ring_power[self._ring[used]]
        return _SECTOR * np.arange(sectors), _means(sector, whitened, sectors)

    def depth(self, lowest: float, highest: float) -> SourceDepth:
        """The depth of the sources that rule the spectrum between two wavenumbers."""
        signal = self.radial - self.noise
        used = (self.wavenumber >= lowest) & (self.wavenumber <= highest) & (signal > 0)
        if used.sum() < _LEAST_RINGS:
            raise InputError(
                f"a depth needs {_LEAST_RINGS} rings above the noise, and this band has "
                f"{used.sum()}; widen it within the spectrum, {self._reach()}"
            )
        k = self.wavenumber[used]
        (slope, intercept), covariance = np.polyfit(k, np.log(signal[used]), 1, cov=True)
        return SourceDepth(k[0], k[-1], -slope / 2, np.sqrt(covariance[0, 0]) / 2, intercept)

    def depths(self, *, count: int = 2) -> list[SourceDepth]:
        """The best ``count`` straight stretches, longest waves first; fewer if rings are few."""
        if not 1 <= count <= 6:
            raise InputError(f"ask for 1 to 6 depths, not {count}")
        rings = slice(_FIRST_RING, self.clear_rings(self.noise))
        k, signal = self.wavenumber[rings], self.radial[rings] - self.noise
        k, signal = k[signal > 0], signal[signal > 0]
        count = min(count, len(k) // _LEAST_RINGS)
        breaks = _breaks(k / self.step, np.log(signal), count) if count else []
        return [self.depth(k[first], k[end - 1]) for first, end in pairwise(breaks)]

    def summary(self, sources: Sequence[SourceDepth]) -> dict[str, Any]:
        """What ``fields spectrum --json`` prints."""
        strike, share = self.angular()
        return {
            "sources": [
                {
                    "depth_m": source.depth,
                    "error_m": source.error,
                    "shortest_m": 2 * np.pi / source.highest,
                    "longest_m": 2 * np.pi / source.lowest,
                }
                for source in sources
            ],
            "noise_rms": np.sqrt(self.noise),
            "strike_deg": strike[np.nanargmax(share)],
            "strike_relative_power": np.nanmax(share),
        }

    def _reach(self) -> str:
        longest, shortest = 2 * np.pi / self.wavenumber[[0, -1]]
        return f"whose wavelengths are {shortest:.4g} to {longest:.4g} m"


def _means(group: Integers, values: Floats, least: int = 0) -> Floats:
    count = np.bincount(group.ravel(), minlength=least)
    return np.bincount(group.ravel(), values.ravel(), least) / np.where(count, count, np.nan)


def _breaks(x: Floats, y: Floats, count: int) -> list[int]:
    """Where ``count`` straight lines that fit best begin and end, by dynamic programming."""
    sums = np.pad(np.cumsum([x**0, x, y, x * x, x * y, y * y], axis=1), [(0, 0), (1, 0)])
    n, sx, sy, xx, xy, yy = sums[:, np.newaxis, :] - sums[:, :, np.newaxis]  # [first, end]
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = yy - sy**2 / n - (xy - sx * sy / n) ** 2 / (xx - sx**2 / n)
    misfit[n < _LEAST_RINGS] = np.inf
    best, choices = misfit[0], []
    for _ in range(count - 1):
        total = best[:, np.newaxis] + misfit
        best = total.min(axis=0)
        choices.append(total.argmin(axis=0))
    breaks = [len(x)]
    for choice in reversed(choices):
        breaks.append(int(choice[breaks[-1]]))
    return [0, *reversed(breaks)]
