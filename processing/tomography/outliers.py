"""Which large residuals are bad picks, and which are waves that the model has yet to explain."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.picks import Picks
from processing.solvers.robust import OUTLIER, Loss, deviation
from processing.tomography.starting import binned_times

_RUN = 21  # Neighbouring picks.
_MOST_LEEWAY = 3.0  # Times the usual scale.
_FEWEST_TO_BLAME = 5
_NEAREST = 3  # Picks.


def loss_of_picks(
    residuals: Floats, anomaly: Floats, gathers: list[Integers], earliest: bool
) -> Loss:
    """A robust loss that spares two kinds of large residual, and may doubt a third.

    A first arrival can be missed but not invented, so a run of early picks is a wave, unless the
    whole gather is early. A residual that adds to the ``anomaly``, the delay that the model's
    lateral changes already give its ray, is what smoothing left of it. With ``earliest``, a run of
    late picks is taken for a later wave. Times are in units of their uncertainties.
    """
    usual = Loss.suited_to(residuals).scale
    shared, early = np.empty((2, len(residuals)))
    for rows in gathers:
        shared[rows] = ndimage.median_filter(residuals[rows], min(_RUN, len(rows)))
        early[rows] = min(shared[rows].max(), 0) - shared[rows]
    missed = earliest & (shared > usual) & (residuals > 0)
    lacking = np.where(missed, 0, anomaly * np.sign(residuals))
    scale = np.clip(lacking / OUTLIER, usual, _MOST_LEEWAY * usual)
    return Loss(np.maximum(scale, early / 2), missed)


def shifted_gathers(picks: Picks, distances: Floats, gathers: list[Integers]) -> dict[str, float]:
    """The seconds by which some shots lie off the survey's travel-time curve, as most do not.

    A wrong trigger is one error, not many, and robust weights cannot keep a model from fitting it.
    Unlike slow ground, it delays the nearest picks as much as the rest.
    """
    offset, time, _ = binned_times(distances, picks.time)
    late = picks.time - distances * np.interp(distances, offset, time / offset)
    shifts = {}
    for rows in gathers:
        if len(rows) >= _FEWEST_TO_BLAME:
            nearest = rows[np.argsort(distances[rows])[:_NEAREST]]
            shift = np.median([np.median(late[rows]), np.median(late[nearest]), 0])
            shifts[str(picks.shot[rows[0]])] = float(shift)
    usual = deviation(np.array([*shifts.values()] or [0]))
    limit = OUTLIER * max(usual, float(np.median(picks.sigma)))
    return {shot: shift for shot, shift in shifts.items() if abs(shift) > limit}


def suspect_shots(picks: Picks, delays: Floats, gathers: list[Integers]) -> dict[str, float]:
    """The shots whose median delay, in seconds, would make an outlier of a single pick."""
    limit = OUTLIER * Loss.suited_to(delays / picks.sigma).scale
    return {
        str(picks.shot[rows[0]]): float(np.median(delays[rows]))
        for rows in gathers
        if len(rows) >= _FEWEST_TO_BLAME
        and abs(np.median(delays[rows] / picks.sigma[rows])) > limit
    }
