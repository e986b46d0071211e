"""The checkerboard test, scored by semblance (Zelt 1998)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.seeds import generator
from processing.tomography.grid import Grid
from processing.tomography.inversion import repose, solve
from processing.tomography.joint.checkers import about, recover, semblance
from processing.tomography.joint.problem import JointProblem
from processing.tomography.result import Tomogram

RESOLVED = 0.7
"""The semblance above which checkers count as recovered. Recovering nothing scores 0.5."""

_ITERATIONS = 6
_AMPLITUDES = (0.05, 0.2)
_SQUARENESS = 3.0


@dataclass(frozen=True, eq=False)
class Checkerboard:
    """Checkers ``size`` metres wide, at the nodes of a tomogram.

    ``pattern`` was put in and ``recovered`` came out, both as fractions of the velocity.
    ``semblance`` is 1 where they agree over two checkers' width, and NaN where there are no rays.
    """

    size: float
    pattern: Floats
    recovered: Floats
    semblance: Floats


def checkerboard(
    tomogram: Tomogram,
    size: float,
    *,
    height: float | None = None,
    amplitude: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Checkerboard:
    """Add checkers to a final model, and see what the same survey and inversion get back.

    The test's picks have the real geometry, and noise as large as the real uncertainties.
    ``height`` is by default half the ``size``; infinity makes upright columns.
    ``amplitude``, a fraction of the velocity, is by default like the model's own anomalies.
    """
    problem = about(tomogram) if tomogram.settings.layered else repose(tomogram, tomogram.model)
    grid = problem.mesh.grid
    height = size / 2 if height is None else height
    covered = tomogram.model.covered
    if amplitude is None:
        anomalies = np.abs(np.log(tomogram.model.velocity / tomogram.start.velocity)[covered])
        amplitude = float(np.clip(np.quantile(anomalies, 0.9), *_AMPLITUDES))
    require_room(grid, size, height)
    if not 0 < amplitude < 0.5:
        raise InputError(f"the checkers' amplitude is {amplitude:g}; give a share under 0.5")
    pattern = amplitude * _checkers(grid, size, height)
    noise = generator(seed, "checkerboard", size).standard_normal(len(problem.picks))
    task = f"Checkers of {size:g} m"
    if isinstance(problem, JointProblem):
        start = problem.start
        velocity = start.velocity * (1 + pattern)
        velocity[: start.wet] = start.velocity[0]
        found = recover(problem, replace(start, velocity=velocity), noise, progress, task).structure
        assert found is not None
        recovered = replace(found, surfaces=start.surfaces).merged / start.merged - 1
    else:
        times = problem.times(problem.start * (1 + pattern)) + problem.picks.sigma * noise
        settings = replace(problem.settings, iterations=_ITERATIONS, target_chi2=1.0)
        statics = replace(
            problem.statics, start=0 * problem.statics.start
        )  # These picks have none.
        picks = replace(problem.picks, time=times)
        test = replace(problem, picks=picks, settings=settings, statics=statics)
        recovered = solve(test, None, progress, task).model.velocity / problem.start - 1
    # Over less than a whole period, a mere bias would pass for a checker. A tall window would
    # credit the depths with what was recovered near the surface.
    lengths = [2 * size] * grid.surface.ndim + [height / 2 if height < np.inf else 0]
    window = np.clip(np.rint(np.divide(lengths, grid.spacing)), 1, covered.shape).astype(int)
    score = semblance(pattern, recovered, covered, window)
    return Checkerboard(size, grid.in_ground(pattern), recovered, score)


def require_room(grid: Grid, size: float, height: float) -> None:
    """Refuse checkers too small for a grid to show."""
    if not (2 * grid.spacing <= size < np.inf and height >= grid.spacing):
        raise InputError(
            f"checkers must be at least {2 * grid.spacing:g} m wide and {grid.spacing:g} m high "
            "on this grid; use larger ones, or a finer spacing"
        )


def resolvable_size(boards: Sequence[Checkerboard]) -> Floats:
    """At each node, the size from which all checkers are recovered; NaN if the largest are not."""
    size = np.full(boards[0].semblance.shape, np.nan)
    holds = np.ones(size.shape, bool)
    for board in sorted(boards, key=lambda board: -board.size):
        holds &= board.semblance >= RESOLVED
        size[holds] = board.size
    return size


def _checkers(grid: Grid, size: float, height: float) -> Floats:
    pattern = np.tanh(_SQUARENESS * np.cos(np.pi * grid.depths.clip(min=0) / height))
    for level in np.ix_(*grid.axes)[:-1]:
        pattern *= np.tanh(_SQUARENESS * np.sin(np.pi * level / size))
    return pattern
