"""The default picker: search for the arrival, keep what shows, and say how sure it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.picking.forerunners import STACKED_SIGMA, forerunner_leads, hidden_leads
from processing.picking.layout import lay_out
from processing.picking.lobes import peak_times, strengths, visible_onsets
from processing.picking.rows import picks_at
from processing.picking.screening import credible
from processing.picking.search import search
from processing.picking.tracking import Guide
from processing.picks import Picks

Feature = Literal["onset", "peak", "trough"]

_SIGNS = {"onset": 0, "peak": 1, "trough": -1}
# Absorption draws a toe out ahead of the lobe, by about the travel time over a few times Q.
_TOE_GROWTH, _LONGEST_TOE = 0.003, 0.15  # of the travel time, and in periods
_STRONG = 10.0  # times the noise's RMS: three times its highest peaks


@dataclass(frozen=True)
class Evidence:
    """A gather's picks, and what they rest on. Arrays have a value for every trace of the gather.

    Attributes
    ----------
    picked : whether the trace has a pick.
    times : seconds to the likeliest onset, picked or not; NaN on a trace that was not looked at.
    confidence : the chance that the first arrival shows, within half a period of that time.
    elsewhere : the chance that it shows at some other time.
    signal_to_noise : the height of the first period over the RMS of the noise before it.
    strong_unpicked : whether the trace has no pick, though a wave stands far above its noise.
    rivalry : the merit of the best other path, where it differs, over that of the one chosen.
    period : of the arrivals, in seconds; NaN if no trace was looked at.
    """

    picks: Picks
    picked: Flags
    times: Floats
    confidence: Floats
    elsewhere: Floats
    signal_to_noise: Floats
    strong_unpicked: Flags
    rivalry: float
    period: float


def pick_first_breaks(
    gather: Gather, *, feature: Feature = "onset", guide: tuple[ArrayLike, ArrayLike] | None = None
) -> Picks:
    """The first arrival, with its uncertainty, on each live vertical trace that shows one.

    Parameters
    ----------
    gather : the raw traces. The picker finds the arrivals' period and filters for itself.
    feature : ``"onset"``, or the arrival's first large ``"peak"`` or ``"trough"``. Correlated
        vibroseis records, and others of zero phase, arrive at their main peak or trough.
    guide : for each trace, the expected onset and its standard uncertainty, in seconds after the
        shot; NaN where nothing is expected. It chooses among the onsets that a trace may have, and
        never makes one in noise.

    Returns
    -------
    Picks : times after the shot and their standard uncertainties, in seconds.
    """
    return pick_with_evidence(gather, feature=feature, guide=guide).picks


def pick_with_evidence(
    gather: Gather, *, feature: Feature = "onset", guide: tuple[ArrayLike, ArrayLike] | None = None
) -> Evidence:
    """``pick_first_breaks``, with all that is needed to judge the result."""
    if feature not in _SIGNS:
        raise InputError(f"cannot pick the feature {feature!r}; choose onset, peak or trough")
    expected, count = _checked(guide, gather), len(gather)
    traces = lay_out(gather)
    if traces is None:
        never, unknown, nil = np.zeros(count, bool), np.full(count, np.nan), np.zeros(count)
        return Evidence(Picks.concatenate([]), never, unknown, nil, nil, nil, never, 0.0, np.nan)
    expected = expected[:, traces.rows] / gather.dt
    track, rivalry = search(traces, Guide(*expected) if np.isfinite(expected).any() else None)
    sign = _SIGNS[feature] * traces.polarity
    times = peak_times(traces, track, sign) if sign else visible_onsets(traces, track)
    toes = np.minimum(_TOE_GROWTH * np.abs(track.times), _LONGEST_TOE * track.periods)
    strength = strengths(traces, track)
    kept = credible(track, strength, traces.spread) & (times > traces.start - track.period / 4)
    leads = forerunner_leads(traces, track, kept, strength.first)
    doubts = np.hypot(track.sigmas, hidden_leads(track, strength.first, traces.spread))
    sigmas = np.hypot(np.where(leads > 0, STACKED_SIGMA * track.periods, doubts), toes)

    def by_trace(values: Floats | Flags, blank: float = 0.0) -> Floats:
        spread = np.full(count, blank)
        spread[traces.rows] = values
        return spread

    times = gather.dt * by_trace(np.where(kept, times - leads, np.nan), np.nan)
    picked = np.isfinite(times)
    if gather.padding is not None:
        picked &= (gather.recorded[:, 0] < times) & (times < gather.recorded[:, 1])
    rows = np.flatnonzero(picked)
    return Evidence(
        picks_at(gather, rows, times[rows], gather.dt * by_trace(sigmas)[rows]),
        picked,
        gather.dt * by_trace(track.times - leads, np.nan),
        by_trace(track.confidence),
        by_trace(track.elsewhere),
        by_trace(strength.first),
        ~picked & (by_trace(strength.highest) > _STRONG),
        rivalry,
        gather.dt * track.period,
    )


def _checked(guide: tuple[ArrayLike, ArrayLike] | None, gather: Gather) -> Floats:
    """A guide as (2, traces), with NaN in both rows where either is unknown."""
    try:
        times, sigmas = (np.nan, np.nan) if guide is None else guide
        pair = np.array([np.broadcast_to(part, len(gather)) for part in (times, sigmas)], float)
    except (TypeError, ValueError):
        wanted = f"times and uncertainties, each with a value for the {len(gather)} traces"
        raise InputError(f"the guide of shot {gather.shot} must be a pair: {wanted}") from None
    if (pair[1] < 0).any():
        raise InputError(f"the guide of shot {gather.shot} has an uncertainty below zero")
    return np.where(np.isfinite(pair).all(axis=0), pair, np.nan)
