"""The units that the checks are made on: a profile, with what a check needs changed in it."""

from typing import Any

from firmware_sim.profile import Profile, load_profile

_SMALL_MEMORY_KIB = 13
"""One channel or three can fill this to the last byte."""


def changed(profile: Profile, **tables: dict[str, Any]) -> Profile:
    """A profile with some values of some of its tables replaced."""
    return profile.model_copy(
        update={name: getattr(profile, name).model_copy(update=new) for name, new in tables.items()}
    )


def on_mains(profile: Profile) -> Profile:
    """No check should fail because its unit's battery would not last as long as it does."""
    return changed(profile, battery={"capacity_ah": 1e6, "sleep_ma": 1.0, "record_ma": 1.0})


def with_small_memory(profile: Profile) -> Profile:
    return changed(profile, storage={"size_kib": _SMALL_MEMORY_KIB})


def with_one_gain(profile: Profile) -> Profile:
    """A small unit that has no choice of gain, so that the protocol decides its every byte."""
    return changed(with_small_memory(profile), converter={"gain_steps": 1})


def rig_models() -> list[Profile]:
    """Units that between them have each feature and limit of version 1, and lack each feature."""
    widest = changed(
        load_profile("sgr").model_copy(update={"name": "tape-and-trigger"}),
        converter={"sample_rates": (125, 40_000, 10, 333)},
        features={"windows": 255, "trigger": True},
    )
    return [widest, load_profile("prs4"), load_profile("prs1")]
