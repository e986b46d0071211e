"""The wave solver's speed beside Devito, on one thread and on two.

One thread is timed by the processor's clock, and two by the wall's. Devito runs in a process of
its own, which is this file, because binding its threads to cores would bind ours too.
"""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from importlib.util import find_spec

import numpy as np
import pytest

COLUMNS, ROWS, STEPS = 4000, 1000, 96
THREADS = pytest.mark.parametrize("threads", [1, 2], ids=["one_thread", "two_threads"])


def fastest(work, threads, repeats=3):
    clock, seconds = time.process_time if threads == 1 else time.perf_counter, []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return min(seconds)


def run_devito(threads):
    """Updates a second of the bare elastic stencil of fourth order, with arrays of materials."""
    import devito as dv

    grid = dv.Grid((COLUMNS, ROWS), extent=(COLUMNS - 1.0, ROWS - 1.0), dtype=np.float32)
    v = dv.VectorTimeFunction(name="v", grid=grid, space_order=4, time_order=1)
    tau = dv.TensorTimeFunction(name="t", grid=grid, space_order=4, time_order=1)
    lame, shear, buoyancy = (dv.Function(name=name, grid=grid, space_order=4) for name in "lmb")
    for material in (lame, shear, buoyancy):
        material.data_with_halo[:] = 0.3
    tau[0, 0].data[0] = np.random.default_rng(0).normal(size=grid.shape)
    gradient = dv.grad(v.forward)
    strain = lame * dv.diag(dv.div(v.forward)) + shear * (
        gradient + gradient.transpose(inner=False)
    )
    equations = [dv.Eq(v.forward, v + buoyancy * dv.div(tau)), dv.Eq(tau.forward, tau + strain)]
    options = {"openmp": threads > 1} | ({"par-dynamic-work": 10**9} if threads > 1 else {})
    operator = dv.Operator(equations, opt=("advanced", options))
    operator.apply(time_M=0)
    seconds = fastest(lambda: operator.apply(time_M=STEPS // 2 - 1), threads)
    assert np.isfinite(v[0].data).all()
    return COLUMNS * ROWS * (STEPS // 2) / seconds


@cache
def devito_rate(threads):
    if not find_spec("devito"):
        pytest.skip("needs devito")
    settings = {
        "OMP_NUM_THREADS": str(threads),
        "DEVITO_LOGGING": "ERROR",
        "PYTHONWARNINGS": "ignore",
    }
    settings |= {"OMP_PROC_BIND": "true"} if threads > 1 else {}
    command = [sys.executable, "-P", __file__, str(threads)]
    return float(subprocess.check_output(command, env=os.environ | settings, text=True))


def our_rate(threads, whole):
    """Of the elastic interior, or of a ``whole`` lossy mesh with its surface and margins."""
    from processing.waves import Simulation
    from processing.waves.marching import march
    from processing.waves.problem import Solution
    from tests.processing.waves.cases import uniform

    quality = {"qp": 200, "qs": 100} if whole else {}
    grid = uniform((40e3, 6.8e3), 6000, 3500, spacing=200.0, **quality)
    (problem,) = Simulation(grid, (1e3, 100), [(2e3, 0)], 50, 80.5, "line")._problems
    solver, mesh = Solution(problem, np.arange(9.0), 1e-3, None, threads).solver, problem.mesh
    solver.fields[:] = np.random.default_rng(0).standard_normal(len(solver.fields), np.float32)
    spans = np.tile([1, mesh.blocks - 1], (mesh.rows, 1))
    if not whole:
        (top, bottom), (left, right) = solver.plain_rows, solver.plain_blocks
        assert top + ROWS <= bottom
        assert left + COLUMNS // 16 <= right
        spans[:] = 0
        spans[top : top + ROWS] = left, left + COLUMNS // 16
    with ThreadPoolExecutor(threads) as pool:
        march(solver, lambda *_: spans, range(1))
        steps = range(STEPS * threads // (1 + whole))
        seconds = fastest(lambda: march(solver, lambda *_: spans, steps, pool), threads)
    return 16 * np.diff(spans).sum() * len(steps) / seconds


@THREADS
def test_the_interior(threads):
    peer, bare, whole = devito_rate(threads), our_rate(threads, False), our_rate(threads, True)
    print(
        f"\nMillion updates a second on {threads}: Devito {peer / 1e6:.0f}; the interior "
        f"{bare / 1e6:.0f} ({bare / peer:.1f} times); with Q and edges {whole / 1e6:.0f}"
    )
    assert bare >= 2 * peer


@THREADS
def test_sudbury(threads, monkeypatch):
    """Shot ab0 at every station of line AB, to 12 Hz, until 3 s after PmP. The record has 55 s."""
    import resource

    from acquisition import load_plan
    from processing.waves import Simulation, grid_spacing
    from tests.processing.waves.cases import ricker

    monkeypatch.setenv("SHOTPOINT_THREADS", str(threads))
    plan, top, dt = load_plan("sudbury-1992"), -450, 1 / 120
    line, shot = plan.lines["AB"], plan.shots[0]
    grid = plan.earth.sample(*line.ends, (top, 60e3), grid_spacing(3400, 12))
    x = line.along(np.array([(each.x, each.y) for each in plan.stations if each.line == "AB"]))
    x = np.clip(x, 0, line.length)
    receivers = np.column_stack(
        [x, np.interp(x, np.arange(len(grid.vp)) * grid.spacing, grid.surface)]
    )
    ends = np.hypot(x, 2 * 44e3) / 6200 + 3
    simulation = Simulation(grid, (0, grid.surface[0] + shot.depth), receivers, ends, 12)
    wavelet, records = 1e12 * ricker(dt * np.arange(120) - 0.3, 4.8), []
    seconds = fastest(lambda: records.append(simulation.run(wavelet, dt)), threads, 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e3
    (problem,), cost = simulation._problems, simulation.cost
    everything = problem.mesh.rows * (problem.mesh.blocks - 2) * 16 * 55 / cost.time_step
    print(
        f"\nSudbury ab0 on {threads}: {seconds:.0f} s and {peak / 1e9:.2f} GB, where it said "
        f"{cost}; {cost.updates:.3g} of {everything:.3g} updates"
    )
    # Pn crosses 38 to 44 km of crust at 6.4 km/s twice, and runs beneath it at 8.1 km/s.
    far = np.abs(records[0].velocity[np.argmax(x), 1])
    assert dt * np.argmax(far > 0.01 * far.max()) == pytest.approx(x.max() / 8100 + 7.9, abs=0.6)
    peer = everything / devito_rate(threads)
    print(f"Devito's stencil would take {peer:.0f} s, or {peer / seconds:.1f} times as long")
    whole = replace(simulation, duration=55).cost.updates / cost.updates
    print(f"All 55 s at every station would be {whole:.2f} times as many updates")
    assert peak < 2e9
    assert peer >= 4 * seconds


if __name__ == "__main__":
    print(run_devito(int(sys.argv[1])))
