"""Each fault that a check names is one that a rehearsal suffers."""

import csv
import json
import re
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest

import acquisition
from acquisition.design import change_plan, check_plan, write_check, write_plan
from acquisition.design.editing import change_source
from acquisition.design.timetable import Timetable
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import compare
from acquisition.times import SECOND
from processing.formats.model_nc import read_model
from processing.traces import bandpass

START = datetime(1992, 7, 19, 12, tzinfo=UTC)
CRUST = [
    {"name": "crust", "base_km": 12, "vp_km_s": 5.9, "vp_base_km_s": 6.3},
    {"name": "mantle", "base_km": 22, "vp_km_s": 8.0, "vp_base_km_s": 8.4},
]


def faults(plan):
    return {finding.kind: finding for finding in check_plan(plan).faults}


def problems(plan, folder):
    """What the merge finds wrong with the vertical traces."""
    acquisition.simulate(plan, folder)
    merged = acquisition.merge(folder / "field")
    return [problem for _, found in merged for problem in found if problem.component == "Z"]


def processed(plan, folder):
    acquisition.simulate(plan, folder)
    acquisition.process(folder)
    return Run(folder)


@pytest.mark.parametrize("name", acquisition.scenarios())
def test_bundled_scenarios_check_clean(name, shotpoint):
    checked = shotpoint("plan", "check", name)
    assert checked.status == 0, checked.stdout


def test_a_sound_plan_loses_nothing(varied, tmp_path):
    assert faults(varied()) == {}
    assert {problem.problem for problem in problems(varied(), tmp_path)} <= {"clipped"}


@pytest.mark.parametrize(("name", "store"), [("prs1", "memory"), ("sgr", "tape")])
def test_overflow(varied, fleet_of, tmp_path, name, store):
    plan = varied({"fleet": fleet_of(name, size_kib=29)})
    assert f"The {store} of a {name} holds 1 " in faults(plan)["overflow"].problem
    missing = [p.shot for p in problems(plan, tmp_path / "run") if p.problem == "missing"]
    assert missing == ["east"] * 12


@pytest.mark.parametrize(("celsius", "flat"), [(20, False), (-35, True)])
def test_batteries_go_flat_only_in_the_cold(varied, fleet_of, tmp_path, celsius, flat):
    plan = varied({"fleet": fleet_of("prs1", capacity_ah=1.5), "weather.temperature_c": celsius})
    assert set(faults(plan)) == ({"flat_battery"} if flat else set())
    assert sum(p.problem == "missing" for p in problems(plan, tmp_path / "run")) == 24 * flat


def test_overlapping_windows(varied, tmp_path):
    plan = varied({"deployments.1.shot_interval_min": 0.05})
    assert set(faults(plan)) == {"overlapping_windows"}
    outcomes = compare(processed(plan, tmp_path))
    assert np.sum(np.abs(outcomes.pick_error[outcomes.shot == "east"]) < 0.1) <= 8  # of 12


def test_windows_that_merely_touch_are_a_note(varied):
    found = check_plan(varied({"deployments.1.shot_interval_min": 1.5}))
    assert ("overlapping_windows", False) in [(f.kind, f.fault) for f in found.findings]


def test_windows_shorter_than_a_record(varied, fleet_of, tmp_path):
    plan = varied({"fleet": fleet_of("sgr", window_s=30)})
    assert set(faults(plan)) == {"outside_window"}
    assert sum(p.problem == "incomplete" for p in problems(plan, tmp_path / "run")) == 24


@pytest.mark.parametrize(
    ("kind", "hours", "crews"),
    [
        ("outside_window", 0.25, {}),
        ("too_few_crews", 2, {"count": 1}),
        ("too_few_computers", 3, {"field_computers": 1, "connect_min": 20}),
    ],
)
def test_units_that_are_not_ready(varied, tmp_path, kind, hours, crews):
    first_shot = START + timedelta(hours=hours)
    plan = varied({"deployments.1.first_shot": first_shot, "crews": crews})
    found = faults(plan)
    assert set(found) == {kind}
    late = {p.station for p in problems(plan, tmp_path) if "not planted" in p.cause}
    assert found[kind].problem.startswith(f"{len(late)} stations")

    later = timedelta(hours=float(re.search(r"fire ([\d.]+) h", found[kind].remedy)[1]))
    remedies = [{"deployments.1.first_shot": first_shot + later}]
    if staff := re.match(r"Use (\d+) (crews|field)", found[kind].remedy):
        remedies += [
            {f"crews.{'count' if staff[2] == 'crews' else 'field_computers'}": int(staff[1])}
        ]
    assert not any(Timetable.of(change_plan(plan, remedy)).absences() for remedy in remedies)


def test_drift(varied, tmp_path):
    times = {"first_shot": START + timedelta(days=6), "retrieve": START + timedelta(days=12)}
    plan = varied({"fleet": {"prs1": 12}, "deployments.1": {"start": START, **times}})
    assert set(faults(plan)) == {"drift"}
    assert not check_plan(plan, tolerance=0.1).faults
    assert np.mean(np.abs(compare(processed(plan, tmp_path)).timing_error) <= 0.005) < 0.95


def test_too_few_units(varied, shotpoint, tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text(change_source(varied().source, {"fleet.sgr": 1}).text, "utf-8")
    checked = shotpoint("plan", "check", path, "--json")
    assert checked.status == 1
    assert checked.json["findings"][0]["kind"] == "too_few_units"
    assert checked.json["findings"][0]["remedy"].startswith("Add 2 recorders")
    assert "needs 12 recorders" in shotpoint("rehearse", path, "--out", tmp_path / "run").stderr


def test_clipping(varied, tmp_path):
    short = {"lines.A.end": {"x_m": 350, "y_m": 0}, "shots.east": None}
    plan = varied(short | {"shots.west.charge_kg": 3000, "shots.west.site": "lake"})
    foretold = int(faults(plan)["clipping"].problem.split()[1])
    clipped = sum(p.problem == "clipped" for p in problems(plan, tmp_path))
    assert clipped > 4
    assert foretold == pytest.approx(clipped, abs=2)


@pytest.mark.parametrize(
    ("km", "charge", "reason"),
    [(40, 500, "longest offset"), (110, 5, "too weak"), (110, 8000, "")],
)
def test_pn(varied, tmp_path, km, charge, reason):
    line = {"lines.A.end": {"x_m": 1000 * km, "y_m": 0}, "lines.A.stations": 24, "shots.east": None}
    shot = {"shots.west.charge_kg": charge, "shots.west.site": "lake", "fleet": {"sgr": 24}}
    plan = varied(line | shot | {"earth.layers": CRUST, "target.moho": True})
    found = faults(plan)
    assert (reason in found["no_pn"].problem) if reason else not found
    assert (clear_pn_traces(plan, tmp_path) >= 3) == (not reason)


def clear_pn_traces(plan, folder):
    """How many traces begin with a Pn whose peak is six times the noise before it."""
    acquisition.simulate(plan, folder)
    ((gather, _),) = acquisition.merge(folder / "field")
    gather, true = bandpass(gather, 4, 16, causal=True), Run(folder).truth.arrivals
    pn = true.select((true.phase == "Pn") & np.isin(true.time, true.time[true.phase == "first"]))
    pn = pn.select(pn.offsets > 75e3)  # where it leads by half a second or more
    traces = gather.data[np.isin(gather.stations, pn.station)]
    lags = gather.times - pn.time[:, np.newaxis]
    peaks = np.abs(traces).max(axis=1, where=(lags > 0) & (lags < 0.4), initial=0)
    return np.sum(peaks > 6 * traces.std(axis=1, where=(lags > -3) & (lags < 0)))


def test_target_depth(varied, tmp_path):
    """In a steady gradient, rays are arcs: over 30 km this one dives to 0.97 km."""
    plan = varied({"target.depth_km": 6})
    assert "dive to 1.0 km" in faults(plan)["too_shallow"].problem
    assert not faults(varied({"target.depth_km": 0.8}))
    model = read_model(processed(plan, tmp_path).section_folder("A") / "model.nc")
    assert model.z[model.covered.any(axis=0)].max() < 6000


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
def test_shots_too_weak_to_pick(varied, tmp_path):
    plan = varied({"shots.*.charge_kg": 0.1})
    assert "too_weak" in faults(plan)
    run = processed(plan, tmp_path)
    assert len(run.picks) < 3
    assert not run.section_folder("A").exists()
    (note,) = (
        f for f in check_plan(varied({"shots.east.charge_kg": 0.1})).findings if "hear" in f.problem
    )
    assert (note.kind, note.fault, "east" in note.problem) == ("too_weak", False, True)


def test_the_timetable_is_the_rehearsals(quick_run):
    run = Run(quick_run)
    for stay, placement in zip(Timetable.of(run.plan).stays[1], run.notes.placements, strict=True):
        assert abs(stay.planted - placement.planted) < 30 * SECOND
        assert abs(stay.lifted - placement.lifted) < 30 * SECOND


def test_sheets(tmp_path):
    name = "=<b>&s"
    plan = change_plan("quickstart", {"shots.s1.name": name, "name": "<script>"})
    write_check(tmp_path, check_plan(plan))

    def rows(name):
        return list(csv.DictReader((tmp_path / name).read_text("utf-8").splitlines()))

    assert {row["name"] for row in rows("stations.csv")} == {s.name for s in plan.stations}
    assert len(rows("windows.csv")) == len(plan.shots) * len(plan.profiles)
    assert rows("shots.csv")[0]["name"] == f"'{name}"
    assert "<script>" not in (tmp_path / "report.html").read_text("utf-8")

    features = json.loads((tmp_path / "survey.geojson").read_text("utf-8"))["features"]
    points = [feature["geometry"]["coordinates"] for feature in features]
    assert points[0] == pytest.approx([-81.90, 46.80], abs=1e-6)
    assert pyproj.Geod(ellps="WGS84").inv(*points[0], *points[3])[2] == pytest.approx(60e3, abs=50)
    waypoints = ElementTree.parse(tmp_path / "survey.gpx").getroot()
    assert [[float(w.get("lon")), float(w.get("lat"))] for w in waypoints] == points
    assert waypoints[0].findtext("{http://www.topografix.com/GPX/1/1}name") == name


def test_a_plan_on_no_map_has_sheets_but_no_gpx(varied, shotpoint, tmp_path):
    write_plan(tmp_path / "plan.toml", varied())
    command = "plan", "check", tmp_path / "plan.toml", "--out", tmp_path / "check"
    assert "give the plan a crs" in shotpoint(*command).stdout
    assert not list((tmp_path / "check").glob("survey.*"))
    assert "--force" in shotpoint(*command).stderr
