"""One gather's picks and all that is kept with them; and a second attempt, with a guide."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from processing.arrays import Flags, Floats
from processing.gather import Gather
from processing.picking.first_breaks import Evidence, Feature, pick_with_evidence
from processing.picking.rows import picks_at
from processing.survey_picking.symptoms import implausibilities, symptoms, weakness
from processing.survey_picking.thumbnails import Thumbnail, thumbnail

SURE = 0.8
"""The confidence from which a pick may guide others, and is not itself looked at again."""
_LEAST_GAIN = 2  # sure picks; one may cross the line by chance


@dataclass(frozen=True)
class Expectation:
    """For each trace of a gather, when the rest of the survey expects its first arrival.

    Attributes
    ----------
    times, sigmas : seconds; NaN where nothing is expected.
    origins : what says so, as in ``"repeat blows"``.
    tied : whether it leans on the gather's own sure picks, which must then stand.
    """

    times: Floats
    sigmas: Floats
    origins: str
    tied: bool = False

    def contradicts(self, times: Floats, period: float) -> Flags:
        """Which times are on another cycle than is expected, beyond doubt."""
        return np.abs(times - self.times) > 3 * self.sigmas + period / 2


@dataclass(frozen=True)
class Attempt:
    """What is kept of a picked gather.

    Attributes
    ----------
    outline : the gather without its samples.
    symptoms : reasons for doubt that stand whatever other gathers say.
    weakness : one that their agreement would lift, or else empty.
    guided_by : empty on a first attempt.
    """

    outline: Gather
    evidence: Evidence
    symptoms: list[str]
    weakness: str
    thumbnail: Thumbnail | None
    guided_by: str = ""

    @classmethod
    def of(cls, gather: Gather, evidence: Evidence, guided_by: str = "") -> "Attempt":
        reasons, weak = symptoms(gather, evidence), weakness(gather, evidence)
        outline = replace(gather, data=np.empty((len(gather), 0)))
        picture = thumbnail(gather, evidence, bool(reasons or weak))
        return cls(outline, evidence, reasons, weak, picture, guided_by)

    @property
    def times(self) -> Floats:
        """Of each trace's pick, in seconds; NaN where it has none."""
        return _by_trace(self.evidence)[0]

    @cached_property
    def plausible(self) -> bool:
        """Whether the picks look like a wave through the ground, in time or not."""
        return not any(implausibilities(self.outline, self.evidence))

    @property
    def sure(self) -> Flags:
        return self.evidence.picked & (self.evidence.confidence > SURE)

    @property
    def unsettled(self) -> Flags:
        """The traces that show something, but have no pick or an unsure one."""
        found = self.evidence
        return ~self.sure & (found.strong_unpicked | (found.confidence + found.elsewhere > SURE))


def attempt(feature: Feature, gather: Gather) -> Attempt:
    """Pick a gather alone."""
    return Attempt.of(gather, pick_with_evidence(gather, feature=feature))


def try_again(feature: Feature, job: tuple[Gather, Attempt, Expectation]) -> Attempt | None:
    """Pick a gather with a guide: all of it, or only its unsettled traces if the guide is tied.

    A guide only chooses among the onsets that the detector sees. A pick that does not then agree
    with it is dropped, unless both attempts are sure of it. Returns None if little is gained.
    """
    gather, before, expected = job
    old = before.evidence
    onsets = expected.times - _lag(old)
    new = pick_with_evidence(gather, feature=feature, guide=(onsets, expected.sigmas))
    period, times = old.period if expected.tied else new.period, _by_trace(new)[0]
    stray = expected.contradicts(times, period)
    unmoved = before.sure & (np.abs(times - before.times) < period / 4)
    if expected.tied:
        gained = before.unsettled & new.picked & ~stray & (expected.sigmas < period)
        found = _spliced(gather, old, new, gained)
    else:
        found = _spliced(gather, new, _without_picks(new), stray & ~unmoved)
    after = Attempt.of(gather, found, expected.origins)
    agreed = before.sure & ~expected.contradicts(before.times, period)
    gain = np.sum(after.sure & ~stray & ~unmoved & ~agreed) - np.sum(agreed & ~after.sure)
    # In a gather that is out of time, a few later waves may happen to agree.
    astray = 2 * stray.sum() > new.picked.sum()
    return after if gain >= _LEAST_GAIN and not astray and after.plausible else None


def _lag(evidence: Evidence) -> float:
    """Seconds from the detector's onset to the feature that is picked."""
    lags = evidence.picks.time - evidence.times[evidence.picked]
    return float(np.median(lags)) if len(lags) else 0.0


def _by_trace(evidence: Evidence) -> Floats:
    """(2, traces) the picks' times and sigmas; NaN where there is none."""
    table = np.full((2, len(evidence.picked)), np.nan)
    table[:, evidence.picked] = evidence.picks.time, evidence.picks.sigma
    return table


def _without_picks(evidence: Evidence) -> Evidence:
    never = np.zeros_like(evidence.picked)
    return replace(evidence, picks=evidence.picks.select([]), picked=never)


def _spliced(gather: Gather, base: Evidence, patch: Evidence, where: Flags) -> Evidence:
    """``base``, with the picks and evidence of ``patch`` on some traces."""
    by_trace: dict[str, Any] = {
        field.name: np.where(where, getattr(patch, field.name), values)
        for field in fields(base)
        if isinstance(values := getattr(base, field.name), np.ndarray)
    }
    rows = np.flatnonzero(by_trace["picked"])
    times, sigmas = np.where(where, _by_trace(patch), _by_trace(base))[:, rows]
    return replace(base, picks=picks_at(gather, rows, times, sigmas), **by_trace)
