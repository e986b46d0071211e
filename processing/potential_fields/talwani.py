"""The gravity of bodies that are endless along strike (Talwani, Worzel and Landisman 1959)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.constants import gravitational_constant

from processing.arrays import Floats
from processing.errors import InputError


def polygon_gravity(vertices: ArrayLike, density: float, x: ArrayLike, z: ArrayLike = 0) -> Floats:
    """Downward gravity in m/s^2 of a polygon ``(n, 2)`` of x and z, listed either way round.

    Lengths are metres with z down, and the density is kg/m^3. Stations may be anywhere.
    """
    corners = np.asarray(vertices, float)
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError("a polygon needs three or more vertices, each an x and a z")
    start = corners[:, 0] + 1j * corners[:, 1]
    end = np.roll(start, -1)
    winding = np.sign(np.sum(((start - start[0]).conj() * (end - start[0])).imag))
    station = (np.asarray(x, float) + 1j * np.asarray(z, float))[..., np.newaxis]
    return winding * density * _edge_gravity(start - station, end - station).sum(axis=-1)


def mesh_gravity(corners: np.ndarray, station: complex) -> Floats:
    """The gravity, for each kg/m^3, of every cell between ``corners[row, column] = x + iz``."""
    seen = corners - station
    across = _edge_gravity(seen[:, :-1], seen[:, 1:])
    down = _edge_gravity(seen[:-1], seen[1:])
    return across[:-1] + down[:, 1:] - across[1:] - down[:, :-1]


def _edge_gravity(start: np.ndarray, end: np.ndarray) -> Floats:
    """2G times the integral of z d(angle) along edges whose ends are x + iz from the station."""
    side = end - start
    moment = (start.conj() * side).imag
    # An edge in line with the station, or of no length, subtends no angle.
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = end / start
        sweep = side.imag * np.log(np.abs(ratio)) - side.real * np.angle(ratio)
        integral = moment * sweep / (side.real**2 + side.imag**2)
    return 2 * gravitational_constant * np.where(np.isfinite(integral), integral, 0)
