"""The forward step of a joint inversion: from the amounts of the prior's patterns to times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.eikonal.arrivals import Spread
from processing.errors import InputError
from processing.picks import Picks
from processing.solvers import gauss_newton
from processing.tomography.grid import Grid
from processing.tomography.ground import sunken
from processing.tomography.interfaces import Boundary, by_surface
from processing.tomography.joint.column import BASE, Column
from processing.tomography.joint.prior import Field, relief_fields, velocity_fields
from processing.tomography.joint.starting import first_column, first_structure, routes_of
from processing.tomography.layout import Layout
from processing.tomography.memory import require_memory
from processing.tomography.mesh import Mesh
from processing.tomography.result import Tomogram
from processing.tomography.selection import usable_picks, with_uncertainties
from processing.tomography.settings import Settings
from processing.tomography.statics import Statics
from processing.tomography.structure import Structure, Traced, spreads_on

_CELL = 2  # Grid spacings to a cell of the mesh.
_LEEWAY = (0.15, 1.2)  # Without bounds, of the least and greatest starting velocity.
_FAST = 7000.0  # m/s that any model may reach.
_MOST_STATICS = 2500  # They join the dense equations.
_LEAST_ROOM = 1.1  # For a grid that was given.
_ROOM = (BASE, 4.0)  # The grid's least and greatest depth, over that of the deepest interface.


@dataclass(frozen=True, eq=False, kw_only=True)
class JointFit(gauss_newton.Fit):
    """A model, and how it fits. Its ``jacobian`` is the ``Traced`` rays.

    ``unknowns`` are the amounts of each field's patterns, and then the statics.
    """

    unknowns: Floats
    structure: Structure
    predicted: Floats


@dataclass(frozen=True, eq=False)
class JointProblem:
    """Picks, and all that stays fixed while velocities and interfaces are sought.

    Attributes
    ----------
    start : the mean of the prior.
    datum : for each surface, the smoothed ground. Its depth beneath that is what is solved for.
    boundaries : as in the settings, but in the order of the surfaces.
    earlier : a result about which to take the first step.
    """

    picks: Picks
    settings: Settings
    layout: Layout
    mesh: Mesh
    start: Structure
    datum: Floats
    column: Column
    boundaries: tuple[Boundary, ...]
    fields: list[Field]
    spreads: list[Spread]
    statics: Statics
    earlier: Tomogram | None = None

    @classmethod
    def pose(
        cls, picks: Picks, settings: Settings, start: GridModel | LayeredModel | Tomogram | None
    ) -> "JointProblem":
        picks = usable_picks(picks, settings)
        layout = Layout.of(picks, settings)
        picks = with_uncertainties(
            sunken(picks, layout.ground, layout.profile), settings, layout.downhole
        )
        if layout.downhole:
            raise InputError("interfaces need a survey on the surface, and this one is in wells")
        boundaries = by_surface(settings.interfaces)
        routes = routes_of(boundaries, picks, settings)
        column = first_column(boundaries, routes, picks, layout, settings.water)
        deepest, reach = column.levels[-1][-1] / _ROOM[0], layout.distances.max()
        depth = settings.depth or float(np.clip(reach / 4, *np.multiply(_ROOM, deepest)))
        grid = Grid.around(layout, depth, replace(settings, depth=depth), coarse=True)
        if len(column.depths) and grid.depths[..., -1].min() < _LEAST_ROOM * deepest:
            raise InputError(
                f"the picks put an interface about {deepest:,.0f} m under the ground, which is too "
                "deep for the grid; deepen that with --max-depth-m, or leave it to be chosen"
            )
        mesh = Mesh.under(grid, settings.cell or _CELL * grid.spacing)
        spreads = spreads_on(grid, layout.sources, layout.receivers)
        require_memory(layout, mesh, len(spreads))
        first, datum = first_structure(column, routes, grid, layout, settings.water, start)
        fields = [
            *velocity_fields(mesh, column, layout.interval, first.wet),
            *relief_fields(mesh, column, layout.interval, first.wet),
        ]
        statics = Statics.of(picks, settings.statics, {}).at_most(_MOST_STATICS)
        earlier = start if isinstance(start, Tomogram) else None
        parts = first, datum, column, boundaries, fields, spreads, statics, earlier
        return cls(picks, settings, layout, mesh, *parts)

    @cached_property
    def slices(self) -> list[slice]:
        """Where each field's unknowns lie, and last the statics."""
        ends = np.cumsum([0, *(field.size for field in self.fields), len(self.statics)]).tolist()
        return [slice(*pair) for pair in zip(ends, ends[1:], strict=False)]  # noqa: RUF007

    @property
    def nodes(self) -> tuple[slice, ...]:
        """The grid's columns at which interfaces are given: one for each of the mesh's."""
        grid = self.mesh.grid
        return (
            slice(None, None, max(round(self.mesh.cell / grid.spacing), 1)),
        ) * grid.surface.ndim

    def changes(self, unknowns: Floats) -> tuple[Floats, Floats]:
        """Of log slowness on the mesh for each layer, and of log depth for each surface."""
        layers = np.zeros((len(self.start.velocity), self.mesh.size))
        reliefs = np.zeros((len(self.start.surfaces), self.mesh.grid.surface.size))
        for field, own in zip(self.fields, self.slices, strict=False):
            (reliefs if field.down is None else layers)[field.owner] += field.values(unknowns[own])
        return layers, reliefs

    def structure(self, layers: Floats, reliefs: Floats) -> Structure:
        """The start with some changes. Boundaries may touch, but not cross or leave the rock."""
        start, grid, jumps = self.start, self.mesh.grid, len(layers) - 1
        low, high = _LEEWAY
        bounds = self.settings.bounds or (
            low * start.velocity.min(),
            max(high * start.velocity.max(), _FAST),
        )
        factors = np.exp([-self.mesh.to_grid(change.clip(-5, 5)) for change in layers])
        relief = np.exp(reliefs.clip(-5, 5)).reshape(self.datum.shape)
        surfaces = self.datum + (start.surfaces - self.datum) * relief
        surfaces = surfaces.clip(grid.surface, grid.axes[-1][-1] - 2 * grid.spacing)
        surfaces[:jumps] = np.maximum.accumulate(surfaces[:jumps])
        velocity = (start.velocity * factors).clip(*bounds)
        velocity[: start.wet], surfaces[: start.wet] = start.velocity[0], start.surfaces[:1]
        return replace(start, velocity=velocity, surfaces=surfaces)

    def fit(self, unknowns: Floats, structure: Structure | None = None) -> JointFit:
        """Trace the picks' waves. One that has no wave has no residual."""
        structure = structure or self.structure(*self.changes(unknowns))
        traced = structure.trace(self.spreads, self.picks.phase, self.mesh)
        predicted = traced.times + self.statics.matrix @ unknowns[self.slices[-1]]
        return JointFit(
            residuals=np.nan_to_num(self.picks.time - predicted) / self.picks.sigma,
            jacobian=traced,
            unknowns=unknowns,
            structure=structure,
            predicted=predicted,
        )

    def by_relief(self, fit: JointFit) -> list[sparse.csr_array]:
        """For each surface, the derivatives of the times by its log depth over each column."""
        traced: Traced = fit.jacobian
        found = []
        for number, depth in enumerate(fit.structure.surfaces - self.datum):
            own = traced.touches[traced.touches[:, 1] == number]
            places = own[:, 0].astype(int), np.arange(len(own))
            slopes = sparse.csr_array((own[:, 4], places), shape=(len(self.picks), len(own)))
            found.append(slopes @ fit.structure.columns_at(own) @ sparse.diags_array(depth.ravel()))
        return found

    def derivatives(self, fit: JointFit, reliefs: list[sparse.csr_array], rows: slice) -> Floats:
        """Of some picks' times by all the unknowns, in single precision."""
        statics = self.statics.matrix[rows]
        matrix = np.empty((statics.shape[0], self.slices[-1].stop), np.float32)
        by_layer, by_surface = (
            [each[rows] for each in all] for all in (fit.jacobian.rays, reliefs)
        )
        for field, own in zip(self.fields, self.slices, strict=False):
            by_node = (by_surface if field.down is None else by_layer)[field.owner]
            field.derivatives(by_node, matrix[:, own])
        matrix[:, self.slices[-1]] = statics.toarray()
        return matrix
