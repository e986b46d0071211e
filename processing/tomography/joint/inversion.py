"""The steps of a joint inversion: the most probable model, under priors that the picks scale.

While the fit is still poor the picks are taken to be noisier than they are. That keeps early
steps smooth, so that the rays can follow them.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas

from processing.arrays import Floats
from processing.formats.text import listed
from processing.parallel import Progress, silent
from processing.solvers.evidence import Posterior
from processing.solvers.gauss_newton import Proposal, Step, descend
from processing.solvers.robust import OUTLIER, deviation
from processing.tomography.joint.problem import JointFit, JointProblem
from processing.tomography.joint.result import conclude_jointly
from processing.tomography.joint.resuming import changes_to
from processing.tomography.joint.reversals import Reversals
from processing.tomography.joint.weights import Neighbours
from processing.tomography.naming import poorly_fitted
from processing.tomography.result import Iteration, Tomogram, iteration_of

_AT_ONCE = 4000  # Picks whose dense derivatives are held together.
# The noise is taken to be this share of the first residuals, and then of more.
_AMBITION, _RELENTING = 0.25, 1.25
_UNEXPLAINED = 0.7  # The most of them that is noise: with more, smoothing would feed on itself.
_LEAST_NOISE = 0.7  # Of the stated uncertainties.
_LARGEST_STEP = 0.7  # In log slowness or log depth: about a factor of two.
_DRIFT = 0.25  # In the logarithm of a prior's scale: a step that moves one by more is not the last.
_CALM = 0.85  # Nor is one whose noise has fallen to this share of that before.
_SETTLED = 0.025  # A step that changes each phase's misfit by a smaller share is the last.


def solve_jointly(
    problem: JointProblem, progress: Progress = silent, task: str = "Inverting"
) -> Tomogram:
    """Invert a problem that is already posed."""
    most, sigma = problem.settings.iterations, problem.picks.sigma
    progress(task, 0, most)
    method = _Bayesian(problem)
    history: list[Iteration] = []

    def begin() -> JointFit:
        fit = method.first_fit()
        history.append(iteration_of(fit, sigma))
        method.settled(fit)
        return fit

    def go_on(step: Step[JointFit] | None) -> bool:
        if step:
            history.append(iteration_of(step.fit, sigma, None, step.stride))
            progress(task, len(history) - 1, most)
            if method.settled(step.fit):
                return False
        return len(history) <= most

    fit, _ = descend(begin, method.propose, go_on, lambda fit: method.fit(fit.unknowns))
    progress(task, most, most)
    stopped = f"the model settled at chi-squared {fit.misfit:.3g}"
    if len(history) > most:
        stopped = f"the limit of {most} iterations was reached"
    if poor := poorly_fitted(problem.picks.phase, fit.residuals, problem.settings.target_chi2):
        named = f"phase{'s' * (len(poor) > 1)} {listed(poor)}"
        stopped += f"; picks of {named} may be less certain than stated, or of more than one wave"
    noise = max(np.sqrt(fit.misfit / method.freedom), 1.0)
    return conclude_jointly(problem, fit, method.posterior(fit, noise), history, stopped)


class _Bayesian:
    """Its state is the scale of each field's prior, and of the shots' and the stations' statics."""

    def __init__(self, problem: JointProblem) -> None:
        self.problem, fields, statics = problem, problem.fields, problem.statics
        counts = [*(field.size for field in fields), len(statics.shots), len(statics.stations)]
        delay = float(np.median(statics.sizes)) if len(statics) else 1.0
        self.groups = np.repeat(np.arange(len(counts)), counts)
        self.usual = np.array([*(field.usual for field in fields), delay, delay])
        self.conviction = np.array([*(field.conviction for field in fields), 2, 2])
        self.most = np.array([*(field.most for field in fields), np.inf, np.inf])
        self.scales, self.freedom, self.steady = self.usual, 1.0, False
        self.reversals = Reversals.of(problem)
        mirrored = [phase for each in problem.boundaries for phase in each.reflected]
        self.neighbours = Neighbours.of(problem.picks, np.isin(problem.picks.phase, mirrored))
        self.misfits = np.zeros(self.neighbours.phases.max() + 1)
        self.noise, self.ambition = 0.0, _AMBITION

    def first_fit(self) -> JointFit:
        """Of the start or, from an earlier result, of the step that is linear about that."""
        problem, nothing = self.problem, np.zeros(len(self.groups))
        changes = changes_to(problem, problem.earlier) if problem.earlier else None
        if changes is None:
            return self.fit(nothing)
        fit = self.judged(problem.fit(nothing, problem.structure(*changes)))
        # The better the earlier result fits these picks, the less of the way there is to go again.
        worst = max(
            deviation(fit.residuals[self.neighbours.phases == n]) for n in range(len(self.misfits))
        )
        self.ambition = float(np.clip(_RELENTING / max(worst, 1), _AMBITION, 1))
        fit = self.judged(fit)
        derivatives = [*fit.jacobian.rays, *problem.by_relief(fit)]
        pairs = zip(derivatives, [*changes[0], *changes[1]], strict=True)
        moved = np.sum([by @ change for by, change in pairs], axis=0)
        posterior = self.posterior(fit, self._noise(fit), moved)
        for _ in range(3):
            posterior = self._rescaled(posterior)
        falling = self.reversals.at(posterior.mean) > 0
        return self.fit(self.reversals.held(posterior, falling).mean)

    def propose(self, fit: JointFit) -> Proposal[JointFit]:
        noise, unknowns, before = self._noise(fit), fit.unknowns, self.scales
        # Velocity is held where it falls with depth now, and then where a first solution has it so.
        falling = self.reversals.at(unknowns) > 0
        first = self.reversals.held(self.posterior(fit, noise), falling)
        more = (self.reversals.at(first.mean) > 0) & ~falling
        posterior = self.reversals.held(self._rescaled(first), more)
        self.steady &= bool(np.abs(np.log(self.scales / before)).max() < _DRIFT)
        step, sizes = posterior.mean - unknowns, posterior.sizes
        largest = max(np.abs(change).max(initial=0) for change in self.problem.changes(step))

        def cost(share: float) -> float:
            there = unknowns + share * step
            return noise**2 * (float(np.sum((there / sizes) ** 2)) + self.reversals.cost(there))

        return Proposal(
            lambda share: self.fit(unknowns + share * step),
            cost,
            _LARGEST_STEP / max(largest, _LARGEST_STEP),
        )

    def posterior(self, fit: JointFit, noise: float, moved: Floats | None = None) -> Posterior:
        """Linear about a fit, whose model has ``moved`` the times from those of the start."""
        problem, size = self.problem, len(self.groups)
        sigma, reliefs = problem.picks.sigma, problem.by_relief(fit)
        weights = fit.loss.weights(fit.residuals) / (noise * sigma) * np.isfinite(fit.predicted)
        normal, pull = np.zeros((size, size)), np.zeros(size)
        for first in range(0, len(sigma), _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            matrix = problem.derivatives(fit, reliefs, rows)
            explained = matrix @ fit.unknowns.astype(np.float32) if moved is None else moved[rows]
            matrix *= weights[rows, np.newaxis].astype(np.float32)
            data = weights[rows] * (fit.residuals[rows] * sigma[rows] + explained)
            matrix = matrix.astype(float)
            normal += blas.dsyrk(1.0, matrix.T)
            pull += data @ matrix
        return Posterior(normal, pull, self.scales[self.groups])

    def settled(self, fit: JointFit) -> bool:
        """Whether the last step changed neither the priors, the noise nor any phase's fit."""
        phases, before = self.neighbours.phases, self.misfits
        sizes = np.minimum(np.abs(fit.residuals), OUTLIER * fit.loss.scale)
        self.misfits = np.bincount(phases, sizes**2) / np.bincount(phases)
        chance = np.maximum(_SETTLED, 0.5 / np.sqrt(np.bincount(phases)))
        return self.steady and bool(
            np.all(np.abs(self.misfits - before) < chance * np.maximum(before, 1))
        )

    def judged(self, fit: JointFit) -> JointFit:
        """With the loss that its residuals call for."""
        return replace(
            fit,
            loss=self.neighbours.loss(fit.residuals, self.problem.settings.robust, self.ambition),
        )

    def fit(self, unknowns: Floats) -> JointFit:
        return self.judged(self.problem.fit(unknowns))

    def _noise(self, fit: JointFit) -> float:
        """In units of the stated uncertainties."""
        left = np.sqrt(fit.misfit / self.freedom)
        least = _LEAST_NOISE * np.sqrt(self.problem.settings.target_chi2)
        noise = max(min(self.ambition, _UNEXPLAINED) * left, min(left, 1.0), least)
        self.ambition = min(self.ambition * _RELENTING, 1.0)
        self.steady = bool(noise > _CALM * self.noise)
        self.noise = float(noise)
        return self.noise

    def _rescaled(self, posterior: Posterior) -> Posterior:
        self.scales = np.minimum(
            posterior.scales(self.groups, self.usual, self.conviction), self.most
        )
        self.freedom = max(1 - posterior.resolution.sum() / len(self.problem.picks), 0.3)
        return replace(posterior, sizes=self.scales[self.groups])
