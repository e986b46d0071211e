"""The regularised inversion of Zelt and Barton (1998).

Each step minimises the linearised misfit plus lambda squared times the model's roughness and size.
Lambda is the largest that brings chi-squared down by a set share, and in the end to its target.
"""

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

from processing.arrays import Floats
from processing.seeds import generator
from processing.solvers.regularised import Trial, penalised_step, search_trade_off
from processing.solvers.smoothness import from_cosines, roughness, to_cosines
from processing.tomography.problem import Fit, Problem
from processing.tomography.update import Method, Proposal

_AMBITION = 0.25  # The share of the misfit that one step aims to leave.
_AIM = 0.97  # Of the target, since a step gains a little less than it promises.
_FIRST_PATTERNS = 20  # The search starts where the picks outweigh the penalty on so many cosines.
_FIRST_TRIES, _TRIES = 8, 3
_LSQR_ITERATIONS = 40
_PROBES = 4
_ORDER = 2
_SMALL = 10


class Regularised(Method):
    """Its unknowns are the cosine coefficients of the change, followed by the statics."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        settings, shape = problem.settings, problem.mesh.shape
        smallness = settings.smallness
        if smallness is None:  # Smoothness rules, out to the length of the longest ray.
            smallness = min(_SMALL * problem.mesh.cell / problem.layout.distances.max(), 0.5) ** (
                2 * _ORDER
            )
        self.roughness = roughness(shape, settings.vertical_weight, smallness, _ORDER).ravel()

    def propose(self, fit: Fit, trade_off: float | None, number: int) -> Proposal:
        settings = self.problem.settings
        weights = fit.loss.weights(fit.residuals)
        operator, wanted = self._operator(fit, weights), weights * fit.residuals
        leverage, present = self._leverage(operator, weights), self._unknowns(fit)
        if settings.creeping:
            present[: len(self.roughness)] = 0
        inliers = ~fit.loss.outliers(fit.residuals)

        def solve(strength: float, nearby: Trial | None) -> Trial:
            guess = np.zeros(len(present)) if nearby is None else nearby.step
            penalty = self._penalty(strength)
            step = penalised_step(
                operator, wanted, penalty, present, leverage, guess, _LSQR_ITERATIONS
            )
            left = fit.residuals - operator.matvec(step) / weights
            return Trial(strength, step, float(np.mean(left[inliers] ** 2)))

        if settings.trade_off:
            best = solve(settings.trade_off, solve(settings.trade_off, None))
        else:
            goal = max(_AIM * settings.target_chi2, _AMBITION * fit.misfit)
            first = trade_off or self._first_trade_off(leverage)
            best = search_trade_off(solve, first, goal, _TRIES if trade_off else _FIRST_TRIES)
        return Proposal(*self._model(best.step), best.trade_off)

    def cost(self, fit: Fit, trade_off: float | None) -> float:
        if self.problem.settings.creeping or trade_off is None:
            return 0.0
        return float(self._penalty(trade_off) @ self._unknowns(fit) ** 2)

    def _penalty(self, trade_off: float) -> Floats:
        statics = np.full(self.problem.delays.shape[1], self.static_size**-2)
        return np.concatenate([trade_off**2 * self.roughness, statics])

    def _unknowns(self, fit: Fit) -> Floats:
        return np.append(to_cosines(fit.change.reshape(self.problem.mesh.shape)), fit.statics)

    def _model(self, unknowns: Floats) -> tuple[Floats, Floats]:
        mesh = self.problem.mesh
        cosines = unknowns[: mesh.size].astype(np.float32).reshape(mesh.shape)
        return from_cosines(cosines).ravel(), unknowns[mesh.size :]

    def _operator(self, fit: Fit, weights: Floats) -> LinearOperator:
        """From a step in the unknowns to the fall in the weighted residuals."""
        shape, delays = self.problem.mesh.shape, self.problem.delays
        rows, back, gather = weights / self.problem.picks.sigma, fit.jacobian.T, delays.T

        def forward(step: Floats) -> Floats:
            change, statics = self._model(step)
            return rows * (fit.jacobian @ change + delays @ statics)

        def adjoint(residuals: Floats) -> Floats:
            pull = rows * residuals
            nodes = (back @ pull.astype(np.float32)).reshape(shape)
            return np.concatenate([to_cosines(nodes).ravel(), gather @ pull])

        size = (len(rows), len(self.roughness) + delays.shape[1])
        return LinearOperator(size, forward, adjoint, dtype=float)

    def _leverage(self, operator: LinearOperator, weights: Floats) -> Floats:
        """The squared length of each column: for cosines, as a few random probes find it."""
        problem = self.problem
        probes = generator(0, "leverage").choice([-1.0, 1.0], (_PROBES, len(weights)))
        squares = sum(operator.rmatvec(probe) ** 2 for probe in probes) / _PROBES
        cosines = ndimage.uniform_filter(
            squares[: problem.mesh.size].reshape(problem.mesh.shape), 3
        )
        statics = problem.delays.T @ (weights / problem.picks.sigma) ** 2
        return np.append(np.maximum(cosines, 1e-9 * cosines.max()), statics)

    def _first_trade_off(self, leverage: Floats) -> float:
        balance = np.sort(leverage[: len(self.roughness)] / (self.roughness + 1e-30))
        return float(np.sqrt(balance[-min(_FIRST_PATTERNS, len(balance) // 2)]))
