"""Whether a named body shows in a recovered section."""

import numpy as np

from acquisition.scoring.sections import Section
from processing.arrays import Flags, Floats

_STANDS_OUT = 2.0
_LEAST_SEEN = 0.25


def detected(section: Section, body: str) -> bool:
    """Rays cross a quarter of the body or more, and it stands out from the section's artefacts.

    Its anomaly is the mean of the recovered velocity less that of the rock around it. This must
    have the right sign, and be twice the RMS error at the same depths elsewhere along the line.
    """
    inside = section.inside(body)
    covered = section.recovered.covered & np.isfinite(
        section.recovered.velocity - section.true.velocity
    )
    seen = inside & covered
    if not seen.any() or seen.sum() < _LEAST_SEEN * inside.sum():
        return False
    host = _without(section.true.velocity, inside)
    expected = np.mean((section.true.velocity - host)[seen])
    found = np.mean((section.recovered.velocity - host)[seen])
    elsewhere = covered & ~inside & seen.any(axis=0)
    # A body that runs from end to end leaves nowhere else at its depths.
    errors = (section.recovered.velocity - section.true.velocity)[
        elsewhere if elsewhere.any() else seen
    ]
    return bool(found * np.sign(expected) > _STANDS_OUT * np.sqrt(np.mean(errors**2)))


def _without(velocity: Floats, inside: Flags) -> Floats:
    """The section with the body filled in from the rock above and below it."""
    host, rows = velocity.copy(), np.arange(velocity.shape[1])
    for column, own in zip(host, inside, strict=True):
        if own.any() and (rock := ~own & np.isfinite(column)).any():
            column[own] = np.interp(rows[own], rows[rock], column[rock])
    return host
