"""The surface motion that a plane P wave gives under flat layers (Thomson 1950, Haskell 1962).

Waves vary as ``exp(i w (t - p x - q z))``, with x away from the source and z down.
"""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.earth.column import Column
from processing.errors import InputError

Spectrum = NDArray[np.complex128]


def plane_wave_response(
    column: Column, slowness: float, frequencies: Floats
) -> tuple[Spectrum, Spectrum]:
    """Upward and radial motion for a unit P wave in the half-space, with direct P at time 0.

    Every conversion and multiple is included, and no attenuation. The signs are ``numpy.fft``'s.
    """
    if not 0 <= slowness * column.vp.max() < 1:
        raise InputError(
            f"a P wave of slowness {1000 * slowness:g} s/km cannot cross rock of "
            f"{column.vp.max() / 1000:g} km/s; check the unit, or end the model higher up"
        )
    qp, qs = column.vertical_slownesses(slowness)
    thickness = np.diff(column.top)
    turn = 2j * np.pi * np.asarray(frequencies, float)
    # Two motions of the free surface, one along and one down, are carried to the half-space.
    state = np.eye(4, 2, dtype=complex)[..., np.newaxis] * np.ones_like(turn)
    for layer, height in enumerate(thickness):
        waves = wave_matrix(column, layer, slowness)
        rising = np.exp(np.outer([qp[layer], qs[layer]], turn * height))
        phases = np.concatenate([rising, 1 / rising])[:, np.newaxis]
        state = np.tensordot(waves, phases * np.tensordot(np.linalg.inv(waves), state, 1), 1)
    p_wave, s_wave = np.tensordot(np.linalg.inv(wave_matrix(column, -1, slowness))[:2], state, 1)
    # Their one mixture that needs a unit P wave from below, and no S wave:
    scale = np.exp(turn * (qp[:-1] @ thickness)) / (p_wave[0] * s_wave[1] - p_wave[1] * s_wave[0])
    return s_wave[0] * scale, s_wave[1] * scale


def wave_matrix(column: Column, layer: int, slowness: float) -> Floats:
    """Motion (x, z) and traction (x, z) in rows; rising P and S, then sinking P and S in columns.

    P moves along its ray, and both S waves move towards +x. Tractions are divided by ``-i w``.
    """
    p, vp, vs = slowness, column.vp[layer], column.vs[layer]
    qp, qs = (q[layer] for q in column.vertical_slownesses(p))
    q = np.array([-qp, -qs, qp, qs])
    x = np.array([vp * p, vs * qs, vp * p, vs * qs])
    z = np.array([-vp * qp, vs * p, vp * qp, -vs * p])
    rigidity = column.density[layer] * vs**2
    lame = column.density[layer] * vp**2 - 2 * rigidity
    return np.array(
        [x, z, rigidity * (q * x + p * z), lame * (p * x + q * z) + 2 * rigidity * q * z]
    )


def surface_reflections(column: Column, slowness: float) -> tuple[float, float]:
    """The P and the S wave that the free surface sends down, for a unit P wave from below."""
    traction = wave_matrix(column, 0, slowness)[2:]
    p_wave, s_wave = np.linalg.solve(traction[:, 2:], -traction[:, 0])
    return float(p_wave), float(s_wave)


def surface_motion(column: Column, slowness: Floats) -> tuple[Floats, Floats]:
    """Upward and radial motion of the free surface under a unit P wave."""
    p, vp, vs = slowness, column.vp[0], column.vs[0]
    qp, qs = (q[..., 0] for q in column.vertical_slownesses(p))
    g = vs**-2 - 2 * p**2
    scale = 2 * vp * qp / (vs**2 * (g**2 + 4 * p**2 * qp * qs))
    return scale * g, 2 * scale * p * qs
