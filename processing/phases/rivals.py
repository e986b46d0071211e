"""Which reflector is the Moho. Each must outlast the other things that it might be.

A multiple, or Pg itself, keeps a fixed time behind an earlier wave. A true reflection is seen from
both directions. The Moho lies where Pn puts it, and its jump to the mantle makes it bright from
about three depths of offset, where a reflection from within the crust needs five or more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, average
from processing.phases.evidence import BLUR, LEAST_GAIN, Evidence
from processing.phases.head_waves import Sighting, find_pn
from processing.phases.onsets import STEP
from processing.phases.search import LOWER_CRUST, MANTLE, Migration, Reflector

PMP, PCP, MULTIPLE, UNNAMED = "PmP", "PcP", "multiple", "unnamed"

_ALIKE = 0.2
"""The share by which two depths of one Moho may differ, while the velocities are only tried."""
_ENOUGH = 12
"""Traces, for their silence to count against a wave."""
_CRITICAL = 0.9, 1.35
"""Offsets at which the Moho is brightest, in critical distances."""
_RIVAL = 0.25
"""The share of the strongest reflection's gain from which a deeper one is preferred to it."""
_UPPER_CRUST = 6650.0
"""m/s. A reflector under slower rock may well be the top of the lower crust."""
_FREE_LAG = 1.5
"""What a choice of lag gains on one side of one shot by chance: the log of the choices."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A reflection that the search found, the ``name`` that it was given, and the ``reason``."""

    reflector: Reflector
    name: str
    reason: str

    def summary(self) -> dict[str, Any]:
        """Its figures, in the types that JSON has. Its depth is only the search's estimate."""
        x, depth = self.reflector.x, self.reflector.depth
        return {
            "name": self.name,
            "reason": self.reason,
            "x_m": [round(x.min()), round(x.max())],
            "depth_m": [round(depth.min()), round(depth.max())],
            "log_likelihood": round(self.reflector.gain, 1),
        }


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
            f"; a reflection from {_km(each.reflector)} is not PmP, since {each.reason}"
            for each in self.candidates[:2]
        )
        return f"neither PmP nor Pn stands out of the noise{others}"


def identify(evidence: Evidence) -> Identification:
    """Find a line's reflections and its Pn, and name them."""
    migration, pn = Migration(evidence), find_pn(evidence)
    found = migration.reflectors()
    named: list[Candidate] = []
    for reflector in found:
        if objection := _false(evidence, reflector, found, named):
            named.append(Candidate(reflector, *objection))
    real = [r for r in found if all(r is not other.reflector for other in named)]
    moho, doubts = _by_brightness(evidence, real)
    reason = "it is the deepest that is bright at the mantle's critical distance"
    if agreeing := [r for r in real if pn and abs(_beside_pn(r, pn) - 1) < _ALIKE]:
        if moho not in agreeing or not _is_doubtful(pn):
            doubts = []
        moho, reason = agreeing[0], "Pn comes from the same depth"
    elif pn and moho and _is_doubtful(pn):
        doubts.append(
            f"a faint Pn would put the Moho at {_depth_of(pn) / 1e3:.0f} km, {_taken(moho)}"
        )
    elif pn:
        moho, doubts = None, []
    if moho:
        pn = [each for each in pn if abs(_beside_pn(moho, [each]) - 1) < _ALIKE]
        named.append(Candidate(moho, PMP, reason))
    depth = moho.depth.mean() if moho else _depth_of(pn) if pn else np.inf
    for reflector in real:
        share = _ratio(reflector, moho) if moho else reflector.depth.mean() / depth
        if share < 1 - _ALIKE:
            why = "it lies above the Moho" if share else "it is dim where a mantle would be bright"
            named.append(Candidate(reflector, PCP, why))
        elif reflector is not moho and moho and _overlap(reflector, moho) and share > 1 + _ALIKE:
            named.append(Candidate(reflector, UNNAMED, "it lies under the Moho"))
    if moho or pn:
        above = [each.reflector for each in named if each.name == PCP]
        base, known = (moho.base, [moho]) if moho else (LOWER_CRUST, [])
        why = "it carries the Moho on along the line" if moho else "Pn comes from the same depth"
        for piece in migration.pieces(depth, base, known, above):
            if not _false(evidence, piece, found, named):
                named.append(Candidate(piece, PMP, why))
    named.sort(key=lambda candidate: -candidate.reflector.gain)
    pieces = [_ordinary(evidence, each.reflector) for each in named if each.name == PMP]
    depths = np.hstack(pieces or [np.array([each.depth for each in pn])])
    return Identification(tuple(named), tuple(pn), tuple(doubts), average(depths))


def _ordinary(evidence: Evidence, reflector: Reflector) -> Floats:
    """The z that each of its traces gives under an ordinary lower crust.

    Relief bends a reflection as a faster crust would, so the search's own velocity is no guide.
    """
    own = evidence.select(np.flatnonzero(reflector.seen))
    trials = np.c_[reflector.at(own.middle)] * np.linspace(0.8, 1.2, 41)
    late = own.cover.reflection(trials, LOWER_CRUST) - np.c_[reflector.time[reflector.seen]]
    return trials[np.arange(len(trials)), np.abs(late).argmin(axis=1)]


def _false(
    evidence: Evidence,
    reflector: Reflector,
    others: Sequence[Reflector],
    named: Sequence[Candidate],
) -> tuple[str, str] | None:
    """Its name and the reason, if it is no primary reflection."""
    rows = np.flatnonzero(reflector.seen)
    own, time = evidence.select(rows), reflector.time[rows]
    gains = own.gain(np.c_[time])[:, 0]
    leaders = [(own.first, "the first arrival"), (own.pg, "Pg")] + [
        (other.time[rows], f"the reflection from {_km(other)}")
        for other in others
        if other.gain > reflector.gain and np.median(other.time[rows] - time) < 0
    ]
    for times, name in leaders:
        if _echo_gain(own, times, time) > gains.sum():
            return MULTIPLE, f"it keeps a fixed time behind {name}"
    lag = _lag(evidence, reflector)
    for echo in named:
        if echo.name == MULTIPLE and abs(_lag(evidence, echo.reflector) - lag) < BLUR / 2:
            return MULTIPLE, echo.reason
    forward = own.ends[1] > own.ends[0]
    for way in (forward, ~forward):
        heard = way & np.isfinite(own.picked)
        if heard.sum() >= _ENOUGH and _absent(own, time, heard):
            return UNNAMED, "the shots from the other direction do not show it"
    return None


def _echo_gain(evidence: Evidence, leader: Floats, time: Floats) -> float:
    """The gain of a wave near ``time`` that follows ``leader`` by a fixed lag on each side."""
    lags, total = np.arange(-BLUR, BLUR, STEP), 0.0
    support = evidence.gain(np.c_[time])[:, 0].clip(1e-9) ** 2
    for side in np.unique(evidence.side):
        rows = np.flatnonzero(evidence.side == side)
        times = np.c_[leader[rows] + _median((time - leader)[rows], support[rows])] + lags
        total += float(evidence.select(rows).gain(times).sum(axis=0).max()) - _FREE_LAG
    return total


def _lag(evidence: Evidence, reflector: Reflector) -> float:
    """Its usual time behind the first arrival, on the traces that show it."""
    support = evidence.gain(np.c_[reflector.time])[:, 0].clip(0) ** 2 * reflector.seen
    return _median(reflector.time - evidence.first, support)


def _absent(evidence: Evidence, time: Floats, rows: Flags) -> bool:
    """Whether the ``rows`` show nothing at a time where the other traces show a wave."""
    strength = evidence.onsets.at(np.c_[time])[:, 0]
    ceiling = strength[rows].mean() + 1 / np.sqrt(rows.sum())
    return bool((~rows).any() and ceiling < _RIVAL * strength[~rows].mean())


def _by_brightness(
    evidence: Evidence, reflectors: Sequence[Reflector]
) -> tuple[Reflector | None, list[str]]:
    """The deepest strong reflection that shines where a mantle would make it, and any doubts."""
    bright = [r for r in reflectors if _shines(evidence, r)]
    if not bright:
        return None, []
    strong = [r for r in bright if r.gain >= _RIVAL * bright[0].gain]
    deepest = max(r.depth.mean() for r in strong)
    moho = next(r for r in strong if r.depth.mean() > (1 - _ALIKE) * deepest)
    doubts = [
        f"the reflection from {_km(r)} could be PmP, and no Pn decides, {_taken(moho)}"
        for r in reflectors
        if _overlap(r, moho) and abs(_ratio(r, moho) - 1) > _ALIKE
        if _ratio(r, moho) > 1 or (r in bright and r.gain > moho.gain and not _overdue(evidence, r))
    ]
    forward = (evidence.ends[1] > evidence.ends[0])[moho.seen]
    if min(forward.sum(), (~forward).sum()) < _ENOUGH:
        doubts.append(f"no shot reverses it and no Pn confirms it, {_taken(moho)}")
    elif moho.base < _UPPER_CRUST and _overdue(evidence, moho):
        doubts.append(f"its Pn is missing from traces that show later waves, {_taken(moho)}")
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
    return bool(far.sum() < _ENOUGH or gains[near].mean() > _RIVAL * gains[far].mean())


def _overdue(evidence: Evidence, moho: Reflector) -> bool:
    """Whether, as the Moho, it would send Pn a second ahead of many first breaks."""
    pn = evidence.cover.head_wave(np.c_[moho.at(evidence.middle)], moho.base, MANTLE)[:, 0]
    return bool(np.sum(evidence.picked - pn > 1.0) >= 2 * _ENOUGH)


def _overlap(one: Reflector, other: Reflector) -> bool:
    """Whether the two share more than an end."""
    return len(np.intersect1d(one.x, other.x)) > min(1, len(one.x) - 1, len(other.x) - 1)


def _ratio(one: Reflector, other: Reflector) -> float:
    return float(np.mean(one.depth / other.at(one.x)))


def _beside_pn(reflector: Reflector, pn: Sequence[Sighting]) -> float:
    """Its depth over that which Pn gives."""
    ratios = [reflector.at(sighting.x).mean() / sighting.depth for sighting in pn]
    return _median(ratios, [sighting.gain for sighting in pn])


def _median(values: ArrayLike, weights: ArrayLike) -> float:
    order = np.argsort(np.asarray(values))
    total = np.cumsum(np.asarray(weights)[order])
    return float(np.asarray(values)[order[np.searchsorted(total, total[-1] / 2)]])


def _km(reflector: Reflector) -> str:
    return f"{reflector.depth.mean() / 1e3:.0f} km"


def _is_doubtful(pn: Sequence[Sighting]) -> bool:
    """A fast body in the crust can pass for a faint Pn."""
    return sum(sighting.gain for sighting in pn) < 3 * LEAST_GAIN


def _depth_of(pn: Sequence[Sighting]) -> float:
    return max(pn, key=lambda sighting: sighting.gain).depth


def _taken(moho: Reflector) -> str:
    return f"but the reflection from {_km(moho)} is taken for PmP"
