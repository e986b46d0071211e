"""The figures by which runs are compared. Fast and full runs are measured by the same code."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.design.bodies import detected
from acquisition.plan.loading import Plan
from acquisition.scoring.moho import CELL
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.scores import PICK_TOLERANCE, TIMING_TOLERANCE
from acquisition.scoring.sections import Section
from processing.arrays import Flags, Floats, average, rms
from processing.earth import GridModel

Measures = dict[str, float]
"""By key, in SI units; NaN where a run gives nothing to measure."""

VELOCITY, MOHO, DETECTED = "velocity_error_m_s", "moho_error_m", "detected"
MOHO_WITH_FANS, UNPICKED = "moho_error_with_fans_m", "unpicked_share"


@dataclass(frozen=True)
class Quantity:
    """How a measure is shown: multiplied by ``scale``, in ``unit``."""

    label: str
    unit: str
    scale: float
    decimals: int

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})"

    def show(self, value: float, sign: str = "") -> str:
        return f"{self.scale * value:{sign}z.{self.decimals}f}" if math.isfinite(value) else "none"


_QUANTITIES = {
    "usable_share": Quantity("Usable traces", "%", 100, 1),
    "timed_share": Quantity("Timed within 5 ms", "%", 100, 1),
    "timing_error_s": Quantity("Timing error", "ms", 1000, 2),
    "picked_share": Quantity("In-line traces well picked", "%", 100, 1),
    UNPICKED: Quantity("In-line traces not well picked", "%", 100, 1),
    VELOCITY: Quantity("Velocity error", "m/s", 1, 1),
    "imaged_area_m2": Quantity("Area imaged", "km²", 1e-6, 1),
    MOHO: Quantity("Moho error", "m", 1, 0),
    "moho_sampled_m": Quantity("Moho sampled", "km", 1e-3, 0),
    MOHO_WITH_FANS: Quantity("Moho error, with the fans", "m", 1, 0),
    DETECTED: Quantity("Target body detected", "%", 100, 0),
}


def quantity(key: str) -> Quantity:
    if charge := re.fullmatch(r"usable_offset_m_at_(.+)_kg", key):
        return Quantity(f"Usable offset, {charge[1]} kg", "km", 1e-3, 0)
    return _QUANTITIES[key]


@dataclass(frozen=True)
class Sounding:
    """The Moho under one line: its ``errors`` at the places ``along`` it where PmP reflects."""

    along: Floats
    errors: Floats


def measure(
    plan: Plan, outcomes: Outcomes, sections: Mapping[str, Section], moho: Sequence[Sounding]
) -> Measures:
    """``moho`` has an entry for each line under which it was found."""
    usable = np.isin(outcomes.problem, ["", "clipped", "incomplete"])
    timing = outcomes.timing_error[outcomes.healthy]
    good = np.abs(outcomes.pick_error) <= 2 * PICK_TOLERANCE
    measures = {
        "usable_share": average(usable),
        "timed_share": average(np.abs(timing) <= TIMING_TOLERANCE),
        "timing_error_s": rms(timing),
        "picked_share": average(good[outcomes.in_line]),
        VELOCITY: rms([section.error(section.recovered) for section in sections.values()]),
        "imaged_area_m2": sum(_covered_area(section.recovered) for section in sections.values()),
        MOHO: rms([rms(line.errors) for line in moho]),
        "moho_sampled_m": CELL * sum(len(np.unique(line.along // CELL)) for line in moho)
        or math.nan,
    }
    if (body := plan.target.body) is not None:
        measures[DETECTED] = float(any(detected(section, body) for section in sections.values()))
    for charge in sorted({shot.charge for shot in plan.shots if shot.line}):
        shots = [shot.name for shot in plan.shots if shot.charge == charge]
        own = usable & outcomes.in_line & np.isin(outcomes.shot, shots)
        measures[f"usable_offset_m_at_{charge:g}_kg"] = usable_offset(
            outcomes.offset[own], good[own]
        )
    return measures


def usable_offset(offsets: Floats, good: Flags) -> float:
    """The offset that best parts the traces with good picks from those without."""
    order = np.argsort(offsets)
    balance = np.cumsum(np.append(0, np.where(good[order], 1, -1)))
    return float(np.append(0, offsets[order])[np.argmax(balance)])


def _covered_area(model: GridModel) -> float:
    return float(model.covered.sum() * np.diff(model.x)[0] * np.diff(model.z)[0])
