"""The verdict on the Moho that earthquakes give."""

import numpy as np

from acquisition.scoring.teleseismic import ArrayScores
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.interface import MOHO_TOLERANCE, against
from acquisition.wording import distance
from processing.arrays import Floats, average, rms
from processing.formats.text import counted
from processing.receiver_functions.moho import AVERAGE

_SHARE = 1 / 2
"""Of the stations that have three components."""
_FEW_RECORDS = 10
"""To a station. Fewer seldom stack to a clear Ps and its multiples."""


def judge_array(scores: ArrayScores, twins: ArrayScores | None) -> Finding:
    """``twins`` is what broadband stations would have made of the same ground motion."""
    wanted = scores.plan.target.tolerance_m
    tolerance, errors = wanted or MOHO_TOLERANCE, _errors(scores)
    found, needed, met = int(np.isfinite(errors).sum()), _needed(scores), _met(scores, tolerance)
    result = "The earthquakes give no Moho."
    if found:
        result = (
            f"The Moho from earthquakes is {against(rms(errors), tolerance, wanted is None)} It is "
            f"given under {'only ' * (found < needed)}{counted(found, 'station')}, where {needed} "
            f"{'is' if needed == 1 else 'are'} needed."
        )
    figures = {
        "name": "Moho from earthquakes",
        "depth_error_m": rms(errors),
        "bias_m": average(errors),
        "stations": found,
        "needed_stations": needed,
        "tolerance_m": tolerance,
    }
    return Finding("moho", met, result, figures, None if met else _limit(scores, twins, tolerance))


def _errors(scores: ArrayScores) -> Floats:
    return scores.depths(AVERAGE) - scores.truth


def _listening(scores: ArrayScores) -> int:
    return len(scores.plan.stations) - len(scores.plan.vertical_stations)


def _needed(scores: ArrayScores) -> int:
    return max(int(np.ceil(_SHARE * _listening(scores))), 1)


def _met(scores: ArrayScores, tolerance: float) -> bool:
    errors = _errors(scores)
    return bool(rms(errors) <= tolerance and np.isfinite(errors).sum() >= _needed(scores))


def _limit(scores: ArrayScores, twins: ArrayScores | None, tolerance: float) -> Limit:
    if twins and _met(twins, tolerance):
        return Limit(
            Cause.SENSORS,
            "Broadband stations, given the same ground motion, find it to "
            f"{distance(rms(_errors(twins)))} RMS.",
            "Use broadband sensors, and record continuously.",
        )
    return _wrong_velocity(scores, tolerance) or _too_few(scores) or _relief(scores)


def _wrong_velocity(scores: ArrayScores, tolerance: float) -> Limit | None:
    """A Ps delay gives a thickness in proportion to the Vp that is assumed."""
    earth, places = scores.plan.earth, scores.positions
    ground = earth.surface(places)
    z = np.linspace(ground, scores.truth, 402)[1:-1]
    true = 1 / np.nanmean(1 / earth.velocity_at(places[:, 0], places[:, 1], z), axis=0)
    assumed = 1000 * scores.column("vp_km_s")
    errors, shift = _errors(scores), (scores.truth - ground) * (assumed / true - 1)
    if not rms(errors - shift) <= max(tolerance, rms(errors) / 2) < rms(errors):
        return None
    return Limit(
        Cause.ASSUMED_VELOCITY,
        f"It took {average(assumed) / 1000:.2f} km/s for the crust's Vp, which is really "
        f"{average(true) / 1000:.2f}. That moves the Moho by {distance(abs(average(shift)))}.",
        "Measure the crust's Vp with a line of shots, or correct crust_vp_km_s.",
    )


def _too_few(scores: ArrayScores) -> Limit | None:
    records, stations = scores.summary()["records"], max(_listening(scores), 1)
    if records["used"] >= _FEW_RECORDS * stations:
        return None
    each = f"A station has {records['used'] / stations:.1f} usable P waves on average"
    if records["used"] < records["arrivals"] / 2:
        reason, count = next(iter(records["lost"].items()))
        return Limit(
            Cause.WEAK_SOURCES,
            f"{each}. Of {records['arrivals']:,} that came, {count:,} were left out as: {reason}.",
            "Choose quieter sites, or stay longer, for more of the large earthquakes.",
        )
    times = _FEW_RECORDS * stations / max(records["used"], 1)
    return Limit(
        Cause.SHORT_RECORD,
        f"{each}, and needs about {_FEW_RECORDS}.",
        f"Stay {np.ceil(times):.0f} times as long."
        if records["used"]
        else "Use three components, and stay until distant earthquakes come.",
    )


def _relief(scores: ArrayScores) -> Limit:
    errors, relief = _errors(scores), scores.truth - average(scores.truth)
    if np.isfinite(errors).sum() < _needed(scores):
        return Limit(
            Cause.SPACING,
            "The stations have enough P waves, but the images have too little fold under most.",
            "Set the stations closer, so that their conversion points overlap at the Moho.",
        )
    if rms(relief) > rms(errors) / 2:
        return Limit(
            Cause.AMBIGUITY,
            f"The Moho has {distance(rms(relief))} RMS of relief, which the images smooth, and "
            "convert to depth in one crust for all stations.",
            "Set the stations closer where the Moho changes depth, and add a line of shots.",
        )
    return Limit(
        Cause.INVERSION,
        "The stations have enough P waves, the crust's Vp is right and the Moho is nearly level, "
        "which leaves the Vp/Vs that H-kappa gave, or another boundary taken for the Moho.",
        "Check the stacks with `shotpoint rf hk`, and the images with `shotpoint rf view`.",
    )
