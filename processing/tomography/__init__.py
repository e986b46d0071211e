"""First-arrival tomography in 2-D and 3-D, and the appraisal of its results."""

from processing.tomography.inversion import invert
from processing.tomography.profile import Profile
from processing.tomography.result import Iteration, Tomogram
from processing.tomography.settings import Settings

__all__ = ["Iteration", "Profile", "Settings", "Tomogram", "invert"]
