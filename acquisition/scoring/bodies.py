"""Whether a named body shows in a recovered section or volume."""

from dataclasses import dataclass

import numpy as np

from acquisition.scoring.sections import Section
from processing.arrays import Flags, Floats, average, rms
from processing.earth import GridModel

STANDS_OUT = 2.0
LEAST_SEEN = 0.25


@dataclass(frozen=True)
class BodyImage:
    """How a body came out. Velocities are m/s, and NaN if no ray crosses it.

    Attributes
    ----------
    seen : the share of its nodes that rays cross.
    true, found : the mean there of its velocity less that of the rock above and below it.
        An error that the model has all along those depths is no part of what it found.
    artefacts : the RMS error of the model at the same depths elsewhere.
    """

    seen: float
    true: float
    found: float
    artefacts: float

    @classmethod
    def of(cls, recovered: GridModel, true: GridModel, inside: Flags) -> "BodyImage":
        error = recovered.velocity - true.velocity
        covered = recovered.covered & np.isfinite(error)
        seen = inside & covered
        host = without(true.velocity, inside)
        levels = seen.reshape(-1, seen.shape[-1]).any(axis=0)
        elsewhere = covered & ~inside & levels
        background = average(error[elsewhere]) if elsewhere.any() else 0.0
        return cls(
            float(seen.sum() / max(inside.sum(), 1)),
            average((true.velocity - host)[seen]),
            average((recovered.velocity - host)[seen]) - background,
            # A body that runs from end to end leaves nowhere else at its depths.
            rms(error[elsewhere if elsewhere.any() else seen]),
        )

    @classmethod
    def in_section(cls, section: Section, body: str) -> "BodyImage":
        return cls.of(section.recovered, section.true, section.inside(body))

    @property
    def prominence(self) -> float:
        """Its anomaly over the artefacts; negative if that has the wrong sign."""
        return float(self.found * np.sign(self.true) / max(self.artefacts, 1e-9))

    @property
    def detected(self) -> bool:
        return self.seen >= LEAST_SEEN and self.prominence > STANDS_OUT


def detected(section: Section, body: str) -> bool:
    """Rays cross a quarter of the body or more, and it stands out from the section's artefacts."""
    return BodyImage.in_section(section, body).detected


def without(velocity: Floats, inside: Flags) -> Floats:
    """A model with the body filled in from the rock above and below it."""
    host, rows = velocity.copy(), np.arange(velocity.shape[-1])
    for index in zip(*np.nonzero(inside.any(axis=-1)), strict=True):
        column, own = host[index], inside[index]
        if (rock := ~own & np.isfinite(column)).any():
            column[own] = np.interp(rows[own], rows[rock], column[rock])
    return host
