"""The search for reflectors: onset strength is migrated to depth, and followed along the line.

Each trace's strength is read at the time of a reflection from every trial depth under its midpoint,
for every trial velocity. Dynamic programming then finds the reflector of greatest likelihood, which
may begin and end anywhere. It is masked, and the search repeats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from processing.arrays import Flags, Floats, Integers
from processing.phases.evidence import BLUR, LEAST_GAIN, Evidence
from processing.phases.paths import best_path

NEAREST, FARTHEST = 2.0, 6.0
"""Offsets, in reflector depths. Nearer, a reflection is far short of critical, and mostly
lost; farther, its time says more of the velocity than of the depth."""
MANTLE, LOWER_CRUST = 8050.0, 7000.0
"""m/s just under and just over an ordinary Moho (Christensen and Mooney, 1995)."""
FASTEST_CRUST = 7500.0
DEEPEST = 80e3

_CRITICAL = 3.0
"""The offset, in depths, from which a Moho reflects strongly."""
_BINS = 28
"""Of midpoints, to the longest offset: about a Fresnel zone each."""
_DEPTH_STEP = 0.007
"""As a share of the depth. It moves a crustal reflection by 40 ms."""
_VELOCITY_STEP, _FASTER = 150.0, 100.0
"""m/s between trials, and the deviation of the prior on those faster than an ordinary crust. A
short stretch of a reflection fits any of them, and a fast one gathers noise from nearer traces."""
_USUAL_DIP, _STEEPEST = 0.04, 0.5
"""Dips are taken to have a Laplace distribution."""
_BLIND = 1.25
"""How much more a reflector must gain when nothing is known of its depth or its velocity."""
_RELIEF = 0.35
"""The share by which one reflector may be deeper in one place than in another."""
_MOST = 5


@dataclass(frozen=True, eq=False)
class Reflector:
    """A reflector at ``depth`` (z) under ``x``, with ``base`` m/s just above it.

    ``time`` is its reflection's on each trace, and ``seen`` marks the traces that vouch for it.
    """

    x: Floats
    depth: Floats
    base: float
    gain: float
    time: Floats
    seen: Flags

    @property
    def label(self) -> str:
        return f"{self.depth.mean() / 1e3:.0f} km"

    def at(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.depth)


class Migration:
    """What each trace of a line gains by a reflection from each trial depth, at each velocity."""

    def __init__(self, evidence: Evidence) -> None:
        offsets, cover, middle = evidence.offsets, evidence.cover, evidence.middle
        width = offsets.max() / _BINS
        self._bins = ((middle - middle.min()) / width).astype(int)
        self._x = middle.min() + width * (np.arange(self._bins.max() + 1) + 0.5)
        least, most = cover.datum - cover.floor, min(offsets.max() / (1.1 * NEAREST), DEEPEST)
        below = np.exp(np.arange(np.log(least), np.log(most), _DEPTH_STEP))
        self._depths, self._apart = cover.floor + below, np.c_[evidence.apart + BLUR]
        self._bases = np.arange(cover.velocity - _VELOCITY_STEP, FASTEST_CRUST, _VELOCITY_STEP)
        self._times = [cover.reflection(self._depths, base) for base in self._bases.tolist()]
        steep, in_range = (np.c_[offsets] < limit * below for limit in (_CRITICAL, FARTHEST))
        gains = (evidence.gain(times).astype(np.float32) for times in self._times)
        # Short of critical, it shows only where the coda is weak: take it to be there on half.
        self._gains = [np.where(steep, np.logaddexp(gain, 0) - np.log(2), gain) for gain in gains]
        earliest = np.c_[np.maximum(evidence.first, evidence.pg) + evidence.apart]
        self._usable = [
            in_range & (times > earliest) & ~evidence.among_shear(times) for times in self._times
        ]
        dips = np.abs(below[:, np.newaxis] - below) / width
        self._costs = np.where(dips < _STEEPEST, dips / _USUAL_DIP, np.inf)

    def reflectors(self) -> list[Reflector]:
        """Those that stand out, the strongest first."""
        usable = {trial: use.copy() for trial, use in enumerate(self._usable) if use.any()}
        found: list[Reflector] = []
        while len(found) < _MOST and (best := self._strongest(usable, _BLIND * LEAST_GAIN)):
            found.append(best)
            self._mask(usable, best)
        return found

    def pieces(
        self, depth: float, base: float, known: Sequence[Reflector], others: Sequence[Reflector]
    ) -> list[Reflector]:
        """The rest of a reflector that is near ``depth`` and ``known`` in places, if at all.

        So narrow a search may accept fainter waves. It keeps clear of the ``others``.
        """
        near = np.flatnonzero(np.abs(self._bases - base) < 1.2 * _VELOCITY_STEP).tolist()
        levels = np.abs(np.log(self._depths.clip(1) / depth)) < np.log(1 + _RELIEF)
        usable = {trial: self._usable[trial] & levels for trial in near}
        for other in others:
            self._mask(usable, other)
        found = list(known)
        while len(found) < _MOST:
            for piece, use in product(found, usable.values()):
                use[np.isin(self._x[self._bins], piece.x)] = False
            if not (best := self._strongest(usable, LEAST_GAIN)):
                break
            found.append(best)
        return found[len(known) :]

    def _strongest(self, usable: Mapping[int, Flags], least: float) -> Reflector | None:
        best, bins = None, self._bins
        for trial, use in usable.items():
            image = _by_bin(self._gains[trial] * use, bins)
            gain, columns, levels = best_path(image, self._costs)
            gain -= max(float(self._bases[trial]) - LOWER_CRUST, 0) ** 2 / (2 * _FASTER**2)
            if gain > least:
                at = np.arange(len(bins)), levels[(bins - columns[0]).clip(0, len(levels) - 1)]
                waves = self._times[trial][at], use[at] & np.isin(bins, columns)
                place = self._x[columns], self._depths[levels], float(self._bases[trial])
                best, least = Reflector(*place, gain, *waves), gain
        return best

    def _mask(self, usable: Mapping[int, Flags], reflector: Reflector) -> None:
        over = np.c_[np.isin(self._x[self._bins], reflector.x)]
        for trial, use in usable.items():
            use &= ~over | (np.abs(self._times[trial] - np.c_[reflector.time]) > self._apart)


def _by_bin(values: Floats, bins: Integers) -> Floats:
    totals = np.zeros((bins.max() + 1, values.shape[1]))
    np.add.at(totals, bins, values)
    return totals
