"""What the inversion asks of a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from processing.arrays import Floats
from processing.tomography.problem import Fit, Problem
from processing.tomography.result import Iteration


@dataclass(frozen=True, eq=False)
class Update:
    """What to add to a fit's change and statics, and the trade-off behind it, if there is one.

    ``cost`` is what the method holds against the model after a share of the step, misfit apart.
    A method that can make a ``smoother`` step from the same fit says what misfit this one promises.
    """

    change: Floats
    statics: Floats
    trade_off: float | None = None
    cost: Callable[[float], float] = lambda share: 0.0
    promise: float = 0.0
    smoother: "Callable[[Fit], Update] | None" = None


class Method(ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def goal(self, fit: Fit, ambition: float) -> float:
        """The misfit less a share ``ambition`` of it, or the target if that is nearer."""
        # A step gains a little less than it promises.
        aim = (1 - self.problem.tolerance) * self.problem.target
        return max(aim, (1 - ambition) * fit.misfit)

    @abstractmethod
    def propose(self, fit: Fit, history: list[Iteration]) -> Update:
        """The next step from ``fit``, which is the last of ``history``."""
