"""How much of a model comes from the picks, and how much from where the inversion began."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth import GridModel
from processing.errors import InputError
from processing.parallel import Progress, silent
from processing.picks import Picks
from processing.tomography.inversion import repose, solve
from processing.tomography.problem import Problem
from processing.tomography.result import Tomogram
from processing.tomography.settings import DEFAULTS, Settings

MAX_MEMBERS = 200


@dataclass(frozen=True, eq=False)
class Scan:
    """``rms[i, j]``, in seconds, is that of ``velocities[i] + gradients[j] * depth``."""

    velocities: Floats
    gradients: Floats
    rms: Floats
    best: GridModel


def scan_starts(
    picks: Picks,
    velocities: ArrayLike | None = None,
    gradients: ArrayLike | None = None,
    *,
    settings: Settings = DEFAULTS,
    progress: Progress = silent,
) -> Scan:
    """Try starting models whose velocity (m/s) rises with depth by a constant gradient (1/s).

    By default the trials lie around a line through the automatic starting model.
    """
    problem = Problem.pose(picks, settings)
    grid = problem.grid
    depths = grid.depths.clip(min=0)
    upper = depths <= depths.max() / 2
    slope, top = np.polyfit(depths[upper], problem.start[upper], 1)
    top = max(top, problem.start.min())
    tops = top * np.geomspace(0.8, 1.25, 7) if velocities is None else np.ravel(velocities)
    slopes = slope * np.geomspace(0.25, 4, 7) if gradients is None else np.ravel(gradients)
    if gradients is None:  # In wells velocity may fall with depth, but not to nothing.
        slopes = slopes.clip(min=-0.75 * tops.min() / depths.max())
    rms = np.empty((len(tops), len(slopes)))
    if not rms.size:
        raise InputError("a scan needs one or more velocities, and one or more gradients")
    for done, (i, j) in enumerate(np.ndindex(rms.shape), 1):
        residuals = problem.picks.time - problem.times(tops[i] + slopes[j] * depths)
        rms[i, j] = np.sqrt(np.mean(residuals**2))
        progress("Scanning starting models", done, rms.size)
    row, column = np.unravel_index(np.argmin(rms), rms.shape)
    best = GridModel(grid.axes, grid.in_ground(tops[row] + slopes[column] * depths))
    return Scan(tops, slopes, rms, best)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The mean of several inversions, their standard deviation in m/s, and each one's misfit."""

    mean: GridModel
    spread: Floats
    chi2: tuple[float, ...]


def ensemble(
    tomogram: Tomogram, members: int = 6, *, variation: float = 0.08, progress: Progress = silent
) -> Ensemble:
    """Invert again from starts that are faster, slower, steeper and flatter by ``variation``."""
    require_members(members)
    if not 0 < variation < 0.5:
        raise InputError(f"the variation is {variation:g}; give a share between 0 and 0.5")
    problem = repose(tomogram, tomogram.start)
    depths, final = problem.grid.depths, tomogram.model
    down = (depths / depths[final.covered].max()).clip(0, 1)
    total, squares, misfits = np.zeros(down.shape), np.zeros(down.shape), []
    for member, angle in enumerate(2 * np.pi * (np.arange(members) + 0.125) / members, 1):
        start = problem.start * (1 + variation * np.cos(angle + down * np.pi / 2))
        task = f"Starting model {member} of {members}"
        result = solve(replace(problem, start=start), None, progress, task)
        departure = result.model.velocity - final.velocity
        total, squares = total + departure, squares + departure**2
        misfits.append(result.chi2)
    spread = np.sqrt((squares - total**2 / members).clip(min=0) / (members - 1))
    mean = GridModel(final.axes, final.velocity + total / members, final.coverage)
    return Ensemble(mean, spread, tuple(misfits))


def require_members(members: int) -> None:
    if not 2 <= members <= MAX_MEMBERS:
        raise InputError(f"an ensemble takes 2 to {MAX_MEMBERS} members, not {members}")


def difference(model: GridModel, other: GridModel) -> Floats:
    """``model`` less ``other`` in m/s at the first one's nodes; NaN unless rays cover both."""
    if len(model.axes) != len(other.axes):
        raise InputError("a section and a volume cannot be compared; cut a section from the volume")
    nodes = np.ix_(*model.axes)
    both = model.covered & (other.interpolate(other.covered, *nodes) >= 0.5)
    return np.where(both, model.velocity - other.velocity_at(*nodes), np.nan)
