"""The start of a joint inversion: the level layers that best fit all the phases at once.

Through thin level sheets, a turning wave's time is the least of their head waves', and a
reflection's is the greatest of ``tau(p) + p x``. The top layer's velocity rises ever more slowly
with depth, and each deeper one has a constant gradient. Where the picks leave a choice, as they do
in the lower crust, weak priors take the plainest.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy.optimize import least_squares

from processing.arrays import Floats, Labels
from processing.errors import InputError
from processing.solvers.robust import deviation
from processing.tomography.joint.softness import HARD, softness
from processing.tomography.structure import Route

BASE = 1.6
"""A column's depth, over that of its deepest surface."""

_BINS, _FEWEST_IN_BIN = 30, 3
_INDEPENDENT = 4  # Picks in a bin that count as such, since neighbours cross the same rock.
_BENDS = np.array([0.02, 0.06, 0.18, 0.5])  # Of the top layer's thickness.
_TOP = np.linspace(0, 1, 41) ** 2
_DEEPER = np.linspace(0, 1, 9) ** 2
_ANGLES = np.sin(np.linspace(0, np.pi / 2, 80)[:-1] + 0.015)
_CROSSOVERS = (0.04, 0.1, 0.25, 0.5, 0.75)  # Of the longest offset.
_MOST_TRIALS, _MOST_EVALUATIONS = 6, 25
# In hard rock, as logarithms: the usual value and its spread. They are those of continental crust
# (Christensen and Mooney 1995), rounded, and widen in softer ground.
_RISE, _DEEPER_RISE, _JUMP = (0.12, 0.05), (0.02, 0.02), (0.15, 0.1)
_INNER_JUMP = 0.05, 0.04
_BENT = 0.02  # The spread of a bend's rise, times its depth as a share of the layer's.


@dataclass(frozen=True, eq=False)
class Column:
    """Level layers under the ground.

    Attributes
    ----------
    depths : of the boundaries between layers, and then of floating reflectors.
    levels, speeds : for each layer, depths from its top to its base and the velocities there.
    misfit : the sum of squares that it leaves, priors included.
    """

    depths: Floats
    levels: tuple[Floats, ...]
    speeds: tuple[Floats, ...]
    misfit: float = np.inf

    def velocity(self, layer: int, depths: Floats) -> Floats:
        """A layer's velocity. Past its top and base the gradient dies away."""
        levels, speeds = self.levels[layer], self.speeds[layer]
        gradient, thickness = np.ptp(speeds[-2:]) / np.ptp(levels[-2:]), np.ptp(levels)
        beyond = depths.clip(min=0) - depths.clip(levels[0], levels[-1])
        return np.interp(depths, levels, speeds) + gradient * thickness * np.tanh(
            beyond / thickness
        )

    def times(self, route: Route, offsets: Floats) -> Floats:
        """Seconds between points on the ground."""
        tops = np.concatenate([levels[:-1] for levels in self.levels])
        thickness = np.concatenate([np.diff(levels) for levels in self.levels])
        slowness = np.concatenate([2 / (speeds[1:] + speeds[:-1]) for speeds in self.speeds])
        if route.mirror is not None:
            thickness = (self.depths[route.mirror] - tops).clip(0, thickness)
            p = _ANGLES * slowness[thickness > 1e-9 * thickness.max()].min()
        else:
            p = np.concatenate([1 / self.speeds[layer][:-1] for layer in route.layers])
            turns = np.concatenate([self.levels[layer][:-1] for layer in route.layers])
            thickness = thickness * (tops < turns[:, np.newaxis])
        vertical = np.sqrt((slowness**2 - p[:, np.newaxis] ** 2).clip(min=0))
        lines = 2 * np.sum(vertical * thickness, axis=1) + np.outer(offsets, p)
        return lines.min(axis=1) if route.mirror is None else lines.max(axis=1)


@dataclass(frozen=True, eq=False)
class Curve:
    """The median times of one route's picks in ranges of offset, and their uncertainties."""

    route: Route
    offsets: Floats
    times: Floats
    errors: Floats

    @classmethod
    def of(cls, route: Route, offsets: Floats, times: Floats, sigma: Floats) -> "Curve":
        order, cuts = np.argsort(offsets), [0]
        edges = offsets.max() * (np.arange(1, _BINS) / _BINS) ** 1.7
        for cut in np.searchsorted(offsets[order], edges):
            if min(cut - cuts[-1], len(order) - cut) >= _FEWEST_IN_BIN:
                cuts.append(cut)
        members = np.split(order, cuts[1:])
        x, t = (np.array([np.median(each[rows]) for rows in members]) for each in (offsets, times))
        level = times - np.interp(offsets, x, t)
        errors = [
            np.hypot(deviation(level[rows]), np.median(sigma[rows]))
            / np.sqrt(min(len(rows), _INDEPENDENT))
            for rows in members
        ]
        return cls(route, x, t, np.array(errors))


def curves_of(
    routes: Mapping[str, Route], phases: Labels, offsets: Floats, times: Floats, sigma: Floats
) -> list[Curve]:
    """One for each route that has picks."""
    curves = []
    for route in dict.fromkeys(routes.values()):
        own = np.isin(phases, [phase for phase in routes if routes[phase] == route])
        own &= (offsets > 0) & (times > 0) if route.mirror is None else times > 0
        if own.any():
            curves.append(Curve.of(route, offsets[own], times[own], sigma[own]))
    return curves


def fit_column(curves: list[Curve], jumps: int, given: list[float | None]) -> Column:
    """The best column with so many ``jumps``, and then floating reflectors.

    ``given`` has an item for each of both: its depth under the ground, to be kept, or None.
    """
    direct = [curve for curve in curves if 0 in curve.route.layers]
    if not direct:
        raise InputError(
            "no picks give the velocity above the first interface; name their phases with --phases"
        )
    free = [n for n, depth in enumerate(given) if depth is None]
    guesses = [[d] if d else _depths_to_try(curves, direct[0], n) for n, d in enumerate(given)]
    trials = [np.array(each) for each in product(*guesses)]
    trials = [each for each in trials if (np.diff(each[:jumps]) > 0).all()]
    if not trials:
        raise InputError("the picks put the interfaces in another order; list them from the top")
    reach = max(curve.offsets.max() for curve in curves)
    trials = trials[:: -(-len(trials) // (_MOST_TRIALS * max(jumps, 1)))]
    fits = (_fit(curves, direct[0], depths, jumps, free, reach) for depths in trials)
    return min(fits, key=lambda column: column.misfit)


def _depths_to_try(curves: list[Curve], direct: Curve, surface: int) -> list[float]:
    """From a reflection's hyperbola, a head wave's intercept, or else each of some crossovers."""
    for curve in curves:
        if curve.route.mirror == surface:
            x, t = curve.offsets, curve.times
            speed = np.interp(np.median(x), direct.offsets, direct.offsets / direct.times)
            depth = (
                np.median(np.sqrt(np.maximum((1.07 * speed * t) ** 2 - x**2, (x / 20) ** 2))) / 2
            )
            return [0.8 * depth, 1.1 * depth]
    own = [curve.offsets for curve in curves if curve.route.layers[:1] == (surface + 1,)]
    if own:
        return [own[0].min() / 8, own[0].min() / 4]
    return [share * direct.offsets.max() / 3.5 for share in _CROSSOVERS]


def _fit(
    curves: list[Curve], direct: Curve, depths: Floats, jumps: int, free: list[int], reach: float
) -> Column:
    """The unknowns: the logs of free depths and of the top velocity, the top layer's even rise
    and those at its bends, and each deeper layer's log jump and rise."""
    count, bends = len(free), len(_BENDS)

    def column(unknowns: Floats) -> Column:
        levels = depths.copy()
        levels[free] = np.exp(unknowns[:count])
        levels[:jumps] = np.maximum.accumulate(levels[:jumps]) * 1.001 ** np.arange(jumps)
        surface, rise, *rest = unknowns[count:]
        edges = np.array([0, *levels[:jumps], BASE * levels.max() if len(levels) else reach / 3])
        shape = rise * _TOP + np.tanh(_TOP[:, np.newaxis] / _BENDS) @ rest[:bends]
        speeds, sheets = [np.exp(surface) * (1 + shape)], [edges[1] * _TOP]
        pairs = np.reshape(rest[bends:], (-1, 2))
        for (upper, lower), (jump, gain) in zip(pairwise(edges[1:]), pairs, strict=True):
            speeds.append(speeds[-1][-1] * np.exp(jump) * (1 + gain * _DEEPER))
            sheets.append(upper + (lower - upper) * _DEEPER)
        return Column(levels, tuple(sheets), tuple(speeds))

    def residuals(unknowns: Floats) -> Floats:
        model = column(unknowns)
        late = np.concatenate(
            [(c.times - model.times(c.route, c.offsets)) / c.errors for c in curves]
        )
        priors = _surprises(model, unknowns[count + 1 :])
        # Without a base, or a reflector in it, a layer has no usual rise.
        return np.append(late / (1 + late**2 / 9) ** 0.25, priors / (1 if len(depths) else 100))

    mean = direct.offsets / direct.times
    cover = float(np.interp(2 * (depths[0] if jumps else reach), direct.offsets, mean))
    top, far = min(mean[0], cover), len(mean) // 2
    fastest = np.ptp(direct.offsets[far:]) / (np.ptp(direct.times[far:]) + 1e-9)
    step = np.log(np.clip(fastest / cover, 1.15, 20)) / max(jumps, 1)
    even = _RISE[0] if len(depths) else max(1.5 * (fastest / top - 1), _RISE[0])
    rises = [even, *[max(cover / top - 1, 0.01) / 2] * 2, 0.01, 0.01]
    guess = np.array([*np.log(depths[free]), np.log(top), *rises, *[step, _DEEPER_RISE[0]] * jumps])
    low, high = np.zeros(len(guess)), np.full(len(guess), 50.0)
    low[: count + 1], high[: count + 1] = np.add.outer([-1.5, 1.5], guess[: count + 1])
    high[len(guess) - 2 * jumps :] = 3.5
    if not len(depths):
        guess[2:] = 0.01
    best = least_squares(
        residuals,
        guess.clip(max=high),
        bounds=(low, high),
        max_nfev=_MOST_EVALUATIONS,
        ftol=1e-3,
        x_scale="jac",
    )
    return replace(column(best.x), misfit=2 * best.cost)


def _surprises(column: Column, unknowns: Floats) -> Floats:
    """How many spreads each rise and jump lies from its usual value."""
    rise, bends, pairs = np.split(unknowns, [1, 1 + len(_BENDS)])
    soft = np.array([softness(float(speeds.mean())) for speeds in column.speeds])
    rises = np.append(rise * column.speeds[0][0] / column.speeds[0].mean(), pairs[1::2])
    usual = np.array([_RISE] * len(soft))
    jumps = np.array([_JUMP] * (len(soft) - 1)).reshape(-1, 2)
    if len(soft) > 1:
        # Layers of hard rock share the crust's rise between them, and its inner jumps are small.
        tops, hard = np.array([levels[0] for levels in column.levels]), soft[:-1] < HARD
        usual[:-1] *= np.where(hard, np.diff(tops) / tops[-1], 1)[:, np.newaxis] ** [1, 0.5]
        usual[-1], jumps[:-1][hard[:-1]] = _DEEPER_RISE, _INNER_JUMP
    return np.concatenate(
        [
            (rises - usual[:, 0] * soft**0.4) / (usual[:, 1] * soft**0.6),
            bends * _BENDS / (_BENT * soft[0] ** 0.7),
            (pairs[::2] - jumps[:, 0] * soft[:-1]) / (jumps[:, 1] * soft[:-1] ** 1.5),
        ]
    )
