"""What a gather and its own picks show to be amiss, with no help from the rest of the survey."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from processing.arrays import Floats
from processing.formats.text import counted
from processing.gather import Gather
from processing.picking.first_breaks import Evidence
from processing.picking.positions import distances, misplaced, unplaced

# The log of the odds that most picks are wrong is linear in the ``Measures``. tools/fit_grades.py
# fits the weights on generated gathers, and sets the limit to flag nearly all the wrong ones.
_WEIGHTS, _BIAS = np.array([1.57, 0.82, -1.08, 0.19]), 2.98
_RISKY = 0.046

_FEWEST = 5  # picks that make a curve
_SOUND = 340.0, 0.04  # m/s in air, and the share by which the weather changes that
_TOO_FAST = 12e3  # m/s along a spread: half as fast again as the mantle
_MANY_STRONG = 0.25  # of the traces
_EARLY = 2.0  # standard uncertainties before the shot


class Measures(NamedTuple):
    """What foretells a gather of wrong picks.

    Attributes
    ----------
    unsureness : the log of the chance of a miss, for the surest quarter of the picks.
    rivalry : the merit of the best other path, over that of the one chosen.
    filled : the share of traces that are picked, short of the offset where the picks end.
    clarity : the log of the usual signal-to-noise ratio. A loud wave of which the detector is
        unsure is more often a later one than a faint wave is.
    """

    unsureness: float
    rivalry: float
    filled: float
    clarity: float


def measure(gather: Gather, evidence: Evidence) -> Measures:
    """The measures of a gather that has picks."""
    picked = evidence.picked
    apart = np.linalg.norm(gather.receivers - gather.source, axis=1)
    within = np.isfinite(evidence.times) & ~(apart > np.quantile(apart[picked], 0.9))
    return Measures(
        np.log(1.005 - np.quantile(evidence.confidence[picked], 0.75)),
        evidence.rivalry,
        picked[within].mean(),
        np.log(0.1 + np.median(evidence.signal_to_noise[picked])),
    )


def risk(gather: Gather, evidence: Evidence) -> float:
    """From 0 to 1, how much the picks look like those of gathers that are mostly wrong."""
    if not evidence.picked.any():
        return 1.0
    return float(expit(_WEIGHTS @ measure(gather, evidence) + _BIAS))


def symptoms(gather: Gather, evidence: Evidence) -> list[str]:
    """Reasons to doubt the picks, each a clause that can follow the shot's name."""
    if "Z" not in gather.components:
        return [f"has no vertical trace, only {', '.join(sorted(set(gather.components)))}"]
    picked = evidence.picked.any()
    reasons = list(implausibilities(gather, evidence)) if picked else ["shows no first breaks"]
    picks = evidence.picks
    # By chance, only a receiver that stands at the shot is picked before it.
    if np.sum(picks.time < 0) > 1 or (picks.time < -_EARLY * picks.sigma).any():
        lead = -1000 * picks.time.min()
        reasons.append(f"is picked {lead:.1f} ms before the shot: wrongly, or it triggered late")
    strong = int(evidence.strong_unpicked.sum())
    if strong > _MANY_STRONG * np.isfinite(evidence.times).sum():
        reasons.append(f"has {counted(strong, 'strong trace')} left unpicked")
    return reasons


def implausibilities(gather: Gather, evidence: Evidence) -> Iterator[str]:
    """The ways in which the picks are unlike a wave through the ground, however clear they are."""
    picks, placed = evidence.picks, not unplaced(gather.receivers)
    if len(picks) < _FEWEST:
        yield f"has only {counted(len(picks), 'pick')}, too few to check each other"
        return
    apart, (speed, leeway) = distances(picks), _SOUND
    moveout, in_air = _middle_half(picks.time), apart / speed
    if _middle_half(apart) > _TOO_FAST * moveout if placed else moveout < evidence.period / 10:
        yield "is picked at one instant on most traces, as crosstalk is"
    elif placed and np.mean(abs(picks.time - in_air) < leeway * in_air + evidence.period / 8) > 0.6:
        yield "is picked at the speed of sound, as an air wave is"
    elif placed and misplaced(picks):
        yield "arrives first away from its stated position"


def weakness(gather: Gather, evidence: Evidence) -> str:
    """The plainest cause of a high risk; empty if the risk is low, or there are no picks."""
    if not evidence.picked.any() or risk(gather, evidence) <= _RISKY:
        return ""
    measures = measure(gather, evidence)
    if measures.rivalry > 0.25:
        return "shows another arrival that may as well be the first"
    if measures.filled < 0.6:
        return f"has scattered picks, on {measures.filled:.0%} of the traces that they span"
    return "has unclear onsets, which may be a cycle or a phase late"


def _middle_half(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))
