"""A model of layers on a survey's grid, and the times and derivatives of picks through it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from processing.arrays import Flags, Floats, Integers
from processing.eikonal.arrivals import Spread, group_pairs, pair_order
from processing.eikonal.paths import REFLECTS
from processing.eikonal.strata import Strata, Wave
from processing.errors import InputError
from processing.parallel import map_jobs
from processing.picks import FIRST, Picks
from processing.tomography.grid import Grid, solid_nodes
from processing.tomography.ground import Ground
from processing.tomography.layout import placed
from processing.tomography.mesh import Mesh
from processing.tomography.profile import Profile

_FARTHEST = 1.0  # Of the grid's size: how far beyond its edge a time is still predicted.


@dataclass(frozen=True)
class Route:
    """A phase is the earliest wave that turns in one of ``layers``, or reflects off ``mirror``."""

    layers: tuple[int, ...] = ()
    mirror: int | None = None


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a model gives for each of some picks.

    Attributes
    ----------
    time : seconds; NaN where there is no such wave, as for Pn short of its critical distance.
    layer : the deepest that the wave enters: 0 above the first interface, 1 beneath it, and so on.
        Floating reflectors do not count.
    bounce : (picks, 3) the map position and z of each reflection; NaN for other waves.
    """

    time: Floats
    layer: Integers
    bounce: Floats


@dataclass(frozen=True, eq=False)
class Traced:
    """The earliest of each pick's waves.

    Attributes
    ----------
    times, layers : in seconds, NaN if there is none; and the layer that the wave was sent to.
    touches : (n, 6) as in ``Paths``, but by the pick's row.
    rays : for each layer, the seconds that each ray spends at each node of a mesh.
    """

    times: Floats
    layers: Integers
    touches: Floats
    rays: list[sparse.csr_array]


@dataclass(frozen=True, eq=False)
class Structure:
    """Layers, and the way that each phase goes through them.

    Attributes
    ----------
    velocity : for each layer, m/s at every node of the grid, whether it lies in the layer or not.
    surfaces : z over each column, of the boundaries between layers and then of floating reflectors.
    routes : by phase. ``"first"`` needs none.
    """

    grid: Grid
    ground: Ground
    profile: Profile | None
    velocity: Floats
    surfaces: Floats
    routes: Mapping[str, Route]

    @property
    def wet(self) -> bool:
        """Whether the first layer is water, and so the first surface the sea floor."""
        return self.ground.flooded

    @cached_property
    def layer_of_nodes(self) -> Integers:
        jumps = self.surfaces[: len(self.velocity) - 1, ..., np.newaxis]
        return np.sum(jumps <= self.grid.axes[-1], axis=0)

    @property
    def merged(self) -> Floats:
        """The velocity of the layer in which each node lies; NaN in air."""
        velocity = np.take_along_axis(self.velocity, self.layer_of_nodes[np.newaxis], axis=0)[0]
        sea = self.wet & (self.grid.axes[-1] >= 0)
        return np.where(sea, velocity, self.grid.in_ground(velocity))

    def velocity_on(self, layer: int, surface: Floats) -> Floats:
        """A layer's velocity at a z over each column."""
        z = self.grid.axes[-1]
        place = np.interp(surface, z, np.arange(len(z)))[..., np.newaxis]
        row = np.minimum(place.astype(int), len(z) - 2)
        upper, lower = (np.take_along_axis(self.velocity[layer], row + n, -1) for n in (0, 1))
        return (upper + (place - row) * (lower - upper))[..., 0]

    def predict(self, picks: Picks) -> Prediction:
        """The waves of ``picks``, without statics."""
        bounce, dry = np.full((len(picks), 3), np.nan), int(self.wet)
        if not len(picks):
            return Prediction(np.empty(0), np.empty(0, int), bounce)
        ends = placed(picks, self.ground, self.profile, np.zeros(len(picks), bool))
        wide = self._holding(np.vstack(ends))
        traced = wide.trace(spreads_on(wide.grid, *ends), picks.phase)
        turned_back = traced.touches[traced.touches[:, 5] == REFLECTS]
        rows, mirrors = turned_back[:, :2].astype(int).T
        level = turned_back[:, 2:4][:, 3 - len(self.grid.axes) :]
        depth = np.sum(wide.columns_at(turned_back) * _flat(wide.surfaces)[mirrors], axis=1)
        level = level + wide.grid.corner[:-1]
        bounce[rows] = np.column_stack(
            [self.profile.to_map(level[:, 0]) if self.profile else level, depth]
        )
        # Short of its critical distance, a wave that was sent beneath a boundary only reflects.
        short = np.zeros(len(picks), bool)
        short[rows] = mirrors < traced.layers[rows]
        bounce[short] = np.nan
        absent = short & (picks.phase != FIRST)
        layers = (traced.layers - short - dry).clip(min=0)
        return Prediction(np.where(absent, np.nan, traced.times), layers, bounce)

    def trace(self, spreads: list[Spread], phases: np.ndarray, mesh: Mesh | None = None) -> Traced:
        """The waves of some phases, and with a ``mesh`` their derivatives by log slowness."""
        grid = self.grid
        shape = (1, *grid.solid.shape)[-3:]
        strata = Strata(
            self.velocity.reshape(-1, *shape).astype(np.float32),
            self.surfaces.reshape(-1, *shape[:2]) - grid.axes[-1][0],
            grid.solid.reshape(shape),
            float(grid.spacing),
        )
        wanted: dict[Wave, Flags] = {}
        for phase in np.unique(phases).tolist():
            for wave in self._waves(phase, strata):
                wanted[wave] = wanted.get(wave, np.False_) | (phases == phase)
        parts = map_jobs(lambda spread: _earliest(strata, spread, wanted, mesh), spreads)
        order = pair_order(spreads)
        return Traced(
            np.concatenate([part.times for part in parts])[order],
            np.concatenate([part.layers for part in parts])[order],
            np.vstack([part.touches for part in parts]),
            [
                sparse.vstack(blocks, format="csr")[order]
                for blocks in zip(*(part.rays for part in parts), strict=True)
            ],
        )

    def columns_at(self, touches: Floats) -> sparse.csr_array:
        """For each place at which a ray meets a surface, the weights of the columns around it."""
        planes, columns = (1, *self.grid.surface.shape)[-2:]
        place = touches[:, 2:4] / self.grid.spacing
        low = np.minimum(place.astype(int), [max(planes - 2, 0), columns - 2])
        (u, v), first = (place - low).T, low @ [columns, 1]
        weights = np.column_stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        nodes = first[:, np.newaxis] + [0, 1, columns, columns + 1]
        count = 4 if planes > 1 else 2
        parts = weights[:, :count].ravel(), nodes[:, :count].ravel()
        starts = count * np.arange(len(place) + 1)
        return sparse.csr_array((*parts, starts), shape=(len(place), planes * columns))

    def _waves(self, phase: str, strata: Strata) -> list[Wave]:
        every = Route(tuple(range(len(self.velocity))))
        route = every if phase == FIRST or not self.routes else self.routes.get(phase)
        if route is None:
            known = ", ".join(sorted({FIRST, *self.routes}))
            raise InputError(f"the model has no phase {phase}; it has {known}")
        if route.mirror is not None:
            return [strata.reflection(route.mirror)]
        return [Wave.turning(layer) for layer in route.layers]

    def _holding(self, points: Floats) -> "Structure":
        """The same model on a grid that is wide enough for some points, and rock around them."""
        grid, last = self.grid, np.array([axis[-1] for axis in self.grid.axes])
        beyond = np.array([grid.corner - points.min(axis=0), points.max(axis=0) - last]).T
        if not np.all(beyond <= _FARTHEST * (last - grid.corner).max()):
            raise InputError("some positions lie far outside the model; use its coordinates")
        more = np.ceil(beyond.clip(min=0) / grid.spacing).astype(int)
        axes = tuple(
            axis[0] + grid.spacing * np.arange(-before, len(axis) + after)
            for axis, (before, after) in zip(grid.axes, more, strict=True)
        )
        surface = np.pad(grid.surface, more[:-1], "edge")
        solid = np.pad(grid.solid, more, "edge") | solid_nodes(axes, grid.spacing, surface, points)
        return replace(
            self,
            grid=replace(grid, axes=axes, surface=surface, solid=solid),
            velocity=np.pad(self.velocity, [(0, 0), *more], "edge"),
            surfaces=np.pad(self.surfaces, [(0, 0), *more[:-1]], "edge"),
        )


def spreads_on(grid: Grid, sources: Floats, receivers: Floats) -> list[Spread]:
    """Pairs of points in the model's coordinates, grouped as the solver takes them."""
    ends = ((points - grid.corner).clip(min=0) for points in (sources, receivers))
    return group_pairs(*(np.pad(points, ((0, 0), (3 - len(grid.axes), 0))) for points in ends))


def _flat(surfaces: Floats) -> Floats:
    return surfaces.reshape(len(surfaces), int(np.prod(surfaces.shape[1:])))


def _earliest(
    strata: Strata, spread: Spread, wanted: Mapping[Wave, Flags], mesh: Mesh | None
) -> Traced:
    count = len(spread.rows)
    rows = {wave: np.flatnonzero(own[spread.rows]) for wave, own in wanted.items()}
    found = list(strata.paths(spread.source, spread.receivers, rows))
    times, layers, best = np.full(count, np.inf), np.zeros(count, int), np.full(count, -1)
    for number, paths in enumerate(found):
        sooner = paths.times < times[paths.rows]
        own = paths.rows[sooner]
        times[own], layers[own], best[own] = paths.times[sooner], paths.wave.layer, number
    touches = [np.empty((0, 6))]
    rays = (
        [sparse.csr_array((count, mesh.size), dtype="f4") for _ in strata.velocity] if mesh else []
    )
    for number, paths in enumerate(found):
        kept, ray = best[paths.rows] == number, paths.touches[:, 0].astype(int)
        paths.touches[:, 0] = spread.rows[paths.rows[ray]]
        touches.append(paths.touches[kept[ray]])
        if mesh is None or not kept.any():
            continue
        for layer in range(paths.wave.layer + 1):
            part, starts = mesh.sensitivity(paths.within(layer, kept)), np.zeros(count + 1, "i4")
            starts[paths.rows + 1] = np.diff(part.indptr)
            parts = part.data, part.indices, np.cumsum(starts, dtype="i4")
            whole = sparse.csr_array(parts, shape=rays[layer].shape)
            rays[layer] = rays[layer] + whole if rays[layer].nnz else whole
    return Traced(np.where(best < 0, np.nan, times), layers, np.vstack(touches), rays)
