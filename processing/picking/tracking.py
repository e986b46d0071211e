"""One look at the gather: the detector's chances along a curve, and the best path through them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.picking.layout import Traces
from processing.picking.network import detect
from processing.picking.paths import first_arrival_path
from processing.picking.views import COLUMNS, View, mirrored, view_along

# The path's prices are logs of odds, like the detector's chances that they are weighed against.
_STATICS = 0.15  # periods by which neighbours may differ for nothing
_STRAYING = 4.0  # for each period beyond that
_RESTART = 8.0, 8.0  # for a step of any size, either way
_FALLIBLE = 0.003  # the chance that the detector wholly overlooks an onset
_MISGUIDED = 0.02  # the weight that a time keeps, however far it is from a guide's


class Guide(NamedTuple):
    """For each trace, when its onset is expected, and the uncertainty; NaN if nothing is known."""

    times: Floats
    sigmas: Floats


@dataclass(frozen=True)
class Track:
    """An onset on every trace, whether or not there is one to see. Times count samples.

    Attributes
    ----------
    confidence : the chance that the first arrival shows, within half a period of the time.
    elsewhere : the chance that it shows at some other time.
    periods, period : of each arrival, and of the gather's.
    """

    times: Floats
    sigmas: Floats
    confidence: Floats
    elsewhere: Floats
    periods: Floats
    period: float


def track_along(
    traces: Traces, curve: Floats, step: float, *guides: Guide | None, twice: bool = False
) -> Track:
    """The likeliest course of the first arrival near a curve, seen with a column every ``step``.

    ``twice`` also asks the detector about the mirror image, whose errors are partly others.
    """
    view = view_along(traces, curve, step)
    chances, periods = detect(view.image)
    if twice:
        chances = (chances + detect(mirrored(view.image)).chances[::-1]) / 2
    for guide in filter(None, guides):
        chances = _guided(chances, view, guide)
    shown = chances.sum(axis=1)
    period = float(np.exp(np.sum(chances * np.log(periods)) / shown.sum()))
    width = 2 * round(period / 8) + 1
    near = width * ndimage.uniform_filter1d(chances, width, mode="constant").clip(0)
    scores = np.log(near + chances + _FALLIBLE)
    prices = _STRAYING / period, _STATICS * period, _RESTART
    path = first_arrival_path(scores, traces.spread, view.origins / step, *prices)

    own = np.where(shown > 0.1, periods[np.arange(len(path)), path], period)
    centres, sigmas, confidence = _read(chances, path, own)
    times = view.origins + step * centres
    return Track(times, step * sigmas, confidence, shown - confidence, step * own, step * period)


def _guided(chances: Floats, view: View, guide: Guide) -> Floats:
    """The chances moved towards a guide. Each trace keeps its total, so noise gains nothing."""
    times = view.origins[:, None] + view.step * np.arange(COLUMNS)
    misses = (times - guide.times[:, None]) / np.hypot(guide.sigmas, view.step)[:, None]
    weighed = chances * (np.exp(-0.5 * np.nan_to_num(misses).clip(-9, 9) ** 2) + _MISGUIDED)
    return weighed * (chances.sum(axis=1) / weighed.sum(axis=1))[:, None]


@njit(cache=True, nogil=True)
def _read(chances: Floats, path: Integers, periods: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean column of the chances about a path, its sigma, and the chance within half a period.

    A sigma is that of the normal error which has 90% of the chances within the same distance.
    """
    centres, sigmas, confidence = np.zeros((3, len(path)))
    for row, chance in enumerate(chances):
        centre = float(path[row])
        for _ in range(2):
            # A fifth of a period takes in the path's own lobe, and not the next.
            total, moment = _within(chance, centre, 0.2 * periods[row] + 1)
            centre = (moment + 1e-6 * centre) / (total + 1e-6)
        low, high, enough = 0.0, float(len(chance)), 0.9 * chance.sum()
        while high - low > 0.02:
            reach = (low + high) / 2
            low, high = (
                (reach, high) if _within(chance, centre, reach)[0] < enough else (low, reach)
            )
        centres[row], sigmas[row] = centre, high / 1.645
        confidence[row] = _within(chance, centre, periods[row] / 2 + 1)[0]
    return centres, sigmas, confidence


@njit(cache=True, nogil=True)
def _within(chance: Floats, centre: float, reach: float) -> tuple[float, float]:
    """The chance within ``reach`` of a column, and its first moment."""
    total = moment = 0.0
    for column in range(max(int(centre - reach), 0), min(int(centre + reach) + 2, len(chance))):
        part = chance[column] * min(max(reach + 0.5 - abs(column - centre), 0.0), 1.0)
        total, moment = total + part, moment + part * column
    return total, moment
