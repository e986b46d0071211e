"""Units brought home against good and poor reference clocks, and through leap seconds."""

import warnings
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from acquisition.merging.gathers import merge
from hil import SimulatedBench, Window, read_upload
from hil.references import Reference, TimeSource
from processing.errors import InputWarning

SECOND, DAY = 10**9, 86_400 * 10**9
JULY = "1992-07-21"


def deploy(folder, day, *, source=None, fast_s=0.0, leap=None, windows=((0, 240),), units=1):
    """Units are set at the start of ``day``, and uploaded 72 h later. Shots go after 24 and 60 h.

    The reference is ``fast_s`` ahead by then. ``leap`` is the hours after which UTC loses a second.
    """
    epoch = int(datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp()) * SECOND
    shots = [epoch + DAY + 110 * SECOND, epoch + 5 * DAY // 2 + 110 * SECOND]

    def utc(time):
        return time - SECOND * (leap is not None and time >= epoch + leap * 3600 * SECOND)

    def read(time):
        return utc(time) + round(fast_s * SECOND) * (time > epoch + DAY)

    def pulses(t):
        return sum(1e-5 * np.exp(-(((t - (s - epoch) / SECOND - 5) / 0.05) ** 2)) for s in shots)

    (folder / "uploads/1").mkdir(parents=True)
    for serial in range(1, units + 1):
        bench = SimulatedBench("prs1", epoch_ns=epoch, seed=serial - 1)
        bench.host.reference = Reference(read, source) if source else read
        bench.prepare()
        bench.shake(pulses)
        table = [Window(s + (at - 110) * SECOND, span) for s in shots for at, span in windows]
        bench.run(bench.host.program_windows(table))
        bench.wait(3 * 86_400)
        upload = bench.upload()
        upload = replace(upload, identity=replace(upload.identity, serial=serial))
        (folder / f"uploads/1/{serial}.upload").write_bytes(upload.to_bytes())
    (folder / "profiles").mkdir()
    numbers = range(1, units + 1)
    times = [datetime.fromtimestamp(utc(shot) // SECOND, UTC).isoformat() for shot in shots]
    for name, lines in {
        "profiles/prs1.toml": [bench.unit.profile.text],
        "survey.json": ['{"version": 1, "lines": {"A": [[0, 0], [1000, 0]]}}'],
        "stations.csv": ["name,line,x_m,y_m,elevation_m", *(f"B{n},A,{n},0,0" for n in numbers)],
        "placements.csv": ["deployment,station,instrument,serial"]
        + [f"1,B{n},prs1,{n}" for n in numbers],
        "shots.csv": ["name,line,x_m,y_m,elevation_m,deployment,time"]
        + [f"S{n},A,0,0,0,1,{time}" for n, time in enumerate(times)],
    }.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return folder


def merged(folder):
    """The time of each shot's pulse on the first unit, the problems, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        results = list(merge(folder))
    peaks = [gather.data[0].argmax() / 120 - 5 for gather, _ in results]
    problems = [(p.problem, p.cause) for _, found in results for p in found]
    return peaks, problems, [str(warning.message) for warning in caught]


@pytest.fixture(scope="module")
def true_peaks(tmp_path_factory):
    folder = deploy(tmp_path_factory.mktemp("good"), JULY, source=TimeSource("nmea+pps", 10**6))
    peaks, problems, warned = merged(folder)
    assert (problems, warned) == ([], [])
    assert peaks == pytest.approx([5, 5], abs=0.06)
    return pytest.approx(peaks, abs=0.01)


def test_windows_end_to_end_give_a_whole_trace(tmp_path):
    whole, halves = (
        next(merge(deploy(tmp_path / str(len(windows)), JULY, windows=windows)))
        for windows in ([(0, 240)], [(0, 120), (120, 120)])
    )
    assert halves[1] == []
    assert np.count_nonzero(halves[0].data[0]) == 7200
    assert np.abs(halves[0].data - whole[0].data).max() < 0.005 * whole[0].data.max()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (TimeSource("system", None), "'system', which nothing is known to keep right"),
        (TimeSource("system", 90 * 10**6), "'system' only to within 90.0 ms"),
        (TimeSource("nmea", 501 * 10**6), "'nmea' only to within 501.0 ms"),
    ],
)
def test_a_poor_reference_is_recorded_and_doubted(tmp_path, source, words):
    _, problems, (warning,) = merged(deploy(tmp_path, JULY, source=source, fast_s=0.03))
    assert read_upload(tmp_path / "uploads/1/1.upload").reference == source
    assert problems == [("poor clock", f"its clock was compared with {words}")] * 2
    assert "a poor reference clock timed 1 unit" in warning


@pytest.mark.parametrize(("units", "fast_s"), [(1, 0.11), (12, -0.06)])
def test_an_unnamed_reference_is_doubted_by_the_drift_that_it_gives(tmp_path, units, fast_s):
    assert merged(deploy(tmp_path / "right", JULY, units=units))[1:] == ([], [])
    _, problems, warned = merged(deploy(tmp_path / "wrong", JULY, units=units, fast_s=fast_s))
    assert [problem for problem, _ in problems] == ["poor clock"] * 2 * units
    assert "against a clock that is not on record" in warned[0]


def test_a_table_may_name_the_laptop_or_overrule_it(tmp_path):
    deploy(tmp_path, JULY, source=TimeSource("system", None))
    for clock, count in (("Laptop", 2), ("GOES 1", 0)):
        rows = [
            f"1,1,{kind},{clock},{day}T00:00:00.0012345,{day}T00:00:00.0012"
            for kind, day in (("opening", JULY), ("closing", "1992-07-24"))
        ]
        head = "deployment,serial,kind,clock,recorder_time,reference_time"
        (tmp_path / "clocks.csv").write_text("\n".join([head, *rows]))
        assert len(merged(tmp_path)[1]) == count


@pytest.mark.parametrize("day", ["1992-06-29", "2016-12-30", "2031-06-29"])
def test_a_leap_second_between_two_shots_is_allowed_for(tmp_path, day, true_peaks):
    assert merged(deploy(tmp_path, day, leap=48)) == (true_peaks, [], [])


@pytest.mark.parametrize("day", ["1992-06-29", "2031-06-29"])
def test_a_reference_that_made_no_leap_is_left_alone(tmp_path, day, true_peaks):
    assert merged(deploy(tmp_path, day)) == (true_peaks, [], [])


@pytest.mark.parametrize("day", [JULY, "2018-12-30"])
def test_a_second_gained_when_there_was_no_leap_is_a_jump(tmp_path, day):
    _, problems, _ = merged(deploy(tmp_path, day, leap=48))
    assert [problem for problem, _ in problems] == ["badly timed"] * 2
    assert problems[0][1].endswith("and no leap second explains it")
