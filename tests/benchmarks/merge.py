"""The merge of 1,000 three-component nodes holds about one gather, however many shots there are."""

import time
import tracemalloc
from dataclasses import replace

import numpy as np

from acquisition import merge
from acquisition.times import SECOND, format_time
from hil import SimulatedBench
from tests.acquisition.merging.test_windows import field

NODES, SHOTS = 1000, 4
RECORD = {"sample_rate_hz": 250, "start_s": -2, "end_s": 70}


def survey(folder):
    """One node's upload, under every serial number."""
    bench = SimulatedBench("node", baud=10**8)
    bench.shake(lambda t: 1e-6 * np.sin(60 * t))
    bench.prepare()
    bench.run(bench.host.start())
    bench.wait(86_400)
    times = [bench.table.epoch_ns + 600 * SECOND * (shot + 1) for shot in range(SHOTS)]
    spans = [(at - 5 * SECOND, at + 75 * SECOND) for at in times]
    upload = bench.run(bench.host.upload(spans=spans))
    field(folder, bench.unit.profile, upload, times[0], record=RECORD)
    serials = range(1, NODES + 1)
    for serial in serials:
        own = replace(upload, identity=replace(upload.identity, serial=serial))
        (folder / f"uploads/1/{serial}.upload").write_bytes(own.to_bytes())
    for name, rows in {
        "stations": (f"N{n},A,{n},0,0" for n in serials),
        "placements": (f"1,N{n},node,{n}" for n in serials),
        "shots": (f"S{n},A,0,0,0,1,{format_time(at)}" for n, at in enumerate(times)),
    }.items():
        table = folder / f"{name}.csv"
        table.write_text("\n".join([table.read_text().split("\n")[0], *rows]))


def test_memory_follows_one_gather(tmp_path):
    survey(tmp_path)
    tracemalloc.start()
    began, held = time.process_time(), []
    for gather, problems in merge(tmp_path):
        assert (len(gather), problems) == (3 * NODES, [])
        held.append(tracemalloc.get_traced_memory()[0])
    peak, size = tracemalloc.get_traced_memory()[1], gather.data.nbytes
    tracemalloc.stop()
    print(f"\nGathers of {size / 1e6:.0f} MB: {peak / 1e6:.0f} MB at the peak, in", end=" ")
    print(f"{(time.process_time() - began) / SHOTS:.0f} s each while traced")
    assert held[-1] < 1.1 * held[0]
    assert peak < 3.5 * size  # The caller still holds the last gather.
