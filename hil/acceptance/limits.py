"""The limit of each quantity: from a profile's ``[limits]``, or else from the rest of it."""

import math

from firmware_sim.profile import Profile
from hil.acceptance.results import Limit

_DRIFT_SIGMAS = 4
"""A case of 200 good units then has a false failure about once in 80."""
_BENCH_C, _BENCH_H = 5, 24
"""How far a bench may be from 20 C, and how long a crystal may have wandered on it. Assumed."""
_NOISE_RATIO = 1.25
"""2 dB. Assumed."""
_GEOPHONE_PERCENT = 0.1
"""The distortion that geophones are commonly sold under."""
_CLOCK_MS = 2.0
"""What the RefTek 125's maker asks for stacked reflection work."""
_LEAST = {"%": 0.1, "ppm": 0.01}
"""A profile's tolerance may be 0, which no measurement could show to be met."""


def limits_of(profile: Profile) -> dict[str, Limit]:
    """The limits, by quantity, at the profile's first sample rate."""
    spread, crystal, rate = profile.tolerances, profile.oscillator, float(profile.sample_rate)
    ranged = profile.converter.gain_steps > 1
    stage, stages = spread.stage_gain_percent / 100, 2 if profile.converter.bits == 12 else 1
    gain = 100 * ((1 + spread.sensitivity_percent / 100) * (1 + stage) ** stages - 1)
    steps = 100 * (((1 + stage) / (1 - stage)) ** stages - 1)
    wander = math.hypot(crystal.offset_ppm, crystal.walk_ppm_per_root_hour * math.sqrt(_BENCH_H))
    drift = _DRIFT_SIGMAS * wander + _BENCH_C * crystal.temperature_ppm_per_c
    limits = {
        "drift": Limit(drift, "ppm", "four standard deviations of the profile's crystal, and 5 °C"),
        "clock_setting": Limit(_CLOCK_MS, "ms", "a default"),
        "noise": Limit(_NOISE_RATIO * profile.noise_counts(), "counts", "the profile's, and 2 dB"),
        "sensitivity": Limit(gain, "%", "the profile's tolerances of sensitivity and stage gain"),
        "frequency": Limit(spread.frequency_percent, "%", "the profile's tolerance"),
        "damping": Limit(spread.damping_percent, "%", "the profile's tolerance"),
        "response": Limit(1.0, "%", "a default"),
        "sample_timing": Limit(1000 / rate / 4, "ms", "a default: a quarter of a sample"),
        "distortion": Limit(
            _GEOPHONE_PERCENT + ranged * steps / 4,
            "%",
            "a default: a geophone's 0.1%, and what the profile's gain steps may add",
        ),
        "gain_steps": Limit(steps, "%", "the profile's tolerance of stage gain"),
        "crosstalk": Limit(-60.0, "dB", "a default"),
    }
    for quantity, (most, unit, _) in limits.items():
        if most < (least := _LEAST.get(unit, -math.inf)):
            limits[quantity] = Limit(least, unit, "the least that is asked of any unit")
    for key, most in profile.limits or ():
        if most is not None:
            quantity = key.rpartition("_")[0]
            limits[quantity] = Limit(most, limits[quantity].unit, f"the profile's limits.{key}")
    return limits
