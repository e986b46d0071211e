"""A shot's source, with the usual values for whatever the plan does not say."""

import math
from dataclasses import replace

from acquisition.plan import schema
from acquisition.plan.layout import Placed
from acquisition.record import RecordSpec
from acquisition.survey import Scale, Shot, Sweep

# All assumed, from ordinary practice: a 7 kg sledge at 10 m/s, and 250 kg dropped 2 m.
_JOULES = {"hammer": 350.0, "weight-drop": 4900.0}
_BLOWS = {"explosive": 1, "hammer": 5, "weight-drop": 3, "vibroseis": 2}
_PAUSE = 3.0
"""Seconds that it takes to lift the hammer, or to ready a vibrator, once a record has ended."""
_HEAVY_BEYOND = 2000.0
"""Metres of offset past which a heavy vibrator is sent, and not a small one."""
_HIGHEST_SHARE = 0.4
"""Of the sample rate, which anti-alias filters pass."""


def with_source(shot: Shot, entry: Placed[schema.Shot], scale: Scale, record: RecordSpec) -> Shot:
    """The shot with the hammer, weight or vibrator that its entry names."""
    keys = entry.keys
    if keys.source == "explosive":
        return shot
    sweep = _sweep(entry, scale, record) if keys.source == "vibroseis" else None
    return replace(
        shot,
        source=keys.source,
        energy=keys.energy_j or _JOULES.get(keys.source, 0.0),
        sweep=sweep,
        blows=keys.blows or _BLOWS[keys.source],
        interval=math.ceil(record.duration + (sweep.length if sweep else 0) + _PAUSE),
    )


def _sweep(entry: Placed[schema.Shot], scale: Scale, record: RecordSpec) -> Sweep:
    keys, heavy = entry.keys, scale.reach > _HEAVY_BEYOND
    highest = _HIGHEST_SHARE * float(record.rate)
    sweep = Sweep(
        keys.sweep_from_hz or (6.0 if heavy else 15.0),
        keys.sweep_to_hz or min(60.0 if heavy else 150.0, highest),
        keys.sweep_s or (20.0 if heavy else 8.0),
        1000 * (keys.force_kn or (270.0 if heavy else 27.0)),
    )
    if sweep.high > highest:
        problem = f"{float(record.rate):g} samples a second hold nothing above {highest:g} Hz"
        raise entry.blame(f"{problem}; lower this, or raise sample_rate_hz", "sweep_to_hz")
    if sweep.high < 2 * sweep.low:
        problem = f"a sweep from {sweep.low:g} to {sweep.high:g} Hz spans under an octave"
        raise entry.blame(f"{problem}; widen it", "sweep_from_hz")
    return sweep
