"""The search for a reflector, by stacking onset strength along its possible travel times."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.refraction.onsets import STEP, Onsets

NEAREST, FARTHEST = 2.5, 5.0
"""Offsets, in reflector depths. Nearer, a reflection is subcritical and weak; farther, it merges
with the waves that turn above the reflector."""

_APART = 0.35
"""Seconds by which a reflection must follow another wave, to be seen apart from it."""
_BLUR = 0.2
_FEWEST_TRACES = 15
_SIGNIFICANT = 6.0
"""Standard errors that a stack must reach. The best of a whole scan through coda reaches 3 to 5."""


@dataclass(frozen=True)
class Reflector:
    """A plane ``depth`` metres under x = ``centre``, with the RMS ``velocity`` above it."""

    depth: float
    slope: float
    centre: float
    velocity: float

    def at(self, x: Floats) -> Floats:
        return self.depth + self.slope * (x - self.centre)


@dataclass(frozen=True, eq=False)
class Scan:
    """The onsets that follow the first arrivals on one line, in standard deviations of its coda.

    Attributes
    ----------
    middle : (traces, 1) each midpoint along the line.
    earliest, latest : (traces, 1) the times between which to search.
    """

    onsets: Onsets
    middle: Floats
    earliest: Floats
    latest: Floats

    @classmethod
    def of(cls, onsets: Onsets, middle: Floats, pg: Floats) -> "Scan":
        """``pg`` is the time of the crustal first arrival on each trace."""
        earliest = pg[:, np.newaxis] + _APART
        # The first arrival is far stronger than any other onset, and is no part of the noise.
        coda = (onsets.times > earliest) & (onsets.strength != 0)
        smooth = ndimage.uniform_filter1d(onsets.strength.clip(0), round(_BLUR / STEP), axis=1)
        smooth -= (smooth * coda).sum(1, keepdims=True) / coda.sum(1, keepdims=True).clip(1)
        deviation = smooth[coda].std() if coda.any() else 0.0
        scaled = replace(onsets, strength=smooth * coda / (deviation or 1.0))
        return cls(scaled, middle[:, np.newaxis], earliest, np.full_like(earliest, np.inf))

    def before(self, reflector: Reflector) -> "Scan":
        """Without that reflection, which a shallower, slower curve can follow for some way."""
        return replace(self, latest=np.minimum(self.latest, self._times(reflector) - _APART))

    def strongest(self, depths: Floats, slopes: Floats, velocities: Floats) -> Reflector | None:
        """The plane whose reflection gathers the most strength; None if none stands out."""
        offsets = self.onsets.traces.offsets[:, np.newaxis]
        centre, best, found = float(self.middle.mean()), _SIGNIFICANT, None
        for slope, velocity in product(slopes.tolist(), velocities.tolist()):
            below = depths + slope * (self.middle - centre)
            times = np.hypot(offsets, 2 * below) / velocity
            used = (offsets > NEAREST * below) & (offsets < FARTHEST * below)
            used &= (times > self.earliest) & (times < self.latest)
            counts = used.sum(axis=0)
            totals = np.sum(self.onsets.at(times), axis=0, where=used)
            scores = totals / np.sqrt(counts.clip(1)) * (counts >= _FEWEST_TRACES)
            if scores.max(initial=0) > best:
                best, depth = scores.max(), float(depths[scores.argmax()])
                found = Reflector(depth, slope, centre, velocity)
        return found

    def deepest(self, depths: Floats, slopes: Floats, velocities: Floats) -> Reflector | None:
        """The last reflection to stand out, for the middle crust may outshine the Moho."""
        found = self.strongest(depths, slopes, velocities)
        if found is None:
            return None
        later = replace(self, earliest=np.maximum(self.earliest, self._times(found) + 2 * _APART))
        return later.deepest(depths[depths > found.depth], slopes, velocities) or found

    def _times(self, reflector: Reflector) -> Floats:
        offsets = self.onsets.traces.offsets[:, np.newaxis]
        return np.hypot(offsets, 2 * reflector.at(self.middle)) / reflector.velocity
