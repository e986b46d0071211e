"""One simulated unit on the bench, through a field folder."""

import json
from dataclasses import replace

import numpy as np
import pytest

from acquisition import merge
from acquisition.field.reading import read_field
from acquisition.merging.common import common_response
from acquisition.times import SECOND, format_time
from hil import SimulatedBench, Window
from processing import InputWarning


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


def node_under_cover(hours, fix_again):
    """A node whose sky closes after an hour, and a shot so many hours later."""
    bench = SimulatedBench("node", baud=10**8)
    zero = bench.table.epoch_ns
    bench.shake(lambda t: 1e-5 * np.cos(2 * np.pi * 20 * t))
    bench.prepare()
    bench.run(bench.host.start())
    bench.table.set_sky_view(zero + 3600 * SECOND, 0)
    bench.table.set_sky_view(zero + (2 * hours + 1) * 3600 * SECOND, fix_again)
    bench.after(3700, bench.set_temperature, -25)
    bench.wait((2 * hours + 2) * 3600)
    time = zero + (hours + 1) * 3600 * SECOND
    upload = bench.run(bench.host.upload(spans=[(time - 9 * SECOND, time + 9 * SECOND)]))
    return bench.unit.profile, upload, time, bench.unit.clock_error(time) / SECOND


RECORD = {"sample_rate_hz": 250, "start_s": -1, "end_s": 6}


def test_a_node_s_holdover_is_corrected_by_its_next_fix(tmp_path):
    *unit, error = node_under_cover(3, fix_again=True)
    ((gather, problems),) = merge(field(tmp_path, *unit, record=RECORD))
    assert problems == []
    assert abs(error) > 2e-4
    assert gather.clock_corrections == pytest.approx(-error, rel=0.2)
    # The tone's phase shows whether the correction went into the samples, over three records.
    tone = gather.data[0] @ np.exp(-2j * np.pi * 20 * gather.times)
    lag = np.angle(tone / common_response(read_field(tmp_path)).at(20.0)) / (2 * np.pi * 20)
    assert abs(lag) < 0.4 * abs(error)


def test_a_long_holdover_is_doubted(tmp_path):
    *unit, _ = node_under_cover(40, fix_again=False)
    ((gather, problems),) = merge(field(tmp_path, *unit, record=RECORD))
    assert {(p.problem, p.cause[:25]) for p in problems} == {
        ("badly timed", "the last GPS fix was 40.2")
    }
    assert gather.live.all()
    assert np.isnan(gather.clock_corrections).all()


def test_units_too_slow_for_the_shared_band_are_pointed_out(tmp_path):
    profile, upload, time, _ = node_under_cover(1, fix_again=True)
    field(tmp_path, profile, upload, time, record=RECORD | {"sample_rate_hz": 1000})
    with pytest.warns(InputWarning, match="some units recorded 250 samples a second"):
        list(merge(tmp_path))
