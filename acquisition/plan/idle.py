"""Keys that are valid, but can do nothing in the plan that gives them."""

from collections.abc import Iterator, Mapping

from acquisition.plan import schema
from acquisition.plan.source import Source
from firmware_sim import Profile
from firmware_sim.settings import Settings
from processing.errors import caution

Idle = tuple[tuple[str | int, ...], str]
"""A key's place in the plan, and why it does nothing."""

_NO_SHOTS, _NO_EARTHQUAKES = "the plan has no shots", "the plan has no earthquakes"


def warn_of_idle_keys(
    keys: schema.PlanFile, profiles: Mapping[str, Profile], shots: bool, source: Source
) -> None:
    for place, reason in _idle(keys, profiles, shots):
        caution(str(source.error(f"this gains nothing, because {reason}", *place)))


def _idle(keys: schema.PlanFile, profiles: Mapping[str, Profile], shots: bool) -> Iterator[Idle]:
    if not shots:
        yield from _given(keys.ground, _NO_SHOTS, "ground", "method", "max_frequency_hz")
        yield from _given(keys.record, _NO_SHOTS, "record", "start_s", "end_s")
        yield from _given(keys.target, _NO_SHOTS, "target", "depth_km", "body", "volume_km")
        if not keys.target.seeks_moho:
            yield from _given(keys.target, _NO_SHOTS, "target", "horizon")
    if not keys.listens:
        yield from _given(keys, _NO_EARTHQUAKES, None, "crust_vp_km_s", "trigger")
    elif not any(profile.features.trigger for profile in profiles.values()):
        yield from _given(keys, "no unit of the fleet has a trigger", None, "trigger")
    if not (keys.target.horizon or keys.target.moho):
        yield from _given(keys.target, "the target has no horizon", "target", "tolerance_m")
    for index, shot in enumerate(keys.shots):
        if shot.source != "explosive" and shot.site != "rock":
            yield ("shots", index, "site"), "only a charge is coupled by its site"
    rate = keys.record and keys.record.sample_rate_hz
    fastest = max(max(profile.sample_rates) for profile in profiles.values())
    if rate and rate > fastest:
        reason = f"no unit of the fleet takes over {float(fastest):g} samples a second"
        yield ("record", "sample_rate_hz"), f"{reason}; the rest are interpolated"


def _given(table: Settings | None, reason: str, name: str | None, *keys: str) -> Iterator[Idle]:
    for key in keys:
        if table is not None and key in table.model_fields_set:
            yield (name, key) if name else (key,), reason
