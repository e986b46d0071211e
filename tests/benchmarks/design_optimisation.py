"""Optimising Sudbury for its Moho must cut the error by a fifth, on new seeds and another Earth.

Six pairs of full runs take about half an hour of CPU. BENCHMARK_RUNS sets their number, and
BENCHMARK_FANS=0 cuts the cost by recording each shot on its own line alone, which is all that the
lines' Moho uses. With BENCHMARK_OUT, a stopped benchmark resumes in that folder.
"""

import os
from datetime import timedelta

from acquisition import load_plan
from acquisition.design import change_plan, check_plan, compare_plans, optimise
from acquisition.design.budget import Spending, plan_keys
from acquisition.design.comparison import comparison_table
from acquisition.design.pages import as_text

ANOTHER_EARTH = {
    "earth.layers.lower crust.base_km": {
        "AB": [[0, 39.5], [60, 38.2], [110, 40.3], [160, 41.0], [214, 44.6], [265, 45.0]],
        "XY": [[0, 39.8], [50, 38.4], [77, 39.3], [120, 40.2], [165, 39.6]],
    },
    "earth.layers.lower crust.vp_km_s.AB": [[0, 6.7], [120, 6.62], [265, 6.68]],
    "earth.layers.middle crust.base_km.AB": [[0, 19], [140, 18]],
    "earth.layers.mantle.vp_km_s.AB": 8.0,
    "seed": 7001,
}


def without_fans(plan):
    """Each deployment becomes two, one for each line."""
    tables = [
        {
            key: getattr(keys, key) + timedelta(days=20 * later)
            for key in ("start", "first_shot", "retrieve")
        }
        | {"lines": [line], "shot_interval_min": keys.shot_interval_min}
        for later, line in enumerate(plan.lines)
        for keys in plan_keys(plan).deployments
    ]
    numbers = {
        f"shots.{s.name}.deployment": s.deployment + 2 * (s.line == "XY") for s in plan.shots
    }
    return change_plan(plan, {"deployments": tables} | numbers)


def test_the_optimised_plan_finds_the_moho_better(tmp_path):
    published = load_plan("sudbury-1992")
    best = optimise(published, "moho")
    print(f"\nLinear theory: {best.error_before:.0f} m to {best.error_after:.0f} m")
    spent, limits = vars(Spending.of(best.plan)), vars(Spending.of(published))
    assert all(spent[key] <= limits[key] for key in limits if key != "shot_count")
    assert not check_plan(best.plan).faults

    plans = {"published": published, "optimised": best.plan}
    plans = {label: change_plan(plan, ANOTHER_EARTH) for label, plan in plans.items()}
    if os.environ.get("BENCHMARK_FANS") == "0":
        plans = {label: without_fans(plan) for label, plan in plans.items()}
    runs, out = int(os.environ.get("BENCHMARK_RUNS", 6)), os.environ.get("BENCHMARK_OUT", tmp_path)
    summary = compare_plans(plans, out, runs, fast=False, force=True)
    print(as_text(comparison_table(summary)))
    before, after = (plan["measures"]["moho_error_m"]["mean"] for plan in summary["plans"])
    print(f"The Moho's error falls by {1 - after / before:.0%}")
    assert after <= 0.8 * before
