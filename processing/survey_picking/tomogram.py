"""When a first, rough tomogram of the sound gathers expects the others' arrivals."""

import warnings
from collections.abc import Mapping

import numpy as np

from processing.errors import InputError, InputWarning
from processing.gather import Gather
from processing.picking.rows import picks_at
from processing.picks import Picks
from processing.solvers.robust import deviation
from processing.survey_picking.attempts import Expectation

_FEWEST_SHOTS, _MOST_SHOTS = 3, 12  # the nearest are used, so the cost does not grow with a survey
_ITERATIONS, _CELLS = 4, 100  # the cells span the survey
_UNSEEN = 2.0  # how much worse a model foretells another shot's times than it fits its own


def expect_from_tomogram(sound: Picks, gathers: Mapping[int, Gather]) -> dict[int, Expectation]:
    """An expectation for each gather; none if the ``sound`` picks give no model."""
    from processing.tomography import Settings, invert

    places, shots = np.unique(sound.source, axis=0, return_inverse=True)
    if len(places) < _FEWEST_SHOTS:
        return {}
    apart = np.min([np.linalg.norm(places - g.source, axis=1) for g in gathers.values()], axis=0)
    near = sound.select(np.isin(shots.ravel(), np.argsort(apart)[:_MOST_SHOTS]))
    spacing = np.linalg.norm(np.ptp([*near.source, *near.receiver], axis=0)) / _CELLS
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            tomogram = invert(near, Settings(iterations=_ITERATIONS, spacing=spacing))
            times = {
                number: tomogram.predict(picks_at(g, np.arange(len(g)), g.recorded.mean(axis=1)))
                for number, g in gathers.items()
            }
    except InputError:  # `tomo` will say why, and picking can do without.
        return {}
    misfit = deviation(tomogram.predicted - tomogram.picks.time)
    sigma = np.hypot(_UNSEEN * misfit, np.median(near.sigma))
    return {
        number: Expectation(found.time, np.full(len(found.time), sigma), "a first tomogram")
        for number, found in times.items()
    }
