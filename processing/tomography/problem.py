"""The forward step, which every method of inversion shares."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Integers
from processing.earth import GridModel, LayeredModel
from processing.eikonal.arrivals import Spread, map_spreads, pair_order
from processing.eikonal.medium import Medium
from processing.errors import InputError
from processing.picks import Picks
from processing.solvers import gauss_newton
from processing.solvers.robust import Loss
from processing.tomography.grid import Grid
from processing.tomography.layering import layered
from processing.tomography.layout import Layout
from processing.tomography.memory import require_memory
from processing.tomography.mesh import Mesh
from processing.tomography.outliers import loss_of_picks, shifted_gathers
from processing.tomography.scatter import least_misfit
from processing.tomography.selection import gather_rows, usable_picks, with_uncertainties
from processing.tomography.settings import DEFAULTS, Settings
from processing.tomography.starting import Sounding, curve_times, sample_start, soundings
from processing.tomography.statics import Statics
from processing.tomography.structure import spreads_on

_CELL = 2  # Grid spacings to a cell of the mesh.
_FEW_UNKNOWNS = 1000  # Damped least squares takes time as the cube of their number.
_UNDERSTATED = 2.0  # Chance and the Earth's own kinks seldom raise the least misfit so much.
_LEEWAY = (0.2, 2.0)  # Without bounds, of the least and greatest starting velocity.


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(gauss_newton.Fit):
    """A model, and how it fits the picks. Its ``jacobian`` is by each ``change``.

    Attributes
    ----------
    change : the logarithm of slowness over starting slowness, at the mesh's nodes.
    statics : seconds of delay at each shot and then at each station; empty if none are sought.
    predicted : seconds, statics included.
    """

    change: Floats
    statics: Floats
    predicted: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """Picks, and all that stays fixed while they are inverted.

    ``start`` is the starting velocity at every node of the grid, air or not. ``gathers`` holds
    the rows of each shot's picks.
    """

    picks: Picks
    settings: Settings
    layout: Layout
    mesh: Mesh
    start: Floats
    spreads: list[Spread]
    order: Integers
    gathers: list[Integers]
    statics: Statics

    @classmethod
    def pose(
        cls, picks: Picks, settings: Settings, start: GridModel | LayeredModel | None = None
    ) -> "Problem":
        picks = usable_picks(picks, settings)
        layout = Layout.of(picks, settings)
        picks = with_uncertainties(picks, settings, layout.downhole)
        trials = soundings(layout, picks.time, settings.statics)
        grid = Grid.around(layout, max(trial.depths[-1] for trial in trials), settings)
        mesh = _mesh(grid, layout, settings)
        spreads = spreads_on(grid, layout.sources, layout.receivers)
        require_memory(layout, mesh, len(spreads))
        order, gathers = pair_order(spreads), gather_rows(picks)
        velocity = trials[0].at(grid.depths) if start is None else sample_start(start, grid)
        statics = Statics.of(picks, False, {})
        problem = cls(picks, settings, layout, mesh, velocity, spreads, order, gathers, statics)
        if layout.downhole and start is None:
            velocity = problem._downhole_start(trials)
        if settings.bounds:
            velocity = velocity.clip(*settings.bounds)
        shifts = problem._shifts(velocity) if settings.robust else {}
        return replace(problem, start=velocity, statics=Statics.of(picks, settings.statics, shifts))

    @property
    def grid(self) -> Grid:
        return self.mesh.grid

    @property
    def bounds(self) -> tuple[float, float]:
        low, high = _LEEWAY
        return self.settings.bounds or (low * self.start.min(), high * self.start.max())

    @cached_property
    def freedom(self) -> float:
        pull = self.statics.sizes**2 * (self.statics.matrix.T @ self.picks.sigma**-2)
        return max(1 - float(np.sum(pull / (pull + 1))) / len(self.picks), 0.5)

    @cached_property
    def _across(self) -> list[Integers]:
        """The rows of each station's picks, where wells put shots as close together as stations."""
        picks = self.picks
        turned = replace(picks, shot=picks.station, receiver=picks.source)
        return gather_rows(turned) if self.layout.downhole else []

    @cached_property
    def target(self) -> float:
        """The chi-squared to aim for: as asked, unless the picks are plainly rougher than that."""
        asked = self.settings.target_chi2
        if asked != DEFAULTS.target_chi2 or self.layout.downhole:
            return asked
        least = least_misfit(self.picks)
        return least if least > _UNDERSTATED * asked else asked

    @property
    def tolerance(self) -> float:
        """How near to its target chi-squared must come: about as near as chance puts it."""
        return float(np.clip(2 * np.sqrt(2 / len(self.picks)), 0.005, 0.03))

    def velocity(self, change: Floats) -> Floats:
        """At every node of the grid, air or not."""
        return np.clip(self.start * np.exp(-self.mesh.to_grid(change)), *self.bounds)

    def bounded(self, change: Floats) -> Floats:
        """The nearest change that keeps within the bounds."""
        start, (low, high) = self.mesh.from_grid(self.start), self.bounds
        return np.log(start / np.clip(start * np.exp(-change.clip(-20, 20)), low, high))

    def times(self, velocity: Floats) -> Floats:
        """The travel time of each pick through other velocities on the grid."""
        parts = map_spreads(self._medium(velocity), self.spreads, lambda rays: rays.times)
        return np.concatenate(parts)[self.order]

    def fit(self, change: Floats, statics: Floats) -> Fit:
        """Solve the times through a model, and trace its rays."""
        predicted, jacobian = self._trace(self.velocity(change))
        predicted += self.statics.matrix @ statics
        residuals = (self.picks.time - predicted) / self.picks.sigma
        loss = Loss()
        if self.settings.robust:
            rows = change.reshape(-1, self.mesh.shape[-1])
            anomaly = jacobian @ (rows - rows.mean(axis=0)).ravel().astype(np.float32)
            loss = loss_of_picks(
                residuals,
                anomaly / self.picks.sigma,
                self.gathers,
                self._across,
                self.settings.earliest,
            )
        return Fit(
            residuals=residuals,
            jacobian=jacobian,
            loss=loss,
            freedom=self.freedom,
            change=change,
            statics=statics,
            predicted=predicted,
        )

    def with_rays(self, fit: Fit) -> Fit:
        """A fit whose rays are traced again."""
        return self.fit(fit.change, fit.statics)

    def _trace(self, velocity: Floats) -> tuple[Floats, sparse.csr_array]:
        parts = map_spreads(
            self._medium(velocity),
            self.spreads,
            lambda rays: (rays.times, self.mesh.sensitivity(rays)),
        )
        predicted = np.concatenate([times for times, _ in parts])[self.order]
        if np.isnan(predicted).any():
            row = int(np.argmax(np.isnan(predicted)))
            raise InputError(
                f"no wave reaches station {self.picks.station[row]} from shot "
                f"{self.picks.shot[row]}; check their elevations, or deepen the grid"
            )
        jacobian = sparse.vstack([rows for _, rows in parts], format="csr")
        del parts  # The largest thing in memory, and perhaps about to be copied again.
        return predicted, jacobian[self.order] if (np.diff(self.order) < 0).any() else jacobian

    def _downhole_start(self, trials: list[Sounding]) -> Floats:
        """The sounding that fits best, given layers if it needs them."""
        times, depths = self.picks.time, self.grid.depths
        best = trials[0]
        if len(trials) > 1:
            best = min(trials, key=lambda trial: np.abs(times - self.times(trial.at(depths))).sum())
        if self.layout.ground.closed:
            return best.at(depths)
        return layered(best.at(depths), self.mesh, times, self._trace)

    def _shifts(self, velocity: Floats) -> dict[str, float]:
        """Of shots that seem wrongly timed. Only surface picks lie on one curve against offset."""
        picks, layout = self.picks, self.layout
        usual = (
            self.times(velocity) if layout.downhole else curve_times(layout.distances, picks.time)
        )
        return shifted_gathers(picks, usual, layout, self.gathers)

    def _medium(self, velocity: Floats) -> Medium:
        solid = np.where(self.grid.solid, velocity, np.nan)
        return Medium.checked(solid, self.grid.spacing, self.settings.solver)


def _mesh(grid: Grid, layout: Layout, settings: Settings) -> Mesh:
    """Wells see as sharply at their toes as at their tops, so rows thicken only below them."""
    even = layout.points[:, -1].max() - grid.roof.min() if layout.downhole else 0
    mesh = Mesh.under(grid, settings.cell or _CELL * grid.spacing, even)
    while settings.method == "damped" and not settings.cell and mesh.size > _FEW_UNKNOWNS:
        mesh = Mesh.under(grid, 1.2 * mesh.cell, even)
    return mesh
