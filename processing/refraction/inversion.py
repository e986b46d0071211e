"""Inversion of travel times for a layered model, by steps that can only improve it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.arrays import Flags, Floats
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.refraction.forward import Fit, predict
from processing.refraction.least_squares import NormalEquations, standard_errors
from processing.refraction.parameters import NodeParameters, Parameter, Parameters, RatioParameters
from processing.refraction.problem import Phase, Problem, poisson_from_vp_vs

MAX_PARAMETERS = 10_000

_TRIALS = ((1, 1.0), (1, 0.5), (10, 1.0), (10, 0.5), (100, 1.0), (100, 0.4), (1e3, 0.5), (1e4, 0.5))
"""Factors on the damping and on the step, tried in turn until one improves the fit."""
_DECISIVE = 0.1
"""An update that loses picks must take this share off the misfit, and the share lost besides."""
_HELD = 0.9
"""The resolution at which layer stripping holds a parameter."""
_SETTLED = 0.01
"""An update that takes less than this share off the misfit is the last."""

Unknowns = Callable[[Problem], Parameters]


@dataclass(frozen=True, eq=False)
class Inversion:
    """A final model, how it was reached, and how well each parameter is known.

    Attributes
    ----------
    fit : of the final model, which is ``fit.problem.model``.
    history : the statistics of the starting model and of each update.
    parameters, start, values : the unknowns, and their first and final values.
    resolution : (parameters, parameters); above 0.5 on the diagonal counts as resolved.
    errors : standard errors, which are lower bounds, since they assume a linear problem.
    stopped : why there was no further update.
    """

    fit: Fit
    history: tuple[dict[str, Any], ...]
    parameters: Sequence[Parameter]
    start: Floats
    values: Floats
    resolution: Floats
    errors: Floats
    stopped: str

    @property
    def problem(self) -> Problem:
        """The problem with the final model."""
        return self.fit.problem

    def summary(self) -> dict[str, Any]:
        return self.fit.summary() | {
            "iterations": len(self.history) - 1,
            "stopped": self.stopped,
            "parameters": len(self.parameters),
            "resolved": int((self.resolution.diagonal() > 0.5).sum()),
            "history": list(self.history),
        }


def invert(problem: Problem, iterations: int = 5, *, progress: Progress = silent) -> Inversion:
    """Update the free velocities and depths up to so many times, by damped least squares.

    No update crosses boundaries. None is taken unless it lowers chi-squared, and does so also with
    each lost pick charged its former misfit. It may leave fewer picks traced than at the start
    only if the misfit falls by a tenth more than their number does.
    """
    return descend(problem, NodeParameters, iterations, progress=progress)


def fit_poisson(problem: Problem, iterations: int = 5, *, progress: Progress = silent) -> Inversion:
    """Fit Vp/Vs in each layer and block to the S and converted picks; the P model stays as it is.

    The values of the result are logarithms of Vp/Vs.
    """
    converted = [phase.code for phase in problem.phases if phase.group.conversions]
    rows = np.isin(problem.picks.code, converted)
    if not rows.any():
        raise InputError("no pick belongs to an S or converted ray; set ncbnd and cbnd (0 for S)")
    shear_only = replace(problem, picks=problem.picks.select(rows))
    return descend(shear_only, RatioParameters, iterations, progress=progress)


def poisson_table(result: Inversion) -> list[dict[str, Any]]:
    """A row for each layer, and then each block, of :func:`fit_poisson` that rays cross as S."""
    blocks, resolution = RatioParameters(result.problem).blocks, result.resolution.diagonal()
    return [
        {
            "layer": block.layer,
            "left_km": block.left / 1e3,
            "right_km": block.right / 1e3,
            "poisson": poisson_from_vp_vs(block.vp_vs),
            "standard_error": error * block.vp_vs**2 / (block.vp_vs**2 - 1) ** 2,
            "resolution": resolved,
        }
        for block, error, resolved in zip(blocks, result.errors, resolution, strict=True)
        if resolved > 0
    ]


def strip_layers(
    problem: Problem, iterations: int = 5, *, progress: Progress = silent
) -> Inversion:
    """Invert from the top down: add the phases one by one, and hold whatever has been resolved."""
    first = NodeParameters(problem)
    free, rows = np.ones(len(first.names), bool), np.zeros(len(problem.picks), bool)
    history = [_first_fit(problem, first, iterations).statistics()]
    for codes in _stages(problem):
        rows |= np.isin(problem.picks.code, codes)
        stage = replace(problem, picks=problem.picks.select(rows))
        if any(stage.wanted(shot)[0].any() for shot in stage.shots) and predict(stage).traced.any():
            result = descend(stage, NodeParameters, iterations, free=free, progress=progress)
            problem = replace(problem, model=result.problem.model)
            free &= result.resolution.diagonal() < _HELD
            history.append(predict(problem).statistics())
    last = descend(problem, NodeParameters, 0)
    stopped = f"every phase has had its turn, in {len(history) - 1} stages"
    return replace(last, history=tuple(history), start=first.values, stopped=stopped)


def descend(
    problem: Problem,
    unknowns: Unknowns,
    iterations: int,
    *,
    free: Flags | None = None,
    counts: Floats | None = None,
    progress: Progress = silent,
) -> Inversion:
    """The inversion for any ``unknowns``, or the ``free`` ones; picks may have ``counts``."""
    start = parameters = unknowns(problem)
    fit = _first_fit(problem, parameters, iterations)
    prior = parameters.prior if free is None else np.where(free, parameters.prior, 0.0)
    weights = np.ones(len(problem.picks)) if counts is None else counts
    history, stopped = [fit.statistics()], f"made the {iterations} updates that were asked for"
    fewest = weights[fit.traced].sum()
    for iteration in range(iterations):
        progress("Inverting", iteration, iterations)
        equations, limits = _equations(fit, prior, weights), parameters.limits()
        for stiffer, share in _TRIALS:
            step = share * equations.step(stiffer * problem.damping.factor, limits)
            moved = parameters.moved(step)
            candidate = unknowns(moved)
            trial = predict(moved, candidate.columns)
            gain = _gain(fit, trial, weights)
            lost = 1 - weights[trial.traced].sum() / fewest
            # In a bootstrap, holding on to every pick would shorten steps and hide scatter.
            if gain > (_DECISIVE + lost if lost > 0 and counts is None else 0):
                break
        else:
            stopped = "no step lowers the misfit without losing picks"
            break
        fit, parameters = trial, candidate
        history.append(fit.statistics())
        fewest = min(fewest, weights[fit.traced].sum())
        if gain < _SETTLED and stiffer == share == 1:
            stopped = "the misfit has stopped falling"
            break
    progress("Inverting", iterations, iterations)
    resolution = _equations(fit, start.prior, weights).resolution(problem.damping.factor)
    errors = standard_errors(start.prior, resolution.diagonal())
    return Inversion(
        fit,
        tuple(history),
        start.names,
        start.values,
        parameters.values,
        resolution,
        errors,
        stopped,
    )


def _first_fit(problem: Problem, parameters: Parameters, iterations: int) -> Fit:
    if iterations < 0:
        raise InputError(f"cannot make {iterations} updates; ask for 0 or more")
    if not len(parameters.names):
        raise InputError("no node is free; in v.in, put the flag 1 under each value to solve for")
    if len(parameters.names) > MAX_PARAMETERS:
        raise InputError(f"over {MAX_PARAMETERS:,} nodes are free; fix some with the flag 0")
    fit = predict(problem, parameters.columns)
    if not fit.traced.any():
        raise InputError("no ray reaches any pick; check the ray codes against the starting model")
    blank = fit.asked & (problem.picks.sigma <= 0)
    if blank.any():
        picks, row = problem.picks, int(np.argmax(blank))
        raise InputError(
            f"the pick at {picks.x[row] / 1e3:g} km from the shot at {picks.shot_x[row] / 1e3:g} "
            "km has no uncertainty; an inversion needs one above 0 for every pick"
        )
    return fit


def _equations(fit: Fit, prior: Floats, counts: Floats | None) -> NormalEquations:
    sigma = fit.problem.picks.sigma
    weight = np.divide(1.0, sigma, out=np.zeros(len(sigma)), where=fit.traced & (sigma > 0))
    weight *= 1.0 if counts is None else np.sqrt(counts)
    return NormalEquations.build(fit.jacobian, np.nan_to_num(fit.residual), weight, prior)


def _gain(before: Fit, after: Fit, weights: Floats) -> float:
    """The share by which the misfit has fallen: as reported, or on the former picks."""
    old, new = before.traced, after.traced
    total = weights[old] @ before.misfit[old]
    if not (total > 0 and weights[new].any()):
        return 0.0
    charged = weights[old] @ np.where(new, after.misfit, before.misfit)[old]
    reported = np.average(after.misfit[new], weights=weights[new]) * weights[old].sum()
    return float(1 - max(charged, reported) / total)


def _stages(problem: Problem) -> list[list[int]]:
    """The pick codes, grouped and ordered by how deep their rays go."""
    model = problem.model
    depth = model.model.depth.mean(axis=1)

    def reach(phase: Phase) -> float:
        group = phase.group
        if group.kind == "floating":
            return float(model.reflectors[group.layer - 1].value.max())
        # Turning rays stop short of their layer's base, and head waves go just beyond it.
        return depth[group.layer or -1] + {"turning": -1, "reflected": 0, "head": 1}[group.kind]

    deepest: dict[int, float] = {}
    for phase in problem.phases:
        deepest[phase.code] = max(deepest.get(phase.code, -np.inf), reach(phase))
    levels = sorted(set(deepest.values()))
    return [[code for code, own in deepest.items() if own == level] for level in levels]
