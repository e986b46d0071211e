"""The figures by which runs are compared. Fast and full runs are measured by the same code."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.plan.loading import Plan
from acquisition.scoring.bodies import detected
from acquisition.scoring.moho import CELL
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.sections import Section
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from processing.arrays import Flags, Floats, average, rms
from processing.earth import GridModel
from processing.plotting.style import length_unit

Measures = dict[str, float]
"""By key, in SI units; NaN where a run gives nothing to measure."""

VELOCITY, MOHO, DETECTED = "velocity_error_m_s", "moho_error_m", "detected"
MOHO_WITH_FANS, UNPICKED = "moho_error_with_fans_m", "unpicked_share"
USABLE_OFFSET = "usable_offset_m"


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


_SHARES = {"timed": "Timed", "picked": "In line, picked", "unpicked": "In line, not picked"}
_QUANTITIES = {
    "usable_share": Quantity("Usable traces", "%", 100, 1),
    "timed_share": Quantity("Timed within 5 ms", "%", 100, 1),
    "timing_error_s": Quantity("Timing error", "ms", 1000, 2),
    "picked_share": Quantity("In-line traces well picked", "%", 100, 1),
    UNPICKED: Quantity("In-line traces not well picked", "%", 100, 1),
    VELOCITY: Quantity("Velocity error", "m/s", 1, 1),
    MOHO: Quantity("Moho error", "m", 1, 0),
    "moho_sampled_m": Quantity("Moho sampled", "km", 1e-3, 0),
    MOHO_WITH_FANS: Quantity("Moho error, with the fans", "m", 1, 0),
    DETECTED: Quantity("Target body detected", "%", 100, 0),
}


def quantity(key: str, near: float = CRUSTAL.near) -> Quantity:
    """How to show a measure, for a survey whose near offsets reach so many metres."""
    metres, unit = length_unit(near)
    if source := re.fullmatch(rf"{USABLE_OFFSET}_(?:at|with)_(.+)", key):
        label = f"Usable offset, {source[1].replace('_', ' ')}"
        return Quantity(label, unit, 1 / metres, int(near / metres < 30))
    if share := re.fullmatch(r"(timed|picked|unpicked)_within_(.+)_ms_share", key):
        return Quantity(f"{_SHARES[share[1]]} within {share[2]} ms", "%", 100, 1)
    if key == "imaged_area_m2":
        return Quantity("Area imaged", f"{unit}²", metres**-2, 0 if unit == "m" else 1)
    return _QUANTITIES[key]


def share_keys(tolerances: Tolerances) -> tuple[str, str]:
    """The keys of the shares that are well timed and well picked. On a short line they say how."""
    if tolerances.crustal:
        return "timed_share", "picked_share"
    return (
        f"timed_within_{1000 * tolerances.timing:g}_ms_share",
        f"picked_within_{1000 * tolerances.stray:g}_ms_share",
    )


def telling(keys: Iterable[str]) -> list[str]:
    """The keys, without the shares at crustal tolerances if there are others."""
    keys = list(dict.fromkeys(keys))
    finer = any("_within_" in key for key in keys)
    return [key for key in keys if not (finer and key in share_keys(CRUSTAL))]


@dataclass(frozen=True)
class Sounding:
    """The Moho under one line: its ``errors`` at the places ``along`` it where PmP reflects."""

    along: Floats
    errors: Floats


def measure(
    plan: Plan,
    outcomes: Outcomes,
    sections: Mapping[str, Section],
    moho: Sequence[Sounding],
    tolerances: Tolerances,
) -> Measures:
    """``moho`` has an entry for each line under which it was found."""
    usable = np.isin(outcomes.problem, ["", "clipped", "incomplete"])
    timing = outcomes.timing_error[outcomes.healthy]
    measures = {"usable_share": average(usable)}
    for each in (CRUSTAL, tolerances):
        timed, picked = share_keys(each)
        measures[timed] = average(np.abs(timing) <= each.timing)
        measures["timing_error_s"] = rms(timing)
        measures[picked] = average(np.abs(outcomes.pick_error[outcomes.in_line]) <= each.stray)
    measures |= {
        VELOCITY: rms([section.error(section.recovered) for section in sections.values()]),
        "imaged_area_m2": sum(_covered_area(section.recovered) for section in sections.values()),
        MOHO: rms([rms(line.errors) for line in moho]),
        "moho_sampled_m": CELL * sum(len(np.unique(line.along // CELL)) for line in moho)
        or math.nan,
    }
    if (body := plan.target.body) is not None:
        measures[DETECTED] = float(any(detected(section, body) for section in sections.values()))
    good = np.abs(outcomes.pick_error) <= (CRUSTAL if plan.version == 1 else tolerances).stray
    sources = defaultdict(list)
    for shot in sorted((shot for shot in plan.shots if shot.line), key=lambda shot: shot.charge):
        source = f"at_{shot.charge:g}_kg" if shot.charge else f"with_{shot.label}"
        sources[f"{USABLE_OFFSET}_{source.replace(' ', '_')}"].append(shot.name)
    for key, shots in sources.items():
        own = usable & outcomes.in_line & np.isin(outcomes.shot, shots)
        measures[key] = usable_offset(outcomes.offset[own], good[own])
    return measures


def usable_offset(offsets: Floats, good: Flags) -> float:
    """The offset that best parts the traces with good picks from those without."""
    order = np.argsort(offsets)
    balance = np.cumsum(np.append(0, np.where(good[order], 1, -1)))
    return float(np.append(0, offsets[order])[np.argmax(balance)])


def _covered_area(model: GridModel) -> float:
    return float(model.covered.sum() * np.diff(model.x)[0] * np.diff(model.z)[0])
