"""The regularised inversion of Zelt and Barton (1998).

Each step minimises the linearised misfit plus lambda squared times the model's roughness and size.
Lambda is the largest that brings chi-squared down by a set share, and in the end to its target.

A step sees only the present rays. Smoothing away what they do not need can open a short cut that
spoils the fit, so each time a step has to be shortened, later ones jump less and aim lower.
"""

from functools import partial

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

from processing.arrays import Floats
from processing.seeds import generator
from processing.solvers.regularised import Trial, penalised_step, search_trade_off
from processing.solvers.smoothness import Patterns
from processing.tomography.problem import Fit, Problem
from processing.tomography.result import Iteration
from processing.tomography.update import Method, Update

_AMBITION = 0.75  # The share of the misfit that one step aims to remove.
_RETREAT, _CAUTION = 0.2, 0.6  # What a shortened step leaves of the jump, and of the ambition.
_FIRST_PATTERNS = 20  # The search starts where the picks outweigh the penalty on so many.
_FIRST_TRIES, _TRIES = 8, 3
_STIFFER = 4.0  # Times lambda, for a step that was too rough for its rays.
_LSQR_ITERATIONS = 30
_PROBES = 4
_VERTICAL_WEIGHT = 0.6


class Regularised(Method):
    """Its unknowns are the amounts of each pattern in the change, followed by the statics."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        settings, mesh = problem.settings, problem.mesh
        curvature = problem.layout.ndim == 3 if settings.curvature is None else settings.curvature
        order = 2 if curvature else 1
        smallness = settings.smallness
        if smallness is None:  # Smoothness rules, out to about the length of the longest ray.
            smallness = min(2 * order**2 * mesh.cell / problem.layout.distances.max(), 0.5)
            smallness **= 2 * order
        self.patterns = Patterns.of(mesh.shape, mesh.stretch**order)
        vertical = settings.vertical_weight or _VERTICAL_WEIGHT / order
        if problem.layout.ground.closed and not settings.vertical_weight:
            vertical = (mesh.cell / mesh.thickness) ** order  # A ring has no up or down.
        rows = (settings.persistence or 0) / mesh.thickness
        self.roughness = self.patterns.roughness(vertical, smallness, order, rows)

    def propose(self, fit: Fit, history: list[Iteration]) -> Update:
        return self._propose(fit, history, self.problem.settings.trade_off)

    def _propose(self, fit: Fit, history: list[Iteration], fixed: float | None) -> Update:
        settings, trade_off = self.problem.settings, history[-1].trade_off
        weights = fit.loss.weights(fit.residuals)
        operator, wanted = self._operator(fit, weights), weights * fit.residuals
        leverage, present = self._leverage(operator, weights), self._unknowns(fit)
        setbacks = 0 if settings.trade_off else sum(step.stride < 1 for step in history)
        present[: len(self.roughness)] *= 0 if settings.creeping else _RETREAT**setbacks

        def solve(strength: float, nearby: Trial | None) -> Trial:
            guess = np.zeros(len(present)) if nearby is None else nearby.step
            penalty = self._penalty(strength)
            step = penalised_step(
                operator, wanted, penalty, present, leverage, guess, _LSQR_ITERATIONS
            )
            left = fit.residuals - operator.matvec(step) / weights
            return Trial(strength, step, fit.misfit_of(left))

        if fixed:
            best = solve(fixed, solve(fixed, None))
        else:
            goal = self.goal(fit, _AMBITION * _CAUTION**setbacks)
            first = trade_off or self._first_trade_off(leverage)
            tries = _TRIES if trade_off else _FIRST_TRIES
            best = search_trade_off(solve, first, goal, self.goal(fit, 1), tries)
        penalty = self._penalty(best.trade_off)
        smoother = partial(self._propose, history=history, fixed=_STIFFER * best.trade_off)
        return Update(
            *self._model(best.step),
            best.trade_off,
            lambda share: float(penalty @ (present + share * best.step) ** 2),
            best.misfit,
            None if settings.trade_off else smoother,
        )

    def _penalty(self, trade_off: float) -> Floats:
        return np.concatenate([trade_off**2 * self.roughness, self.problem.statics.sizes**-2])

    def _unknowns(self, fit: Fit) -> Floats:
        return np.append(self.patterns.analyse(fit.change), fit.statics)

    def _model(self, unknowns: Floats) -> tuple[Floats, Floats]:
        size = len(self.roughness)
        return self.patterns.compose(unknowns[:size]), unknowns[size:]

    def _operator(self, fit: Fit, weights: Floats) -> LinearOperator:
        """From a step in the unknowns to the fall in the weighted residuals."""
        delays = self.problem.statics.matrix
        rows, back, gather = weights / self.problem.picks.sigma, fit.jacobian.T, delays.T

        def forward(step: Floats) -> Floats:
            change, statics = self._model(step)
            return rows * (fit.jacobian @ change + delays @ statics)

        def adjoint(residuals: Floats) -> Floats:
            pull = rows * residuals
            nodes = back @ pull.astype(np.float32)
            return np.concatenate([self.patterns.project(nodes), gather @ pull])

        size = (len(rows), len(self.roughness) + delays.shape[1])
        return LinearOperator(size, forward, adjoint, dtype=float)

    def _leverage(self, operator: LinearOperator, weights: Floats) -> Floats:
        """The squared length of each column: for patterns, as a few random probes find it."""
        problem = self.problem
        probes = generator(0, "leverage").choice([-1.0, 1.0], (_PROBES, len(weights)))
        squares = np.mean([operator.rmatvec(probe) ** 2 for probe in probes], axis=0)
        patterns = ndimage.uniform_filter(
            squares[: problem.mesh.size].reshape(problem.mesh.shape), 3
        )
        statics = problem.statics.matrix.T @ (weights / problem.picks.sigma) ** 2
        return np.append(np.maximum(patterns, 1e-9 * patterns.max()), statics)

    def _first_trade_off(self, leverage: Floats) -> float:
        balance = np.sort(leverage[: len(self.roughness)] / (self.roughness + 1e-30))
        return float(np.sqrt(balance[-min(_FIRST_PATTERNS, len(balance) // 2)]))
