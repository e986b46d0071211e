"""The loop of an inversion: propose a step, test it on true times, and know when to stop."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from processing.earth import GridModel, LayeredModel
from processing.errors import InputWarning
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.picks import FIRST, Picks
from processing.tomography.checkpoint import Checkpoint
from processing.tomography.classical import Art, Backprojection, Damped, Sirt
from processing.tomography.joint.inversion import solve_jointly
from processing.tomography.joint.problem import JointProblem
from processing.tomography.problem import Fit, Problem
from processing.tomography.regularised import Regularised
from processing.tomography.result import Iteration, Tomogram, conclude, iteration_of
from processing.tomography.scatter import station_scatter
from processing.tomography.settings import DEFAULTS, Settings
from processing.tomography.update import Method, Proposal

_METHODS: dict[str, type[Method]] = {
    "regularised": Regularised,
    "backprojection": Backprojection,
    "art": Art,
    "sirt": Sirt,
    "damped": Damped,
}
_OVERFITTED, _FAR = 0.8, 1.2  # Of the target.
_LEVEL = 0.98  # Two iterations that leave more than this share of the misfit have levelled off.
_STRIDES = (1.0, 0.5, 0.2, 0.05)
_LARGEST_STEP = 0.7  # In log slowness: about a factor of two.
_BOLD, _KEPT = 0.2, 0.5  # A step that promises this share of the misfit should gain half of that.


@dataclass(frozen=True, eq=False)
class _Step:
    """Where a share ``stride`` of a proposal led."""

    fit: Fit
    trade_off: float | None
    stride: float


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
    fit = problem.fit(change, statics)
    history = history or [iteration_of(fit, sigma)]
    while not (stopped := _reason_to_stop(problem, history)):
        proposal = method.propose(fit, history)
        fit = fit.without_rays()
        step = _best_step(problem, fit, proposal)
        if step is None:
            fit = problem.with_rays(fit)
            stopped = _reason_to_stop(problem, history, stuck=True)
            break
        fit = problem.with_rays(step.fit)
        history.append(iteration_of(fit, sigma, step.trade_off, step.stride))
        del step
        if checkpoint:
            checkpoint.save(fit, history)
        progress(task, len(history) - 1, settings.iterations)
    progress(task, settings.iterations, settings.iterations)
    return conclude(problem, fit, history, stopped)


def _best_step(problem: Problem, fit: Fit, proposal: Proposal) -> _Step | None:
    """The proposed step or, if that falls far short of its promise, a smoother and better one.

    Rays slip past small anomalies, so what a rough step gains on paper is lost once they move.
    """
    best = _line_search(problem, fit, proposal)
    while proposal.smoother and (promised := fit.misfit - proposal.promise) > _BOLD * fit.misfit:
        if best and fit.misfit - fit.misfit_of(best.fit.residuals) >= _KEPT * promised:
            break
        best = best and replace(best, fit=best.fit.without_rays())
        proposal = proposal.smoother(problem.with_rays(fit))
        rival = _line_search(problem, fit, proposal)
        if not rival or (best and fit.loss(rival.fit.residuals) >= fit.loss(best.fit.residuals)):
            break
        best, rival = rival, None
    return best


def _line_search(problem: Problem, fit: Fit, proposal: Proposal) -> _Step | None:
    """The longest stride along a step that is still an improvement once the rays have moved."""
    present = fit.loss(fit.residuals) + proposal.cost(0)
    longest = _LARGEST_STEP / max(float(np.abs(proposal.change).max()), _LARGEST_STEP)
    for stride in _STRIDES:
        share = stride * longest
        change = problem.bounded(fit.change + share * proposal.change)
        trial = problem.fit(change, fit.statics + share * proposal.statics)
        if fit.loss(trial.residuals) + proposal.cost(share) < present:
            return _Step(trial, proposal.trade_off, stride)
        del trial  # Its rays need not wait in memory for the next.
    return None


def _reason_to_stop(problem: Problem, history: list[Iteration], stuck: bool = False) -> str:
    settings, near, last = problem.settings, 1 + problem.tolerance, history[-1]
    misfits = [step.chi2_inliers / problem.target for step in history]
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
