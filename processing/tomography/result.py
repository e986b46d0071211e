"""What an inversion gives."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.earth import GridModel
from processing.picks import Picks
from processing.tomography.layout import Layout
from processing.tomography.outliers import suspect_shots
from processing.tomography.problem import Fit, Problem
from processing.tomography.profile import Profile
from processing.tomography.settings import Settings

SUMMARY_VERSION = 1
_BURIED = 0.05  # Of the interval between sensors: any less is planted in the ground.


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
    ground : which was taken, as in ``summary.json``; its ``description`` is a sentence.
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
    ground: dict[str, Any] = field(default_factory=dict)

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
            "ground": self.ground,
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
        ground=_ground_taken(problem.layout, problem.picks),
    )


def _ground_taken(layout: Layout, picks: Picks) -> dict[str, Any]:
    """Where the ground is, why, and how many sensors are buried under it."""
    ground = layout.ground
    buried = (layout.depths > _BURIED * layout.interval) | (not ground.air)
    shots = len(np.unique(picks.source[buried[:, 0]], axis=0))
    stations = len(np.unique(picks.receiver[buried[:, 1]], axis=0))
    elevations = (layout.depths.T.ravel() - layout.points[:, -1]).round(3) + 0.0
    low, high = float(elevations.min()), float(elevations.max())
    if not ground.air:
        description = f"There is no ground and no air, {ground.reason}."
    elif low == high:
        description = f"The ground is level at an elevation of {low:g} m, {ground.reason}."
    else:
        description = f"The ground lies at elevations of {low:g} to {high:g} m, {ground.reason}."
    if ground.air and shots + stations:
        counts = [(shots, "shot"), (stations, "station")]
        under = " and ".join(f"{n} {kind}{'s' * (n > 1)}" for n, kind in counts if n)
        description += f" Under it: {under}, down to {layout.depths.max():.4g} m."
    return {
        "kind": ground.kind,
        "elevation_m": [low, high] if ground.air else None,
        "buried_shots": shots,
        "buried_stations": stations,
        "description": description,
    }
