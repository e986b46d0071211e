"""What a unit built to a profile says that it is."""

import math
from dataclasses import replace

from firmware_sim.messages import Feature, Identity
from firmware_sim.profile import Profile

_USUAL_SWING_C = 5.0
"""How far a case's temperature is taken to stray from that at its last fix. Assumed."""
_USUAL_OUTAGE_H = 24.0


def identity_of(profile: Profile, serial: int) -> Identity:
    """The unit speaks version 1 of the protocol, if that can describe it."""
    has = {
        Feature.TAPE: profile.storage.medium == "tape",
        Feature.TRIGGER: profile.features.trigger,
        Feature.FLASH: profile.storage.medium == "flash",
        Feature.CONTINUOUS: profile.continuous,
        Feature.GPS: profile.gps is not None,
    }
    identity = Identity(
        serial=serial,
        model=profile.name,
        channels=len(profile.channels),
        gain_steps=profile.converter.gain_steps,
        most_windows=profile.features.windows,
        features=Feature(sum(feature for feature in has if has[feature])),
        memory_bytes=profile.memory_bytes,
        sample_rates=profile.sample_rates,
    )
    small = len(profile.sample_rates) <= 4 and profile.features.windows <= 255
    if small and profile.converter.bits == 12 and not has[Feature.FLASH]:
        return identity
    return replace(
        identity,
        version=2,
        sample_format=profile.sample_format,
        record_s=profile.storage.record_s if profile.continuous else 0,
        holdover_ppb=_holdover_ppb(profile),
    )


def _holdover_ppb(profile: Profile) -> int:
    """The standard deviation of the clock's rate, some hours after a fix."""
    if profile.gps is None:
        return 0
    crystal = profile.oscillator
    warmth = crystal.temperature_ppm_per_c / math.sqrt(3) * _USUAL_SWING_C
    walk = crystal.walk_ppm_per_root_hour * math.sqrt(_USUAL_OUTAGE_H)
    return math.ceil(math.hypot(profile.gps.frequency_error_ppb, 1000 * warmth, 1000 * walk))
