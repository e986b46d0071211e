"""The loop of every non-linear inversion: propose a step, and keep it if the true fit gains."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from processing.arrays import Floats
from processing.solvers.robust import Loss

STRIDES = (1.0, 0.5, 0.2, 0.05)
_BOLD, _KEPT = 0.2, 0.5  # A step that promises this share of the misfit should gain half of that.


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """How a model fits the data. A problem adds its own unknowns to this.

    Attributes
    ----------
    residuals : observed less predicted data, over their uncertainties.
    jacobian : the derivatives of the predicted data, a row for each.
    loss : what makes one number of the residuals.
    freedom : the share of the data's degrees of freedom that is left to judge the fit by.
    """

    residuals: Floats
    jacobian: Any
    loss: Loss = Loss()  # noqa: RUF009 (it is frozen)
    freedom: float = 1.0

    @property
    def misfit(self) -> float:
        """Chi-squared without the outliers, for each degree of freedom."""
        return self.misfit_of(self.residuals)

    def misfit_of(self, residuals: Floats) -> float:
        """The same for other residuals, such as a step promises."""
        return float(np.mean(residuals[~self.loss.outliers(self.residuals)] ** 2)) / self.freedom

    def lightened(self) -> Self:
        """Without the Jacobian, which fills most of the memory."""
        return replace(self, jacobian=None)


State = TypeVar("State", bound=Fit)


@dataclass(frozen=True, eq=False)
class Proposal(Generic[State]):
    """A step from the linearised problem.

    Attributes
    ----------
    take : the true fit after a share of the step.
    cost : what is held against the model after a share of the step, misfit apart.
    longest : the largest share that is worth trying.
    trade_off : the weight of the constraints behind it, if there is one.
    promise, smoother : the misfit that it should leave, and a way to make a smoother step from the
        same fit, if the method has one.
    """

    take: Callable[[float], State]
    cost: Callable[[float], float] = lambda share: 0.0
    longest: float = 1.0
    trade_off: float | None = None
    promise: float = 0.0
    smoother: "Callable[[], Proposal[State]] | None" = None


@dataclass(frozen=True, eq=False)
class Step(Generic[State]):
    """Where a share ``stride`` of a proposal led."""

    fit: State
    trade_off: float | None
    stride: float


def descend(
    begin: Callable[[], State],
    propose: Callable[[State], Proposal[State]],
    go_on: Callable[[Step[State] | None], bool],
    restore: Callable[[State], State],
) -> tuple[State, bool]:
    """Take steps from ``begin()`` for as long as ``go_on`` says so of the last, or at first None.

    Only one Jacobian is held at a time, and ``restore`` computes that of a lightened fit again.

    Returns
    -------
    fit
        The last one, with its Jacobian.
    stuck : bool
        Whether it ended because no step was an improvement.
    """
    fit, step = begin(), None
    while go_on(step):
        step, proposal, fit = None, propose(fit), fit.lightened()
        if (step := _best_step(fit, proposal)) is None:
            return restore(fit), True
        fit = restore(step.fit) if step.fit.jacobian is None else step.fit
    return fit, False


def _best_step(fit: State, proposal: Proposal[State]) -> Step[State] | None:
    """The proposed step or, if that falls far short of its promise, a smoother and better one.

    Rays slip past small anomalies, so what a rough step gains on paper is lost once they move.
    """
    best = _line_search(fit, proposal)
    while proposal.smoother and (promised := fit.misfit - proposal.promise) > _BOLD * fit.misfit:
        if best and fit.misfit - fit.misfit_of(best.fit.residuals) >= _KEPT * promised:
            break
        best = best and replace(best, fit=best.fit.lightened())
        proposal = proposal.smoother()
        rival = _line_search(fit, proposal)
        if not rival or (best and fit.loss(rival.fit.residuals) >= fit.loss(best.fit.residuals)):
            break
        best, rival = rival, None
    return best


def _line_search(fit: State, proposal: Proposal[State]) -> Step[State] | None:
    """The longest stride along a step that is still an improvement in the true problem."""
    present = fit.loss(fit.residuals) + proposal.cost(0)
    for stride in STRIDES:
        share = stride * proposal.longest
        trial = proposal.take(share)
        if fit.loss(trial.residuals) + proposal.cost(share) < present:
            return Step(trial, proposal.trade_off, stride)
        del trial  # Its Jacobian need not wait in memory for the next.
    return None
