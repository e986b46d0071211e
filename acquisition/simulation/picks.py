"""First arrivals that stand in for a survey's records."""

import numpy as np

from acquisition.plan.picking import PickModel
from acquisition.plan.resolved import Plan
from processing.eikonal import first_arrivals
from processing.parallel import Progress
from processing.picks import Picks
from processing.seeds import generator

_BAD = (5, 15)  # A bad pick is late by this many uncertainties.
_SKIN = 1.5  # Cells by which the ground goes on up, so that every station has rock around it.


def synthetic_picks(plan: Plan, model: PickModel, progress: Progress) -> Picks:
    """Eikonal times through the true Earth, with statics, noise and some blunders."""
    shot, station, _ = model.traces(plan.stations, plan.seed)
    places = np.array([each.position for each in plan.stations])
    x, y, z = axes = model.recipe.axes(model.spacing)
    east, north = np.meshgrid(x, y, indexing="ij")
    ground = plan.earth.surface(np.stack([east, north], -1))[..., np.newaxis]
    velocity = plan.earth.velocity_at(
        east[..., np.newaxis], north[..., np.newaxis], np.maximum(z, ground + 1e-6)
    )
    velocity[z < ground - _SKIN * model.spacing] = np.nan
    points = places - [axis[0] for axis in axes]
    time = first_arrivals(velocity, model.spacing, points[shot], points[station], progress=progress)
    errors, random = model.errors, generator(plan.seed, "errors")
    sigma, statics = (
        errors.sigma_ms / 1000,
        errors.static_ms / 1000 * random.normal(size=len(places)),
    )
    blunders = (random.random(len(time)) < errors.bad_share) * random.uniform(*_BAD, len(time))
    time += statics[shot] + statics[station]
    time += sigma * (random.standard_normal(len(time)) + blunders)
    names = np.array([each.name for each in plan.stations])
    return Picks(names[shot], names[station], places[shot], places[station], time, np.array(sigma))
