"""Coordinates that follow the ground, or the floor of a level sea."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.waves.ground import Ground

_FADE_RELIEFS = 5
"""Relief fades over so many times its height, which changes a cell's height by under a third."""
_LEAST_WAVELENGTHS = 1.4
"""A shallower sea has too few rows to keep the floor's weights clear of the surface's."""
DEPTH_RATIO = 4
"""A floor is followed where its water is at most this many times shallower than the deepest.
Rows thin in proportion, and beyond this they would set the time step, although water is slow."""


@dataclass(frozen=True, eq=False)
class Drape:
    """Levels, one of which follows a line. They are flat from ``fade`` metres beneath that one.

    Level 0 is the surface. On land it is the level that follows.
    """

    line: Floats
    """z at each column of the grid."""
    datum: float
    """z of the line where the relief is 0."""
    fade: float
    water: float = 0.0
    """The level that follows the line."""

    @classmethod
    def over(cls, ground: Ground, seen: Flags, frequency: float, least_fade: float) -> "Drape":
        """For some columns. Rows can follow one line only, and the surface has the first claim."""
        surface, floor = ground.surface[seen], np.nan_to_num(ground.floor[seen])
        top, deepest = surface[0], floor.max()
        sound = ground.grid.vp[np.flatnonzero(seen)[floor.argmax()], ground.first_rows[seen].max()]
        shallow = deepest - top < _LEAST_WAVELENGTHS * sound / frequency
        if np.ptp(surface) or shallow or not np.ptp(floor):
            fade = max(_FADE_RELIEFS * float(np.ptp(surface)), least_fade)
            return cls(ground.surface, (surface.min() + surface.max()) / 2, fade)
        datum = max(floor.min(), top + (deepest - top) / DEPTH_RATIO)
        fade = max(_FADE_RELIEFS * float(deepest - datum), least_fade)
        return cls(np.fmin(np.fmax(ground.floor, datum), deepest), datum, fade, datum - top)

    def share(self, level: ArrayLike) -> Floats:
        """How much of the relief each level keeps."""
        afloat, beneath = self._angles(level)
        return np.sin(afloat) * (1 + np.cos(beneath)) / 2

    def share_slope(self, level: ArrayLike) -> Floats:
        afloat, beneath = self._angles(level)
        return np.pi / 2 * (np.cos(afloat) / (self.water or np.inf) - np.sin(beneath) / self.fade)

    def z(self, line: ArrayLike, level: ArrayLike) -> Floats:
        relief = np.subtract(line, self.datum)
        return np.add(level, self.datum - self.water) + relief * self.share(level)

    def squeeze(self, line: ArrayLike, level: ArrayLike) -> Floats:
        """Metres of depth in a metre of level."""
        return 1 + np.subtract(line, self.datum) * self.share_slope(level)

    def level(self, line: ArrayLike, z: ArrayLike) -> Floats:
        """The inverse of ``z``, by Newton's method."""
        level = np.maximum(np.subtract(z, line) + self.water, 0)
        for _ in range(8):
            level = level + np.subtract(z, self.z(line, level)) / self.squeeze(line, level)
            level = np.maximum(level, 0)
        return level

    def _angles(self, level: ArrayLike) -> tuple[Floats, Floats]:
        """A quarter turn down through the water, and a half turn down through the fade."""
        afloat = np.clip(np.divide(level, self.water), 0, 1) if self.water else np.ones(())
        beneath = np.clip(np.subtract(level, self.water) / self.fade, 0, 1)
        return np.pi / 2 * afloat, np.pi * beneath
