"""An inversion of first arrivals from start to finish, and when it should stop."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing.earth import GridModel, LayeredModel
from processing.errors import InputError, InputWarning
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.picks import FIRST, Picks
from processing.solvers.gauss_newton import Proposal, Step, descend
from processing.tomography.checkpoint import Checkpoint
from processing.tomography.classical import Art, Backprojection, Damped, Sirt
from processing.tomography.joint.inversion import solve_jointly
from processing.tomography.joint.problem import JointProblem
from processing.tomography.problem import Fit, Problem
from processing.tomography.regularised import Regularised
from processing.tomography.result import Iteration, Tomogram, conclude, iteration_of
from processing.tomography.scatter import station_scatter
from processing.tomography.settings import DEFAULTS, Settings
from processing.tomography.update import Method, Update

_METHODS: dict[str, type[Method]] = {
    "regularised": Regularised,
    "backprojection": Backprojection,
    "art": Art,
    "sirt": Sirt,
    "damped": Damped,
}
_OVERFITTED, _FAR = 0.8, 1.2  # Of the target.
_LEVEL = 0.98  # Two iterations that leave more than this share of the misfit have levelled off.
_LARGEST_STEP = 0.7  # In log slowness: about a factor of two.


def invert(
    picks: Picks,
    settings: Settings = DEFAULTS,
    *,
    start: GridModel | LayeredModel | Tomogram | None = None,
    checkpoint: AnyPath | None = None,
    progress: Progress = silent,
) -> Tomogram:
    """Find a smooth velocity model that fits picks, and any interfaces that ``settings`` name.

    Parameters
    ----------
    picks : in map coordinates. Those along a roughly straight line give a section, in which their
        true offsets are kept; others give a volume.
    start : in the coordinates of the result. By default, the 1-D model that fits the picks.
        With interfaces, an earlier tomogram of the same survey only saves iterations.
    checkpoint : a file that is written after each iteration. A run that finds its own there goes
        on from it, to the same result. A run with interfaces writes none.
    """
    if settings.layered:
        return solve_jointly(JointProblem.pose(picks, settings, start), progress)
    problem = Problem.pose(picks, settings, start.model if isinstance(start, Tomogram) else start)
    saved = None if checkpoint is None else Checkpoint.of(problem, Path(checkpoint))
    return solve(problem, saved, progress)


def repose(tomogram: Tomogram, start: GridModel) -> Problem:
    """A tomogram's problem again, on the same grid, from another start."""
    if tomogram.settings.layered:
        raise InputError(
            "ensembles and resolution matrices are for smooth models; each interface has its own "
            "standard error, and checkerboards work with both"
        )
    picks = replace(tomogram.picks, phase=np.array(FIRST))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Said once already.
        return Problem.pose(picks, replace(tomogram.settings, phases=None), start)


def solve(
    problem: Problem,
    checkpoint: Checkpoint | None = None,
    progress: Progress = silent,
    task: str = "Inverting",
) -> Tomogram:
    """Invert a problem that is already posed."""
    settings, sigma = problem.settings, problem.picks.sigma
    method = _METHODS[settings.method](problem)
    progress(task, 0, settings.iterations)
    afresh = np.zeros(problem.mesh.size), problem.statics.start, None
    change, statics, history = (checkpoint and checkpoint.load()) or afresh
    history = history or []

    def begin() -> Fit:
        fit = problem.fit(change, statics)
        history[:] = history or [iteration_of(fit, sigma)]
        return fit

    def go_on(step: Step[Fit] | None) -> bool:
        if step:
            history.append(iteration_of(step.fit, sigma, step.trade_off, step.stride))
            if checkpoint:
                checkpoint.save(step.fit, history)
            progress(task, len(history) - 1, settings.iterations)
        return not _reason_to_stop(problem, history)

    def propose(fit: Fit) -> Proposal[Fit]:
        return _proposal(problem, fit.lightened(), method.propose(fit, history))

    fit, stuck = descend(begin, propose, go_on, problem.with_rays)
    progress(task, settings.iterations, settings.iterations)
    return conclude(problem, fit, history, _reason_to_stop(problem, history, stuck))


def _proposal(problem: Problem, fit: Fit, update: Update) -> Proposal[Fit]:
    """A method's update, as the loop takes it."""

    def take(share: float) -> Fit:
        change = problem.bounded(fit.change + share * update.change)
        return problem.fit(change, fit.statics + share * update.statics)

    again = update.smoother
    return Proposal(
        take,
        update.cost,
        _LARGEST_STEP / max(float(np.abs(update.change).max()), _LARGEST_STEP),
        update.trade_off,
        update.promise,
        (lambda: _proposal(problem, fit, again(problem.with_rays(fit)))) if again else None,
    )


def _reason_to_stop(problem: Problem, history: list[Iteration], stuck: bool = False) -> str:
    settings, near, last = problem.settings, 1 + problem.tolerance, history[-1]
    # Statics fit some of the noise, so the target counts the degrees of freedom that they leave.
    misfits = [step.chi2_inliers / (problem.freedom * problem.target) for step in history]
    spent = len(history) > settings.iterations
    raised = problem.target > settings.target_chi2
    if misfits[0] <= near and not raised:
        return "the starting model already fits the picks to within their uncertainties"
    # A search for lambda that overshoots gets one more step, to smooth the model again.
    searching = settings.method == "regularised" and not (settings.trade_off or settings.creeping)
    overshot = searching and misfits[-1] < _OVERFITTED and misfits[-2] > near
    if misfits[-1] <= near and (stuck or spent or not overshot):
        if raised:
            return (
                f"chi-squared came down to {last.chi2_inliers:.3g}, which is all that the picks' "
                f"scatter allows; they are {problem.target**0.5:.2g} times less certain than stated"
            )
        aside = ", outliers aside," if last.chi2 > near * settings.target_chi2 else ""
        return f"chi-squared{aside} reached its target of {settings.target_chi2:g}"
    if stuck or (len(history) > 3 and min(misfits[-2:]) > _LEVEL * min(misfits[:-2])):
        event = "no step improved the fit" if stuck else "the misfit levelled off"
        doubt = _why_unfitted(problem) if raised or misfits[-1] > _FAR else ""
        return f"{event} at chi-squared {last.chi2_inliers:.3g}{doubt}"
    return f"the limit of {settings.iterations} iterations was reached" if spent else ""


def _why_unfitted(problem: Problem) -> str:
    doubt, picks = (
        "; the picks may be less certain than stated, or the cells too coarse",
        problem.picks,
    )
    if problem.settings.statics or station_scatter(picks) < np.median(picks.sigma):
        return doubt
    return f"{doubt}. Delays repeat at stations and may have spotted the model, so try --statics"
