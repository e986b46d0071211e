"""Signs, in a finished joint inversion, that a phase was given the name of another wave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats, Labels
from processing.solvers.robust import deviation
from processing.tomography.interfaces import Boundary, Interface
from processing.tomography.joint.softness import least_contrast
from processing.tomography.structure import Route

if TYPE_CHECKING:
    from processing.tomography.result import Tomogram

_POOR = 3.0  # Times the target's chi-squared.
_WORSE = 2.0  # Times the spread of the phase that fits best.
_SEPARATE = 4.0  # Uncertainties, or about a period: a wave any closer is not seen apart.
_STEEPEST = 0.9  # A quantile. Far out, even a true reflection closes on the wave above it.
_SLOWEST_MANTLE = 7200.0  # m/s: under a spreading ridge.


def poorly_fitted(phases: Labels, residuals: Floats, target_chi2: float) -> list[str]:
    """The phases whose bulk fits badly. Residuals are in units of their uncertainties."""
    spreads = _spreads(phases, residuals)
    return [phase for phase in spreads if spreads[phase] ** 2 > _POOR * target_chi2]


def naming_doubts(tomogram: "Tomogram") -> Iterator[str]:
    """A sentence for each sign. A reflection from another boundary, given alone, leaves none."""
    picks, settings = tomogram.picks, tomogram.settings
    if not tomogram.interfaces:
        return
    residuals = np.nan_to_num(picks.time - tomogram.predicted) / picks.sigma
    spreads = _spreads(picks.phase, residuals)
    for phase in poorly_fitted(picks.phase, residuals, settings.target_chi2):
        if spreads[phase] > _WORSE * min(spreads.values()):
            yield (
                f"phase {phase} misfits by {spreads[phase]:.1f} times its uncertainty, far more "
                "than others do; check that the phases are rightly named and paired"
            )
    for boundary, found in zip(settings.interfaces, tomogram.interfaces, strict=True):
        for phase in (phase for phase in boundary.reflected if phase in spreads):
            if not _is_later(tomogram, phase):
                yield (
                    f"phase {phase} comes no later than the wave above the {found.name}, so it "
                    "may be that wave, and no reflection"
                )
        if found.held.any():
            yield from _wrong_rock(boundary, found, set(spreads) - set(settings.phases or ()))


def _spreads(phases: Labels, residuals: Floats) -> dict[str, float]:
    return {phase: deviation(residuals[phases == phase]) for phase in np.unique(phases).tolist()}


def _is_later(tomogram: "Tomogram", phase: str) -> bool:
    """Whether some of a reflection's picks are clear of the waves that turn above its mirror."""
    structure, picks = tomogram.structure, tomogram.picks.select(tomogram.picks.phase == phase)
    assert structure is not None
    mirror = structure.surfaces[structure.routes[phase].mirror]
    over = [np.mean(z < mirror) > 0.5 for z in structure.surfaces[: len(structure.velocity) - 1]]
    route = Route(tuple(range(int(structure.wet), 1 + sum(over))))
    turning = replace(tomogram, structure=replace(structure, routes={phase: route}))
    lags = (picks.time - turning.predict(picks).time) / picks.sigma
    return bool(np.quantile(np.nan_to_num(lags, nan=2 * _SEPARATE), _STEEPEST) > _SEPARATE)


def _wrong_rock(boundary: Boundary, found: Interface, picked: set[str]) -> Iterator[str]:
    """Whether the velocity beneath an interface belies the phase that passes there."""
    above, beneath = (float(np.median(side[found.held])) for side in (found.above, found.beneath))
    for phase in (phase for phase in boundary.beneath if phase in picked):
        if phase == "Pn" and beneath < _SLOWEST_MANTLE:
            yield f"Pn runs at {beneath:,.0f} m/s, too slowly for the mantle; check its name"
        elif not picked & set(boundary.reflected) and beneath < least_contrast(above) * above:
            yield (
                f"velocity rises by only {beneath / above - 1:.0%} at the {found.name}, so phase "
                f"{phase} may reflect from it or turn above it, and not pass beneath"
            )
