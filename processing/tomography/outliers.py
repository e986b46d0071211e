"""Which large residuals are bad picks, and which are waves that the model has yet to explain."""

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.picks import Picks
from processing.solvers.robust import OUTLIER, Loss, deviation
from processing.tomography.layout import Layout
from processing.tomography.strings import neighbours

_RUN = 21  # Neighbouring picks.
_MOST_LEEWAY = 3.0  # Times the usual scale.
_FEWEST_TO_BLAME = 5
_NEAREST = 3  # Picks.
_NEXT_SHOTS, _STANDING_OUT = 2, 3.0


def loss_of_picks(
    residuals: Floats,
    anomaly: Floats,
    gathers: list[Integers],
    across: list[Integers],
    earliest: bool,
) -> Loss:
    """A robust loss that spares three kinds of large residual, and may doubt a third.

    A first arrival can be missed but not invented, so a run of early picks is a wave, unless the
    whole gather is early. A residual that adds to the ``anomaly``, the delay that the model's
    lateral changes already give its ray, is what smoothing left of it. If the stations' gathers,
    ``across``, are given, so is a residual that the next stations and the next shots both share.
    With ``earliest``, a run of late picks is taken for a later wave. Times are in units of their
    uncertainties.
    """
    usual = Loss.suited_to(residuals).scale
    shared, early = _running_median(residuals, gathers, _RUN), np.empty(len(residuals))
    for rows in gathers:
        early[rows] = min(shared[rows].max(), 0) - shared[rows]
    missed = earliest & (shared > usual) & (residuals > 0)
    lacking = np.where(missed, 0, anomaly * np.sign(residuals))
    scale = np.clip(lacking / OUTLIER, usual, _MOST_LEEWAY * usual)
    if across:
        patch = _lesser(*(_running_median(residuals, rows, 3) for rows in (gathers, across)))
        scale = np.maximum(scale, np.where(missed, 0, np.abs(patch) / 2))
    return Loss(np.maximum(scale, early / 2), missed)


def shifted_gathers(
    picks: Picks, expected: Floats, layout: Layout, gathers: list[Integers]
) -> dict[str, float]:
    """The seconds by which some shots lie off the ``expected`` times, as most do not.

    A wrong trigger is one error, not many, and robust weights cannot keep a model from fitting it.
    Unlike slow ground, it delays the nearest picks as much as the rest. With wells no pick may be
    near, so there a shot must also stand out from the next ones.
    """
    late, large = picks.time - expected, [rows for rows in gathers if len(rows) >= _FEWEST_TO_BLAME]
    if not large:
        return {}
    nearest = (rows[np.argsort(layout.distances[rows])[:_NEAREST]] for rows in large)
    shifts = _lesser(*(np.array([np.median(late[n]) for n in rows]) for rows in (large, nearest)))
    first = [rows[0] for rows in large]
    usual = deviation(shifts)
    if layout.downhole:
        near = neighbours(picks.source[first], picks.source[first], _NEXT_SHOTS + 1)[:, 1:]
        shifts *= np.all(np.abs(shifts) > _STANDING_OUT * np.abs(shifts[near.T]), axis=0)
    limit = OUTLIER * max(usual, float(np.median(picks.sigma)))
    named = zip(picks.shot[first].tolist(), shifts.tolist(), strict=True)
    return {shot: shift for shot, shift in named if abs(shift) > limit}


def suspect_shots(picks: Picks, delays: Floats, gathers: list[Integers]) -> dict[str, float]:
    """The shots whose median delay, in seconds, would make an outlier of a single pick."""
    limit = OUTLIER * Loss.suited_to(delays / picks.sigma).scale
    return {
        str(picks.shot[rows[0]]): float(np.median(delays[rows]))
        for rows in gathers
        if len(rows) >= _FEWEST_TO_BLAME
        and abs(np.median(delays[rows] / picks.sigma[rows])) > limit
    }


def _running_median(values: Floats, gathers: list[Integers], count: int) -> Floats:
    medians = np.empty(len(values))
    for rows in gathers:
        medians[rows] = ndimage.median_filter(values[rows], min(count, len(rows)))
    return medians


def _lesser(first: Floats, second: Floats) -> Floats:
    """Whichever is nearer to zero; zero where their signs differ."""
    return np.median([first, second, np.zeros_like(first)], axis=0)
