"""Fast runs must be thirty times as fast as full ones, and rank plans as full ones do.

BENCHMARK_RUNS sets the number of full runs of each plan; each takes about ten seconds of CPU. With
BENCHMARK_OUT, a stopped benchmark resumes in that folder.
"""

import os
import time
from datetime import date
from itertools import combinations
from pathlib import Path

import acquisition
from acquisition.design import Outline, change_plan, compare_plans, ensemble, new_plan
from acquisition.design.measures import quantity

KEYS = (
    *("usable_share", "timing_error_s", "picked_share"),
    *("velocity_error_m_s", "moho_error_m", "moho_sampled_m"),
)


def five_plans():
    """A line unlike Sudbury's, on which fast mode was calibrated."""
    outline = Outline(
        length=220e3,
        station_count=90,
        shot_count=5,
        charge=1200,
        recorder="sgr",
        start=date(2027, 7, 1),
    )
    earth = {
        "earth.layers.upper crust.vp_km_s": [[0, 5.95], [80, 5.75], [130, 5.8], [220, 6.0]],
        "earth.layers.lower crust.base_km": [[0, 33], [100, 34], [220, 38]],
    }
    base = change_plan(new_plan(outline), earth | {"seed": 701, "version": 1})
    ends = dict.fromkeys(["shots.s2", "shots.s3", "shots.s4"])
    changes = {
        "as planned": {},
        "small charges": {"shots.*.charge_kg": 150},
        "windy": {"weather.wind_m_s": 12},
        "end shots in lakes": ends | {"shots.*.site": "lake"},
        "worn fleet": {"faults.power_loss": 0.3, "crews.clock": "goes"},
    }
    return {label: change_plan(base, change) for label, change in changes.items()}


def test_fast_runs_rank_plans_as_full_runs_do(tmp_path):
    plans, runs = five_plans(), int(os.environ.get("BENCHMARK_RUNS", 16))
    out = Path(os.environ.get("BENCHMARK_OUT", tmp_path))
    full = compare_plans(plans, out / "full", runs, fast=False, force=True)["plans"]
    fast = compare_plans(plans, out / "fast", runs, force=True)["plans"]
    agreed, disputed = [], []
    for key in KEYS:
        show = quantity(key).show
        print(f"\n{quantity(key).heading}: full, then fast")
        found = {
            a["plan"]: (a["measures"][key], b["measures"][key])
            for a, b in zip(full, fast, strict=True)
        }
        for label, pair in found.items():
            cells = (f"{show(e['mean'])} ({show(e['low'])} to {show(e['high'])})" for e in pair)
            print(f"  {label:20}", *(f"{cell:26}" for cell in cells), pair[0]["runs"], "runs")
        for one, other in combinations(found, 2):
            (a, fast_a), (b, fast_b) = found[one], found[other]
            if a["high"] < b["low"] or b["high"] < a["low"]:
                same = (a["mean"] - b["mean"]) * (fast_a["mean"] - fast_b["mean"]) > 0
                (agreed if same else disputed).append((key, one, other))
    print(f"Of the pairs that full runs tell apart, {len(agreed)} agree and {len(disputed)} do not")
    assert disputed == []
    assert len(agreed) >= 10
    assert "moho_error_m" in {key for key, *_ in agreed}


def test_fast_runs_are_thirty_times_as_fast(tmp_path):
    acquisition.rehearse("quickstart", tmp_path / "compiling")
    ensemble("quickstart", tmp_path / "compiling fast", 1, fast=True)
    began = time.process_time()
    acquisition.rehearse("sudbury-1992", tmp_path / "full")
    middle = time.process_time()
    ensemble("sudbury-1992", tmp_path / "fast", 20, fast=True)
    full, fast = middle - began, (time.process_time() - middle) / 20
    print(
        f"\nCPU: full {full:.0f} s, fast {fast:.2f} s with its share of set-up: {full / fast:.0f}x"
    )
    assert full >= 30 * fast
