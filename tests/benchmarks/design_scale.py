"""Ten times the stations must cost at most twelve times the time, and stay under 4 GB.

The whole of Sudbury takes about half an hour of CPU. BENCHMARK_SHOTS=ab0,ab4 keeps only those.
"""

import os
import sys

from acquisition import load_plan
from acquisition.design import change_plan, write_plan


def sudbury(factor):
    plan = load_plan("sudbury-1992")
    changes = {"crews.count": 12 * factor, "crews.field_computers": 8 * factor}
    changes |= {"lines.AB.stations": 278 * factor, "lines.XY.stations": 168 * factor}
    for name in plan.profiles:
        units = sum(p.instrument == name for p in plan.deployments[0].placements)
        changes[f"fleet.{name}"] = units * factor
    if kept := os.environ.get("BENCHMARK_SHOTS"):
        changes |= {f"shots.{s.name}": None for s in plan.shots if s.name not in kept.split(",")}
        changes |= {"shots.*.deployment": 1, "deployments.2": None}
    return change_plan(plan, changes)


def rehearse(plan, folder):
    """Seconds of CPU, and bytes of memory at the peak, in a process of its own."""
    write_plan(folder / "plan.toml", plan)
    program = "from acquisition.commands import main; main()"
    arguments = ["rehearse", str(folder / "plan.toml"), "--out", str(folder / "run")]
    child = os.posix_spawn(sys.executable, [sys.executable, "-c", program, *arguments], os.environ)
    _, status, usage = os.wait4(child, 0)
    assert status == 0
    seconds, memory = usage.ru_utime + usage.ru_stime, 1024 * usage.ru_maxrss
    print(f"\n{len(plan.stations)} stations: {seconds:.0f} s of CPU, {memory / 1e9:.2f} GB")
    return seconds, memory


def test_ten_times_the_stations(tmp_path):
    rehearse(load_plan("quickstart"), tmp_path / "compiling")
    # The large one goes first, so that kernels which are still to compile count against it.
    large, memory = rehearse(sudbury(10), tmp_path / "large")
    small, _ = rehearse(sudbury(1), tmp_path / "small")
    print(f"{large / small:.1f} times the time")
    assert large <= 12 * small
    assert memory < 4e9
