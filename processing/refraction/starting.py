"""A whole problem to start from, made out of first arrivals alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.earth.nodes import FIXED, FREE, TIED, NodeModel, Nodes
from processing.formats.tx_in import TxTable, along_line
from processing.picks import FIRST, Picks
from processing.rays import RayGroup
from processing.refraction.problem import Damping, Phase, Problem, Shot
from processing.refraction.segments import Segment, intercept_depths

_GRADIENT = 0.01
"""Velocity starts by rising this share through each layer, so that rays can turn in it."""
_COVER = 0.75
"""The velocity, as a share of that below, of a surface layer whose direct wave was not seen."""
_MOST_NODES = 10


def topography(shot_x: Floats, x: Floats, z: Floats, most: int = 200) -> Nodes:
    """The ground through receivers at ``x`` and depth ``z``, as far as they and the shots reach."""
    ends = min(x.min(), shot_x.min()), max(x.max(), shot_x.max())
    nodes = np.linspace(*ends, int(np.clip(len(np.unique(x)), 2, most)) if np.ptp(z) else 2)
    order = np.argsort(x)
    return Nodes(nodes, np.interp(nodes, x[order], z[order]), np.array(FIXED))


def starting_problem(picks: Picks, segments: Sequence[Segment]) -> Problem:
    """Flat layers from intercept times, with free nodes, and rays that give first arrivals."""
    table = TxTable.from_picks(replace(picks, phase=np.array(FIRST)))
    ground = topography(*along_line(picks), picks.receiver[:, 2])
    first = segments[0]
    if first.intercept > 3 * first.intercept_error:  # slower rock lies above the first refractor
        segments = [replace(first, velocity=_COVER * first.velocity, intercept=0.0), *segments]
    count = int(np.clip(len(np.unique(table.shot_x)), 2, _MOST_NODES))
    x = np.linspace(ground.x[0], ground.x[-1], count)
    level, relief = float(ground.value.mean()), float(ground.value.max())
    tops = np.maximum(level + intercept_depths(list(segments)), relief)
    span = segments[-1].far
    lines = []
    for layer, (top, segment) in enumerate(zip(tops, segments, strict=True)):
        lines += [
            _level(x, top, FREE) if layer else ground,
            _level(x, segment.velocity * (1 - _GRADIENT / 2), FREE),
            _level(x, segment.velocity * (1 + _GRADIENT / 2), TIED),
        ]
    model = NodeModel((*lines, _level(x[-1:], tops[-1] + span / 10, FIXED)))
    groups = [RayGroup("turning", layer + 1) for layer in range(len(tops))]
    groups += [RayGroup("head", layer, creeps=True) for layer in range(1, len(tops))]
    typical = float(np.median([segment.rms for segment in segments])) or 1e-3
    return Problem(
        model,
        replace(table, sigma=np.where(table.sigma > 0, table.sigma, typical)),
        tuple(Shot(x) for x in np.unique(table.shot_x).tolist()),
        tuple(Phase(1, group) for group in groups),
        damping=Damping(1.0, 0.02 * segments[-1].velocity, span / 300),
    )


def _level(x: Floats, value: float, flag: int) -> Nodes:
    return Nodes(x, np.array(value), np.array(flag))
