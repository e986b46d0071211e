"""A layered crust under one line, from its records and first breaks alone.

First breaks give the upper crust, and scans find the Moho and any reflector in the middle crust.
Then picking and inversion take turns, each guiding the other, in a window that narrows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import siegelslopes

from processing.arrays import Flags, Floats
from processing.earth.nodes import FIXED, FREE, TIED, NodeModel, Nodes
from processing.errors import InputError
from processing.formats.tx_in import TxTable
from processing.picks import FIRST, Picks
from processing.rays import RayGroup, Smoothing
from processing.refraction.forward import predict
from processing.refraction.inversion import Inversion, invert
from processing.refraction.onsets import Onsets
from processing.refraction.problem import Damping, Phase, Problem, Shot
from processing.refraction.scan import Reflector, find_reflector
from processing.refraction.starting import topography
from processing.solvers.robust import deviation

CODES = {FIRST: 1, "PcP": 2, "PmP": 3, "Pn": 4}
MID_CRUST, MOHO = 2, 3
"""The boundaries, from 0, between the cover, the upper crust, the lower crust and the mantle."""

_PHASES = (
    *(Phase(1, RayGroup("turning", layer)) for layer in (1, 2, 3)),
    *(Phase(1, RayGroup("head", layer, creeps=True)) for layer in (1, 2)),
    Phase(2, RayGroup("reflected", 2)),
    Phase(3, RayGroup("reflected", 3)),
    Phase(4, RayGroup("turning", 4)),
    Phase(4, RayGroup("head", 3, creeps=True)),
)
REACHES = (1.0, 0.5, 0.3)
"""Seconds either side of the predicted time that each round searches."""
_MOHO_DEPTHS = np.arange(20e3, 70e3, 1e3)
_PN_OFFSET, _SLOWEST_PN = 220e3, 7500.0
_MEAN_CRUST = 1.1
"""The mean velocity of a whole crust, as a multiple of that of Pg, until more is known."""
_PG_OFFSETS = (5e3, 120e3)
SHORTEST_OFFSET = 80e3
_FEWEST_REFLECTIONS = 30
_MOST_FIRST_BREAKS = 800
_COVER, _MANTLE_VP, VP_VS = 1500.0, 8100.0, 1.73
_DAMPING = Damping(factor=5.0, velocity=100.0, depth=1500.0)
_UNMODELLED = 0.03
"""Seconds of a first break that come from statics and bodies too small for these nodes."""
FARTHEST = 5.0
"""Beyond this many Moho depths, PmP merges with the waves that turn in the lower crust."""
_OUTLIER = 3.5


@dataclass(frozen=True, eq=False)
class Crust:
    """A line's layers, in the ``inversion``'s model, with x counted from ``origin`` on the map.

    Attributes
    ----------
    picks : of PcP, PmP and Pn.
    moho : (reflections, 2) x and depth of the point at which each PmP pick reflects. There are
        none where Pn alone gave the Moho.
    """

    origin: Floats
    direction: Floats
    inversion: Inversion
    picks: Picks
    moho: Floats

    def to_map(self, x: Floats) -> Floats:
        return self.origin + np.outer(x, self.direction)


@dataclass(frozen=True)
class _Line:
    origin: Floats
    direction: Floats

    def table(self, picks: Picks) -> TxTable:
        """Picks in their own order, with each receiver at its true offset from its shot."""
        shot_x, along = (
            (p[:, :2] - self.origin) @ self.direction for p in (picks.source, picks.receiver)
        )
        shot_x, side = shot_x.round(), np.where(along < shot_x, -1, 1)
        block = 2 * np.unique(shot_x, return_inverse=True)[1] + (side > 0)
        code = np.array([CODES[phase] for phase in picks.phase.tolist()], int)
        return TxTable(
            block, shot_x, side, shot_x + side * picks.offsets, picks.time, picks.sigma, code
        )


def model_crust(
    onsets: Onsets,
    first_breaks: Picks,
    origin: ArrayLike,
    direction: ArrayLike,
    revise: Callable[[Picks], Picks] = lambda picks: picks,
) -> Crust:
    """Pick the later phases on a line's own shots, and invert them with its first breaks.

    ``revise`` may correct each round of picks before it is used.
    """
    line = _Line(np.asarray(origin, float), np.asarray(direction, float))
    problem, reflects = _start(line, onsets, first_breaks)
    first_breaks = first_breaks.select(
        np.arange(0, len(first_breaks), len(first_breaks) // _MOST_FIRST_BREAKS + 1)
    )
    first_breaks = replace(first_breaks, sigma=np.hypot(first_breaks.sigma, _UNMODELLED))
    # Without a reflection to start from, first breaks must bring the model within reach of one.
    for reach in REACHES if reflects else (0.0, 0.0, *REACHES):
        picks = _with_pn(line, problem, first_breaks)
        if reach:
            picks = _joined(picks, _pick(line, problem, onsets, reach))
        picks = picks.select(_plausible(replace(problem, picks=line.table(picks))))
        problem = invert(replace(problem, picks=line.table(picks)), 3).problem
    picks = picks.select(_plausible(replace(problem, picks=line.table(picks))))
    if np.sum(picks.phase == "PmP") < _FEWEST_REFLECTIONS:  # so few may well be noise
        picks = picks.select(picks.phase != "PmP")
        if np.sum(picks.phase == "Pn") < _FEWEST_REFLECTIONS / 2:
            raise InputError("neither PmP nor Pn can be followed from trace to trace")
    table = line.table(picks)
    order = np.lexsort((table.x, table.code, table.block))
    result = invert(replace(problem, picks=table.select(order)), 2)
    boundary = result.problem.model.lines[3 * MOHO]
    moho = [
        path[np.argmin(boundary.at(path[:, 0]) - path[:, 1]), :2]
        for rows, rays in result.fit.rays
        for path in rays.select(result.problem.picks.code[rows] == CODES["PmP"]).paths()
    ]
    later = picks.select(picks.phase != FIRST)
    return Crust(line.origin, line.direction, result, later, np.reshape(moho, (-1, 2)))


def _start(line: _Line, onsets: Onsets, first_breaks: Picks) -> tuple[Problem, bool]:
    """A smooth model that roughly fits the records, and whether a reflection gave its Moho."""
    table = line.table(onsets.traces)
    offsets, middle = onsets.traces.offsets, (table.shot_x + table.x) / 2
    if offsets.max(initial=0) < SHORTEST_OFFSET:
        raise InputError(f"the Moho needs offsets of {SHORTEST_OFFSET / 1e3:g} km or more")
    slowness, intercept = _pg_line(first_breaks)
    pg, upper = intercept + slowness * offsets, 1 / slowness
    depths, slopes = _MOHO_DEPTHS, np.linspace(-0.04, 0.04, 5)
    moho = find_reflector(onsets, middle, pg, depths, slopes, upper * np.linspace(1.02, 1.14, 7))
    reflects = moho is not None
    moho = moho or _moho_from_pn(first_breaks, upper)
    depths = moho.depth * np.arange(0.25, 0.7, 0.015)
    mid = find_reflector(onsets, middle, pg, depths, np.zeros(1), upper * np.linspace(1, 1.03, 4))
    mid = mid or Reflector(moho.depth / 2, 0.0, 0.0, 1.015 * upper)
    ground = topography(table.shot_x, table.x, onsets.traces.receiver[:, 2], most=40)
    shots, first = np.unique(table.shot_x, return_index=True)
    holes = onsets.traces.source[first, 2]
    problem = Problem(
        _layers(ground, len(shots), upper, mid, moho),
        table,
        tuple(Shot(x, z) for x, z in zip(shots.tolist(), holes.tolist(), strict=True)),
        _PHASES,
        Smoothing(),
        damping=_DAMPING,
        decimals=3,
    )
    return problem, reflects


def _pg_line(first_breaks: Picks) -> tuple[float, float]:
    """The slowness and intercept of Pg."""
    near, far = _PG_OFFSETS
    pg = first_breaks.select((first_breaks.offsets > near) & (first_breaks.offsets < far))
    if len(np.unique(pg.offsets)) < 10:
        raise InputError("there are too few first breaks to give the upper crust")
    slowness, intercept = _straight_line(pg)
    if not slowness > 0:
        raise InputError("the first breaks do not come later with offset")
    return slowness, intercept


def _moho_from_pn(first_breaks: Picks, upper: float) -> Reflector:
    """A level Moho from the intercept time of the farthest first breaks, if they are Pn."""
    far = first_breaks.select(first_breaks.offsets > _PN_OFFSET)
    if len(np.unique(far.offsets)) < 10 or _straight_line(far)[0] > 1 / _SLOWEST_PN:
        raise InputError("neither PmP nor Pn stands out of the noise")
    crust = _MEAN_CRUST * upper
    intercept = np.median(far.time - far.offsets / _MANTLE_VP)
    depth = intercept / (2 * np.sqrt(max(crust**-2 - _MANTLE_VP**-2, 1e-12)))
    if not _MOHO_DEPTHS[0] <= depth <= _MOHO_DEPTHS[-1]:
        raise InputError(f"the farthest first breaks would put the Moho at {depth / 1e3:.0f} km")
    return Reflector(float(depth), 0.0, 0.0, crust)


def _straight_line(picks: Picks) -> tuple[float, float]:
    """Slowness and intercept by repeated medians, which stray picks cannot pull."""
    every = len(picks) // 400 + 1
    slowness, intercept = siegelslopes(picks.time[::every], picks.offsets[::every])
    return float(slowness), float(intercept)


def _layers(ground: Nodes, shots: int, upper: float, mid: Reflector, moho: Reflector) -> NodeModel:
    """Nodes as far apart as the shots in the cover, and farther with depth, as resolution is."""

    def nodes(count: float, value: ArrayLike | Reflector, flag: int = FREE) -> Nodes:
        x = np.linspace(ground.x[0], ground.x[-1], max(round(count), 2)).round()
        return Nodes(
            x, value.at(x) if isinstance(value, Reflector) else np.asarray(value), np.array(flag)
        )

    # Dix's rule gives the lower crust's velocity from the two RMS velocities.
    above, whole = mid.depth / mid.velocity, moho.depth / moho.velocity
    lower = np.sqrt((moho.velocity**2 * whole - mid.velocity**2 * above) / (whole - above))
    lower = float(np.clip(lower, 1.06 * upper, 0.92 * _MANTLE_VP))
    crusts = float(np.ptp(ground.x)) / moho.depth
    fine = min(max(2 * shots, 2 * crusts), 40)
    deepest = max(float(moho.at(ground.x).max()), moho.depth)
    return NodeModel(
        (
            *(ground, nodes(fine, 0.96 * upper), nodes(fine, 0.98 * upper, TIED)),
            nodes(2, ground.value.max() + _COVER, FIXED),
            *(nodes(fine / 2, 0.995 * upper), nodes(crusts / 1.5, 1.03 * upper)),
            nodes(crusts / 1.5, mid),
            *(nodes(crusts / 2, 0.98 * lower), nodes(crusts / 2, 1.02 * lower, TIED)),
            nodes(1.3 * crusts, moho),
            *(nodes(2, _MANTLE_VP), nodes(2, 1.03 * _MANTLE_VP, TIED)),
            nodes(2, 1.6 * deepest, FIXED),
        )
    )


def _predicted(line: _Line, problem: Problem, traces: Picks, phases: Sequence[str]) -> Floats:
    """``(phases, traces)`` times."""
    every = Picks.concatenate(replace(traces, phase=np.array(name)) for name in phases)
    return predict(replace(problem, picks=line.table(every))).time.reshape(len(phases), -1)


def _with_pn(line: _Line, problem: Problem, first_breaks: Picks) -> Picks:
    """The first breaks, named Pn where that comes first and is the nearer of the two times."""
    crustal, pn = np.nan_to_num(_predicted(line, problem, first_breaks, (FIRST, "Pn")), nan=np.inf)
    is_pn = (pn < crustal) & (np.abs(first_breaks.time - pn) < np.abs(first_breaks.time - crustal))
    return replace(first_breaks, phase=np.where(is_pn, "Pn", FIRST))


def _joined(first_breaks: Picks, later: Picks) -> Picks:
    """Both sets, but a trace whose first break is Pn needs no second pick of it."""
    named = set(zip(first_breaks.shot, first_breaks.station, first_breaks.phase, strict=True))
    new = [key not in named for key in zip(later.shot, later.station, later.phase, strict=True)]
    return Picks.concatenate([first_breaks, later.select(np.array(new, bool))])


def _pick(line: _Line, problem: Problem, onsets: Onsets, reach: float) -> Picks:
    first, pcp, pmp, pn = _predicted(line, problem, onsets.traces, list(CODES))
    shear, offsets = VP_VS * first, onsets.traces.offsets
    mid, moho = (problem.model.lines[3 * boundary].value.mean() for boundary in (MID_CRUST, MOHO))
    wide = np.where((offsets > 3 * mid) & (pcp < pmp), pcp, np.nan)
    apart = np.where(offsets < FARTHEST * moho, pmp, np.nan)
    # A weak Pn just ahead does not hide PmP, but PmP and the crustal waves hide Pn behind them.
    ahead = np.where(pn < np.fmin(first, pmp), pn, np.nan)
    return Picks.concatenate(
        [
            onsets.pick("PcP", wide, reach / 2, np.array([first, pmp, shear])),
            onsets.pick("PmP", apart, reach, np.array([first, pcp, shear])),
            onsets.pick("Pn", ahead, reach, np.array([first, pmp])),
        ]
    )


def _plausible(problem: Problem) -> Flags:
    """The picks that a ray reaches, and that miss by no more than others of their phase do."""
    picks, fit = problem.picks, predict(problem)
    keep = fit.traced.copy()
    for code in np.unique(picks.code[keep]):
        rows = keep & (picks.code == code)
        keep[rows] = inliers(fit.residual[rows], picks.sigma[rows])
    return keep


def inliers(residual: Floats, sigma: Floats) -> Flags:
    """The residuals that are known, and within a few deviations of their median."""
    known = residual[np.isfinite(residual)]
    if not len(known):
        return np.zeros(len(residual), bool)
    centre = np.median(known)
    return np.abs(residual - centre) <= _OUTLIER * np.maximum(deviation(known - centre), sigma)
