"""Wide-angle refraction analysis: from picks to a layered crust."""

from processing.refraction.appraisal import bootstrap, perturb
from processing.refraction.delays import DelayTimes, delay_times
from processing.refraction.fans import PlaneFit, PlanePhase, PlanePriors, invert_planes, quadrants
from processing.refraction.folder import read_problem, write_problem
from processing.refraction.forward import Fit, predict
from processing.refraction.inversion import (
    Inversion,
    fit_poisson,
    invert,
    poisson_table,
    strip_layers,
)
from processing.refraction.moveout import flatten_fan, reflector_depths
from processing.refraction.problem import Block, Damping, Phase, Problem, Shot
from processing.refraction.segments import Segment, fit_segments, intercept_depths
from processing.refraction.synthetic import synthetic_section
from processing.refraction.tau_p import TauBounds, tau_p_bounds

__all__ = [
    "Block",
    "Damping",
    "DelayTimes",
    "Fit",
    "Inversion",
    "Phase",
    "PlaneFit",
    "PlanePhase",
    "PlanePriors",
    "Problem",
    "Segment",
    "Shot",
    "TauBounds",
    "bootstrap",
    "delay_times",
    "fit_poisson",
    "fit_segments",
    "flatten_fan",
    "intercept_depths",
    "invert",
    "invert_planes",
    "perturb",
    "poisson_table",
    "predict",
    "quadrants",
    "read_problem",
    "reflector_depths",
    "strip_layers",
    "synthetic_section",
    "tau_p_bounds",
    "write_problem",
]
