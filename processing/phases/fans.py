"""The Moho under a group of fan shots, as a plane, picked and fitted from the lines' crusts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.phases.following import follow
from processing.phases.onsets import Onsets
from processing.rays import PlaneModel
from processing.refraction.fans import PlaneFit, PlanePhase, PlanePriors, invert_planes, plane_times
from processing.solvers.robust import OUTLIER, deviation
from processing.tomography import Tomogram

_SLICES = 2
"""Uniform layers that stand for the gradient in each of the upper and the lower crust."""
_PHASES = {"PmP": PlanePhase(2 * _SLICES)}
_PRIORS = PlanePriors(slope=0.02, depth=2000.0, damping=5.0)
_FARTHEST = 4.5
"""In Moho depths. Farther out, an error of 1% in velocity moves the Moho by over 10%."""
_FEWEST_PICKS = 20
_VP_VS = 1.73
_REACHES = (1.0, 0.5, 0.3)
"""Seconds either side of the predicted time that each round searches."""


def model_fan(onsets: Onsets, crusts: Sequence[Tomogram]) -> PlaneFit:
    """Pick PmP on fan traces whose midpoints lie together, and fit a plane to the picks."""
    traces = replace(onsets.traces, phase=np.array("PmP"))
    model = _start((traces.source + traces.receiver)[:, :2] / 2, crusts)
    # Unreversed reflections trade velocity for depth, so the lines' velocities are held.
    free = np.arange(len(model.values)) // 3 == len(model.planes) - 1
    pg = traces.offsets / model.velocities[0]
    for reach in _REACHES:
        times = plane_times(model, traces, _PHASES)[0]
        times[traces.offsets > _FARTHEST * model.planes[-1, 2]] = np.nan
        rivals = np.array([_VP_VS * pg, _turning(model, traces.offsets)])
        picks = follow(onsets, "PmP", times, reach, rivals)
        if len(picks) >= _FEWEST_PICKS:
            fit = invert_planes(picks, model, _PHASES, priors=_PRIORS, free=free, iterations=2)
            late = np.nan_to_num(picks.time - fit.time, nan=np.inf)
            picks = picks.select(np.abs(late) < OUTLIER * np.maximum(deviation(late), picks.sigma))
        if len(picks) < _FEWEST_PICKS:
            raise InputError(f"under {_FEWEST_PICKS} traces show PmP near enough to give a depth")
        fit = invert_planes(picks, model, _PHASES, priors=_PRIORS, free=free, iterations=3)
        model = fit.model
    return fit


def depth_error(fit: PlaneFit, crusts: Sequence[Tomogram]) -> float:
    """Metres: the lines' own error, which their velocities bring, and what the plane leaves out."""
    mohos = [crust.interfaces[-1] for crust in crusts]
    inherited = np.median(np.concatenate([moho.sigma[moho.held] for moho in mohos]))
    depth, velocity = fit.model.planes[-1, 2], fit.model.velocities[-1]
    cosine = 2 * depth / np.hypot(2 * depth, np.median(fit.picks.offsets))
    return float(np.hypot(inherited, fit.summary()["rms_s"] * velocity / (2 * cosine)))


def _start(midpoints: Floats, crusts: Sequence[Tomogram]) -> PlaneModel:
    """The lines' crust where PmP samples it, weighted by nearness to the fan's midpoints."""
    mohos = [crust.interfaces[-1] for crust in crusts]
    places = np.vstack([np.column_stack([moho.x, moho.y])[moho.held] for moho in mohos])
    depths, slownesses = np.hstack([_columns(crust) for crust in crusts]).reshape(
        2, -1, len(places)
    )
    origin = midpoints.mean(axis=0)
    sample = midpoints[:: len(midpoints) // 100 + 1]
    distances = np.linalg.norm(places[:, np.newaxis] - sample, axis=2)
    weights = np.mean((distances + depths[-1].mean()) ** -4.0, axis=1)
    weights /= weights.sum()
    # The slopes are held back as if by level ground half a Moho depth away on every side.
    design = np.column_stack([places - origin, np.ones(len(places))])
    normal = design.T * weights @ design + np.diag([1, 1, 0]) * (depths[-1].mean() / 2) ** 2
    planes = np.outer(depths @ weights, [0, 0, 1])
    planes[-1] = np.linalg.solve(normal, design.T * weights @ depths[-1])
    velocities = 1 / (slownesses @ weights)
    return PlaneModel(origin, planes, np.append(velocities, velocities[-1]))


def _columns(crust: Tomogram) -> Floats:
    """Wherever the Moho is held, the base of each slice and then its mean slowness."""
    model, (*above, last) = crust.model, crust.interfaces
    assert crust.profile is not None
    x, moho = crust.profile.along(np.c_[last.x, last.y][last.held]), last.depth[last.held]
    ground = np.interp(x, model.x, model.z[np.isfinite(model.velocity).argmax(axis=1)])
    middle = above[-1].depth[last.held] if above else (ground + moho) / 2
    edges = np.vstack(
        [np.linspace(ground, middle, _SLICES + 1)[:-1], np.linspace(middle, moho, _SLICES + 1)]
    )
    within = edges[:-1] + np.linspace(0.05, 0.95, 10)[:, np.newaxis, np.newaxis] * np.diff(
        edges, axis=0
    )
    return np.vstack([edges[1:], np.mean(1 / model.velocity_at(x, within), axis=0)])


def _turning(model: PlaneModel, offsets: Floats) -> Floats:
    """The earliest wave that stays in the crust, from the intercept times of level layers."""
    slowness = 1 / model.velocities[:-1]
    thickness = np.diff(model.planes[:, 2], prepend=0.0)
    vertical = np.sqrt(np.maximum(slowness**2 - slowness[:, np.newaxis] ** 2, 0))
    return np.min(2 * np.tril(vertical, -1) @ thickness + np.outer(offsets, slowness), axis=1)
