"""Checks of a cabled line: whether its spreads meet, and how deep its first arrivals dive."""

import math
from collections.abc import Iterator

import numpy as np

from acquisition.design.findings import Finding
from acquisition.plan.picking import PickModel
from acquisition.plan.resolved import Plan
from processing.arrays import Integers

_UNHEARD = 0.05
"""The share of the stations that may lie outside every spread, as a few at the ends do."""


def coverage(
    plan: Plan, model: PickModel, shots: Integers, stations: Integers
) -> Iterator[Finding]:
    count = len(plan.stations)
    if (unheard := count - len(np.union1d(shots, stations))) > _UNHEARD * count:
        yield Finding(
            "gaps",
            True,
            f"{unheard} of the {count} stations give no pick: they are in no shot's spread, or "
            f"within {model.spread.least_offset_m:g} m of its shot.",
            "Lower shot_every or least_offset_m, or use more channels.",
        )


def depth(plan: Plan, model: PickModel, longest: float) -> Iterator[Finding]:
    """In the background's steady gradient a ray is an arc of a circle."""
    x, y, ground = plan.stations[0].position
    near, far = model.start.velocity_at(x, y, ground + np.array([1, 2]))
    radius, target = near / max(far - near, 1e-6), 1000 * (plan.target.depth_km or 0)
    dive = math.hypot(radius, longest / 2) - radius
    floor = model.recipe.volume_m[2][1] + max(station.elevation for station in plan.stations)
    if dive < target:
        needed = 2 * math.sqrt(target * (target + 2 * radius))
        yield Finding(
            "too_shallow",
            True,
            f"Offsets of {longest / 1000:.1f} km dive to {dive:.0f} m, short of the target at "
            f"{target:g} m.",
            f"Use more channels, for offsets of {needed / 1000:.1f} km.",
        )
    elif floor < dive:
        yield Finding(
            "too_shallow",
            floor < target,
            f"The longest offsets dive to {dive:.0f} m, and the grid ends {floor:.0f} m under the "
            "highest ground. Their rays will run along its floor.",
            "Deepen volume_km.",
        )
