"""Starting models: one drawn from the picks themselves, or the user's own."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import least_squares, nnls

from processing.arrays import Floats
from processing.earth import GridModel, LayeredModel
from processing.errors import InputError, caution
from processing.tomography.grid import Grid
from processing.tomography.layout import Layout
from processing.tomography.time_terms import without_time_terms

_BINS, _FEWEST_IN_BIN, _BENDS = 40, 5, 8
# A knee is a crossover to a faster layer. It is kept if it leaves at most this share of the misfit.
_MOST_KNEES, _KNEE_WIDTH, _KNEE_GAIN = 2, 0.06, 0.6
_GENTLEST = 4.0  # Velocity rises by at least 3% down to the deepest ray, so that rays do dive.
_OVERBURDEN = 2.5  # The least contrast of soil with bedrock; a crust's is less.
_REFRACTOR = 1.25  # Time terms hold for head waves, whose speed changes by less with offset.
_FEWEST_SHALLOW = 20  # Picks at the surface, for a sounding of their own beside a well's.
_SPREAD = 0.03  # Of a time: beyond this a residual pulls less on a gradient.


@dataclass(frozen=True, eq=False)
class Sounding:
    """Velocity against depth below the surface, down to where the longest ray turns."""

    depths: Floats
    velocities: Floats

    @classmethod
    def fitted(cls, distances: Floats, times: Floats, delayed: bool = False) -> "Sounding":
        """Fit one concave curve to all times, and invert it by Herglotz and Wiechert's integral.

        If the picks are ``delayed`` by statics, the curve need not start from zero.
        """
        x, slowness = _slope_of_times(*_binned_times(distances, times), distances.max(), delayed)
        angles = np.arccosh(np.maximum(slowness / slowness[:, np.newaxis], 1))
        return cls(np.trapezoid(angles, x, axis=1) / np.pi, 1 / slowness)

    @classmethod
    def linear(cls, layout: Layout, times: Floats) -> "Sounding":
        """The constant gradient that best fits times between any depths, by their closed form.

        Sensors in a ring get one velocity, since a pillar or a sample has no reason to be layered.
        """
        useful = (layout.distances > 0) & (times > 0)
        apart, depths, times = layout.distances[useful], layout.depths[useful], times[useful]
        top = depths.min()
        span = max(np.ptp(depths), apart.max() / 10)

        def velocity(logs: Floats, depths: Floats) -> Floats:
            first, last = np.exp(logs)
            return first + (last - first) * (depths - top) / span

        def misfit(logs: Floats) -> Floats:
            gradient = max(np.ptp(np.exp(logs)) / span, 1e-9)
            mean = np.sqrt(velocity(logs, depths).prod(axis=1))
            return np.log(2 / gradient * np.arcsinh(gradient * apart / (2 * mean)) / times)

        usual = np.log(np.median(apart / times))
        logs = np.array([usual, usual])
        if not layout.ground.closed:
            limits = (usual - 3, usual + 2)
            logs = least_squares(
                misfit, [usual, usual + 0.01], bounds=limits, loss="soft_l1", f_scale=_SPREAD
            ).x
        deepest = top + span
        if (gradient := np.diff(np.exp(logs))[0] / span) > 1e-9:
            # Rays are arcs about the level at which the velocity would be zero.
            upper, lower = np.sort(velocity(logs, depths), axis=1).T / gradient
            level = np.sqrt((apart**2 - (lower - upper) ** 2).clip(min=1e-12))
            centre = (level**2 + lower**2 - upper**2) / (2 * level)
            bottoms = np.where(centre < level, np.hypot(centre, upper), lower)
            deepest = top + bottoms.max() - np.exp(logs[0]) / gradient
        ends = np.array([top, max(deepest, top + span / 10)])
        return cls(ends, velocity(logs, ends))

    def at(self, depths: Floats) -> Floats:
        """Below the deepest ray, velocity goes on rising gently."""
        beyond = np.maximum(depths / self.depths[-1] - 1, 0)
        return np.interp(depths, self.depths, self.velocities) * (1 + 0.05 * np.log1p(beyond))


def soundings(layout: Layout, times: Floats, delayed: bool) -> list[Sounding]:
    """The 1-D models that might start an inversion; the one that fits best should.

    Herglotz and Wiechert's integral holds only for picks made at the surface.
    """
    if not layout.downhole:
        return [Sounding.fitted(layout.distances, evened_times(layout, times, delayed), delayed)]
    found, shallow = [Sounding.linear(layout, times)], layout.shallow & (times > 0)
    if len(np.unique(layout.distances[shallow])) > 3 and shallow.sum() >= _FEWEST_SHALLOW:
        found.append(Sounding.fitted(layout.distances[shallow], times[shallow], delayed))
    return found


def evened_times(layout: Layout, times: Floats, delayed: bool) -> Floats:
    """The times of a surface survey, as under an even overburden if one lies on a refractor."""
    distances, reach = layout.distances, layout.distances.max()
    x, slowness = _slope_of_times(*_binned_times(distances, times), reach, delayed)
    if slowness[0] > _OVERBURDEN * slowness[-1]:
        shares = np.interp(distances, x, (slowness[0] - slowness) / np.ptp(slowness))
        evened = without_time_terms(layout.sources, layout.receivers, times, shares)
        x, slowness = _slope_of_times(*_binned_times(distances, evened), reach, delayed)
        if np.interp(reach / 3, x, slowness) < _REFRACTOR * slowness[-1]:
            return evened
    return times


def _slope_of_times(
    offset: Floats, time: Floats, weight: Floats, reach: float, delayed: bool
) -> tuple[Floats, Floats]:
    """Offsets, and dt/dx there: a sum of falling curves, with sharp ones only where they pay."""
    x = np.union1d(np.linspace(0, reach, 300), np.geomspace(offset[0] / 20, reach, 100))
    column, nearest = x[:, np.newaxis], min(2 * offset[0], reach)
    gentle = 1 / np.hypot(1, column / (_GENTLEST * reach))
    broad = 1 - np.tanh(column / np.geomspace(nearest, reach, _BENDS)) ** 2
    knees = offset[(offset > nearest) & (offset < offset[-min(3, len(offset))])]
    slopes = np.hstack([gentle, broad, 1 - np.tanh((column / knees - 1) / _KNEE_WIDTH)])
    curves = cumulative_trapezoid(slopes, x, axis=0, initial=0)
    curves = np.column_stack([np.interp(offset, x, curve) for curve in curves.T])
    # No wave is taken to be more than twice as fast as the fastest average over a whole path.
    least = 0.5 * np.min(time / offset)

    def fit(chosen: list[int]) -> tuple[float, list[int], Floats]:
        design = np.column_stack([curves[:, chosen], np.full(len(time), float(delayed))])
        amounts, misfit = nnls(
            design * weight[:, np.newaxis], (time - least * curves[:, 0]) * weight
        )
        return misfit, chosen, amounts[:-1]

    best = fit(list(range(1 + _BENDS)))
    for _ in range(_MOST_KNEES if len(knees) else 0):
        trials = (fit([*best[1], 1 + _BENDS + knee]) for knee in range(len(knees)))
        sharper = min(trials, key=lambda trial: trial[0])
        best = sharper if sharper[0] < _KNEE_GAIN * best[0] else best
    return x, least * gentle[:, 0] + slopes[:, best[1]] @ best[2]


def curve_times(distances: Floats, times: Floats) -> Floats:
    """The time at each pick's distance, on the travel-time curve of a whole surface survey."""
    offset, time, _ = _binned_times(distances, times)
    return distances * np.interp(distances, offset, time / offset)


def _binned_times(distances: Floats, times: Floats) -> tuple[Floats, Floats, Floats]:
    """Medians over ranges of offset, narrower near the source, and a weight for each."""
    useful = (distances > 0) & (times > 0)
    distances, paces = distances[useful], times[useful] / distances[useful]
    order, cuts = np.argsort(distances), [0]
    edges = distances.max() * (np.arange(1, _BINS) / _BINS) ** 2
    for cut in np.searchsorted(distances[order], edges):
        if min(cut - cuts[-1], len(order) - cut) >= _FEWEST_IN_BIN:
            cuts.append(cut)
    members = np.split(order, cuts[1:])
    offset = np.array([np.median(distances[rows]) for rows in members])
    time = offset * [np.median(paces[rows]) for rows in members]
    return offset, time, np.sqrt([len(rows) for rows in members] / time)


def sample_start(start: GridModel | LayeredModel, grid: Grid) -> Floats:
    """A user's model at the nodes of a grid, carried up through its air and out past its edges.

    Layers that do not change sideways, such as a table's, are hung from the ground.
    """
    axes = grid.axes
    if isinstance(start, LayeredModel):
        if not any(np.ptp(rows, axis=1).any() for rows in _layers(start)):
            depths = np.column_stack([start.depth[:-1, 0], start.depth[1:, 0]]) - start.depth[0, 0]
            speeds = np.column_stack([start.vp_top[:, 0], start.vp_bottom[:, 0]])
            if not grid.air:
                caution(
                    "there is no ground, so the starting model's depths count from the highest "
                    "sensor; give the ground's elevation with --ground"
                )
            return np.interp(grid.depths, depths.ravel(), speeds.ravel())
        if len(axes) == 3:
            raise InputError("a 3-D inversion needs level layers or a 3-D grid to start from")
        x = axes[0][:, np.newaxis]
        return start.velocity_at(x, np.maximum(axes[-1], start.boundaries_at(x)[0]))
    if len(start.axes) != len(axes):
        raise InputError(f"the starting model is {len(start.axes)}-D, the inversion {len(axes)}-D")
    for name, own, wanted in zip(start.dimensions, start.axes, axes, strict=True):
        if own[0] > wanted[-1] or own[-1] < wanted[0]:
            raise InputError(
                f"the starting model's {name} runs from {own[0]:g} to {own[-1]:g} m, but the "
                f"survey's from {wanted[0]:g} to {wanted[-1]:g} m; use the same coordinates"
            )
    ground = np.isfinite(start.velocity)
    level = np.maximum(np.arange(len(start.z)), ground.argmax(axis=-1)[..., np.newaxis])
    velocity = np.take_along_axis(start.velocity, level, axis=-1)
    if not np.all((velocity > 0) & np.isfinite(velocity)):
        raise InputError("the starting model needs a positive velocity everywhere under its air")
    for axis, (own, wanted) in enumerate(zip(start.axes, axes, strict=True)):
        place = np.interp(wanted, own, np.arange(len(own)))
        low = np.minimum(place.astype(int), len(own) - 2)
        share = (place - low).reshape(-1, *[1] * (len(axes) - axis - 1))
        velocity = (1 - share) * velocity.take(low, axis) + share * velocity.take(low + 1, axis)
    return velocity


def _layers(model: LayeredModel) -> tuple[Floats, ...]:
    return model.depth, model.vp_top, model.vp_bottom
