"""Times and rays between pairs of points, with as little solving as will do.

Pairs that share an end share a time field. By reciprocity that may be either end, so the side with
fewer distinct points plays the source. Each field is solved in a box around its own pairs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.eikonal.field import Solver
from processing.eikonal.medium import Medium
from processing.eikonal.rays import Rays, descend
from processing.errors import InputError
from processing.parallel import Progress, map_jobs, silent

Digest = TypeVar("Digest")

_MARGIN = 0.08  # Room around a box's points, as a share of its longest offset.
_LEAST_MARGIN = 5  # Cells.


@dataclass(frozen=True, eq=False)
class Spread:
    """One source, its receivers, and which of the pairs they are."""

    source: Floats
    receivers: Floats
    rows: Integers


def first_arrivals(
    velocity: ArrayLike,
    spacing: ArrayLike,
    sources: ArrayLike,
    receivers: ArrayLike,
    *,
    method: str = "sweeping",
    progress: Progress = silent,
) -> Floats:
    """The time in seconds from ``sources[i]`` to ``receivers[i]``; NaN where no wave arrives.

    A single source serves every receiver. The other arguments are those of ``travel_times``.
    """
    medium = Medium.checked(velocity, spacing, method)
    spreads = group_pairs(medium.place(sources, "source"), medium.place(receivers, "receiver"))
    parts = map_spreads(medium, spreads, lambda rays: rays.times, progress)
    return np.concatenate([np.empty(0), *parts])[pair_order(spreads)]


def trace_rays(
    velocity: ArrayLike,
    spacing: ArrayLike,
    source: ArrayLike,
    receivers: ArrayLike,
    *,
    method: str = "sweeping",
) -> Rays:
    """The first-arrival ray from each of ``(n, ndim)`` receivers back to one source."""
    medium = Medium.checked(velocity, spacing, method)
    origin = medium.place(source, "source")
    if len(origin) != 1:
        raise InputError(f"trace_rays takes one source at a time; got {len(origin)}")
    field = Solver(medium.slowness, medium.steps, method).field(origin[0])
    rays = descend(field, medium.place(receivers, "receiver"))
    return replace(rays, points=rays.points[:, -medium.ndim :])


def group_pairs(sources: Floats, receivers: Floats) -> list[Spread]:
    """The fewest spreads that hold all the pairs of ``(n, 3)`` points."""
    if len(sources) not in (1, len(receivers)):
        raise InputError(f"{len(sources)} sources do not pair with {len(receivers)} receivers")
    ends = [np.broadcast_to(sources, receivers.shape), receivers]
    distinct = [np.unique(points, axis=0, return_inverse=True) for points in ends]
    side = int(len(distinct[1][0]) < len(distinct[0][0]))
    origins, owner = distinct[side][0], distinct[side][1].ravel()
    groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner)))[:-1]
    spreads = (
        Spread(origin, ends[1 - side][rows], rows)
        for origin, rows in zip(origins, groups, strict=True)
    )
    return sorted(spreads, key=lambda spread: spread.rows[0])


def pair_order(spreads: list[Spread]) -> Integers:
    """The indices that put results, joined spread by spread, back in the order of the pairs."""
    return np.argsort(np.concatenate([np.empty(0, int), *(spread.rows for spread in spreads)]))


def map_spreads(
    medium: Medium,
    spreads: list[Spread],
    digest: Callable[[Rays], Digest],
    progress: Progress = silent,
) -> list[Digest]:
    """What ``digest`` makes of each spread's rays. Only that is kept, to save memory."""
    return map_jobs(
        lambda spread: digest(_boxed_rays(medium, spread)), spreads, "Solving times", progress
    )


def _boxed_rays(medium: Medium, spread: Spread) -> Rays:
    """Rays through a box, which grows for as long as one of them is lost or touches a wall."""
    steps, last = medium.steps, np.subtract(medium.slowness.shape, 1)
    points = np.vstack([spread.source, spread.receivers])
    reach = np.linalg.norm(points - spread.source, axis=1).max()
    # However velocity grows with depth, a first arrival dives by less than half its offset.
    margin = np.maximum(reach * np.array([_MARGIN, _MARGIN, 0.5]) / steps, _LEAST_MARGIN)
    while True:
        low = np.maximum(points.min(axis=0) / steps - margin, 0).astype(int)
        high = np.minimum(np.ceil(points.max(axis=0) / steps + margin), last).astype(int)
        box, corner = tuple(map(slice, low, high + 1)), low * steps
        field = Solver(medium.slowness[box], steps, medium.method).field(spread.source - corner)
        rays = descend(field, spread.receivers - corner)
        hemmed = (rays.lost.any() and ((low > 0) | (high < last)).any()) or any(
            (low[axis] > 0 and along.min() < steps[axis])
            or (high[axis] < last[axis] and along.max() > (high - low - 1)[axis] * steps[axis])
            for axis, along in enumerate(rays.points.T)
        )
        if not hemmed:
            return replace(rays, points=rays.points + corner)
        margin *= 3
