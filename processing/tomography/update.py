"""What the inversion asks of a method."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.tomography.problem import Fit, Problem


@dataclass(frozen=True, eq=False)
class Proposal:
    """What to add to a fit's change and statics, and the trade-off behind it, if there is one."""

    change: Floats
    statics: Floats
    trade_off: float | None = None


class Method(ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Statics are expected to be about as large as the picks' errors.
        self.static_size = float(np.median(problem.picks.sigma))

    @abstractmethod
    def propose(self, fit: Fit, trade_off: float | None, number: int) -> Proposal:
        """Step ``number``, counted from 0. ``trade_off`` is that of the step before."""

    def cost(self, fit: Fit, trade_off: float | None) -> float:
        """What the method holds against a model, apart from its misfit."""
        return 0.0
