"""A layered crust under one line, from its records and first breaks alone.

First breaks give the upper crust, and scans find the Moho and any reflector in the middle crust.
Then picking and inversion take turns, each guiding the other, in a window that narrows.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.earth.nodes import NodeModel, Nodes
from processing.errors import InputError
from processing.formats.tx_in import TxTable
from processing.picks import FIRST, Picks
from processing.rays import RayGroup, Smoothing
from processing.refraction.forward import predict
from processing.refraction.inversion import Inversion, invert
from processing.refraction.onsets import Onsets
from processing.refraction.problem import Damping, Phase, Problem, Shot
from processing.refraction.scan import FARTHEST
from processing.refraction.sketch import sketch_crust
from processing.refraction.starting import topography
from processing.solvers.robust import deviation

CODES = {FIRST: 1, "PcP": 2, "PmP": 3, "Pn": 4}
MID_CRUST, MOHO = 2, 3
"""The boundaries, from 0, between the cover, the upper crust, the lower crust and the mantle."""

_UPPER_CRUST = tuple(Phase(1, RayGroup("turning", layer)) for layer in (1, 2))
_PHASES = (
    *_UPPER_CRUST,
    Phase(1, RayGroup("turning", 3)),
    *(Phase(1, RayGroup("head", layer, creeps=True)) for layer in (1, 2)),
    Phase(2, RayGroup("reflected", 2)),
    Phase(3, RayGroup("reflected", 3)),
    Phase(4, RayGroup("turning", 4)),
    Phase(4, RayGroup("head", 3, creeps=True)),
)
REACHES = (1.0, 1.0, 0.5, 0.3)
"""Seconds either side of the predicted time that each round searches."""
SHORTEST_OFFSET = 80e3
FEWEST_PICKS = 15
MOST_FIRST_BREAKS = 800
VP_VS = 1.73
_DAMPING = Damping(factor=5.0, velocity=100.0, depth=1500.0)
UNMODELLED = 0.03
"""Seconds of a first break that come from statics and bodies too small for these nodes."""
_AS_PN = 0.15
"""Seconds from the predicted Pn within which a first break is taken for it."""
_OUTLIER = 3.5
_STEEP = 2.0
"""In Moho depths. Nearer, PmP is so faint that a search from a rough model finds noise."""
_RESOLVED = 0.5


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
    every = len(first_breaks) // MOST_FIRST_BREAKS + 1
    thinned = first_breaks.select(np.arange(0, len(first_breaks), every))
    thinned = replace(thinned, sigma=np.hypot(thinned.sigma, UNMODELLED))
    if not reflects:  # first breaks must bring the model within reach of a reflection
        problem = _fit_first_breaks(line, problem, thinned)
    for turn, reach in enumerate(REACHES):
        later = revise(_pick(line, problem, onsets, first_breaks, reach, steep=turn > 0))
        picks = _plausible(line, problem, _joined(_with_pn(line, problem, thinned), later))
        problem = _levelled(_updated(line, problem, picks))
    picks = _plausible(line, problem, picks)
    # Where no scan vouches for the reflection, a few picks of it may well be noise.
    if np.sum(picks.phase == "PmP") < FEWEST_PICKS * (1 if reflects else 2):
        picks = picks.select(picks.phase != "PmP")
        if np.sum(picks.phase == "Pn") < FEWEST_PICKS:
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
    if onsets.traces.offsets.max(initial=0) < SHORTEST_OFFSET:
        raise InputError(f"the Moho needs offsets of {SHORTEST_OFFSET / 1e3:g} km or more")
    sketch = sketch_crust(onsets, (table.shot_x + table.x) / 2, first_breaks)
    ground = topography(table.shot_x, table.x, onsets.traces.receiver[:, 2], most=40)
    places, first = np.unique(table.shot_x, return_index=True)
    holes = onsets.traces.source[first, 2]
    shots = [Shot(x, z) for x, z in zip(places.tolist(), holes.tolist(), strict=True)]
    return crust_problem(sketch.model(ground, len(shots)), table, shots), sketch.reflects


def crust_problem(model: NodeModel, picks: TxTable, shots: Sequence[Shot]) -> Problem:
    """The rays and the damping that fit a sketch's model to picks that have ``CODES``."""
    return Problem(model, picks, tuple(shots), _PHASES, Smoothing(), damping=_DAMPING, decimals=3)


def _fit_first_breaks(line: _Line, problem: Problem, first_breaks: Picks) -> Problem:
    """Straight lines first: a few paths of Pn would otherwise dent the Moho where they cross it."""

    def fitted(problem: Problem) -> Problem:
        picks = _plausible(line, problem, _with_pn(line, problem, first_breaks))
        return _updated(line, problem, picks).problem

    nodes = problem.model.lines
    ends = (_moved(own, own.x[[0, -1]]) if own.flag.any() else own for own in nodes)
    trends = fitted(fitted(replace(problem, model=NodeModel(tuple(ends))))).model.lines
    lines = (_moved(trend, own.x) for trend, own in zip(trends, nodes, strict=True))
    return fitted(replace(problem, model=NodeModel(tuple(lines))))


def _moved(nodes: Nodes, x: Floats) -> Nodes:
    return Nodes(x, nodes.at(x), nodes.flag[0])


def _updated(line: _Line, problem: Problem, picks: Picks) -> Inversion:
    return invert(replace(problem, picks=line.table(picks)), 3)


def _levelled(result: Inversion) -> Problem:
    """Where no pick holds the Moho, it joins the depths that are known, and runs level past them.

    A slope carried to the end of a line would lead the next round's search astray.
    """
    own = [name.kind == "depth" and name.layer == MOHO + 1 for name in result.parameters]
    known = result.resolution.diagonal()[own] > _RESOLVED
    lines = list(result.problem.model.lines)
    if known.any():
        moho = lines[3 * MOHO]
        lines[3 * MOHO] = _moved(Nodes(moho.x[known], moho.value[known], moho.flag[known]), moho.x)
    return replace(result.problem, model=NodeModel(tuple(lines)))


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


def _pick(
    line: _Line, problem: Problem, onsets: Onsets, breaks: Picks, reach: float, steep: bool
) -> Picks:
    first, pcp, pmp, pn = _predicted(line, problem, onsets.traces, list(CODES))
    # Pg stays the strongest of these long after a faint wave from the lower crust overtakes it.
    (pg,) = _predicted(line, replace(problem, phases=_UPPER_CRUST), onsets.traces, [FIRST])
    seen = onsets.times_of(breaks)
    crustal = [first, pg, np.where(np.abs(seen - pn) < _AS_PN, np.nan, seen), VP_VS * first]
    offsets = onsets.traces.offsets
    mid, moho = (problem.model.lines[3 * boundary].value.mean() for boundary in (MID_CRUST, MOHO))
    wide = np.where((offsets > 3 * mid) & (pcp < pmp), pcp, np.nan)
    nearest = 0 if steep else _STEEP * moho
    apart = np.where((offsets >= nearest) & (offsets < FARTHEST * moho), pmp, np.nan)
    # A weak Pn just ahead does not hide PmP, but PmP and the crustal waves hide Pn behind them.
    ahead = np.where(pn < np.fmin(first, pmp), pn, np.nan)
    return Picks.concatenate(
        [
            onsets.pick("PcP", wide, reach / 2, np.array([*crustal, pmp])),
            onsets.pick("PmP", apart, reach, np.array([*crustal, pcp])),
            onsets.pick("Pn", ahead, reach, np.array([first, pmp])),
        ]
    )


def _plausible(line: _Line, problem: Problem, picks: Picks) -> Picks:
    """The picks that a ray reaches, and that miss by no more than others of their phase do."""
    fit = predict(replace(problem, picks=line.table(picks)))
    keep = fit.traced.copy()
    for phase in np.unique(picks.phase[keep]):
        rows = keep & (picks.phase == phase)
        keep[rows] = inliers(fit.residual[rows], picks.sigma[rows])
    return picks.select(keep)


def inliers(residual: Floats, sigma: Floats) -> Flags:
    """The residuals that are known, and within a few deviations of their median."""
    known = residual[np.isfinite(residual)]
    if not len(known):
        return np.zeros(len(residual), bool)
    centre = np.median(known)
    return np.abs(residual - centre) <= _OUTLIER * np.maximum(deviation(known - centre), sigma)
