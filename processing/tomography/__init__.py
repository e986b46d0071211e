"""Refraction and reflection tomography in 2-D and 3-D, and the appraisal of its results."""

from processing.tomography.appraisal import Ensemble, Scan, difference, ensemble, scan_starts
from processing.tomography.checkers import Checkerboard, checkerboard, resolvable_size
from processing.tomography.interfaces import Boundary, Interface
from processing.tomography.inversion import invert
from processing.tomography.joint.checkers import InterfaceCheckerboard, interface_checkerboard
from processing.tomography.joint.refractors import invert_refractor
from processing.tomography.profile import Profile
from processing.tomography.resolution import Resolution, linear_resolution
from processing.tomography.result import Iteration, Tomogram
from processing.tomography.settings import Settings
from processing.tomography.structure import Prediction

__all__ = [
    "Boundary",
    "Checkerboard",
    "Ensemble",
    "Interface",
    "InterfaceCheckerboard",
    "Iteration",
    "Prediction",
    "Profile",
    "Resolution",
    "Scan",
    "Settings",
    "Tomogram",
    "checkerboard",
    "difference",
    "ensemble",
    "interface_checkerboard",
    "invert",
    "invert_refractor",
    "linear_resolution",
    "resolvable_size",
    "scan_starts",
]
