"""The crust under one line, from its records and first breaks alone.

The nearer first breaks give the shallow structure. Reflectors and Pn are sought beneath it, and
named. Then picking and joint inversion take turns, each guiding the other.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.gather import Gather
from processing.phases.candidates import PCP, PMP, Candidate
from processing.phases.evidence import Evidence
from processing.phases.onsets import Onsets, traces_of
from processing.phases.rivals import identify
from processing.phases.rounds import PG, PN, Expected
from processing.picks import FIRST, Picks
from processing.tomography import Boundary, Interface, Settings, Tomogram, invert
from processing.traces.picked import picked_rows

MOHO, MID_CRUST = "Moho", "mid-crust"
FEWEST_PICKS = 15
"""Of PmP or of Pn, for a Moho."""

_SHALLOW = 1 / 3
"""Of the longest offset. First breaks so near have seldom come through the lower crust."""
_REACHED = 0.97
_MOST_ROUNDS, _GROWTH = 4, 1.15
"""Rounds go on while each finds so many times more of PmP."""
_STEPS = 4
"""Iterations of an inversion that only guides the next round."""
_UNMODELLED = 0.003
"""Of a first break's time. Fitted more closely, far ones would warp the deep crust."""
_SHARED, _DEPTH_RATE = 0.4, 8000.0
"""Periods by which all of a line's reflections may be late together, which no misfit shows; and the
metres of depth for each second, a little past the critical angle."""
_HIDDEN = 0.1
"""Of its depth: the error of a Moho from Pn alone, under a lower crust that nothing shows."""
_PN_ALONE = (
    "the Moho rests on Pn alone, with no PmP; a fast lower crust, which first arrivals would not "
    "show, could put it a fifth deeper"
)
_SECTION = Settings(statics=True)


@dataclass(frozen=True, eq=False)
class Crust:
    """What the records of one wide-angle line show.

    Attributes
    ----------
    tomogram : Tomogram
        The velocities and interfaces. Without a Moho, it holds only the shallow structure.
    picks : Picks
        Of PcP, PmP and Pn, with those first breaks that are Pn.
    candidates : tuple of Candidate
        Each reflection that the search found, with the name that it was given and why.
    doubts : tuple of str
        A sentence for each choice that the data could not make, and for a Moho that they lack.
    """

    tomogram: Tomogram
    picks: Picks
    candidates: tuple[Candidate, ...]
    doubts: tuple[str, ...]

    @property
    def moho(self) -> Interface | None:
        """None if the records do not give it."""
        return next((each for each in self.tomogram.interfaces[-1:] if each.held.any()), None)

    def summary(self) -> dict[str, Any]:
        """Its figures, in the types that JSON has."""
        names, counts = np.unique(self.picks.phase, return_counts=True)
        return {
            "picks": len(self.tomogram.picks),
            "picks_traced": int(np.isfinite(self.tomogram.predicted).sum()),
            "rms_s": self.tomogram.rms,
            "chi2": self.tomogram.chi2,
            "later_picks": dict(zip(names.tolist(), counts.tolist(), strict=True)),
            "candidates": [each.summary() for each in self.candidates],
            "doubts": list(self.doubts),
        }


def find_later_phases(
    gathers: Iterable[Gather], first_breaks: Picks, settings: Settings = _SECTION
) -> Crust:
    """Find, name and pick the reflections on a wide-angle line, and invert them for the Moho.

    Parameters
    ----------
    gathers : iterable of Gather
        The line's records. Each is read once, and only its live vertical traces are used.
    first_breaks : Picks
        On those records, of phase ``"first"``. Other phases are ignored.
    settings : Settings
        For the inversions: the line, the ground, any water, and the grid.

    Raises
    ------
    InputError
        If the first breaks belong to other records, or are too few for a tomogram.
    """
    first_breaks = first_breaks.select(first_breaks.phase == FIRST)
    spreads, parts = [], []
    for whole in gathers:
        if len(gather := whole.select(whole.live & (whole.components == "Z"))) > 1:
            rows = picked_rows(gather, first_breaks)
            own, traces = first_breaks.select(rows >= 0), traces_of(gather).select(rows[rows >= 0])
            parts.append(replace(traces, time=own.time, sigma=own.sigma))
            spreads.append(Onsets.of(gather, parts[-1]))
    if not len(matched := Picks.concatenate(parts)):
        raise InputError("no first break is on these records, by its file or by its positions")
    return model_crust(Onsets.concatenate(spreads), matched, settings)


def model_crust(
    onsets: Onsets,
    first_breaks: Picks,
    settings: Settings,
    revise: Callable[[Picks], Picks] = lambda picks: picks,
) -> Crust:
    """``revise`` may correct each round of picks before it is used."""
    settings = replace(settings, dimensions=2)
    tomogram = shallow = invert(first_breaks, replace(settings, offsets=(0, _near(first_breaks))))
    evidence = Evidence.of(onsets, first_breaks, shallow)
    found = identify(evidence)
    expected = Expected.from_search(evidence, found)
    faint, count = expected.faint_pn(), 0
    for turn in range(_MOST_ROUNDS):
        later = revise(Picks.concatenate([expected.reflections(), faint]))
        if np.sum(later.phase == PMP) < FEWEST_PICKS:  # So few may well be another wave.
            later = later.select(later.phase != PMP)
        picks = Picks.concatenate([expected.named(first_breaks), later])
        before, count = count, int(np.sum(later.phase == PMP))
        if max(count, np.sum(picks.phase == PN)) < FEWEST_PICKS:
            above = later.select(later.phase == PCP)
            return Crust(shallow, above, found.candidates, (found.why_no_moho(),))
        last = turn == _MOST_ROUNDS - 1 or (turn and count <= _GROWTH * before)
        steps = settings if last else replace(settings, iterations=_STEPS)
        tomogram = invert_crust(picks, steps, tomogram, float(expected.depths[1]))
        if last:
            break
        expected = expected.from_model(tomogram)
    doubts = *found.doubts, *filter(None, [tomogram.interfaces[-1].doubt])
    shared = _SHARED * float(np.median(onsets.period)) * _DEPTH_RATE
    if not count:
        doubts, shared = (*doubts, _PN_ALONE), _HIDDEN * float(expected.depths[1])
    wider = (replace(each, sigma=np.hypot(each.sigma, shared)) for each in tomogram.interfaces)
    named = picks.select(picks.phase != PG)
    return Crust(replace(tomogram, interfaces=tuple(wider)), named, found.candidates, doubts)


def invert_crust(
    picks: Picks,
    settings: Settings,
    start: Tomogram | None = None,
    depth: float | None = None,
) -> Tomogram:
    """Velocities and the Moho, from first breaks and any picks of Pg, PcP, PmP and Pn.

    Enough PcP adds the boundary that it reflects from. The Moho starts at ``depth``, if given.
    """
    boundaries = [Boundary(MOHO, (PMP,), (PN,), start=depth)]
    if np.sum(picks.phase == PCP) >= 2 * FEWEST_PICKS:
        boundaries.insert(0, Boundary(MID_CRUST, (PCP,), (PG,)))
    phases = tuple(phase for phase in (FIRST, PG) if phase in picks.phase)
    floor = _UNMODELLED * picks.time * ~np.isin(picks.phase, [PCP, PMP])
    picks = replace(picks, sigma=np.hypot(picks.sigma, floor))
    layered = replace(settings, phases=phases, interfaces=tuple(boundaries))
    return invert(picks, layered, start=start)


def _near(first_breaks: Picks) -> float:
    """The offset out to which first breaks give the cover. It reaches nearly every site."""
    offsets, reaches = first_breaks.offsets, []
    for names in (first_breaks.shot, first_breaks.station):
        sites = np.unique(names, return_inverse=True)[1]
        nearest = np.full(sites.max() + 1, np.inf)
        np.minimum.at(nearest, sites, offsets)
        reaches.append(np.quantile(nearest, _REACHED))
    return float(max(_SHALLOW * offsets.max(), *reaches))
