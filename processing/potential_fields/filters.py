"""Wavenumber filters (Blakely 1995, chapter 12). Any number of them share one transform.

Lengths are in metres and angles in degrees; azimuths run clockwise from north.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.constants import gravitational_constant, mu_0

from processing.arrays import Floats
from processing.earth.maps import Map
from processing.errors import caution, require
from processing.formats.xyz import MGAL
from processing.potential_fields.preparing import PAD, Padded, Waves, cosine_ramp
from processing.potential_fields.spectra import Spectrum

POLE_GAIN = 1 / math.sin(math.radians(20)) ** 2
"""The most that reduction to the pole amplifies a wave: it is exact beyond 20 degrees."""

_NANOTESLA = 1e-9
_DOUBTFUL_GAIN = 1e3
_HOPELESS_GAIN = 1e9


@dataclass(frozen=True)
class Filter:
    """What multiplies a transform, and what becomes of the plane that was taken out first.

    The plane comes back times ``level``, plus its gradient (east, north) dotted with ``slope``.
    ``units`` rewrites the map's. Filters that set ``selects`` only weigh wavelengths and strikes,
    so that their product tells how far noise is raised.
    """

    response: Callable[[Waves], np.ndarray]
    level: float = 1.0
    slope: tuple[float, float] = (0.0, 0.0)
    units: Callable[[str], str] = str
    selects: bool = False


def apply_filters(grid: Map, *filters: Filter, pad: float = PAD, wiener: float = 0.0) -> Map:
    """Filter a map, keeping its blanks.

    ``pad`` is the margin on each side, as a share of the map. A positive ``wiener`` adds the
    optimum filter for white noise that many times as strong as the map's spectrum shows.
    """
    require(0 <= wiener < math.inf, "the Wiener factor must be zero or more")
    chain = (*filters, _wiener(Spectrum.of(grid), wiener)) if wiener else filters
    padded = Padded.of(grid, pad)
    waves, transform = padded.waves, padded.transform()
    plane, units = padded.plane, grid.units
    growth = np.ones(())
    for link in chain:
        response = link.response(waves)
        transform *= response
        if link.selects:
            growth = growth * np.abs(response)
        if link.selects and link in filters:
            _check_effect(response, grid)
        plane = link.level * plane + np.dot(link.slope, _gradient(grid, plane))
        units = link.units(units)
    _check_growth(float(growth.max()))
    return grid.with_values(padded.restore(transform) + plane, units)


def _gradient(grid: Map, plane: Floats) -> tuple[Floats, Floats]:
    along, across = plane[0, 1] - plane[0, 0], plane[1, 0] - plane[0, 0]
    return grid.turn(along / grid.spacing[0], across / grid.spacing[1])


def _check_effect(response: np.ndarray, grid: Map) -> None:
    """A filter that passes all or nothing was most likely given kilometres."""
    remedy = f"its nodes are {min(grid.spacing):g} m apart, and lengths are in metres"
    require(np.abs(response).max() > 1e-9, f"a filter leaves nothing of this map; {remedy}")
    if np.abs(response - 1).max() < 1e-9:
        caution(f"a filter changes nothing in this map; {remedy}")


def _check_growth(gain: float) -> None:
    problem = f"continuing so far down multiplies some waves by {gain:.2g}"
    remedy = "go less far, raise the Wiener factor, or cut the short wavelengths"
    require(gain < _HOPELESS_GAIN, f"{problem}; {remedy}")
    if gain > _DOUBTFUL_GAIN:
        caution(f"{problem}; if the map is noisy, {remedy}")


def band_pass(
    *, shortest: float | None = None, longest: float | None = None, roll_off: float | None = 0.4
) -> Filter:
    """Keep the wavelengths between two, in metres; None leaves that side open.

    Each edge is half a cosine, centred on its corner and ``roll_off`` times its wavenumber wide.
    With a ``roll_off`` of None, edges are Gaussians whose deviation is the corner's wavenumber.
    """
    corners = [length for length in (shortest, longest) if length is not None]
    require(all(0 < c < math.inf for c in corners), "wavelengths must be positive")
    require(len(corners) < 2 or corners[0] < corners[1], "give the shorter wavelength first")
    require(roll_off is None or 0 <= roll_off <= 2, "the roll-off is from 0 to 2")

    def longer_than(wavelength: float, waves: Waves) -> Floats:
        ratio = waves.size * wavelength / (2 * np.pi)
        if roll_off is None:
            return np.exp(-(ratio**2) / 2)
        return cosine_ramp(1 + roll_off / 2 - ratio, roll_off)

    def response(waves: Waves) -> Floats:
        low = longer_than(shortest, waves) if shortest else np.ones_like(waves.size)
        return low * (1 - longer_than(longest, waves)) if longest else low

    return Filter(response, level=float(longest is None), selects=True)


def directional(
    strike: float, *, width: float = 30.0, roll_off: float = 10.0, reject: bool = False
) -> Filter:
    """Keep, or reject, features that strike within a fan ``width`` degrees wide."""
    require(math.isfinite(strike) and 0 < width < 180, "a fan is from 0 to 180 degrees wide")
    require(0 <= roll_off <= 90, "a fan's roll-off is from 0 to 90 degrees")

    def response(waves: Waves) -> Floats:
        away = np.abs((waves.strike - strike + 90) % 180 - 90)
        fan = np.where(waves.size > 0, cosine_ramp((width + roll_off) / 2 - away, roll_off), 0)
        return 1 - fan if reject else fan

    return Filter(response, level=float(reject), selects=True)


def vertical_derivative(*, order: float = 1) -> Filter:
    """The derivative downward, which is positive over a positive source. Any order will do."""
    require(0 < order <= 4, "a derivative's order is above 0 and at most 4")
    per = "/m" if order == 1 else f"/m^{order:g}"
    return Filter(
        lambda waves: waves.size**order, level=0, units=lambda own: (own or "units") + per
    )


def horizontal_derivative(azimuth: float) -> Filter:
    """The derivative towards an azimuth in degrees: 90 is east."""
    require(math.isfinite(azimuth), "the azimuth must be a number of degrees")
    return Filter(
        lambda waves: 1j * waves.towards(azimuth),
        level=0,
        slope=(math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))),
        units=lambda own: (own or "units") + "/m",
    )


def continuation(height: float) -> Filter:
    """The field so many metres higher. Going down is negative, and calls for ``wiener``."""
    require(math.isfinite(height), "the height must be a number of metres")
    return Filter(lambda waves: np.exp(np.minimum(-height * waves.size, 200)), selects=True)


def reduction_to_pole(
    inclination: float,
    declination: float,
    *,
    magnetisation: tuple[float, float] | None = None,
    max_gain: float = POLE_GAIN,
) -> Filter:
    """The total-field anomaly as it would be if field and magnetisation were vertical.

    ``magnetisation`` is an inclination and a declination, if it is not along the field; all are
    degrees. Near the equator, waves that strike along the field are all but absent and would be
    amplified without bound. Those get their exact phase, and no more than ``max_gain``.
    """
    directions = ((inclination, declination), magnetisation or (inclination, declination))
    for dip, azimuth in directions:
        require(abs(dip) <= 90 and abs(azimuth) <= 360, "inclinations are from -90 to 90 degrees")
    require(max_gain >= 1, "the greatest gain must be 1 or more")

    def response(waves: Waves) -> np.ndarray:
        size = np.where(waves.size > 0, waves.size, 1)
        skew = np.ones((), complex)
        for dip, azimuth in directions:
            down, level = math.sin(math.radians(dip)), math.cos(math.radians(dip))
            skew = skew * (down + 1j * level * waves.towards(azimuth) / size)
        gain = 1 / np.maximum(np.abs(skew), max(1 / max_gain, 1e-12))
        return np.where(waves.size > 0, gain * np.exp(-1j * np.angle(skew)), 1)

    return Filter(response)


def pseudogravity(*, density_per_magnetisation: float = 100.0) -> Filter:
    """From nT reduced to the pole, the mGal of bodies that have so many kg/m^3 for each A/m.

    This is Poisson's relation (Baranov 1957). It cannot tell the mean, which is left near zero.
    """
    require(math.isfinite(density_per_magnetisation), "give a number of kg/m^3 for each A/m")
    poisson = gravitational_constant * density_per_magnetisation / (mu_0 / (4 * np.pi))
    scale = poisson * _NANOTESLA / MGAL

    def units(own: str) -> str:
        require(own.lower() in ("", "nt"), f"pseudogravity needs a map in nT, not in {own}")
        return "mGal"

    return Filter(
        lambda waves: scale / np.where(waves.size > 0, waves.size, np.inf), level=0, units=units
    )


def _wiener(spectrum: Spectrum, factor: float) -> Filter:
    """Signal over signal plus noise (Clarke 1969).

    Where noise hides the signal, its power is carried on from the slope of the last clear rings.
    The measured excess there is only scatter, which continuing down would multiply.
    """
    noise = factor * spectrum.noise
    clear = spectrum.clear_rings(noise)
    k, signal = spectrum.wavenumber[:clear], spectrum.radial[:clear] - noise
    k, log_signal = k[signal > 0], np.log(signal[signal > 0])
    require(len(k) >= 2, "no signal stands above that much noise; lower the Wiener factor")
    outer = slice(min(len(k) // 2, len(k) - 2), None)
    slope = min(np.polyfit(k[outer], log_signal[outer], 1)[0], 0)

    def response(waves: Waves) -> Floats:
        beyond = np.maximum(waves.size - k[-1], 0)
        power = np.exp(np.interp(waves.size, k, log_signal) + slope * beyond)
        # Past twice the last clear wavenumber, the extrapolation says nothing that can be trusted.
        trust = cosine_ramp(k[-1] - beyond, k[-1] / 2)
        return np.where(waves.size > 0, trust * power / (power + noise), 1)

    return Filter(response, selects=True)
