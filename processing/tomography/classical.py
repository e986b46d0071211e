"""The older methods: backprojection, ART, SIRT and damped least squares."""

from abc import abstractmethod

import numpy as np
from scipy import ndimage, sparse

from processing.arrays import Floats
from processing.seeds import generator
from processing.solvers.algebraic import DampedLeastSquares, art, sirt
from processing.solvers.regularised import Trial, search_trade_off
from processing.tomography.problem import Fit
from processing.tomography.result import Iteration
from processing.tomography.update import Method, Update

_WIDEST = 0.25  # The first moving average, as a share of the longest offset.
_SHRINK = 0.7
_ART_SWEEPS, _ART_RELAXATION, _SIRT_SWEEPS = 3, 0.1, 30
_AMBITION, _TRIES = 0.6, 12


class Classical(Method):
    """A method that steps the velocities alone. Statics take the mean of what that leaves."""

    def propose(self, fit: Fit, history: list[Iteration]) -> Update:
        sigma, delays = self.problem.picks.sigma, self.problem.statics.matrix
        weights = fit.loss.weights(fit.residuals) / sigma
        change, trade_off = self.step(fit, fit.residuals * sigma, weights, len(history) - 1)
        left = fit.residuals * sigma - fit.jacobian @ change
        firmness = self.problem.statics.sizes**-2
        pull = delays.T @ (weights**2 * left) - firmness * fit.statics
        # Half of each, since a shot and a station both answer for every pick.
        statics = 0.5 * pull / (delays.T @ weights**2 + firmness)
        return Update(change, statics, trade_off)

    @abstractmethod
    def step(
        self, fit: Fit, lateness: Floats, weights: Floats, number: int
    ) -> tuple[Floats, float | None]:
        """A change, and its trade-off, from residuals in seconds and weights in 1/s."""

    def _averaged(self, values: Floats, number: int) -> Floats:
        """A moving average, which shrinks from one iteration to the next."""
        mesh = self.problem.mesh
        half = _WIDEST / 2 * _SHRINK**number * self.problem.layout.distances.max() / mesh.cell
        level, down = 2 * max(round(half), 1) + 1, 2 * max(round(half / 4), 1) + 1
        return ndimage.uniform_filter(values.reshape(mesh.shape), (level, level, down)).ravel()


class Backprojection(Classical):
    """Hole (1992): each node takes the weighted mean of the relative delays of its rays."""

    def step(
        self, fit: Fit, lateness: Floats, weights: Floats, number: int
    ) -> tuple[Floats, float | None]:
        rays = fit.jacobian
        delay = lateness / np.maximum(rays.sum(axis=1), self.problem.picks.sigma)
        total = self._averaged(rays.T @ (weights * delay), number)
        weight = self._averaged(rays.T @ weights, number)
        change = self._averaged(total / (weight + 1e-6 * weight.max()), number)
        # Averaging shortens the step, so it is stretched to the length that fits best.
        gain = weights * (rays @ change)
        return change * (gain @ (weights * lateness)) / (gain @ gain), None


class Art(Classical):
    def step(
        self, fit: Fit, lateness: Floats, weights: Floats, number: int
    ) -> tuple[Floats, float | None]:
        # In the order of a survey, neighbouring rays would undo each other's work.
        order = generator(0, "art", number).permutation(len(lateness))
        relaxation = _ART_RELAXATION * _trust(weights)[order]
        change = art(fit.jacobian[order], lateness[order], _ART_SWEEPS, relaxation)
        return self._averaged(change, number), None


class Sirt(Classical):
    def step(
        self, fit: Fit, lateness: Floats, weights: Floats, number: int
    ) -> tuple[Floats, float | None]:
        change = sirt(fit.jacobian, lateness, _SIRT_SWEEPS, _trust(weights))
        return self._averaged(change, number), None


class Damped(Classical):
    """Damped least squares, with the largest damping that gains a set share of the misfit."""

    def step(
        self, fit: Fit, lateness: Floats, weights: Floats, number: int
    ) -> tuple[Floats, float | None]:
        settings = self.problem.settings
        system = DampedLeastSquares.of(sparse.diags_array(weights) @ fit.jacobian)

        def solve(damping: float, nearby: Trial | None = None) -> Trial:
            change = system.solve(weights * lateness, damping)
            left = fit.residuals - fit.jacobian @ change / self.problem.picks.sigma
            return Trial(damping, change, fit.misfit_of(left))

        if settings.trade_off:
            best = solve(settings.trade_off)
        else:
            goal = self.goal(fit, _AMBITION)
            largest = float(np.sqrt(system.strengths[-1]))
            best = search_trade_off(solve, largest, goal, 0, min(5 + number, _TRIES))
        return best.step, best.trade_off


def _trust(weights: Floats) -> Floats:
    """Row-action methods ignore a row's scale, so poor picks are relaxed less instead."""
    return np.minimum(weights / np.median(weights), 1) ** 2
