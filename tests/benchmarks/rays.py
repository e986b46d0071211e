"""Times with derivatives for Zelt's example 7, and the cost of one slice of a rehearsal.

RAYINVR may not be redistributed. To time it in the same run, set RAYINVR to a build of it that
draws nothing; otherwise the 0.11 s that it took on a two-core AMD EPYC stands in.
"""

import os
import shutil
import subprocess
import time
import timeit

import numpy as np
import pytest

from acquisition import load_plan
from processing.rays import trace_arrivals
from processing.refraction import predict, read_problem
from processing.refraction.parameters import NodeParameters

RECORDED = 0.11


def rayinvr_seconds(folder, scratch):
    if "RAYINVR" not in os.environ:
        return RECORDED
    shutil.copytree(folder, scratch, dirs_exist_ok=True)
    options = {"cwd": scratch, "input": b"\n" * 99, "capture_output": True, "check": True}
    return min(timeit.repeat(lambda: subprocess.run([os.environ["RAYINVR"]], **options), number=1))


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
def test_example_7_takes_half_of_rayinvrs_time(field_data, tmp_path):
    folder = field_data / "wideangle_zelt_example7"
    problem = read_problem(folder)
    columns = NodeParameters(problem).columns
    assert predict(problem, columns).jacobian.shape == (1786, 84)
    wall, cpu = (
        min(timeit.repeat(lambda: predict(problem, columns), timer=timer, number=1, repeat=30))
        for timer in (time.perf_counter, time.process_time)
    )
    peer = rayinvr_seconds(folder, tmp_path)
    print(
        f"\nExample 7: {1e3 * wall:.0f} ms ({1e3 * cpu:.0f} of CPU), {wall / peer:.2f} of RAYINVR"
    )
    assert wall <= peer / 2


def test_a_slice_of_sudbury_costs_milliseconds():
    plan = load_plan("sudbury-1992")
    pairs = [(shot.position, s.position) for shot in plan.shots for s in plan.stations[::11]]
    slices = [
        (plan.earth.section(a, b, 3e3), (0, a[2]), [np.hypot(*(b - a)[:2])]) for a, b in pairs
    ]
    trace_arrivals(*slices[0])
    began = time.process_time()
    arrivals = [trace_arrivals(*each) for each in slices]
    seconds = (time.process_time() - began) / len(slices)
    print(f"\nA slice: {1e3 * seconds:.1f} ms, {np.mean([len(a) for a in arrivals]):.0f} arrivals")
    assert all(len(each.first()) == 1 for each in arrivals)
