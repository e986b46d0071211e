"""Which traces come home, and how well they are timed, without recording any."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from acquisition.design.timetable import Stay, Timetable
from acquisition.design.units import HOUR, capacity, endurance, out_of_holdover, timing_errors
from acquisition.motion.weather import Weather
from acquisition.plan.loading import Plan
from acquisition.simulation.faults import Fault, draw_faults
from acquisition.survey import Shot
from processing.arrays import Flags, Floats, Labels


@dataclass(frozen=True)
class Traces:
    """One shot's vertical traces, in the order of its deployment's stays. See ``Outcomes``."""

    problem: Labels
    healthy: Flags
    timing_error: Floats
    uncorrected_error: Floats


def bring_home(plan: Plan, timetable: Timetable) -> Iterator[tuple[Shot, Traces]]:
    """The faults are the very ones that would strike a full rehearsal with the plan's seed."""
    weather = Weather(plan.weather, plan.seed)
    for number, stays in timetable.stays.items():
        shots = [shot for shot in plan.shots if shot.deployment == number]
        if not shots:
            continue
        hours = {
            name: min(endurance(profile, own, weather), capacity(profile, plan.rates[name]))
            for name, profile in plan.profiles.items()
            if (own := [stay for stay in stays if stay.placement.instrument == name])
        }
        faults = [draw_faults(plan, stay.placement) for stay in stays]
        problems = np.transpose(
            [
                _problems(plan, stay, own, hours[stay.placement.instrument], shots)
                for stay, own in zip(stays, faults, strict=True)
            ]
        )
        spared = np.array([not own for own in faults])
        errors = timing_errors(plan, stays, weather)
        for shot, problem, corrected, uncorrected in zip(shots, problems, *errors, strict=True):
            timing = np.where(np.isin(problem, ["missing", "badly timed"]), np.nan, corrected)
            yield shot, Traces(problem, spared & (problem != "missing"), timing, uncorrected)


def _problems(
    plan: Plan, stay: Stay, faults: list[Fault], battery_hours: float, shots: list[Shot]
) -> list[str]:
    """What the merge would say of one unit's trace of each shot."""
    first, last = min(shot.time for shot in shots), max(shot.time for shot in shots)
    outages, jams = [stay.programmed + battery_hours * HOUR], [math.inf]
    for fault in faults:
        if fault.kind in ("power_loss", "weak_battery"):
            outages.append(stay.planted + fault.share * max(last - stay.planted, 0))
        elif fault.kind == "dead_link":  # it is switched off to be mended
            outages.append(stay.emptied)
        elif fault.kind == "tape_jam":
            jams.append(first + fault.share * (last - first))
    kinds, lost_power = {fault.kind for fault in faults}, min(outages) <= stay.emptied
    profile = plan.profiles[stay.placement.instrument]
    if lost_power and profile.storage.medium == "dram":
        return ["missing"] * len(shots)
    upset = lost_power or kinds & {"clock_jump", "no_closing_comparison"}
    untimed = upset and profile.timing == "free"
    end = min(*outages, *jams)

    def problem(shot: Shot, adrift: bool) -> str:
        if not (shot.time < end and stay.in_place(shot) and stay.has_window(shot)):
            return "missing"
        if "unplugged_geophone" in kinds:
            return "dead"
        return "badly timed" if untimed or adrift else ""

    return list(map(problem, shots, out_of_holdover(plan, stay, shots)))
