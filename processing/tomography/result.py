"""What an inversion gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.earth import GridModel
from processing.picks import Picks
from processing.tomography.outliers import suspect_shots
from processing.tomography.problem import Fit, Problem
from processing.tomography.profile import Profile
from processing.tomography.settings import Settings

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Iteration:
    """The fit of one model: RMS in seconds, and chi-squared with and without the outliers.

    ``trade_off`` is the lambda of the step that led to it, and ``stride`` the share that was taken.
    """

    rms: float
    chi2: float
    chi2_inliers: float
    trade_off: float | None
    stride: float


@dataclass(frozen=True, eq=False)
class Tomogram:
    """A velocity model, and how it came about.

    Attributes
    ----------
    model, start : the final and the starting model, on one grid. The final one has coverage.
    hits : at each node, the number of rays through the cells of unknowns around it.
    profile : where a section lies on the map; None for a volume.
    picks : those that were inverted, with the uncertainties that were used.
    predicted : seconds for each pick, statics included.
    outliers : which picks lie so far from the rest that they had little weight.
    suspect_shots : by name, the seconds by which a whole gather is late, where that is far more
        than its picks' errors. Look for a bad trigger or a wrong position.
    lost_rays : how many picks have a time but no ray, and so could not steer the last step.
    shot_statics, station_statics : seconds of delay by name, if they were sought. Robust weights
        seek one for any shot that seems to be wrongly timed.
    history : the fit of the starting model, and of each one after it.
    stopped : why the inversion ended.
    """

    model: GridModel
    start: GridModel
    hits: Integers
    profile: Profile | None
    picks: Picks
    predicted: Floats
    outliers: Flags
    suspect_shots: dict[str, float]
    lost_rays: int
    shot_statics: dict[str, float]
    station_statics: dict[str, float]
    history: tuple[Iteration, ...]
    stopped: str
    settings: Settings

    @property
    def rms(self) -> float:
        """Of all picks, in seconds."""
        return self.history[-1].rms

    @property
    def chi2(self) -> float:
        """The mean of all squared residuals over their variances."""
        return self.history[-1].chi2

    def summary(self) -> dict[str, Any]:
        """The figures of the run, in the types that JSON has."""
        line = self.profile
        return {
            "version": SUMMARY_VERSION,
            "rms_s": self.rms,
            "chi2": self.chi2,
            "chi2_inliers": self.history[-1].chi2_inliers,
            "picks": len(self.picks),
            "farthest_offset_m": float(self.picks.offsets.max()),
            "outliers": int(self.outliers.sum()),
            "suspect_shots": [
                {"shot": shot, "delay_s": delay} for shot, delay in self.suspect_shots.items()
            ],
            "lost_rays": self.lost_rays,
            "iterations": len(self.history) - 1,
            "stopped": self.stopped,
            "method": self.settings.method,
            "nodes": list(self.model.velocity.shape),
            "spacing_m": float(self.model.x[1] - self.model.x[0]),
            "profile": line and {"origin_m": list(line.origin), "direction": list(line.direction)},
            "history": [
                {"rms_s": step.rms, "chi2": step.chi2, "lambda": step.trade_off}
                for step in self.history
            ],
        }


def iteration_of(
    fit: Fit, sigma: Floats, trade_off: float | None = None, stride: float = 1
) -> Iteration:
    rms = float(np.sqrt(np.mean((fit.residuals * sigma) ** 2)))
    return Iteration(rms, float(np.mean(fit.residuals**2)), fit.misfit, trade_off, stride)


def conclude(problem: Problem, fit: Fit, history: list[Iteration], stopped: str) -> Tomogram:
    """The tomogram of an inversion's last fit."""
    grid, mesh, rays = problem.grid, problem.mesh, fit.jacobian
    velocity = problem.velocity(fit.change)
    seconds = (rays.T @ np.ones(rays.shape[0], np.float32)).reshape(mesh.shape)
    batches = np.array_split(rays.indices, 16)  # Counting copies them, at twice their size.
    crossings = np.sum([np.bincount(nodes, minlength=mesh.size) for nodes in batches], axis=0)
    # Interpolation smears a ray over a second ring of cells. Less than half a ray counts as none.
    hits = np.rint(grid.in_ground(mesh.to_grid(crossings), 0)).astype(np.int32)
    coverage = np.where(hits > 0, velocity * mesh.to_grid(seconds / mesh.shares), 0)
    # The rows' shares are only nearly right at the surface, so the total is set exactly.
    coverage *= (seconds.ravel() @ mesh.from_grid(velocity)) / max(coverage.sum(), 1e-30)
    sites = problem.statics
    statics, shots = fit.statics.tolist(), len(sites.shots)
    delays = problem.picks.time - fit.predicted + sites.matrix[:, :shots] @ fit.statics[:shots]
    return Tomogram(
        model=GridModel(grid.axes, grid.in_ground(velocity), coverage),
        start=GridModel(grid.axes, grid.in_ground(problem.start)),
        hits=hits,
        profile=problem.layout.profile,
        picks=problem.picks,
        predicted=fit.predicted,
        outliers=fit.loss.outliers(fit.residuals),
        suspect_shots=suspect_shots(problem.picks, delays, problem.gathers),
        lost_rays=int(np.sum((np.diff(rays.indptr) == 0) & (problem.layout.distances > 1e-5))),
        shot_statics=dict(zip(sites.shots.tolist(), statics[:shots], strict=True)),
        station_statics=dict(zip(sites.stations.tolist(), statics[shots:], strict=True)),
        history=tuple(history),
        stopped=stopped,
        settings=problem.settings,
    )
