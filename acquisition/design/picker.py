"""A stand-in for the picker: what full runs have shown it to make of a wave of some clarity."""

import json
from dataclasses import dataclass, fields, replace
from functools import cache
from importlib import resources

import numpy as np
from scipy import special
from scipy.interpolate import RegularGridInterpolator

from acquisition.plan.loading import Plan
from acquisition.scoring.tolerances import Tolerances
from acquisition.wording import distance
from processing.arrays import Floats
from processing.errors import InputError, caution
from processing.synthetics.far_field import CRUSTAL_FREQUENCY

CALIBRATION = "calibration.json"

CLARITIES = np.arange(-0.75, 2.8, 0.25)
"""The rows of a picker's tables, in common logarithms of signal over noise."""
SCORES = np.linspace(-2.5, 2.5, 11)
"""The columns of its errors: quantiles, as scores of the normal distribution."""
_SHORTEST = 500.0
"""Metres. On a shorter line the tables' errors are as large as the travel times."""


@dataclass(frozen=True)
class Picker:
    """How one phase is picked.

    Attributes
    ----------
    chance, sigma : of a pick, and the seconds of uncertainty that it states, at each clarity.
    errors : quantiles of the seconds by which it is late, ``(CLARITIES, SCORES)``.
    common, shared, distance : a picker follows its neighbours. Of the variance of its errors, and
        of its luck in finding a wave, one share is common to a whole spread, and another to
        stations within about so many metres.
    """

    chance: Floats
    sigma: Floats
    errors: Floats
    common: float
    shared: float
    distance: float

    def at(self, frequency: float) -> "Picker":
        """This picker, which was measured on the crust, in a survey of another frequency in Hz.

        Its errors are taken to follow the period, and their reach the size of such a survey.
        """
        period = CRUSTAL_FREQUENCY / frequency
        errors, sigma = period * self.errors, period * self.sigma
        return replace(self, errors=errors, sigma=sigma, distance=period**3 * self.distance)

    def expected(self, clarity: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The chance of a pick, its usual lateness and scatter, and the uncertainty it states."""
        early, usual, late = self.errors[:, np.searchsorted(SCORES, [-1, 0, 1])].T
        tables = usual, (late - early) / 2, self.sigma
        lateness, scatter, sigma = (np.interp(clarity, CLARITIES, table) for table in tables)
        return np.interp(clarity, CLARITIES, self.chance, left=0), lateness, scatter, sigma

    def likeness(self, along: Floats) -> Floats:
        """The correlation of the errors at any two different stations near some places."""
        apart = np.abs(along[:, np.newaxis] - along)
        return self.common + self.shared * np.exp(-apart / self.distance)

    @property
    def own(self) -> float:
        """The share of a pick's variance that no other pick has."""
        return 1 - self.common - self.shared

    def pick(
        self, clarity: Floats, along: Floats, random: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Errors and stated uncertainties at stations ``along`` a line; NaN for no pick."""
        # Separate streams, so that plans with other stations share the smooth part of their luck.
        streams = random.spawn(4)
        luck, score = self._field(along, *streams[:2]), self._field(along, *streams[2:])
        rows = clarity.clip(*CLARITIES[[0, -1]]), score.clip(*SCORES[[0, -1]])
        error = RegularGridInterpolator((CLARITIES, SCORES), self.errors)(rows)
        chance, _, _, sigma = self.expected(clarity)
        picked = special.ndtr(luck) < chance
        return np.where(picked, error, np.nan), np.where(picked, sigma, np.nan)

    def _field(
        self, along: Floats, smooth: np.random.Generator, rough: np.random.Generator
    ) -> Floats:
        """Normal scores with this picker's ``likeness``."""
        wavenumbers = smooth.standard_cauchy(48) / self.distance
        waves = np.cos(along[:, np.newaxis] * wavenumbers + smooth.uniform(0, 2 * np.pi, 48))
        shared = np.sqrt(2 * self.shared / len(wavenumbers)) * waves.sum(axis=1)
        common = np.sqrt(self.common) * smooth.standard_normal()
        return common + shared + np.sqrt(self.own) * rough.standard_normal(len(along))

    def table(self) -> dict[str, object]:
        """The form that the calibration file holds."""
        return {f.name: np.round(getattr(self, f.name), 4).tolist() for f in fields(self)}


def require_calibrated(plan: Plan, method: str, instead: str) -> None:
    """Refuse a plan of which the tables say nothing, and warn of one that stretches them."""
    basis = f"{method} rests on picks that were measured on a crustal survey with explosives"
    if other := next((shot.source for shot in plan.shots if shot.source != "explosive"), None):
        raise InputError.at(plan.source.name, f"{basis}, and cannot judge a {other}; {instead}")
    if not Tolerances.of(plan.scale).crustal:
        line = f"offsets of {distance(plan.scale.reach)}"
        if plan.version > 1 and plan.scale.reach < _SHORTEST:
            raise InputError.at(plan.source.name, f"{basis}, and cannot judge {line}; {instead}")
        caution(f"{basis}, so its errors are only a guess for {line}; to be sure, {instead}")


def calibration_text() -> str:
    return (resources.files(__package__) / CALIBRATION).read_text("utf-8")


@cache
def pickers() -> dict[str, Picker]:
    """The bundled stand-in for each phase."""
    return {
        phase: Picker(**{k: np.array(v) if isinstance(v, list) else v for k, v in table.items()})  # type: ignore[arg-type]
        for phase, table in json.loads(calibration_text())["pickers"].items()
    }
