"""Nodes left out for 30 days cost at most 1.5 times as much as for 2, and under 4 GB.

There are 1,000, unless SHOTPOINT_NODES says otherwise. The uploads need 2 MB of disk for each.
"""

import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from acquisition import simulate
from firmware_sim import Program
from hil import SimulatedBench

SHOTS = 20
START = datetime(2027, 7, 1, tzinfo=UTC)
PLAN = """
version = 2
seed = 1
shots = [{shots}]

[[lines]]
name = "A"
start = {{ x_m = 0, y_m = 0 }}
end = {{ x_m = 100_000, y_m = 0 }}
stations = {nodes}

[fleet]
node = {nodes}

[[deployments]]
start = {start}
first_shot = {first_shot}
retrieve = {retrieve}

[crews]
count = 20

[record]
sample_rate_hz = 250
start_s = -2
end_s = 40

[[earth.layers]]
base_km = 40
vp_km_s = 5.8
gradient_per_s = 0.03
"""


def season(nodes, days):
    """CPU seconds, peak gigabytes, and the bytes that came home. The shots are on the last day."""
    shots = (f'{{ name = "s{n}", at_km = {5 * n}, charge_kg = 500 }}' for n in range(SHOTS))
    end = START + timedelta(days)
    times = {"start": START, "first_shot": end - timedelta(hours=6), "retrieve": end}
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "nodes.toml")
        stamps = {key: moment.isoformat() for key, moment in times.items()}
        plan.write_text(PLAN.format(shots=", ".join(shots), nodes=nodes, **stamps))
        began = time.process_time()
        size = simulate(plan, Path(folder, "run"))["upload_bytes"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return time.process_time() - began, peak, size


def on_the_bench(nodes=130, shots=8, seconds=80):
    """CPU seconds to record, digitise and upload a survey's stretches, given the ground."""
    ground, began = np.random.default_rng(0).normal(0, 1e-6, 10**5), time.process_time()
    for seed in range(nodes):
        bench = SimulatedBench("node", seed=seed, baud=2 * 10**8)
        bench.host.line.watcher = None
        bench.shake(lambda t: ground[: len(t)])
        bench.prepare(Program(250))
        bench.run(bench.host.start())
        bench.wait(86_400)
        starts = (bench.table.epoch_ns + 600 * 10**9 * (1 + shot) for shot in range(shots))
        bench.run(bench.host.upload(spans=[(at, at + seconds * 10**9) for at in starts]))
    return time.process_time() - began


def afresh(*arguments):
    """In a process of its own, so that the peak of memory is that season's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(season, *arguments).result()


def test_a_month_costs_little_more_than_two_days(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])  # The new process must import this file.
    count = int(os.environ.get("SHOTPOINT_NODES", 1000))
    afresh(2, 2)  # Compiles the kernels
    (short, _, least), (long, peak, size) = (afresh(count, days) for days in (2, 30))
    print(f"\n{count} nodes, {SHOTS} shots: 2 days take {short:.0f} s, and 30 days {long:.0f} s")
    print(f"Ratio {long / short:.2f}; {peak:.2f} GB at the peak; {size / 1e6:.0f} MB uploaded")
    assert size > 0.9 * least
    assert long <= 1.5 * short
    assert peak < 4


def test_digitising_costs_a_few_times_the_drawing_of_its_noise():
    on_the_bench(1)
    seconds, began = on_the_bench(), time.process_time()
    for seed in range(130 * 8):
        np.random.default_rng(seed).standard_normal(3 * 80 * 250)
    ratio = seconds / (time.process_time() - began)
    print(
        f"\n130 nodes x 8 stretches of 80 s: {seconds:.1f} s, {ratio:.0f} times their noise alone"
    )
    assert ratio < 15
