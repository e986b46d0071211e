"""Geophysics: Earth models, formats, forward solvers, inversions and plots.

Every signature is in SI units. Axes are ``(x, z)`` or ``(x, y, z)``, with z down from sea level.
The data types are in ``earth``, ``gather`` and ``picks``; each method is a subpackage.
"""

from processing.errors import InputError, InputWarning

__all__ = ["InputError", "InputWarning"]
