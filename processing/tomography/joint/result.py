"""The tomogram of a joint inversion, and where its picks hold each interface."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.earth import GridModel
from processing.eikonal.paths import GLIDES
from processing.solvers.evidence import Posterior
from processing.tomography.interfaces import Interface
from processing.tomography.joint.problem import JointFit, JointProblem
from processing.tomography.joint.softness import least_contrast, softness
from processing.tomography.result import Iteration, Tomogram, of_the_survey, ray_density

_FOOTPRINT = 1 / 6  # Of an interface's depth: rays so near a node count for it.
_FEWEST_HITS = 2
# Shares of the depth in hard rock, and of the cover's delay as a length. From random Earths.
_HIDDEN, _COVER = 0.004, 0.12


def conclude_jointly(
    problem: JointProblem,
    fit: JointFit,
    posterior: Posterior,
    history: list[Iteration],
    stopped: str,
) -> Tomogram:
    """The tomogram of an inversion's last fit."""
    structure, grid, traced = fit.structure, problem.mesh.grid, fit.jacobian
    hits, coverage = np.zeros(grid.solid.shape, np.int32), np.zeros(grid.solid.shape)
    for layer, (rays, velocity) in enumerate(zip(traced.rays, structure.velocity, strict=True)):
        own = structure.layer_of_nodes == layer
        hits[own], coverage[own] = (each[own] for each in ray_density(problem.mesh, rays, velocity))
    found = {
        boundary.name: _interface(problem, fit, posterior, number)
        for number, boundary in enumerate(problem.boundaries, structure.wet)
    }
    rayless = sum(np.diff(rays.indptr) for rays in traced.rays) == 0
    statics = fit.unknowns[problem.slices[-1]]
    return Tomogram(
        model=GridModel(grid.axes, structure.merged, coverage),
        start=GridModel(grid.axes, problem.start.merged),
        hits=hits,
        outliers=fit.loss.outliers(fit.residuals) | np.isnan(fit.predicted),
        lost_rays=int(np.sum(rayless & (problem.layout.distances > 1e-5))),
        history=tuple(history),
        stopped=stopped,
        settings=problem.settings,
        interfaces=tuple(found[boundary.name] for boundary in problem.settings.interfaces),
        structure=structure,
        **of_the_survey(problem.picks, problem.layout, problem.statics, statics, fit.predicted),
    )


def _interface(
    problem: JointProblem, fit: JointFit, posterior: Posterior, number: int
) -> Interface:
    structure, grid = fit.structure, problem.mesh.grid
    boundary, z = problem.boundaries[number - structure.wet], structure.surfaces[number]
    nodes = np.arange(z.size).reshape(z.shape)[problem.nodes].ravel()
    own = [
        n
        for n, field in enumerate(problem.fields)
        if (field.down is None, field.owner) == (True, number)
    ]
    patterns = np.hstack([problem.fields[n].along[nodes] for n in own])
    unknowns = slice(problem.slices[own[0]].start, problem.slices[own[-1]].stop)
    sigma = posterior.deviations(patterns, unknowns) * (z - problem.datum[number]).ravel()[nodes]
    sigma = np.hypot(sigma, _unmodelled(problem, fit, number).ravel()[nodes])
    hits = _hits(problem, fit, number).ravel()[nodes]
    places = np.stack(np.meshgrid(*grid.axes[:-1], indexing="ij"), axis=-1).reshape(z.size, -1)
    x, y = (structure.profile.to_map(places[nodes, 0]) if structure.profile else places[nodes]).T
    if boundary.floating:
        merged = np.sum(structure.surfaces[: len(structure.velocity) - 1] <= z, axis=0)
        speeds = [structure.velocity_on(layer, z) for layer in range(len(structure.velocity))]
        above = beneath = np.choose(merged, speeds)
    else:
        above, beneath = (structure.velocity_on(number + side, z) for side in (0, 1))
    above, beneath = above.ravel()[nodes], beneath.ravel()[nodes]
    pinned = z.ravel()[nodes] > grid.axes[-1][-1] - 2.01 * grid.spacing  # By the grid's base.
    held = (hits >= _FEWEST_HITS) & ~pinned
    doubt = "" if held.any() else "no picked wave reflects off it or passes under it"
    if (
        held.any()
        and not np.isin(problem.picks.phase, [*boundary.reflected, *boundary.beneath]).any()
    ):
        cover, contrast = np.median(above[held]), np.median(beneath[held] / above[held])
        if contrast < least_contrast(cover):
            held, doubt = (
                ~np.ones_like(held),
                f"velocity rises by only {contrast - 1:.0%} across it",
            )
    return Interface(
        boundary.name,
        x,
        y,
        z.ravel()[nodes],
        sigma,
        hits,
        held,
        above,
        beneath,
        boundary.floating,
        doubt,
        boundary.floating or any(rays.nnz for rays in fit.jacobian.rays[number + 1 :]),
    )


def _unmodelled(problem: JointProblem, fit: JointFit, number: int) -> Floats:
    """Metres of error that no Gaussian prior of smooth fields can state.

    Real layers have steps and slow zones that times cannot show. And a smooth cover that delays
    grazing waves as a sharp one does delays steep waves by less.
    """
    structure, grid = fit.structure, problem.mesh.grid
    z, depth = structure.surfaces[number], problem.column.depths[number - structure.wet]
    over = (grid.depths >= 0) & (grid.axes[-1] <= z[..., np.newaxis])
    velocity = structure.merged
    usual = float(np.median(velocity[over])) if over.any() else float(np.nanmin(velocity))
    delay = grid.spacing * np.where(over, (usual / velocity - 1).clip(min=0), 0).sum(axis=-1)
    delay = ndimage.gaussian_filter(delay, depth / grid.spacing, mode="nearest")
    return np.hypot(_HIDDEN * softness(usual) * (z - grid.surface), _COVER * delay)


def _hits(problem: JointProblem, fit: JointFit, number: int) -> Integers:
    """Over each column, how many rays of picks that fit reflect or cross within a footprint."""
    grid, touches = problem.mesh.grid, fit.jacobian.touches
    good = ~fit.loss.outliers(fit.residuals)[touches[:, 0].astype(int)]
    own = touches[good & (touches[:, 1] == number) & (touches[:, 5] != GLIDES)]
    counts = fit.structure.columns_at(own).sum(axis=0).reshape(grid.surface.shape)
    depth = problem.column.depths[number - fit.structure.wet]
    width = 2 * round(max(_FOOTPRINT * depth, problem.layout.interval) / grid.spacing) + 1
    total = ndimage.uniform_filter(counts, width, mode="constant") * width**counts.ndim
    return np.rint(total).astype(int)
