"""The search for a reflector, by stacking onset strength along its possible travel times."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.refraction.onsets import STEP, Onsets

_CLEAR_OF_PG = 0.35
"""Seconds by which a reflection must follow the crustal first arrival, to be seen apart from it."""
_BLUR = 0.3
_FEWEST_TRACES = 20
_SIGNIFICANT = 6.0
"""Standard errors by which the best stack must exceed that of random times."""


@dataclass(frozen=True)
class Reflector:
    """A plane ``depth`` metres under x = ``centre``, with the RMS ``velocity`` above it."""

    depth: float
    slope: float
    centre: float
    velocity: float

    def at(self, x: Floats) -> Floats:
        return self.depth + self.slope * (x - self.centre)


def find_reflector(
    onsets: Onsets,
    middle: Floats,
    pg: Floats,
    depths: Floats,
    slopes: Floats,
    velocities: Floats,
) -> Reflector | None:
    """The plane whose wide-angle reflection gathers the most strength; None if none stands out.

    ``middle`` is each trace's midpoint along the line, and ``pg`` its crustal first arrival.
    """
    smooth = ndimage.uniform_filter1d(onsets.strength.clip(0), round(_BLUR / STEP), axis=1)
    blurred = replace(onsets, strength=smooth - smooth.mean(axis=1, keepdims=True))
    offsets, centre = onsets.traces.offsets[:, np.newaxis], float(middle.mean())
    best, found = 0.0, None
    for slope, velocity in product(slopes.tolist(), velocities.tolist()):
        below = depths + slope * (middle[:, np.newaxis] - centre)
        times = np.hypot(offsets, 2 * below) / velocity
        # Nearer than twice its depth, a reflection is weak and the S waves cross it.
        used = (offsets > 2 * below) & (times > pg[:, np.newaxis] + _CLEAR_OF_PG)
        counts = used.sum(axis=0)
        totals = np.sum(blurred.at(times), axis=0, where=used) / np.sqrt(np.maximum(counts, 1))
        column = int(np.argmax(totals * (counts >= _FEWEST_TRACES)))
        if totals[column] > best and counts[column] >= _FEWEST_TRACES:
            best, found = totals[column], Reflector(float(depths[column]), slope, centre, velocity)
    return found if best > _SIGNIFICANT * blurred.strength.std() else None
