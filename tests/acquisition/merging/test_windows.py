"""One simulated unit on the bench, through a field folder."""

import json
from dataclasses import replace

import numpy as np
import pytest

from acquisition import merge
from acquisition.times import SECOND, format_time
from hil import SimulatedBench, Window


def recorded(windows):
    """A PRS1 that felt 10 Hz through some windows, its upload, and the time they count from."""
    bench = SimulatedBench("prs1")
    bench.prepare()
    zero = bench.table.epoch_ns + 3600 * SECOND
    bench.shake(lambda t: 5e-6 * np.sin(2 * np.pi * 10 * t))
    bench.run(bench.host.program_windows([Window(zero + s * SECOND, d) for s, d in windows]))
    bench.wait(7200)
    return bench.unit.profile, bench.upload(), zero


def field(folder, profile, upload, time, **survey):
    survey = {"version": 2, "lines": {"A": [[0, 0], [1000, 0]]}} | survey
    place = "name,line,x_m,y_m,elevation_m"
    for name, text in {
        "survey.json": json.dumps(survey),
        "stations.csv": f"{place}\nB1,A,500,0,0\n",
        "placements.csv": f"deployment,station,instrument,serial\n1,B1,{profile.name},1\n",
        "shots.csv": f"{place},deployment,time\nS1,A,0,0,0,1,{format_time(time)}\n",
        f"profiles/{profile.name}.toml": profile.text,
        "uploads/1/1.upload": "",
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "uploads/1/1.upload").write_bytes(upload.to_bytes())
    return folder


def trace(folder, windows, **survey):
    profile, upload, zero = recorded(windows)
    ((gather, problems),) = merge(field(folder, profile, upload, zero + 110 * SECOND, **survey))
    return gather.data[0], [(problem.problem, problem.cause) for problem in problems]


def test_two_windows_end_to_end_give_the_trace_that_one_does(tmp_path):
    whole, _ = trace(tmp_path, [(0, 240)])
    joined, problems = trace(tmp_path, [(0, 120), (120, 120)])
    assert problems == []
    assert np.abs(joined - whole).max() < 0.01 * whole.max()


def test_windows_that_are_apart_leave_a_gap(tmp_path):
    samples, problems = trace(tmp_path, [(0, 120), (123, 120)])
    assert problems == [("incomplete", "a gap of 3 s, from +10 s")]
    assert np.count_nonzero(samples == 0) == 3 * 120


def test_the_record_is_the_one_that_the_folder_names(tmp_path):
    record = {"sample_rate_hz": 100, "start_s": -0.5, "end_s": 4}
    samples, problems = trace(tmp_path, [(100, 20)], record=record)
    assert (len(samples), problems) == (450, [])
    assert samples.std() * np.sqrt(2) == pytest.approx(5000, rel=0.02)


def test_a_damaged_record_is_reported_only_where_it_is_used(tmp_path):
    profile, upload, zero = recorded([(0, 70), (100, 70)])
    image = bytearray(upload.image)
    image[500] ^= 1
    upload = replace(upload, image=bytes(image))
    causes = [
        [p.cause for p in next(merge(field(tmp_path, profile, upload, zero + at * SECOND)))[1]]
        for at in (10, 110)
    ]
    assert causes == [["the record's checksum fails; some samples are wrong"], []]
