"""First-arrival tomography in 2-D and 3-D, and the appraisal of its results."""

from processing.tomography.appraisal import difference, ensemble, linear_resolution, scan_starts
from processing.tomography.checkers import checkerboard, resolvable_size
from processing.tomography.inversion import invert
from processing.tomography.profile import Profile
from processing.tomography.result import Tomogram
from processing.tomography.settings import Settings

__all__ = [
    "Profile",
    "Settings",
    "Tomogram",
    "checkerboard",
    "difference",
    "ensemble",
    "invert",
    "linear_resolution",
    "resolvable_size",
    "scan_starts",
]
