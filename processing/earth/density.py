"""Density from P velocity, for rock whose density nobody has measured."""

import numpy as np

from processing.arrays import Floats

WATER_DENSITY = 1030.0
SEA_VP = 1430.0, 1560.0


def nafe_drake(vp: Floats | float) -> Floats:
    """Kg/m^3 on the Nafe-Drake curve as Brocher (2005) fitted it, from 1500 to 8500 m/s.

    Beyond that range the density stays as it is at the nearer end. Kernels compile this too.
    """
    v = np.minimum(np.maximum(vp / 1000, 1.5), 8.5)
    return v * (1661.2 + v * (-472.1 + v * (67.1 + v * (-4.3 + v * 0.106))))


def gardner(vp: Floats | float) -> Floats:
    """Kg/m^3 by the quarter-power law of Gardner, Gardner and Gregory (1974), from m/s."""
    return 310 * np.power(vp, 0.25)


def is_water(vp_vs: float, vp: Floats, top: Floats) -> bool:
    """Whether a layer is a fluid, or has the sea's velocity and its top at sea level throughout."""
    sea = np.all((vp >= SEA_VP[0]) & (vp <= SEA_VP[1])) and np.all(np.abs(top) < 1)
    return bool(np.isinf(vp_vs) or sea)
