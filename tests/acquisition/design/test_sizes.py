"""New plans, checks and studies, from a hammer line to 600 km."""

import csv
import math
import re
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from acquisition.design import (
    Outline,
    change_plan,
    check_plan,
    field_checks,
    new_plan,
    optimise,
    write_check,
)
from acquisition.design.fast import FastModel
from acquisition.design.measures import quantity, share_keys, telling
from acquisition.design.timetable import Timetable
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from acquisition.survey import Scale
from processing import InputError, InputWarning

START = datetime(2027, 7, 1, 8, tzinfo=UTC)


def small(length, changes=None, **figures):
    figures = {"station_count": 12, "shot_count": 2, "start": date(2027, 7, 1)} | figures
    return change_plan(new_plan(Outline(length=length, **figures)), changes or {})


def findings(plan):
    return {finding.kind: finding for finding in check_plan(plan).findings}


def days(first_shot, retrieve):
    later = {"first_shot": first_shot, "retrieve": retrieve}
    return {f"deployments.1.{key}": START + timedelta(days=n) for key, n in later.items()}


@pytest.mark.parametrize(
    ("length", "source", "recorder"),
    [
        (20, "hammer", "seismograph"),
        (450, "weight-drop", "seismograph"),
        (6e5, "explosive", "node"),
    ],
)
def test_a_new_plan_brings_what_suits_its_length_and_passes_its_check(length, source, recorder):
    plan = new_plan(Outline(length=length, shot_count=3))
    assert (plan.version, plan.shots[0].source, *plan.profiles) == (2, source, recorder)
    assert not check_plan(plan).faults


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"length": 19}, "length in km"),
        ({"source": "hammer"}, "carries about 200 m"),
        ({"source": "hamer"}, "did you mean"),
        ({"length": 100, "source": "hammer", "charge": 1}, "has no charge"),
        ({"length": 100, "source": "explosive"}, "would clip"),
        ({"length": 100, "recorder": "prs1"}, "too few"),
        ({"recorder": "seismograph"}, "a cable is"),
    ],
)
def test_an_outline_that_could_not_work_is_refused(figures, message):
    with pytest.raises(InputError, match=message):
        Outline(**figures)


def test_a_record_that_ends_before_the_head_wave():
    """Over level layers the time is x / v2 + 2 h cos(ic) / v1."""
    layers = [{"thickness_km": 0.005, "vp_km_s": 0.5}, {"base_km": 0.1, "vp_km_s": 2.5}]
    level = {"earth.layers": layers, "target.horizon": None}
    found = findings(small(110, level | {"record.end_s": 0.06}))["record_too_short"]
    assert found.fault
    time = 110 / 2500 + 2 * 5 * math.sqrt(1 - 0.2**2) / 500
    assert float(re.search(r"takes ([\d.]+) s", found.problem)[1]) == pytest.approx(time, rel=0.02)
    end = float(re.search(r"to ([\d.]+) or more", found.remedy)[1])
    assert "record_too_short" not in findings(small(110, level | {"record.end_s": end}))


def test_a_record_that_is_too_coarse():
    found = findings(small(100, {"record.sample_rate_hz": 125}))["record_too_coarse"]
    assert found.fault
    rate = int(re.search(r"to (\d+) or more", found.remedy)[1])
    assert "record_too_coarse" not in findings(small(100, {"record.sample_rate_hz": rate}))
    upsampled = small(100, {"fleet": {"prs1": 12}, "record.sample_rate_hz": 4000})
    assert "Replace the prs1" in findings(upsampled)["record_too_coarse"].remedy


def test_a_node_draws_its_current_all_the_time_and_needs_none_after_the_last_shot():
    """13 Ah at 13 mA last 1,000 h when warm."""
    warm = {"weather.temperature_c": 30}
    (flat,) = field_checks.batteries(Timetable.of(small(5e3, warm | days(50, 51))))
    assert flat.fault
    assert int(re.search(r"runs for (\d+) h", flat.problem)[1]) == pytest.approx(1000, rel=0.1)
    assert not [*field_checks.batteries(Timetable.of(small(5e3, warm | days(2, 51))))]


def test_a_node_fills_its_flash():
    """32 GiB hold 265 h of three channels of three bytes, at 4,000 samples a second."""
    fast = {"record.sample_rate_hz": 4000}
    (full,) = field_checks.memory(Timetable.of(small(5e3, fast | days(12, 13))))
    assert "full after 265 h" in full.problem
    assert not [*field_checks.memory(Timetable.of(small(5e3, fast | days(10, 13))))]


@pytest.mark.parametrize(("recorder", "drifts"), [("prs1", True), ("node", False)])
def test_only_free_clocks_drift(recorder, drifts):
    timetable = Timetable.of(small(5e3, days(6, 12), recorder=recorder))
    assert bool([*field_checks.clocks(timetable, 0.002)]) == drifts


def test_a_cable_is_timed_by_its_trigger():
    timetable = Timetable.of(small(100, days(60, 120)))
    assert not [*field_checks.clocks(timetable, 0.0005), *field_checks.batteries(timetable)]
    (late,) = field_checks.clocks(timetable, 0.00005)
    assert "trigger" in late.problem


def test_sweeps_that_run_into_the_next_shot():
    plan = small(500, {"deployments.1.shot_interval_min": 0.25}, source="vibroseis")
    (overlap,) = field_checks.windows(plan)
    assert overlap.fault
    minutes = float(re.search(r"([\d.]+) min", overlap.remedy)[1])
    spaced = change_plan(plan, {"deployments.1.shot_interval_min": minutes})
    assert not [*field_checks.windows(spaced)]


def test_the_sheets_of_a_hammer_line(tmp_path):
    plan = small(27.5)
    write_check(tmp_path, check_plan(plan))
    shots, stations, windows = (
        list(csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8").splitlines()))
        for name in ("shots", "stations", "windows")
    )
    assert (shots[0]["source"], shots[0]["blows"]) == ("hammer", "5")
    assert [float(row["x_m"]) for row in stations] == pytest.approx(2.5 * np.arange(12))
    assert float(windows[0]["duration_s"]) == pytest.approx(plan.record.duration, abs=1e-6)
    assert "explosives" not in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("study", [FastModel.of, optimise])
def test_what_was_measured_on_explosives_does_not_judge_a_hammer(study):
    with pytest.raises(InputError, match=r"cannot judge a hammer.*--full"):
        study(small(100))


def test_fast_mode_warns_on_a_short_line_and_measures_at_its_tolerances():
    plan = small(3000)
    with pytest.warns(InputWarning, match="offsets of 3 km"):
        model = FastModel.of(plan)
    measures = model.run(1, tolerances=Tolerances.of(plan.scale))
    assert measures["picked_within_20_ms_share"] <= measures["picked_share"]
    assert not {*share_keys(CRUSTAL)} & {*telling(measures)}
    assert quantity("imaged_area_m2", plan.scale.reach).heading == "Area imaged (m²)"


def test_tolerances_grow_with_the_line_up_to_the_crustal_ones():
    found = [Tolerances.of(Scale(reach, 1)) for reach in np.geomspace(20, 6e5, 50)]
    assert np.all(np.diff([(t.timing, t.pick, t.near) for t in found], axis=0) >= 0)
    assert all(t.timing <= t.pick / 2 for t in found)
    assert found[-1] == CRUSTAL
