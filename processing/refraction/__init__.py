"""Wide-angle refraction analysis: from picks to a layered crust."""

from processing.refraction.appraisal import bootstrap, perturb
from processing.refraction.folder import read_problem, write_problem
from processing.refraction.forward import Fit, predict
from processing.refraction.inversion import Inversion, fit_poisson, invert, strip_layers
from processing.refraction.problem import Block, Damping, Phase, Problem, Shot

__all__ = [
    "Block",
    "Damping",
    "Fit",
    "Inversion",
    "Phase",
    "Problem",
    "Shot",
    "bootstrap",
    "fit_poisson",
    "invert",
    "perturb",
    "predict",
    "read_problem",
    "strip_layers",
    "write_problem",
]
