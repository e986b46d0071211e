"""Rehearsals of arrays. The whole of southern Ontario is in the benchmarks."""

import csv
import io
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomlkit
from scipy import signal

import acquisition
from acquisition import load_plan
from acquisition.design import change_plan
from acquisition.field.reading import read_field
from acquisition.merging.restoring import restore
from acquisition.motion.plane_waves import crossed_by
from acquisition.plan.source import Source
from acquisition.scoring.teleseismic import ArrayScores
from acquisition.scoring.verdict.array import judge_array
from acquisition.simulation.season import make_ground
from hil import read_upload
from processing.errors import InputError
from processing.formats.projection import reproject
from processing.receiver_functions import Ray, Station
from processing.synthetics.teleseism import Rupture, attenuation

ONTARIO = "southern-ontario-2005"


@pytest.fixture(autouse=True)
def unrendered(monkeypatch):
    """Figures are built but not rendered, which would take most of the time."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_: None)
    monkeypatch.setattr("acquisition.reporting.pages.data_url", lambda *_: "data:,")


def part_of_ontario(folder, names, every=1, since=2003, least=0, **changes):
    keys = tomllib.loads(Source.open(ONTARIO).text)
    keys["stations"] = [station for station in keys["stations"] if station["name"] in names]
    quakes = [q for q in keys["earthquakes"] if q["time"].year >= since and q["magnitude"] >= least]
    keys["earthquakes"] = quakes[::every]
    keys = {key: value for key, value in (keys | changes).items() if value is not None}
    (folder / "plan.toml").write_text(tomlkit.dumps(keys))
    return folder / "plan.toml"


def test_the_scenario_has_the_thesis_stations_and_relief():
    plan = load_plan(ONTARIO)
    assert (len(plan.stations), len(plan.teleseisms.earthquakes)) == (29, 203)
    assert set(plan.profiles["broadband"].provenance.values()) == {"assumed"}
    picked = np.array([[-79.1, 42.9], [-75.0, 45.4], [-74.7, 45.6]])
    depths = plan.earth.moho(reproject(picked, "EPSG:4326", plan.crs))
    assert depths == pytest.approx([49e3, 41e3, 48e3], abs=1100)
    south, north = (crossed_by(plan, Ray(Station("GAC"), turn, 7e-5)).top[-1] for turn in (190, 10))
    assert south < north - 3e3


def as_if_vp_were(table, vp):
    """A table of stations whose depths were converted with another Vp, in km/s."""
    rows = list(csv.DictReader(table.splitlines()))
    for row in rows:
        row["average_km"] = float(row["average_km"]) * vp / float(row["vp_km_s"])
        row["vp_km_s"] = vp
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def p_waves(plan):
    return [ray for rays in plan.p_waves.values() for ray in rays]


def uploads(run):
    return sorted((run / "field" / "uploads").glob("*/*.upload"))


def test_a_rupture_has_its_moment_and_a_causal_onset():
    hertz = np.fft.rfftfreq(4096, 0.05)
    pulse = np.fft.irfft(attenuation(hertz, 1.0))
    assert np.abs(pulse[-200:-10]).max() < 0.01 * pulse.max()
    small, large = (Rupture(size, 600e3, 1).velocity(np.array([1e-4]), 60) for size in (6, 7))
    assert np.abs(large / small) == pytest.approx(10**1.5, rel=1e-3)
    peak = np.abs(np.fft.irfft(Rupture(6.5, 30e3, 1).velocity(hertz, 60)) / 0.05).max()
    assert 2e-7 < peak < 5e-6


def test_the_graben_shows_and_processing_needs_only_the_field(tmp_path, shotpoint):
    plan, run = (
        part_of_ontario(tmp_path, {"PEMO", "ALGO", "BANO", "CLPO"}, least=6.7),
        tmp_path / "run",
    )
    assert shotpoint("simulate", plan, "--out", run).status == 0
    assert "shotpoint process" in shotpoint("report", run).stderr
    hidden = [
        shutil.move(run / name, tmp_path / f"hidden-{name}") for name in ("truth", "plan.toml")
    ]
    assert shotpoint("process", run).status == 0
    for path in hidden:
        shutil.move(path, run / path.name.removeprefix("hidden-"))
    summary = shotpoint("rehearse", plan, "--out", run, "--json").json
    assert summary["moho"]["average"]["stations"] == 4
    assert summary["moho"]["average"]["rms_km"] < 2
    assert summary["verdict"]["met"] is True
    scores = ArrayScores(load_plan(plan), run)
    strict = change_plan(scores.plan, {"target.tolerance_m": 10})
    assert not judge_array(replace(scores, plan=strict), None).met
    table = (run / "images/stations.csv").read_text()
    (run / "images/stations.csv").write_text(as_if_vp_were(table, 7.0))
    assert judge_array(ArrayScores(scores.plan, run), None).limit.cause == "assumed_velocity"
    graben = summary["belts"]["graben"]
    assert graben["thinning_km"] == pytest.approx(graben["true_thinning_km"], abs=2.5)
    assert summary["misorientation_rms_error_deg"] < 3
    assert (run / "report.html").read_text().count("<img") == 7
    assert "--force" in shotpoint("rehearse", plan, "--out", run).stderr


def test_the_ground_comes_back_through_the_recorder_and_the_seed_fixes_it(tmp_path):
    plan = load_plan(part_of_ontario(tmp_path, {"GAC"}, least=6.7, every=999))
    acquisition.simulate(plan, tmp_path / "run")
    field = tmp_path / "run" / "field"
    (recording,) = restore(field, read_field(field)).recordings
    (ray,) = p_waves(plan)
    first = round(ray.onset / 1e9 + recording.channels[0].start) * 10**9
    ground = make_ground(plan).velocity("GAC", first, 160, 120 * 160, "ZNE")
    ground = signal.resample_poly(ground, 1, 16, axis=1)
    above_20_s = signal.butter(2, 0.05, "highpass", fs=10, output="sos")
    for channel, truth in zip(recording.channels, ground, strict=True):
        error = signal.sosfiltfilt(above_20_s, channel.data - truth)
        assert np.std(error[200:900]) < 0.03 * np.std(truth[200:900])
    for number, seed in enumerate((1, 1, 2)):
        acquisition.simulate(load_plan(plan, seed=seed), tmp_path / str(number))
    one, same, other = (uploads(tmp_path / str(number))[0].read_bytes() for number in range(3))
    assert one == same != other


def test_a_prs4_triggers_on_a_large_earthquake_and_sleeps_through_a_small_one(tmp_path):
    quake = {"latitude": -20.0, "longitude": -68.0, "depth_km": 120}
    quakes = [
        quake | {"time": tomlkit.datetime(f"2005-01-0{day}T00:00:00Z"), "magnitude": size}
        for day, size in ((1, 7.5), (2, 5.0))
    ]
    plan = load_plan(part_of_ontario(tmp_path, {"GAC"}, instrument="prs4", earthquakes=quakes))
    summary = acquisition.rehearse(plan, tmp_path / "run")
    (large,) = (
        record for path in uploads(tmp_path / "run") for record in read_upload(path).records()
    )
    assert (large.start_ns - p_waves(plan)[0].onset) / 1e9 == pytest.approx(-25, abs=5)
    assert summary["records"]["lost"] == {"not triggered": 1}
    assert summary["broadband"]["records"]["used"] >= summary["records"]["used"] == 1
    assert "What 2 Hz and 4.5 Hz sensors cost" in (tmp_path / "run" / "report.html").read_text()


def test_stations_and_earthquakes_may_come_from_spreadsheets(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Our array\nStation;Lat;Lon;Start\nA;45,5;-78;2004-01-01\n", "utf-16"
    )
    (tmp_path / "q.csv").write_text(
        "time,latitude,longitude,depth,mag,place\n"
        '2003-02-03T04:05:06.780Z,-20,-68,120,6.5,"Tarapaca, Chile"\n'
        "2005-02-03T04:05:06.780Z,-20,-68,120,6.5,Chile\n"
    )
    files = {"stations_file": "s.csv", "earthquakes_file": "q.csv"}
    (ray,) = p_waves(
        load_plan(part_of_ontario(tmp_path, (), stations=None, earthquakes=None, **files))
    )
    assert ray.station.latitude == pytest.approx(45.5)
    assert (ray.earthquake.depth, round(ray.distance)) == (120e3, 66)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"instrument": "prs1"}, "lacks horizontals"),
        ({"earthquakes": None}, "there are no earthquakes"),
        ({"stations": [{"name": "A", "latitude": 1, "longitude": 2}] * 2}, "given twice"),
        ({"earth": {"layers": [{"vp_km_s": 6}, {"vp_km_s": 8}]}}, "one of moho_km"),
        ({"end": tomlkit.datetime("1990-01-01T00:00:00Z")}, "check the positions and dates"),
    ],
)
def test_a_faulty_plan_is_explained(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        acquisition.simulate(part_of_ontario(tmp_path, {"GAC"}, **changes), tmp_path / "run")
    assert not (tmp_path / "run").exists()
