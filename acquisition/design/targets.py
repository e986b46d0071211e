"""What a survey is to measure under each line, and the inversion that would measure it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.design.layers import Layers
from acquisition.design.linear import Estimator, Rows, Times
from acquisition.design.reach import Reach, Slice
from acquisition.design.surprises import Surprises
from acquisition.plan.loading import Plan
from firmware_sim.settings import nearest
from processing.arrays import Floats
from processing.errors import InputError
from processing.picks import FIRST

MOHO, VELOCITY = "moho", "velocity"


@dataclass(frozen=True, eq=False)
class View:
    """A target under one line. It has the ``times`` of each reach from which it is seen."""

    target: Rows
    estimator: Estimator
    times: Mapping[Reach, Times]


def check_target(target: str, under: Sequence[Slice]) -> None:
    names = [MOHO, VELOCITY, *(rock.name for s in under for rock in s.model.rocks if rock.name)]
    if target not in names:
        raise InputError(f"{target!r} is no target; {nearest(target, dict.fromkeys(names))}")


def view(
    plan: Plan, target: str, under: Slice, reaches: Sequence[Reach], shots: int
) -> View | None:
    """None if the target is not under this line, or the line is too short to see it.

    The layered inversion has the nodes that so many ``shots`` would get.
    """
    if target != MOHO:
        return _by_tomography(plan, target, under, reaches)
    layers = Layers.fit(under, reaches, shots)
    if layers is None:
        return None
    # Nothing reflects under the very ends of a line. All the rest counts, sampled or not.
    margin = min(layers.surprises.z[-1], np.ptp(under.span)) / 4
    x = np.linspace(under.span[0] + margin, under.span[1] - margin, 100)
    return View(layers.moho_at(x).condensed(), layers.estimator, layers.times)


def _by_tomography(plan: Plan, target: str, under: Slice, reaches: Sequence[Reach]) -> View | None:
    """First breaks alone, inverted for the surprises themselves."""
    surprises = Surprises.of(under.model, [under.mantle] if under.mantle else [], under.span)
    x, moho = np.linspace(*under.span, 100), surprises.z[-1]
    if target == VELOCITY:
        z = np.linspace(0, 1000 * (plan.target.depth_km or 0) or min(np.ptp(x) / 10, moho), 20)
        inside = np.ones((len(x), len(z)), bool)
    else:
        z = np.linspace(under.model.depth[0].min(), moho, 400)
        east, north = np.transpose([under.line.at(along) for along in x])[..., np.newaxis]
        inside = plan.earth.inside(target, east, north, z)
    if not inside.any():
        return None
    times = {}
    for reach in reaches:
        rays, slopes = reach.rays()[FIRST], np.zeros((len(reach.x), len(surprises.nodes)))
        slopes[rays.receiver] = rays.derivatives() @ surprises.columns
        times[reach] = {FIRST: _exactly(slopes)}
    across, down = np.nonzero(inside)
    wanted = _exactly(surprises.velocity_at(x[across], z[down]))
    return View(wanted.condensed(), Estimator(np.zeros(len(surprises.nodes))), times)


def _exactly(slopes: Floats) -> Rows:
    """Rows for parameters that can take any shape that the truth can."""
    return Rows(slopes, np.pad(slopes, ((0, 0), (1, 0))))
