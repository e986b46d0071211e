"""A layered inversion, made linear about its best fit to the plan's own Earth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from acquisition.design import sketch
from acquisition.design.linear import Estimator, Rows, Times
from acquisition.design.reach import PN, Reach, Slice
from acquisition.design.sketch import MOHO_DEPTHS, Reflector, Sketch
from acquisition.design.surprises import Surprises
from acquisition.workflows.layering import SHORTEST_OFFSET
from processing.arrays import Floats
from processing.earth.layered import crustal_layers
from processing.formats.tx_in import TxTable
from processing.picks import FIRST
from processing.refraction.forward import predict
from processing.refraction.inversion import invert
from processing.refraction.parameters import NodeParameters
from processing.refraction.problem import Problem, Shot
from processing.refraction.starting import topography

_UPDATES = 2
_SIGMA = 0.05
_WILD = (0.6, 0.15)
"""Seconds of misfit at which a pick is set aside, in each round of the fit and after the last."""


@dataclass(frozen=True, eq=False)
class Layers:
    """The best fit under a line, and the ``times`` of each reach that was fitted."""

    under: Slice
    problem: Problem
    surprises: Surprises
    estimator: Estimator
    times: Mapping[Reach, Times]

    @classmethod
    def fit(cls, under: Slice, reaches: Sequence[Reach], shots: int) -> "Layers | None":
        """With the nodes that so many ``shots`` would get. None if no Moho would be sought."""
        longest = max((np.abs(r.x - r.source[0]).max() for r in reaches), default=0)
        least, most = MOHO_DEPTHS
        moho = under.model.depth[under.mantle or 0].mean()
        if longest < SHORTEST_OFFSET or not least <= moho <= most:
            return None
        start = _start(under, reaches, shots)
        problem = start
        for wild in _WILD:
            picks = start.picks.select(
                np.abs(predict(replace(problem, picks=start.picks)).residual) < wild
            )
            problem = invert(replace(problem, picks=picks), _UPDATES).problem
        problem = replace(problem, picks=start.picks)
        parameters = NodeParameters(problem)
        surprises = Surprises.of(problem.model.model, [sketch.MID_CRUST, sketch.MOHO], under.span)
        # Updates are repeated until the damping counts for about as much as the prior alone.
        pull = (NodeParameters(start).values - parameters.values) / parameters.prior
        times = _times(problem, surprises, reaches)
        return cls(under, problem, surprises, Estimator(pull), times)

    def moho_at(self, x: Floats) -> Rows:
        parameters, model = NodeParameters(self.problem), self.problem.model
        nodes = model.lines[3 * sketch.MOHO]
        own = [name.kind == "depth" and name.layer == sketch.MOHO + 1 for name in parameters.names]
        slopes = nodes.weights(x) @ np.diag(parameters.prior)[own]
        true = self.under.model.boundaries_at(x)[self.under.mantle]
        return Rows(slopes, np.column_stack([true - nodes.at(x), self.surprises.moho_at(x)]))


def pick_weights(phase: str, sigma: Floats) -> Floats:
    """One over each pick's variance, as the inversion sees it."""
    return 1 / (sigma**2 + (phase == FIRST) * sketch.UNMODELLED**2)


def share_kept(phase: str, first_breaks: float) -> float:
    """The share of a phase's picks that are inverted, on a line with so many first breaks."""
    return 1 / max(first_breaks / sketch.MOST_FIRST_BREAKS + 0.5, 1) if phase == FIRST else 1.0


def _start(under: Slice, reaches: Sequence[Reach], shots: int) -> Problem:
    """Plane layers of uniform rock, as near to the true ones as may be."""
    model, table = under.model, _table(reaches)
    x = np.linspace(*under.span, 40)
    lower, mantle = crustal_layers(model)
    ground, mid, moho = model.boundaries_at(x)[[0, lower, mantle]]
    mid = np.full(len(x), np.median(mid if 0 < lower < mantle else moho / 2))

    def velocity(base: Floats, top: Floats = ground) -> float:
        z = np.linspace(top, base, 42)[1:-1]
        speeds = model.velocity_at(x, z)
        return float(np.sqrt(np.nanmean(speeds) / np.nanmean(1 / speeds)))

    slope = float(np.polyfit(x, moho, 1)[0])
    layers = Sketch(
        velocity(ground + (mid - ground) / 3),
        velocity(moho, mid),
        Reflector(float(mid[0])),
        Reflector(float(moho.mean()), slope, float(x.mean())),
    ).model(topography(table.shot_x, x, ground), shots)
    sources = dict(reach.source for reach in reaches)
    picks = table.select(np.isfinite(table.time))
    return sketch.crust_problem(layers, picks, [Shot(*source) for source in sources.items()])


def _table(reaches: Sequence[Reach]) -> TxTable:
    """A row for each reach, phase and point. A first arrival that is Pn goes by that name alone."""
    columns = []
    for block, reach in enumerate(reaches):
        crustal = np.where(np.isnan(reach.times[PN]), reach.times[FIRST], np.nan)
        for phase, time in (reach.times | {FIRST: crustal}).items():
            side = np.where(reach.x < reach.source[0], -1, 1)
            row = block, reach.source[0], side, reach.x, time, _SIGMA, sketch.CODES[phase]
            columns.append(np.broadcast_arrays(*row))
    return TxTable(*np.hstack(columns))


def _times(problem: Problem, surprises: Surprises, reaches: Sequence[Reach]) -> dict[Reach, Times]:
    parameters, known = NodeParameters(problem), np.isfinite(_table(reaches).time)
    scaled = parameters.columns @ sparse.diags_array(parameters.prior)
    fit = predict(problem, sparse.hstack([scaled, sparse.csr_array(surprises.columns)], "csr"))
    assert fit.jacobian is not None
    found = np.column_stack([fit.residual, fit.jacobian.toarray()])
    rows = np.zeros((len(known), found.shape[1]))
    rows[known] = np.where(np.abs(found[:, :1]) < _WILD[-1], found, 0)
    own = 1 + np.arange(len(parameters.prior))
    ends = np.cumsum([len(reach.x) for reach in reaches for _ in reach.times])
    parts = iter(Rows(part[:, own], np.delete(part, own, axis=1)) for part in np.split(rows, ends))
    return {reach: {phase: next(parts) for phase in reach.times} for reach in reaches}
