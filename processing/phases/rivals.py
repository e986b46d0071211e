"""Which of a line's reflections is PmP.

The Moho lies where Pn puts it. Its jump to the mantle also makes it bright from about three depths
of offset, where a reflection from within the crust needs five or more.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, average
from processing.phases.candidates import (
    ENOUGH,
    PCP,
    PMP,
    UNNAMED,
    Candidate,
    refuted,
    weighted_median,
)
from processing.phases.evidence import LEAST_GAIN, Evidence
from processing.phases.head_waves import Sighting, find_pn
from processing.phases.search import LOWER_CRUST, MANTLE, Migration, Reflector

_ALIKE = 0.2
"""The share by which two depths of one Moho may differ, while the velocities are only tried."""
_CRITICAL = 0.9, 1.35
"""Offsets at which the Moho is brightest, in critical distances."""
_RIVAL = 0.25
"""The share of the strongest reflection's gain from which a deeper one is preferred to it."""
_PLAIN = 3 * LEAST_GAIN
"""The gain of a wave that is beyond doubt. A fast body in the crust can pass for a fainter Pn."""
_WITH_PN = "Pn comes from the same depth"
_UPPER_CRUST, _FAST_CRUST = 6550.0, 6900.0
"""m/s. A reflector under slower rock than the first may well be the top of the lower crust, and
one under faster rock than the second can hardly be."""


@dataclass(frozen=True, eq=False)
class Identification:
    """The ``candidates``, the sightings of ``pn`` that go with them, and what is in doubt.

    ``depth`` is the Moho's usual z if the lower crust is an ordinary one; NaN with no Moho.
    """

    candidates: tuple[Candidate, ...]
    pn: tuple[Sighting, ...]
    doubts: tuple[str, ...]
    depth: float

    def named(self, name: str) -> list[Reflector]:
        return [each.reflector for each in self.candidates if each.name == name]

    def why_no_moho(self) -> str:
        if np.isfinite(self.depth):
            return "neither PmP nor Pn can be followed from trace to trace"
        others = "".join(
            f"; a reflection from {each.reflector.label} is not PmP, since {each.reason}"
            for each in self.candidates[:2]
        )
        return f"neither PmP nor Pn stands out of the noise{others}"


def identify(evidence: Evidence) -> Identification:
    """Find a line's reflections and its Pn, and name them."""
    migration, pn = Migration(evidence), find_pn(evidence)
    found, real = migration.reflectors(), []
    named: list[Candidate] = []
    for reflector in found:
        if false := refuted(evidence, reflector, found, named):
            named.append(false)
        else:
            real.append(reflector)
    moho, reason, doubts = _choose(evidence, real, pn)
    if moho:
        pn = [each for each in pn if _agrees(moho, [each])]
        named.append(Candidate(moho, PMP, reason))
    depth = moho.depth.mean() if moho else _depth_of(pn) if pn else np.inf
    named += filter(None, (_beside(each, moho, depth) for each in real))
    if np.isfinite(depth):
        above = [each.reflector for each in named if each.name == PCP]
        base, known = (moho.base, [moho]) if moho else (LOWER_CRUST, [])
        reason = "it carries the Moho on along the line" if moho else _WITH_PN
        for piece in migration.pieces(depth, base, known, above):
            if not refuted(evidence, piece, found, named):
                named.append(Candidate(piece, PMP, reason))
    named.sort(key=lambda candidate: -candidate.reflector.gain)
    pieces = [_ordinary(evidence, each.reflector) for each in named if each.name == PMP]
    depths = np.hstack(pieces or [np.array([each.depth for each in pn])])
    return Identification(tuple(named), tuple(pn), tuple(doubts), average(depths))


def _choose(
    evidence: Evidence, reflectors: Sequence[Reflector], pn: Sequence[Sighting]
) -> tuple[Reflector | None, str, list[str]]:
    """PmP, the reason, and any doubts. A plain Pn decides, and a faint one only has a voice."""
    bright, doubts = _by_brightness(evidence, reflectors)
    faint = sum(sighting.gain for sighting in pn) < _PLAIN
    agreeing = [each for each in reflectors if pn and _agrees(each, pn)]
    if bright in agreeing or (agreeing and not (faint and bright)):
        return agreeing[0], _WITH_PN, doubts if faint else []
    if not bright or not faint:
        return None, "", []
    if pn:
        doubts.append(f"a faint Pn puts the Moho at {_depth_of(pn) / 1e3:.0f} km, {_taken(bright)}")
    return bright, "it is the deepest that is bright, as the mantle would make it", doubts


def _beside(reflector: Reflector, moho: Reflector | None, depth: float) -> Candidate | None:
    """Its name beside a Moho at some ``depth``, or none; None if it is at that depth too."""
    share = _ratio(reflector, moho) if moho else reflector.depth.mean() / depth
    if share < 1 - _ALIKE:
        reason = "it lies above the Moho" if share else "it is dim where a mantle would be bright"
        return Candidate(reflector, PCP, reason)
    if moho and share > 1 + _ALIKE and _overlap(reflector, moho):
        return Candidate(reflector, UNNAMED, "it lies under the Moho")
    return None


def _ordinary(evidence: Evidence, reflector: Reflector) -> Floats:
    """The z that each of its traces gives under an ordinary lower crust.

    Relief bends a reflection as a faster crust would, so the search's own velocity is no guide.
    """
    own = evidence.select(np.flatnonzero(reflector.seen))
    trials = np.c_[reflector.at(own.middle)] * np.linspace(0.8, 1.2, 41)
    late = own.cover.reflection(trials, LOWER_CRUST) - np.c_[reflector.time[reflector.seen]]
    return trials[np.arange(len(trials)), np.abs(late).argmin(axis=1)]


def _by_brightness(
    evidence: Evidence, reflectors: Sequence[Reflector]
) -> tuple[Reflector | None, list[str]]:
    """The deepest strong reflection that shines where a mantle would make it, and any doubts."""
    # Under a fast lower crust the Moho's jump is small, and it shines only farther out.
    fast = [r for r in reflectors if r.base > _FAST_CRUST and r.gain > _PLAIN]
    bright = [r for r in reflectors if r in fast or _shines(evidence, r)]
    if not bright:
        return None, []
    strong = [r for r in bright if r.gain >= _RIVAL * bright[0].gain]
    deepest = max(r.depth.mean() for r in strong)
    moho = next(r for r in strong if r.depth.mean() > (1 - _ALIKE) * deepest)
    doubts = [
        f"the reflection from {r.label} could be PmP, and no Pn decides, {_taken(moho)}"
        for r in reflectors
        if _overlap(r, moho) and abs(_ratio(r, moho) - 1) > _ALIKE
        if _ratio(r, moho) > 1 or (r in bright and r.gain > moho.gain and not _overdue(evidence, r))
    ]
    forward = (evidence.ends[1] > evidence.ends[0])[moho.seen]
    if min(forward.sum(), (~forward).sum()) < ENOUGH:
        doubts.append(f"no shot reverses it and no Pn confirms it, {_taken(moho)}")
    elif moho.base < _UPPER_CRUST:
        doubts.append(f"the rock above it is slow for a lower crust, {_taken(moho)}")
    return moho, doubts


def _shines(evidence: Evidence, reflector: Reflector) -> bool:
    """Whether it is plain near the mantle's critical distance, and not far plainer beyond."""
    depths = reflector.at(evidence.middle)
    reach = evidence.offsets / evidence.cover.critical_offset(depths, reflector.base, MANTLE)
    near = reflector.seen & (reach > _CRITICAL[0]) & (reach < _CRITICAL[1])
    far = reflector.seen & (reach >= _CRITICAL[1])
    gains = evidence.gain(np.c_[reflector.time])[:, 0]
    if gains[near].sum() < LEAST_GAIN / 2:
        return False
    return bool(far.sum() < ENOUGH or gains[near].mean() > _RIVAL * gains[far].mean())


def _overdue(evidence: Evidence, moho: Reflector) -> bool:
    """Whether, as the Moho, it would send Pn a second ahead of many first breaks."""
    pn = evidence.cover.head_wave(np.c_[moho.at(evidence.middle)], moho.base, MANTLE)[:, 0]
    return bool(np.sum(evidence.picked - pn > 1.0) >= 2 * ENOUGH)


def _overlap(one: Reflector, other: Reflector) -> bool:
    """Whether the two share more than an end."""
    return len(np.intersect1d(one.x, other.x)) > min(1, len(one.x) - 1, len(other.x) - 1)


def _ratio(one: Reflector, other: Reflector) -> float:
    return float(np.mean(one.depth / other.at(one.x)))


def _agrees(reflector: Reflector, pn: Sequence[Sighting]) -> bool:
    """Whether it lies at the depth that Pn gives."""
    ratios = [reflector.at(sighting.x).mean() / sighting.depth for sighting in pn]
    return abs(weighted_median(ratios, [sighting.gain for sighting in pn]) - 1) < _ALIKE


def _depth_of(pn: Sequence[Sighting]) -> float:
    return max(pn, key=lambda sighting: sighting.gain).depth


def _taken(moho: Reflector) -> str:
    return f"but the reflection from {moho.label} is taken for PmP"
