"""One round of picking: the times at which each wave is expected, and the picks that they guide."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from processing.arrays import Flags, Floats
from processing.phases.candidates import PCP, PMP
from processing.phases.evidence import Evidence
from processing.phases.following import follow
from processing.phases.rivals import Identification
from processing.phases.search import LOWER_CRUST, MANTLE, NEAREST
from processing.picks import Picks
from processing.tomography import Tomogram

PG, PN = "Pg", "Pn"

_FARTHEST = 4.5
"""In Moho depths. Farther out, the crust's waves all run together."""
_REACHES = 0.25, 1.5
"""Seconds either side of a reflection's time that are searched, where it is held and where not."""
_FOOTPRINT = 0.15
"""Of its depth: a pick holds a reflector for so far around, about half a Fresnel zone."""
_STEEP = 0.6
"""The trust in a trace at a steep angle, where reflections are weak and S waves cross them."""
_PAST_CROSSOVER = 0.7
"""Seconds by which Pn must lead Pg. Until then, the lower crust's wave may be ahead of both."""
ALIKE = 0.2
"""Seconds from a wave's expected time within which a first break is taken for it."""
_ROUGH = 0.5
"""Seconds by which Pn may come before its time under a level Moho."""


@dataclass(frozen=True, eq=False)
class Expected:
    """Seconds on each trace of the ``evidence``, NaN where a wave is not expected.

    ``pg`` is the earliest wave that stays in the crust, and ``is_pn`` marks the traces whose first
    break the search found on a fast branch. For PcP and then PmP, ``depths`` has the reflector's
    usual z, and ``held`` says whether earlier picks hold it where each trace's wave reflects.
    """

    evidence: Evidence
    pg: Floats
    pcp: Floats
    pmp: Floats
    pn: Floats
    is_pn: Flags
    depths: Floats
    held: Flags

    @classmethod
    def from_search(cls, evidence: Evidence, found: Identification) -> "Expected":
        """Each wave only where the search has seen it."""
        pcp, pmp, pn = np.full((3, len(evidence.first)), np.nan)
        for times, name in ((pcp, PCP), (pmp, PMP)):
            for reflector in found.named(name)[::-1]:
                times[reflector.seen] = reflector.time[reflector.seen]
        for sighting in found.pn:
            pn[sighting.traces] = sighting.time
        level = evidence.cover.head_wave(np.array([found.depth]), LOWER_CRUST, MANTLE)[:, 0]
        pg = np.where(evidence.picked > level - _ROUGH, np.nan, evidence.picked)
        pn[pn > evidence.pg - _PAST_CROSSOVER] = np.nan
        is_pn = np.abs(evidence.picked - pn) < ALIKE
        held = np.ones((2, len(pg)), bool)
        return cls(evidence, pg, pcp, pmp, pn, is_pn, np.full(2, found.depth), held)

    def from_model(self, tomogram: Tomogram) -> "Expected":
        """PcP keeps its times if the model lacks its reflector."""
        traces, used = self.evidence.onsets.traces, tomogram.picks
        names = (PG, PN, PMP, PCP)[: 2 + len(tomogram.interfaces)]
        every = Picks.concatenate(replace(traces, phase=np.array(name)) for name in names)
        waves, held, depths = tomogram.predict(every), self.held.copy(), self.depths.copy()
        pg, pn, pmp, *pcp = waves.time.reshape(len(names), -1)
        bounces = waves.bounce.reshape(len(names), -1, 3)[2:]
        for row, phase, points in zip((1, 0), names[2:], bounces, strict=False):
            known = points[self.evidence.onsets.rows_of(used.select(used.phase == phase))]
            held[row] = False
            if len(known := known[np.isfinite(known[:, 2])]):
                depths[row] = known[:, 2].mean()
                apart = KDTree(known).query(np.nan_to_num(points, nan=1e9))[0]
                held[row] = apart < _FOOTPRINT * depths[row]
        shallower = pcp[0] if pcp else self.pcp
        return replace(self, pg=pg, pcp=shallower, pmp=pmp, pn=pn, depths=depths, held=held)

    def reflections(self) -> Picks:
        """Picks of PcP and PmP. A weak Pn just ahead hides neither."""
        evidence, times, parts = self.evidence, np.array([self.pcp, self.pmp]), []
        first = np.where(self.is_pn, np.nan, evidence.first)
        clear = ~(self.pcp > self.pmp) & (evidence.offsets < _FARTHEST * self.depths[1])
        for row, phase in enumerate((PCP, PMP)):
            rivals = np.array([first, evidence.pg, self.pg, times[1 - row]])
            steep = evidence.offsets < NEAREST * self.depths[row]
            trust = np.where(steep | evidence.among_shear(times.T)[:, row], _STEEP, 1)
            for where, reach in zip((self.held[row], ~self.held[row]), _REACHES, strict=True):
                wanted = np.where(clear & where, times[row], np.nan)
                parts.append(follow(evidence.onsets, phase, wanted, reach, rivals, trust))
        return Picks.concatenate(parts)

    def faint_pn(self) -> Picks:
        """Picks of Pn on traces whose first break, if any, is a later wave."""
        wanted = np.where(self.is_pn, np.nan, self.pn)
        return follow(self.evidence.onsets, PN, wanted, ALIKE, self.evidence.first[np.newaxis])

    def named(self, first_breaks: Picks) -> Picks:
        """The first breaks as Pg or Pn.

        Where Pn should be first it may be too faint to see, so any that is neither is left out.
        """
        picked, (pg, pn) = self.evidence.picked, np.nan_to_num([self.pg, self.pn], nan=np.inf)
        crustal = (pg < pn) | (np.abs(picked - pg) < ALIKE) & (picked > pn + ALIKE)
        phases = np.append(np.select([self.is_pn, crustal], [PN, PG], ""), "")
        named = replace(first_breaks, phase=phases[self.evidence.onsets.rows_of(first_breaks)])
        return named.select(named.phase != "")
