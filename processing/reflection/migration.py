"""Time migration of a stack, in the wavenumber domain or by summing along hyperbolas."""

from math import cos, pi, radians, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from processing.arrays import Floats
from processing.errors import InputError
from processing.parallel import map_threads
from processing.reflection.interpolation import kernel, plain, resample
from processing.reflection.section import Section

_BLOCK = 128
_FINE = 2
_TAPER = radians(10)


def migrate_stolt(section: Section, velocity: float) -> Section:
    """Exact for every dip in rock of one velocity, in m/s (Stolt 1978)."""
    speeds = velocities_of(section, velocity)
    count, samples = section.data.shape
    speed = float(speeds[0, 0]) / 2 * section.dt / section.bins.spacing  # bins to a sample
    width = fft.next_fast_len(count + int(min(speed * samples, 4 * count)))
    length = 2 * fft.next_fast_len(samples, True)
    spectrum = fft.fft(fft.rfft(section.data, length), width, axis=0)
    vertical = np.arange(spectrum.shape[1])
    # With the record centred on time zero, its spectrum is smooth enough to interpolate.
    turn = 1j * pi * samples / length
    for first in range(0, width, _BLOCK):
        block = spectrum[first : first + _BLOCK]
        level = speed * length * fft.fftfreq(width)[first : first + _BLOCK, None]
        slant = np.hypot(vertical, level)
        centred = block * np.exp(turn * vertical)
        moved = resample(centred.real, slant) + 1j * resample(centred.imag, slant)
        block[:] = moved * np.exp(-turn * slant) * vertical / np.maximum(slant, 1e-9)
    image = fft.irfft(fft.ifft(spectrum, axis=0, overwrite_x=True)[:count], length)
    return section.with_data(image[:, :samples], f"Stolt migration, {velocity:.0f} m/s")


def migrate_kirchhoff(
    section: Section, velocity: ArrayLike, *, steepest: float = radians(70)
) -> Section:
    """Sum along the hyperbolas of an RMS ``velocity`` in m/s: one, or one to a sample or point.

    Dips fade out over the last ten degrees before ``steepest``, which is in radians. Triangle
    filters keep the flanks from aliasing (Lumley, Claerbout and Bevc 1994).
    """
    if not 0 < steepest <= pi / 2:
        raise InputError("the steepest dip must be above 0 and at most a right angle")
    speeds = velocities_of(section, velocity) / 2 * section.dt / section.bins.spacing
    integrals = plain(_double_integrals(section.data), float)
    fading = cos(steepest), cos(max(steepest - _TAPER, 0))

    def trace(number: int) -> Floats:
        return _sum_hyperbolas(integrals, number, plain(speeds[number], float), *fading)

    return section.with_data(
        np.array(map_threads(trace, range(len(speeds)))), "Kirchhoff migration"
    )


def velocities_of(section: Section, velocity: ArrayLike) -> Floats:
    """A velocity for each sample of a section."""
    speeds = np.asarray(velocity, float)
    if speeds.shape not in ((), section.data.shape[1:], section.data.shape):
        raise InputError("give one velocity, one for each time, or one for each bin and time")
    if not (np.isfinite(speeds).all() and (speeds > 0).all()):
        raise InputError("migration needs positive velocities, in m/s")
    return np.broadcast_to(speeds, section.data.shape)


def _double_integrals(data: Floats) -> Floats:
    """Of the traces' half-derivatives, sampled finely enough for linear interpolation."""
    samples = data.shape[1]
    length = 2 * fft.next_fast_len(samples, True)
    half_derivative = _FINE * np.sqrt(-2j * pi * fft.rfftfreq(length))
    integrals = np.empty((len(data), _FINE * samples))
    for first in range(0, len(data), _BLOCK):
        rows = slice(first, first + _BLOCK)
        shaped = fft.irfft(fft.rfft(data[rows], length) * half_derivative, _FINE * length)
        integrals[rows] = shaped[:, : _FINE * samples].cumsum(axis=1).cumsum(axis=1)
    return integrals


@kernel
def _sum_hyperbolas(
    integrals: Floats, number: int, speeds: Floats, silent: float, full: float
) -> Floats:
    """One migrated trace, in units of bins and samples. Fading is by the cosine of the dip."""
    count, samples = len(integrals), len(speeds)
    out = np.zeros(samples)
    reach = int(min(speeds.max() * samples, count))
    for other in range(max(number - reach, 0), min(number + reach + 1, count)):
        trace, distance = integrals[other], abs(other - number)
        for i in range(1, samples):
            level = distance / speeds[i]
            time = sqrt(i * i + level * level)
            cosine = i / time
            if cosine <= silent:
                continue
            centre, half = _FINE * time - 1, max(_FINE * level / (speeds[i] * time), 1.0)
            if centre + half >= len(trace) - 1:
                continue
            # The second difference of a double integral is a triangle filter.
            early, late = _at(trace, centre - half), _at(trace, centre + half)
            value = (early - 2 * _at(trace, centre) + late) / (half * half)
            fade = min((cosine - silent) / (full - silent), 1.0)
            out[i] += value * fade * cosine / (speeds[i] * sqrt(2 * pi * time))
    return out


@kernel
def _at(trace: Floats, position: float) -> float:
    if position < 0:
        return trace[0] * max(position + 1, 0.0)
    whole = int(position)
    return trace[whole] + (position - whole) * (trace[whole + 1] - trace[whole])
