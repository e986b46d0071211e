"""The sources of error, and a plan with some of them switched off."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar, get_args

from acquisition.plan.loading import Plan
from acquisition.survey import FaultKind
from firmware_sim.settings import Settings

Table = TypeVar("Table", bound=Settings)

SOURCES = {
    "noise": "ground noise",
    "clocks": "clocks",
    "electronics": "electronics",
    "losses": "lost stations",
    "picking": "picking",
}


def switch_off(plan: Plan, off: Collection[str]) -> Plan:
    """All but picking, which is no part of a plan. Every random draw stays as it was."""
    profiles = dict(plan.profiles)
    if "noise" in off:
        quiet = _zeroed(plan.sites, "background", "near_road", "near_power_line")
        quiet = quiet.model_copy(update={"noise": "remote", "noise_nm_s": None})
        plan = replace(plan, sites=quiet, weather=_zeroed(plan.weather, "wind_m_s"))
    if "losses" in off:
        faults = _zeroed(plan.faults, *get_args(FaultKind))
        plan = replace(plan, faults=faults.model_copy(update={"scripted": ()}))
    if "clocks" in off:
        plan = replace(plan, crews=plan.crews.model_copy(update={"clock": "gps"}))
        for name, profile in profiles.items():
            cable = profile.cable and _zeroed(
                profile.cable, "trigger_delay_ms", "trigger_jitter_ms"
            )
            exact = {"oscillator": _zeroed(profile.oscillator), "cable": cable}
            profiles[name] = profile.model_copy(update=exact)
    if "electronics" in off:
        for name, profile in profiles.items():
            amplifier = _zeroed(profile.amplifier, "noise_counts")
            ideal = {"amplifier": amplifier, "tolerances": _zeroed(profile.tolerances)}
            profiles[name] = profile.model_copy(update=ideal)
    return replace(plan, profiles=profiles)


def _zeroed(table: Table, *keys: str) -> Table:
    """A table with zero at some keys, or at all."""
    return table.model_copy(update=dict.fromkeys(keys or type(table).model_fields, 0.0))
