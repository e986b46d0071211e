"""Fan shots: dipping planes under each quadrant between two lines (Jiao, 2001)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, Labels
from processing.errors import InputError
from processing.formats.tables import read_table
from processing.formats.text import AnyPath
from processing.picks import Picks
from processing.rays.planes import Method, PlaneModel, trace_planes
from processing.refraction.least_squares import NormalEquations, standard_errors
from processing.solvers.gauss_newton import Fit, Proposal, descend

_COMPASS = np.array(["N", "NE", "E", "SE", "S", "SW", "W", "NW"])


@dataclass(frozen=True)
class PlanePhase:
    """A wave that reflects off a ``plane``, from 1, or runs along it as a ``head`` wave."""

    plane: int
    head: bool = False


@dataclass(frozen=True)
class PlanePriors:
    """The prior uncertainty of slopes, depths (m) and velocities (m/s), and a damping factor."""

    slope: float = 0.015
    depth: float = 1000.0
    velocity: float = 100.0
    damping: float = 10.0


@dataclass(frozen=True, eq=False)
class PlaneFit:
    """Planes fitted to picks.

    Attributes
    ----------
    time : predicted seconds; NaN for a pick that no ray reaches.
    points : (picks, 3) where each ray reflects, or the middle of its run along a refractor.
    resolution, errors : for each of ``model.values``.
    """

    model: PlaneModel
    picks: Picks
    time: Floats
    points: Floats
    resolution: Floats
    errors: Floats

    def summary(self) -> dict[str, Any]:
        """The fit. Jiao's "chi-squared" for fans is ``rms_in_sigmas``, the root of ``chi2``."""
        traced = np.isfinite(self.time)
        residual = (self.picks.time - self.time)[traced]
        count = max(len(residual), 1)
        chi2 = float(np.sum((residual / self.picks.sigma[traced]) ** 2) / count)
        return {
            "picks": len(self.picks),
            "picks_traced": len(residual),
            "rms_s": float(np.sqrt(np.sum(residual**2) / count)),
            "chi2": chi2,
            "rms_in_sigmas": chi2**0.5,
            "origin_m": self.model.origin,
            "planes": [
                dict(zip(("east_slope", "north_slope", "depth_m"), plane, strict=True))
                for plane in self.model.planes.tolist()
            ],
            "velocities_m_s": self.model.velocities,
        }


def invert_planes(
    picks: Picks,
    start: PlaneModel,
    phases: Mapping[str, PlanePhase],
    *,
    priors: PlanePriors | None = None,
    free: Flags | None = None,
    strip: bool = False,
    iterations: int = 5,
    method: Method = "polak-ribiere",
) -> PlaneFit:
    """Fit the planes and velocities, or the ``free`` ones of their values, by damped least squares.

    With ``strip``, each plane in turn is fitted to its own phases and then held, with the
    velocities above it.
    """
    picks = picks.select(np.isin(picks.phase, list(phases)))
    if not len(picks):
        raise InputError(f"no pick has one of the phases {', '.join(phases)}")
    if not (picks.sigma > 0).all():
        raise InputError("every pick needs an uncertainty above 0")
    count, priors = len(start.planes), priors or PlanePriors()
    prior = np.append(
        [priors.slope, priors.slope, priors.depth] * count, [priors.velocity] * (count + 1)
    )
    prior *= True if free is None else free
    level = np.array([phases[name].plane for name in picks.phase.tolist()])
    owner = np.append(np.repeat(np.arange(count), 3), np.arange(count + 1)) + 1
    model, resolution, held = start, np.zeros(len(prior)), 0
    for deepest in np.unique(level).tolist() if strip else [count + 1]:
        rows = level == deepest if strip else level > 0
        # The velocity under a plane is free too, since its head wave senses it.
        own = (owner > held) & (owner - (np.arange(len(owner)) >= 3 * count) <= deepest)
        model, equations = _descend(
            picks.select(rows), model, phases, prior * own, priors.damping, iterations, method
        )
        resolved = equations.resolution(priors.damping).diagonal()
        resolution, held = np.maximum(resolution, resolved), deepest
    time, points, _ = plane_times(model, picks, phases, method)
    return PlaneFit(model, picks, time, points, resolution, standard_errors(prior, resolution))


def plane_times(
    model: PlaneModel,
    picks: Picks,
    phases: Mapping[str, PlanePhase],
    method: Method = "polak-ribiere",
) -> tuple[Floats, Floats, Floats]:
    """For each pick of the phases: its time, its deepest point, and its derivatives."""
    time, points = np.full(len(picks), np.nan), np.full((len(picks), 3), np.nan)
    derivatives = np.zeros((len(picks), len(model.values)))
    for name, phase in phases.items():
        rows = picks.phase == name
        rays = trace_planes(
            model,
            picks.source[rows],
            picks.receiver[rows],
            phase.plane,
            head=phase.head,
            method=method,
        )
        time[rows], derivatives[rows] = rays.time, rays.derivatives
        points[rows] = rays.points[:, phase.plane : phase.plane + 1 + phase.head].mean(axis=1)
    return time, points, derivatives


def quadrants(picks: Picks, origin: ArrayLike, directions: ArrayLike) -> Labels:
    """The compass name of the quadrant, between two lines through ``origin``, of each midpoint."""
    axes = np.asarray(directions, float)
    axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    if not abs(np.linalg.det(axes)) > 0.1:
        raise InputError("the two lines are nearly parallel, so they have no quadrants")
    middle = (picks.source + picks.receiver)[:, :2] / 2 - np.asarray(origin)
    signs = np.where(middle @ np.linalg.inv(axes) < 0, -1, 1)
    bearing = np.arctan2(*(signs @ axes).T)
    return _COMPASS[np.round(bearing / (np.pi / 4)).astype(int) % 8]


def read_planes(path: AnyPath, origin: ArrayLike) -> tuple[PlaneModel, dict[str, PlanePhase]]:
    """A starting model from a table of layers, with the phases that each one's base gives."""
    optional = ("east_slope", "north_slope", "reflection", "head_wave")
    table = read_table(path, ("vp_km_s", "base_km"), known=optional)
    velocity, base = 1e3 * table.numbers("vp_km_s"), 1e3 * table.numbers("base_km", np.inf)
    if not len(table):
        raise InputError.at(path, "the table has no rows; give one for each layer")
    for row in range(len(table)):
        if not 0 < velocity[row] < 20e3:
            raise table.error(row, "vp_km_s must be above 0 and under 20; check the unit")
        if 1000e3 < base[row] < np.inf:
            raise table.error(row, "base_km is past 1000 km; check the unit")
        if not base[row] > (base[row - 1] if row else -np.inf):
            raise table.error(
                row, "each base_km must be under the last; only the last may be blank"
            )
    count = int(np.isfinite(base).sum())
    planes = np.column_stack([*(table.numbers(name, 0.0) for name in optional[:2]), base])[:count]
    phases = {
        name: PlanePhase(row + 1, column == "head_wave")
        for column in optional[2:]
        for row, name in enumerate(table.text(column, "")[:count].tolist())
        if name
    }
    if not phases:
        raise InputError.at(path, "name the phase of some base, under reflection or head_wave")
    velocities = np.append(velocity, velocity[-1])[: count + 1]
    return PlaneModel(np.asarray(origin), planes, velocities), phases


@dataclass(frozen=True, eq=False, kw_only=True)
class _Planes(Fit):
    """A model, and how it fits. Its ``jacobian`` is the normal equations."""

    model: PlaneModel


def _descend(
    picks: Picks,
    model: PlaneModel,
    phases: Mapping[str, PlanePhase],
    prior: Floats,
    damping: float,
    iterations: int,
    method: Method,
) -> tuple[PlaneModel, NormalEquations]:
    """Steps that lower the misfit, in which a pick that is lost keeps its former residual."""
    steps = iter(range(iterations, -1, -1))

    def linearise(model: PlaneModel, former: Floats | float = 0.0) -> _Planes:
        time, _, derivatives = plane_times(model, picks, phases, method)
        residual, weight = picks.time - time, np.isfinite(time) / picks.sigma
        equations = NormalEquations.build(derivatives, np.nan_to_num(residual), weight, prior)
        residuals = np.where(np.isfinite(time), residual / picks.sigma, former)
        return _Planes(residuals=residuals, jacobian=equations, model=model)

    def propose(fit: _Planes) -> Proposal[_Planes]:
        def take(share: float) -> _Planes:
            step, planes = fit.jacobian.step(damping / share**2), fit.model.planes.size
            step[planes:] = step[planes:].clip(-fit.model.velocities / 2)
            return linearise(fit.model.with_values(fit.model.values + step), fit.residuals)

        return Proposal(take)

    last, _ = descend(
        lambda: linearise(model),
        propose,
        lambda _: next(steps) > 0,
        lambda fit: linearise(fit.model),
    )
    return last.model, last.jacobian
