"""Random profiles, from all over the ranges that a profile allows."""

import json
import math
from random import Random

from firmware_sim import parse_profile


def legal_profile(seed):
    chance = Random(seed)

    def spread(low, high):
        """Either end of a range, or anywhere between on a log scale."""
        inside = math.exp(chance.uniform(math.log(low), math.log(high)))
        return chance.choice([low, high, *[type(low)(inside)] * 4])

    bits = chance.choice([12, 12, 12, 16, 24, 32])
    rates = [*{spread(10, 65_535): 0 for _ in range(chance.choice([1, 2, 4, 4, 7, 32]))}]
    medium = chance.choice(["dram", "tape", "flash"])
    continuous = bits > 12 and medium == "flash" and chance.random() < 0.7
    tables = {
        "amplifier": {
            "preamp_gain": spread(1e-3, 1e6),
            "lowpass_hz": rates[0] * chance.uniform(0.05, 1),
            "lowpass_order": chance.randint(2, 10),
            "noise_counts": chance.choice([0.0, spread(0.01, 1e6)]),
        },
        "converter": {
            "bits": bits,
            "sample_rates": rates,
            "step_mv": spread(1e-4, 1e3),
            "gain_steps": chance.randint(1, 12) if bits == 12 else 1,
        },
        "tolerances": {
            f"{name}_percent": spread(0.01, 20.0)
            for name in ("frequency", "damping", "sensitivity", "stage_gain")
        }
        | {f"{name}_offset_mv": spread(1e-3, 1e3) for name in ("branch", "converter")},
        "storage": {
            "medium": medium,
            "size_kib": spread(1, 2**31 if medium == "flash" else 2**18),
            "record_s": spread(1, 60),
        },
        "features": {
            "window_s": spread(0.01, 1e4),
            "windows": spread(1, chance.choice([255, 10_000])),
            "trigger": chance.random() < 0.5,
            "continuous": continuous,
        },
        "oscillator": {
            "offset_ppm": spread(1e-3, 1e3),
            "temperature_ppm_per_c": spread(1e-3, 10.0),
            "ageing_ppm_per_year": spread(1e-3, 1e3),
            "walk_ppm_per_root_hour": spread(1e-4, 1.0),
        },
        "battery": {
            "capacity_ah": spread(1e-3, 1e4),
            "full_v": (volts := spread(1.5, 60.0)),
            "cutoff_v": volts * chance.uniform(0.3, 0.95),
            "sleep_ma": spread(1e-3, 1e3),
            "record_ma": spread(1e-3, 1e4),
            "cold_percent_per_c": spread(0.01, 20.0),
        },
    }
    if bits > 12 and chance.random() < 0.6:
        tables["decimation"] = {
            "phase": chance.choice(["linear", "minimum"]),
            "passband_percent": chance.uniform(40, 90),
            "stopband_db": chance.uniform(40, 150),
            "delay_removed": chance.random() < 0.5,
        }
    if bits > 12 and chance.random() < 0.5:
        tables["gps"] = {
            "interval_s": (interval := spread(1, 86_400)),
            "awake_s": interval * chance.uniform(0.01, 1),
            "awake_ma": spread(0.1, 1e3),
            "fix_error_us": spread(0.01, 1e3),
            "frequency_error_ppb": spread(0.01, 1e3),
        }
    text = f'version = 2\nname = "random-{seed}"\n'
    for component in chance.sample("ZNE", chance.randint(1, 3)):
        sensor = {
            "frequency_hz": spread(0.01, 100.0),
            "damping": spread(0.05, 5.0),
            "volts_per_m_s": spread(1.0, 1e4),
            "filter_gain": spread(0.1, 10.0),
        }
        text += f'[[channels]]\ncomponent = "{component}"\nsensor = "any"\n{_lines(sensor)}'
    return parse_profile(text + "".join(f"[{name}]\n{_lines(t)}" for name, t in tables.items()))


def _lines(table):
    return "".join(f"{key} = {{ assumed = {json.dumps(value)} }}\n" for key, value in table.items())
