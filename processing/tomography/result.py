"""What an inversion gives."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from processing.arrays import Flags, Floats, Integers
from processing.earth import GridModel
from processing.errors import InputError
from processing.picks import Picks
from processing.solvers.gauss_newton import Fit as AnyFit
from processing.tomography.interfaces import Interface, by_surface
from processing.tomography.layout import Layout
from processing.tomography.mesh import Mesh
from processing.tomography.naming import naming_doubts
from processing.tomography.outliers import suspect_shots
from processing.tomography.problem import Fit, Problem
from processing.tomography.profile import Profile
from processing.tomography.selection import gather_rows
from processing.tomography.settings import Settings
from processing.tomography.statics import Statics
from processing.tomography.structure import Prediction, Structure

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
    interfaces : one for each that was sought, in the same order.
    structure : the velocities of each layer apart, through which ``predict`` sends its waves.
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
    interfaces: tuple[Interface, ...] = ()
    structure: Structure | None = field(default=None, repr=False)

    def predict(self, picks: Picks) -> Prediction:
        """The model's times for any pairs of points and phases; those in ``picks`` are ignored.

        The statics of shots and stations that the inversion knew are included. Beyond its grid
        the model is taken to be level.
        """
        if self.structure is None:
            raise InputError("only a tomogram that `invert` has made can predict times")
        found = self.structure.predict(picks)
        shots = [self.shot_statics.get(name, 0.0) for name in picks.shot.tolist()]
        stations = [self.station_statics.get(name, 0.0) for name in picks.station.tolist()]
        return replace(found, time=found.time + shots + stations)

    def doubts(self) -> list[str]:
        """A sentence for each sign that a phase of an interface is wrongly named."""
        return list(naming_doubts(self))

    @property
    def surfaces(self) -> dict[str, Floats]:
        """By name, each interface's z over every column of the grid, whether it is held or not."""
        if self.structure is None:
            return {}
        pairs = enumerate(by_surface(self.settings.interfaces), self.structure.wet)
        return {boundary.name: self.structure.surfaces[n] for n, boundary in pairs}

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
            "interfaces": [interface.summary() for interface in self.interfaces],
            "phases": self._phases(),
            "history": [
                {"rms_s": step.rms, "chi2": step.chi2, "lambda": step.trade_off}
                for step in self.history
            ],
        }

    def _phases(self) -> dict[str, Any]:
        found = {}
        for phase in np.unique(self.picks.phase).tolist():
            own = self.picks.phase == phase
            late = np.nan_to_num(self.picks.time - self.predicted)[own]
            found[phase] = {
                "picks": len(late),
                "rms_s": float(np.sqrt(np.mean(late**2))),
                "chi2": float(np.mean((late / self.picks.sigma[own]) ** 2)),
            }
        return found


def iteration_of(
    fit: AnyFit, sigma: Floats, trade_off: float | None = None, stride: float = 1
) -> Iteration:
    rms = float(np.sqrt(np.mean((fit.residuals * sigma) ** 2)))
    inliers = fit.misfit * fit.freedom
    return Iteration(rms, float(np.mean(fit.residuals**2)), inliers, trade_off, stride)


def conclude(problem: Problem, fit: Fit, history: list[Iteration], stopped: str) -> Tomogram:
    """The tomogram of an inversion's last fit."""
    grid, layout, velocity = problem.grid, problem.layout, problem.velocity(fit.change)
    hits, coverage = ray_density(problem.mesh, fit.jacobian, velocity)
    none = np.empty((0, *grid.surface.shape))
    return Tomogram(
        model=GridModel(grid.axes, grid.in_ground(velocity), coverage),
        start=GridModel(grid.axes, grid.in_ground(problem.start)),
        hits=hits,
        outliers=fit.loss.outliers(fit.residuals),
        lost_rays=int(np.sum((np.diff(fit.jacobian.indptr) == 0) & (layout.distances > 1e-5))),
        history=tuple(history),
        stopped=stopped,
        settings=problem.settings,
        structure=Structure(grid, layout.ground, layout.profile, velocity[np.newaxis], none, {}),
        **of_the_survey(problem.picks, layout, problem.statics, fit.statics, fit.predicted),
    )


def ray_density(mesh: Mesh, rays: sparse.csr_array, velocity: Floats) -> tuple[Integers, Floats]:
    """The number of rays at each node of the grid, and the metres of ray that it answers for."""
    seconds = (rays.T @ np.ones(rays.shape[0], np.float32)).reshape(mesh.shape)
    batches = np.array_split(rays.indices, 16)  # Counting copies them, at twice their size.
    crossings = np.sum([np.bincount(nodes, minlength=mesh.size) for nodes in batches], axis=0)
    # Interpolation smears a ray over a second ring of cells. Less than half a ray counts as none.
    hits = np.rint(mesh.grid.in_ground(mesh.to_grid(crossings), 0)).astype(np.int32)
    coverage = np.where(hits > 0, velocity * mesh.to_grid(seconds / mesh.shares), 0)
    # The rows' shares are only nearly right at the surface, so the total is set exactly.
    coverage *= (seconds.ravel() @ mesh.from_grid(velocity)) / max(coverage.sum(), 1e-30)
    return hits, coverage


def of_the_survey(
    picks: Picks, layout: Layout, sites: Statics, statics: Floats, predicted: Floats
) -> dict[str, Any]:
    """The fields of a tomogram that tell of its picks, shots and stations."""
    shots = len(sites.shots)
    delays = picks.time - predicted + sites.matrix[:, :shots] @ statics[:shots]
    return {
        "profile": layout.profile,
        "picks": picks,
        "predicted": predicted,
        "suspect_shots": suspect_shots(picks, np.nan_to_num(delays), gather_rows(picks)),
        "shot_statics": dict(zip(sites.shots.tolist(), statics[:shots].tolist(), strict=True)),
        "station_statics": dict(
            zip(sites.stations.tolist(), statics[shots:].tolist(), strict=True)
        ),
        "ground": _ground_taken(layout, picks),
    }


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
