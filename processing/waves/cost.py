"""What a solution will take, and the limits past which it is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from processing.errors import InputError, require
from processing.waves.mesh import MARGIN
from processing.waves.problem import Problem

MAX_BYTES = 8e9
MAX_SECONDS = 6 * 3600.0
MAX_WAVELENGTHS = 20_000
"""Across a grid."""

# Seconds of one core for the update of a cell, measured by tests/benchmarks/waves.py, and what a
# cell adds if it is in a margin or follows the ground.
_ELASTIC, _LOSSY, _EXTRA = 1.8e-9, 3.2e-9, 2.5e-9
_SETTING_UP = 4e-7
"""Seconds for each cell."""


@dataclass(frozen=True)
class Cost:
    """What a simulation will take. It is the same on every machine, so a choice may rest on it.

    Attributes
    ----------
    seconds : float
        On one core of a recent server. One without AVX-512 takes up to twice as long.
    memory : float
        Bytes, besides the grid and the result.
    updates : float
        How many times a cell is taken through a time step.
    spacing : float
        Metres between the mesh's columns.
    time_step : float
        Seconds.
    """

    seconds: float
    memory: float
    updates: float
    spacing: float
    time_step: float

    @property
    def fits(self) -> bool:
        """Whether it is within the limits of 8 GB and 6 hours."""
        return self.memory <= MAX_BYTES and self.seconds <= MAX_SECONDS

    def __str__(self) -> str:
        unit, size = next(
            pair
            for pair in (("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1))
            if self.seconds >= 2 * pair[1] or pair[1] == 1
        )
        memory = (
            f"{self.memory / 1e9:,.1f} GB" if self.memory > 1e9 else f"{self.memory / 1e6:.0f} MB"
        )
        return f"about {max(self.seconds / size, 1):,.0f} {unit} on one core, and {memory}"


def cost_of(problems: Sequence[Problem], kept: float) -> Cost:
    """Of solving some problems one after another, while keeping so many bytes."""
    seconds = 0.0
    for problem in problems:
        mesh = problem.mesh
        each = _ELASTIC if mesh.section.ground.grid.qp is None else _LOSSY
        left, right = mesh.plain_blocks
        plain = max(1 - (mesh.bent_rows + MARGIN) / mesh.rows, 0) * (right - left) / mesh.blocks
        seconds += problem.updates * (each + _EXTRA * (1 - plain))
        seconds += _SETTING_UP * mesh.rows * len(mesh.distances) / 2
    return Cost(
        seconds,
        kept + max(problem.memory for problem in problems),
        sum(problem.updates for problem in problems),
        float(min(problem.mesh.spacing for problem in problems)),
        min(problem.clock.time_step for problem in problems),
    )


def scaled(cost: Cost, factor: float) -> Cost:
    """The cost at a frequency so many times higher."""
    work, memory = factor**3, cost.memory * factor**2
    steps = cost.spacing / factor, cost.time_step / factor
    return Cost(cost.seconds * work, memory, cost.updates * work, *steps)


def refusal(frequency: float, cost_at: Callable[[float], Cost]) -> InputError:
    """The error for a simulation that does not fit, with a frequency that would."""
    asked = cost = cost_at(lower := frequency)
    for _ in range(8):
        room = min((MAX_BYTES / cost.memory) ** (1 / 2), (MAX_SECONDS / cost.seconds) ** (1 / 3))
        lower = float(f"{0.93 * min(room, 1) * lower:.2g}")
        if (cost := cost_at(lower)).fits:
            break
    remedy = f"lower max_frequency to {lower:g} Hz ({cost}), or " if cost.fits else ""
    return InputError(
        f"waves to {frequency:g} Hz would take {asked}, past the limits of "
        f"{MAX_SECONDS / 3600:g} hours and {MAX_BYTES / 1e9:g} GB; {remedy}ask for a shorter "
        "record, a smaller grid or fewer snapshots"
    )


def grid_spacing(slowest: float, max_frequency: float) -> float:
    """How finely to sample an Earth, so that the grid's squares do not show in the waves.

    Parameters
    ----------
    slowest : float
        Metres a second: the least Vs of the rock, or the Vp of water if that is less.
    max_frequency : float
        Hertz.

    Returns
    -------
    float
        Metres: a sixth of the shortest wavelength.
    """
    require(
        0 < slowest < np.inf and 0 < max_frequency < np.inf, "give a speed and frequency above 0"
    )
    return slowest / max_frequency / 6
