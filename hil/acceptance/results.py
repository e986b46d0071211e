"""What was measured, and how a value is held against its limit."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_sim.profile import Profile

Outcome = Literal["passed", "failed", "unmeasured", "inapplicable"]
Floats = NDArray[np.floating[Any]]

COVERAGE = 3
"""The standard deviations in an uncertainty."""
_LEAST_RATIO = 3
"""Of a limit to the uncertainty, for a value near the limit to pass. Metrology asks for 3 or 4."""

QUANTITIES = {
    "drift": "Clock drift",
    "clock_setting": "Clock setting",
    "noise": "Self-noise",
    "sensitivity": "Sensitivity",
    "frequency": "Natural frequency",
    "damping": "Damping",
    "response": "Response shape",
    "sample_timing": "Sample timing",
    "distortion": "Distortion",
    "gain_steps": "Gain steps",
    "crosstalk": "Crosstalk",
}
"""The title of each, in the order in which they are measured."""
_SIGNED = "drift", "clock_setting", "sensitivity", "frequency", "damping", "sample_timing"


@dataclass(frozen=True)
class Measurement:
    """One quantity of one channel, or of the whole unit.

    Attributes
    ----------
    quantity
        ``drift``, ``clock_setting``, ``noise``, ``sensitivity``, ``frequency``, ``damping``,
        ``response``, ``sample_timing``, ``distortion``, ``gain_steps`` or ``crosstalk``; or
        ``link``, for a unit that could not be taken through the tests.
    component
        Z, N or E; empty for the whole unit.
    outcome
        ``unmeasured`` if the bench cannot tell, and ``inapplicable`` if the unit has no such thing.
    value, uncertainty, limit
        In ``unit``. The uncertainty is three standard deviations. A signed value may lie either
        side of 0 by the limit.
    note
        What else was found, or why nothing was.
    """

    quantity: str
    component: str
    outcome: Outcome
    value: float | None = None
    uncertainty: float | None = None
    limit: float | None = None
    unit: str = ""
    note: str = ""

    @property
    def title(self) -> str:
        return f"{QUANTITIES.get(self.quantity, 'Link')} {self.component}".strip()

    def figures(self) -> tuple[str, str]:
        """The value with its uncertainty, and the limit, as text."""
        signed = self.quantity in _SIGNED
        limit = "" if self.limit is None else f"{'±' * signed}{self.limit:.3g} {self.unit}"
        if self.value is None:
            return "", limit
        places = min(max(-math.floor(math.log10(self.uncertainty or 1)), 0), 4)
        value = f"{round(self.value, places) + 0:{'+' * signed}.{places}f}"
        if self.uncertainty:
            value += f" ± {max(self.uncertainty, 10**-places):.{places}f}"
        return f"{value} {self.unit}", limit

    def brief(self) -> str:
        """The number alone, to two figures of its limit."""
        if self.value is None:
            return ""
        places = min(max(1 - math.floor(math.log10(abs(self.limit or 1))), 0), 4)
        sign = "+" * (self.quantity in _SIGNED)
        return f"{round(self.value, places) + 0:{sign}.{places}f}"

    def __str__(self) -> str:
        value, limit = self.figures()
        return "; ".join(filter(None, [value and f"{value}, limit {limit}", self.note]))


class Limit(NamedTuple):
    """The most that a quantity may be, and where that figure is from."""

    most: float
    unit: str
    basis: str


def judged(
    quantity: str, component: str, value: float, uncertainty: float, limit: Limit, note: str = ""
) -> Measurement:
    """A value fails only if it is surely outside its limit, and passes only on a sharp bench."""
    outcome: Outcome = "passed"
    if abs(value) - uncertainty > limit.most:
        outcome = "failed"
    elif abs(value) + uncertainty > limit.most and _LEAST_RATIO * uncertainty > limit.most:
        outcome, note = "unmeasured", "; ".join(filter(None, ["too uncertain to judge", note]))
    figures = float(value), float(uncertainty), limit.most
    return Measurement(quantity, component, outcome, *figures, limit.unit, note)


def unjudged(
    quantity: str, component: str, outcome: Outcome, limit: Limit, reason: str
) -> Measurement:
    """A quantity that has no value."""
    most = None if outcome == "inapplicable" else limit.most
    return Measurement(quantity, component, outcome, None, None, most, limit.unit, reason)


class Curve(NamedTuple):
    """Points for a figure: those of ``noise``, ``response`` or ``gain_steps``."""

    quantity: str
    component: str
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Acceptance:
    """One unit's results.

    Attributes
    ----------
    name
        Its model and serial number, or its port if it never answered.
    profile
        What it was held against; None if it never answered.
    bench
        In a sentence, how it was driven and what its clock was compared with.
    measurements
        Every quantity, whether or not it could be measured.
    """

    name: str
    profile: Profile | None
    bench: str
    measurements: tuple[Measurement, ...]
    curves: tuple[Curve, ...] = field(default=(), repr=False)

    @property
    def verdict(self) -> Literal["passed", "failed", "incomplete"]:
        """``incomplete`` if nothing failed, but something could not be measured."""
        outcomes = {each.outcome for each in self.measurements}
        if "failed" in outcomes:
            return "failed"
        return "incomplete" if "unmeasured" in outcomes else "passed"

    def find(self, quantity: str, component: str | None = None) -> Measurement:
        """The measurement of a quantity; by default, that of the first channel."""
        for each in self.measurements:
            if each.quantity == quantity and component in (None, each.component):
                return each
        raise KeyError(f"{self.name} has no measurement of {quantity} {component or ''}".strip())
