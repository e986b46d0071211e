"""Rays or waves, and to what frequency. The choice rests on counted work, and not on a clock."""

import math
from dataclasses import dataclass, replace

import numpy as np

from acquisition.motion.sections import Sampled, Section, cut_sections
from acquisition.motion.solving import Solver
from acquisition.plan.loading import Plan
from processing.earth import LayeredVolume
from processing.earth.sounding import TRIAL_NODES
from processing.errors import caution
from processing.synthetics.band_limit import SAMPLES_A_PERIOD
from processing.waves import Cost
from processing.waves.cost import MAX_BYTES, MAX_SECONDS

BUDGET = 75.0
"""Seconds of one core, as ``Cost`` counts them, that waves may take without being asked."""

# In multiples of the frequency of the survey's first arrivals.
_TRIED = 6.0, 5.0, 4.0, 3.0, 2.4, 1.8, 1.2
_GOOD_ENOUGH = 4.0
"""With less, first breaks are rounded enough to be picked late, and rays are the better default."""
_PAST_A_SWEEP = 1.7
"""A sweep is whole if waves are solved to so many times its top."""
_SHARE_OF_RATE = 0.5
_TRIAL_SECTIONS = 3
_EACH_SECTION = 0.3
"""Seconds to sample a section and find its first arrivals."""
_MOST_DAYS = 30


@dataclass(frozen=True, eq=False)
class Waves:
    """The sections to solve, longest first, and what that takes. Memory is that of the largest."""

    solver: Solver
    sections: tuple[Section, ...]
    cost: Cost
    longest: float
    """Seconds of one core for the largest section."""

    @property
    def fits(self) -> bool:
        in_time = self.longest <= MAX_SECONDS and self.cost.seconds <= _MOST_DAYS * 86_400
        return in_time and self.cost.memory <= MAX_BYTES


def choose_waves(plan: Plan, if_cheap: bool = True) -> Waves | None:
    """How a plan's shots are to be solved; None if rays serve.

    ``if_cheap`` takes waves that the plan neither asks for nor needs, if they cost little.
    """
    keys = plan.ground
    asked = keys.method == "waves" or keys.max_frequency_hz is not None
    needed = asked or not isinstance(plan.earth, LayeredVolume)
    if not plan.shots or not (needed or (if_cheap and keys.method is None and plan.version > 1)):
        return None
    sections: list[Section] = []
    for shot in plan.shots:
        sections += cut_sections(plan, shot)
        if not needed and _EACH_SECTION * len(sections) > BUDGET:
            return None
    trial = _Trial.of(plan, sections)
    top = _SHARE_OF_RATE * min([float(plan.record.rate), *plan.rates.values()])
    if keys.max_frequency_hz is not None:
        if keys.max_frequency_hz > top:
            problem = f"the records hold nothing above {top:g} Hz; lower this, or raise their rate"
            raise plan.source.error(problem, "ground", "max_frequency_hz")
        return _fitting(plan, trial, keys.max_frequency_hz)
    swept = max((_PAST_A_SWEEP * shot.sweep.high for shot in plan.shots if shot.sweep), default=0)

    def rounded(multiple: float) -> float:
        return min(_two_figures(multiple * max(plan.scale.frequency, swept / _GOOD_ENOUGH)), top)

    for frequency in dict.fromkeys(rounded(m) for m in _TRIED if needed or m >= _GOOD_ENOUGH):
        if (waves := trial.at(frequency)).cost.seconds <= BUDGET and waves.fits:
            break
    else:
        if not needed:
            return None
        waves = _fitting(plan, trial, frequency)
    if frequency < (enough := rounded(_GOOD_ENOUGH)):
        caution(
            f"to save time, waves are solved only to {frequency:g} Hz, so first breaks are blunt "
            f"and picks late; for sharp ones set [ground] max_frequency_hz = {enough:g} "
            f"({trial.at(enough).cost})"
        )
    return waves


@dataclass(frozen=True, eq=False)
class _Trial:
    """A few sections on coarse grids, from which the cost of all is judged."""

    plan: Plan
    sections: tuple[Section, ...]
    tried: list[tuple[float, Sampled]]

    @classmethod
    def of(cls, plan: Plan, sections: list[Section]) -> "_Trial":
        ordered = tuple(sorted(sections, key=lambda section: -section.length))
        rows = np.unique(np.linspace(0, len(ordered) - 1, _TRIAL_SECTIONS).astype(int))[::-1]
        tried = []
        for section in (ordered[row] for row in rows):
            bottom, _ = section.sound(plan.earth, plan.record.end)
            tried.append((section.length, section.sample(plan.earth, bottom, 0, TRIAL_NODES)))
        return cls(plan, ordered, tried)

    def at(self, frequency: float) -> Waves:
        solver = Solver(self.plan, frequency)
        costs = [solver.simulation(sampled).cost for _, sampled in self.tried]
        seconds = np.interp(
            [section.length for section in self.sections],
            [length for length, _ in self.tried],
            [cost.seconds + _EACH_SECTION for cost in costs],
        )
        traces = 2 * sum(len(section.stations) for section in self.sections)
        kept = 4 * traces * SAMPLES_A_PERIOD * frequency * self.plan.record.end
        memory = max(cost.memory for cost in costs) + solver.grid_memory(self.sections[0]) + kept
        cost = replace(costs[-1], seconds=float(seconds.sum()), memory=memory)
        return Waves(solver, self.sections, cost, float(seconds.max()))


def _fitting(plan: Plan, trial: _Trial, frequency: float) -> Waves:
    """Waves to a frequency, or a refusal that names one which would fit."""
    if (asked := trial.at(frequency)).fits:
        return asked
    remedy = "shorten the record or the survey"
    for lower in (_two_figures(frequency * 0.7**step) for step in range(1, 16)):
        if (waves := trial.at(lower)).fits:
            remedy = f"set max_frequency_hz to {lower:g} ({waves.cost}), or {remedy}"
            break
    limits = f"{MAX_SECONDS / 3600:g} hours a section, {_MOST_DAYS} days and {MAX_BYTES / 1e9:g} GB"
    problem = f"waves to {frequency:g} Hz would take {asked.cost}, past the limits of {limits}"
    raise plan.source.error(f"{problem}; {remedy}", "ground", "max_frequency_hz")


def _two_figures(value: float) -> float:
    return round(value, 1 - math.floor(math.log10(value)))
