"""Which wave each phase is, and the model that a joint inversion starts from."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.errors import InputError
from processing.picks import FIRST, Picks
from processing.tomography.grid import Grid
from processing.tomography.interfaces import Boundary, Interface
from processing.tomography.joint.column import Column, Curve, curves_of, fit_column
from processing.tomography.layout import Layout
from processing.tomography.settings import Settings
from processing.tomography.starting import evened_times, sample_start
from processing.tomography.structure import Route, Structure

_STEEP = 0.96  # The cosine of a crustal wave's angle from the vertical, in water.
_DIRECT = 0.03  # A time within this share of the wave's through the water is that wave's.


def routes_of(
    boundaries: tuple[Boundary, ...], picks: Picks, settings: Settings
) -> dict[str, Route]:
    """A layer whose top names no phase beneath it shares those of the layer above.

    The deepest does not if its top reflects: a wave above the Moho is then not taken for Pn.
    """
    routes = {p: Route(mirror=n) for n, each in enumerate(boundaries) for p in each.reflected}
    jumps = [each for each in boundaries if not each.floating]
    named = {*routes, *(phase for each in jumps for phase in each.beneath)}
    layers = [set(settings.phases or set(picks.phase.tolist()) - named)]
    for each in jumps:
        shares = each is not jumps[-1] or not each.reflected
        layers.append(set(each.beneath) or (layers[-1] if shares else set()))
    for phase in sorted(set().union(*layers) - set(routes)):
        routes[phase] = Route(tuple(n for n, own in enumerate(layers) if phase in own))
    return routes | {FIRST: Route(tuple(range(len(layers))))}


def level_curves(
    routes: dict[str, Route], picks: Picks, layout: Layout, water: float | None
) -> list[Curve]:
    """The picks' times against offset, as under an even overburden and no water."""
    if not water:
        reflects = any(routes[phase].mirror is not None for phase in set(picks.phase.tolist()))
        times = picks.time if reflects else evened_times(layout, picks.time, False)
        return curves_of(routes, picks.phase, layout.distances, times, picks.sigma)
    rock = np.abs(picks.time * water / layout.distances.clip(min=1) - 1) > _DIRECT
    times = picks.time + _STEEP * layout.depths.clip(max=0).sum(axis=1) / water
    return curves_of(
        routes, *(each[rock] for each in (picks.phase, picks.offsets, times, picks.sigma))
    )


def first_column(
    boundaries: tuple[Boundary, ...],
    routes: dict[str, Route],
    picks: Picks,
    layout: Layout,
    water: float | None,
) -> Column:
    """The level layers that fit, with any boundaries at the depths that were given."""
    ground = float(np.mean(layout.points[:, -1] - layout.depths.T.ravel()))
    given: list[float | None] = []
    for each in boundaries:
        z = float(np.mean(each.start.depth)) if isinstance(each.start, Interface) else each.start
        if z is not None and z <= ground:
            raise InputError(
                f"{each.name} starts at a depth of {z:g} m, which is not beneath the ground; "
                "depths count from sea level"
            )
        given.append(None if z is None else z - ground)
    curves = level_curves(routes, picks, layout, water)
    return fit_column(curves, sum(not each.floating for each in boundaries), given)


def first_structure(
    column: Column,
    routes: dict[str, Route],
    grid: Grid,
    layout: Layout,
    water: float | None,
    start: object,
) -> tuple[Structure, Floats]:
    """A column hung from the ground, and the datum of each surface.

    A surface follows only so much of the ground as is broader than it is deep. A user's ``start``
    takes the place of the top layer, but no faster than that becomes.
    """
    velocity = [column.velocity(n, grid.depths) for n in range(len(column.levels))]
    if isinstance(start, GridModel | LayeredModel):
        velocity[0] = np.minimum(sample_start(start, grid), velocity[0].max())
    datum = [ndimage.gaussian_filter(grid.surface, d / grid.spacing) for d in column.depths]
    surfaces = [level + depth for level, depth in zip(datum, column.depths, strict=True)]
    if water:
        # On land the floor is lifted clear of the ground, so that no ray meets it.
        floor = np.where(grid.surface > 0, grid.surface, grid.surface - 2 * grid.spacing)
        velocity.insert(0, np.full(grid.solid.shape, water))
        datum, surfaces = [floor, *datum], [floor, *surfaces]
        routes = {
            phase: Route(
                tuple(n + 1 for n in way.layers), None if way.mirror is None else way.mirror + 1
            )
            for phase, way in routes.items()
        }
    shape = (-1, *grid.surface.shape)
    layers = np.array(velocity), np.reshape(surfaces, shape)
    return Structure(grid, layout.ground, layout.profile, *layers, routes), np.reshape(datum, shape)
