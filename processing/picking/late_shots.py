"""Shots whose picks are too late to be first breaks, judged by the rest of the survey.

Along a line the first arrival is followed outward from the shot. A fan has no receiver near its
shot, so if its first arrival is under the noise, nothing in its own gather tells that the wave
which shows is a later one. Other shots can: a first arrival's mean speed only rises with distance.
"""

from collections.abc import Iterator

import numpy as np

from processing.picks import Picks
from processing.solvers.robust import deviation

_FEWEST_OWN, _FEWEST_OTHERS = 5, 20
_BEYOND_DOUBT = 5.0  # standard deviations


def late_shots(picks: Picks) -> Iterator[tuple[Picks, float]]:
    """The first breaks of each distant shot that is late, and the least seconds by which it is."""
    offsets = picks.offsets
    shots = np.unique([picks.file, picks.shot], axis=1, return_inverse=True)[1].ravel()
    for shot in np.unique(shots):
        own = shots == shot
        nearest = offsets[own].min()
        judged = own & (offsets <= 1.2 * nearest)
        others = (offsets > nearest / 2) & (offsets < nearest)
        # It takes two other shots to show how much the ground varies.
        if judged.sum() < _FEWEST_OWN or others.sum() < _FEWEST_OTHERS or not np.ptp(shots[others]):
            continue
        slownesses = picks.time[others] / offsets[others]
        usual = np.median(slownesses)
        delay = float(np.median(picks.time[judged] - usual * offsets[judged]))
        scatter = np.hypot(nearest * deviation(slownesses - usual), np.median(picks.sigma[judged]))
        if delay > _BEYOND_DOUBT * scatter:
            yield picks.select(own), delay
