"""Rehearsals whose ground motion comes from the wave equation."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray

from acquisition import load_plan, rehearse, simulate
from acquisition.design import change_plan, check_plan, ensemble, optimise
from acquisition.design.full import FullModel
from acquisition.motion.method import choose_waves
from acquisition.motion.sections import cut_sections
from acquisition.motion.solving import Solver
from acquisition.plan.source import Source
from acquisition.simulation.season import make_ground
from processing.errors import InputError, InputWarning
from processing.formats.model_nc import read_model
from processing.synthetics.band_limit import band_limited
from processing.synthetics.timeline import Timeline
from processing.waves import seismograms

HAMMER = Path(__file__).parents[1] / "cases" / "plans" / "hammer.toml"
VP, VS = 2000.0, 2000.0 / 1.732
PLAN = """
version = 2
shots = [{ name = "s", at_km = 0, source = "hammer", blows = 1 }]
lines = [{ name = "A", start = { x_m = 0, y_m = 0 }, end = { x_m = 120, y_m = 160 }, stations = 5 }]
fleet = { seismograph = 5 }
record = { end_s = 0.3 }
ground = { max_frequency_hz = 120 }
earth.layers = [{ name = "rock", base_km = 0.3, vp_km_s = 2, qp = 5000, qs = 5000 }]

[[deployments]]
start = 2027-07-23T08:00:00Z
first_shot = 2027-07-23T12:00:00Z
retrieve = 2027-07-23T15:00:00Z
"""
SQUARE = [[0.05, 0], [0.1, 0], [0.1, 0.05], [0.05, 0.05]]


def plan(changes=None, folder=Path()):
    return change_plan(Source("plan.toml", PLAN, folder), changes or {})


def motion(ground, station, timeline):
    traces = np.zeros((3, timeline.count), np.float32)
    ground.waves.add(traces, ground.firings[0], station, "ZNE", timeline)
    return traces


def test_a_blow_on_a_half_space_is_still_until_p_and_sends_a_rayleigh_wave():
    ground = make_ground(plan({"sites.static_ms": 5, "seed": 1}))
    static, times = ground.sites["A005"].static, np.arange(1200) / 4000
    up, north, east = motion(ground, "A005", Timeline(0, 4000, 1200))
    assert abs(static) > 1e-3
    assert ground.first_arrival("s", "A005") == pytest.approx(200 / VP + static, abs=1e-4)
    assert np.abs(up[times < 200 / VP + static - 0.002]).max() < 1e-3 * np.abs(up).max()
    nearer = motion(ground, "A003", Timeline(0, 4000, 1200))[0]
    lag = (np.correlate(up, nearer, "full").argmax() - 1199) / 4000
    lag -= static - ground.sites["A003"].static
    assert 100 / lag == pytest.approx(0.9194 * VS, rel=0.01)
    np.testing.assert_allclose(0.6 * north, 0.8 * east, atol=1e-5 * np.abs(north).max())
    np.testing.assert_allclose(
        motion(ground, "A005", Timeline(0.15, 4000, 300))[0], up[600:900], atol=1e-4 * up.max()
    )


def test_a_deep_charge_lifts_the_ground_as_the_far_field_formula_says():
    shot = {"name": "s", "at_km": 0, "charge_kg": 1, "depth_m": 200}
    ground = make_ground(plan({"shots": [shot], "sites.static_ms": 0, "record.end_s": 0.16}))
    moment, delay = band_limited(ground.firings[0].source, 120, 0.16)
    spectrum = np.fft.rfft(np.diff(moment, prepend=0) * 720)
    f = np.fft.rfftfreq(len(moment), 1 / 720)
    second = np.fft.irfft(
        spectrum * 2j * np.pi * f * np.exp(1j * np.pi * f / 720) / np.sinc(f / 720)
    )
    density = ground.plan.earth.materials_at(0, 0, 200).density
    expected = 2 * second[:40] / (4 * np.pi * density * VP**3 * 200)
    up = motion(ground, "A001", Timeline(200 / VP - delay, 720, 40))[0]
    assert np.corrcoef(up, expected)[0, 1] > 0.98
    assert np.std(up) == pytest.approx(np.std(expected), rel=0.05)


def test_a_sweep_moves_the_ground_as_if_it_had_been_solved_whole():
    sweep = {"source": "vibroseis", "sweep_from_hz": 10, "sweep_to_hz": 40, "sweep_s": 1}
    changes = {"shots": [{"name": "s", "at_km": 0, **sweep}], "ground.max_frequency_hz": 70}
    ground = make_ground(plan(changes | {"sites.static_ms": 0, "record.end_s": 0.5}))
    grid = ground.plan.earth.sample((0, 0), (220, 0), (0, 110), 5)
    force = ground.firings[0].source.history(1e-3, 1300)
    whole = seismograms(grid, (0, 0), [(200, 0)], force, 1e-3, max_frequency=70, kind="force")
    up = motion(ground, "A005", Timeline(0, 1000, 1300))[0]
    assert np.std(up + whole[0, 1]) < 0.05 * np.std(up)


def test_a_fan_is_cut_into_sections_that_pass_close_to_every_station():
    fan = plan({"shots.s.at_km": None, "shots.s.x_m": 300, "shots.s.y_m": 0})
    sections = list(cut_sections(fan, fan.shots[0]))
    assert sorted(s.name for each in sections for s in each.stations) == [
        station.name for station in fan.stations
    ]
    for section in sections:
        true = np.array([station.position[:2] for station in section.stations])
        assert np.hypot(*(section.at(section.distances) - true).T).max() <= 25
    middle = plan({"shots.s.at_km": 0.07})
    assert len(sections) > len(list(cut_sections(middle, middle.shots[0]))) == 2


def test_waves_are_the_default_only_where_they_are_cheap_or_the_only_way():
    assert choose_waves(load_plan(HAMMER)).solver.frequency > 240
    assert choose_waves(change_plan(HAMMER, {"version": 1})) is None
    assert choose_waves(change_plan(HAMMER, {"ground.method": "rays"})) is None
    assert choose_waves(load_plan("sudbury-1992")) is None
    assert (
        choose_waves(plan({"ground": None, "record.end_s": 9, "earth.layers.rock.vp_km_s": 0.2}))
        is None
    )
    with pytest.warns(InputWarning, match="solved only to"):
        assert choose_waves(change_plan("quickstart", {"ground.method": "waves"}))
    body = {"polygon_km": SQUARE, "vp_km_s": 3}
    assert choose_waves(plan({"ground": None, "version": 1, "earth.bodies": [body]}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"ground.method": "rays"}, "rays have no such limit"),
        ({"ground.max_frequency_hz": 9000}, "records hold nothing above"),
        (
            {"ground.max_frequency_hz": 2000, "earth.layers.rock.vp_km_s": 0.06, "record.end_s": 9},
            "past the limits .* set max_frequency_hz to",
        ),
        (
            {"ground": {"method": "rays"}, "earth.bodies": [{"polygon_km": SQUARE, "vp_km_s": 3}]},
            "rays cannot cross",
        ),
        ({"earth.bodies": [{"polygon_km": SQUARE}]}, "exactly one of vp_km_s, slip_km"),
        ({"earth.bodies": [{"polygon_km": [[0, 0], [1, 1], [2, 2]], "vp_km_s": 3}]}, "no area"),
        ({"earth.bodies": [{"polygon_km": [[0, 0], [1, -1], [2, 0]], "vp_km_s": 3}]}, "in the air"),
        ({"earth.heterogeneity": [{"layer": "rok", "rms_percent": 3, "length_km": 1}]}, "'rock'"),
    ],
)
def test_what_cannot_be_solved_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        choose_waves(plan(changes))


@pytest.mark.filterwarnings("ignore:line A has no section")
def test_each_section_is_solved_once_though_the_run_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "1")
    survey, solve, solved, tasks = plan({"shots.s.at_km": 0.07}), Solver.solve, [], []
    monkeypatch.setattr(Solver, "solve", lambda *given: solved.append(1) or solve(*given))

    def stop(task, done, total):
        tasks.append((task, len(solved)))
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate(survey, tmp_path / "run", progress=stop)
    assert "on one core" in tasks[0][0]
    assert tasks[0][1] == 0
    simulate(survey, tmp_path / "run")
    assert len(solved) == 2
    assert not (tmp_path / "run" / ".solved-shots").exists()
    simulate(survey, tmp_path / "whole")
    uploads = [
        [path.read_bytes() for path in sorted(tmp_path.glob(f"{name}/field/uploads/*/*"))]
        for name in ("run", "whole")
    ]
    assert uploads[0] == uploads[1] != []
    seasons = FullModel.of(survey)
    before = len(solved)
    seasons.run(5)
    assert len(solved) == before


def test_what_rests_on_rays_says_that_it_cannot_cross_such_an_earth(tmp_path):
    rough = plan({"earth.heterogeneity": [{"rms_percent": 3, "length_km": 0.02}]})
    assert "not_checked" in [finding.kind for finding in check_plan(rough).findings]
    rough = change_plan(
        "quickstart", {"earth.bodies": [{"polygon_km": [[0, 0], [9, 0], [5, 4]], "vp_km_s": 3}]}
    )
    with pytest.raises(InputError, match="rays cannot cross"):
        ensemble(rough, tmp_path, 2, fast=True)
    with pytest.raises(InputError, match="rays cannot cross"):
        optimise(rough)


def test_a_tomogram_serves_as_an_earth(quick_run):
    path = quick_run / "tomography" / "A" / "model.nc"
    model, old = read_model(path), load_plan("quickstart")
    new = change_plan(old, {"earth": {"model": str(path)}, "target": None})
    assert np.isnan(model.velocity).any()
    assert not model.covered[:, -1].all()
    places = np.array([old.lines["A"].at(x) for x in model.x])
    np.testing.assert_allclose(
        new.earth.velocity_at(*places.T, model.z[-3]), model.velocity[:, -3], rtol=1e-6
    )
    apart = [a.elevation - b.elevation for a, b in zip(new.stations, old.stations, strict=True)]
    assert np.abs(apart).max() < 2.5 * (model.z[1] - model.z[0])


def test_a_model_that_misses_the_survey_is_doubted_or_refused(tmp_path):
    def over(x, z=(0, 50, 100), **more):
        speeds = {"velocity": (("x", "z"), np.full((len(x), 3), 2000))}
        xarray.Dataset(speeds, {"x": x, "z": [*z]}).to_netcdf(tmp_path / "m.nc")
        return plan({"earth": {"model": "m.nc", **more}}, tmp_path)

    with pytest.warns(InputWarning, match="edge is carried on"):
        over(np.arange(0, 160, 10))
    with pytest.raises(InputError, match="x from 0 to 2 m"):
        over([0, 1, 2])
    with pytest.raises(InputError, match="below sea level"):
        over([0, 200], elevation_m=400)
    assert over([0, 200], (-400, -350, -300), elevation_m=390).stations[0].elevation == 390


def test_the_overthrust_model_rehearses_from_end_to_end(field_data, tmp_path):
    grids = {
        name: (("x", "z"), np.fromfile(path, "<f4").reshape(800, 186))
        for name, suffix in (("velocity", "vp"), ("density", "rho"))
        for path in [field_data / "model_overthrust" / f"overthrust_true.{suffix}"]
    }
    axes = {"x": 25.0 * np.arange(800) - 8000, "z": 25.0 * np.arange(186)}
    xarray.Dataset(grids, axes).to_netcdf(tmp_path / "overthrust.nc")
    shots = [{"name": f"s{km}", "at_km": km, "charge_kg": 5} for km in (0, 1.5, 3)]
    changes = {"earth": {"model": "overthrust.nc"}, "shots": shots, "fleet": {"node": 20}}
    changes |= {"lines.A.end": {"x_m": 3000, "y_m": 0}, "lines.A.stations": 20}
    changes |= {"record.end_s": 1.6, "ground.max_frequency_hz": 40}
    rehearse(plan(changes, tmp_path), run := tmp_path / "run")
    summary = json.loads((run / "summary.json").read_text())
    assert summary["picks"]["count"] > 45
    assert summary["tomography"]["A"]["velocity_error_m_s"] < 400
    assert "wave equation to\n  40 Hz" in (run / "report.html").read_text()
