"""Checkerboard tests of a joint inversion, and of its interfaces."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from processing.arrays import Flags, Floats
from processing.errors import InputError, InputWarning
from processing.parallel import Progress, silent
from processing.seeds import generator
from processing.tomography.joint.inversion import solve_jointly
from processing.tomography.joint.problem import JointProblem
from processing.tomography.result import Tomogram
from processing.tomography.structure import Structure

_ITERATIONS = 6
_RELIEF = 0.04  # Of an interface's depth: about what a Moho varies by along a quiet line.


@dataclass(frozen=True, eq=False)
class InterfaceCheckerboard:
    """Rises and hollows ``size`` metres wide on the interface ``name``, at its nodes.

    ``pattern`` was put in and ``recovered`` came out, both in metres of depth. ``semblance`` is 1
    where they agree over two checkers' width, and NaN where the interface is not held.
    """

    name: str
    size: float
    pattern: Floats
    recovered: Floats
    semblance: Floats


def interface_checkerboard(
    tomogram: Tomogram,
    size: float,
    *,
    amplitude: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> tuple[InterfaceCheckerboard, ...]:
    """Add relief to every interface, and see what the same survey and inversion get back.

    Velocities are free in the test, so it shows their trade-off with depth.

    Parameters
    ----------
    size : metres from each rise to the next hollow.
    amplitude : the relief's height in metres; by default 4% of each interface's depth.
    """
    if not tomogram.interfaces:
        raise InputError("this tomogram has no interface to test")
    problem = about(tomogram)
    start, grid = problem.start, problem.mesh.grid
    if not (
        2 * grid.spacing <= size < np.inf and 0 < (1 if amplitude is None else amplitude) < np.inf
    ):
        raise InputError(
            f"checkers must be at least {2 * grid.spacing:g} m wide, and have a height"
        )
    waves = np.prod(
        np.broadcast_arrays(*(np.sin(np.pi * x / size) for x in np.ix_(*grid.axes[:-1]))), axis=0
    )
    heights = (
        _RELIEF * problem.column.depths
        if amplitude is None
        else amplitude + 0 * problem.column.depths
    )
    rough = start.surfaces.copy()
    rough[start.wet :] = np.maximum(
        rough[start.wet :] + np.multiply.outer(heights, waves), grid.surface
    )
    jumps = len(start.velocity) - 1
    rough[:jumps] = np.maximum.accumulate(rough[:jumps])
    noise = generator(seed, "relief", size).standard_normal(len(problem.picks))
    task = f"Relief of {size:g} m"
    result = recover(problem, replace(start, surfaces=rough), noise, progress, task)
    order, boards = list(tomogram.surfaces), []
    for before, after in zip(tomogram.interfaces, result.interfaces, strict=True):
        pattern = rough[start.wet + order.index(before.name)][problem.nodes]
        shape = pattern.shape
        pattern = pattern - before.depth.reshape(shape)
        recovered = (after.depth - before.depth).reshape(shape)
        window = max(round(2 * size / grid.spacing / problem.nodes[0].step), 1)
        score = semblance(pattern, recovered, before.held.reshape(shape), window)
        boards.append(
            InterfaceCheckerboard(before.name, size, *map(np.ravel, (pattern, recovered, score)))
        )
    return tuple(boards)


def about(tomogram: Tomogram) -> JointProblem:
    """A tomogram's problem again, with its result as the start."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # Said once already.
        problem = JointProblem.pose(tomogram.picks, tomogram.settings, None)
    assert tomogram.structure is not None
    return replace(problem, start=tomogram.structure)


def recover(
    problem: JointProblem, truth: Structure, noise: Floats, progress: Progress, task: str
) -> Tomogram:
    """Invert the times through another model, with ``noise`` in units of their uncertainties."""
    picks = problem.picks
    times = truth.trace(problem.spreads, picks.phase).times + picks.sigma * noise
    settings = replace(problem.settings, iterations=_ITERATIONS, target_chi2=1.0)
    test = replace(problem, picks=replace(picks, time=times), settings=settings)
    return solve_jointly(test, progress, task)


def semblance(pattern: Floats, recovered: Floats, covered: Flags, window: ArrayLike) -> Floats:
    """Of Zelt (1998), over a ``window`` of nodes; NaN where they are not ``covered``."""

    def local(values: Floats) -> Floats:
        return ndimage.uniform_filter(np.where(covered, values, 0), window)

    energy = 2 * local(pattern**2 + recovered**2)
    return local((pattern + recovered) ** 2) / np.where(covered & (energy > 0), energy, np.nan)
