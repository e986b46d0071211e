"""Inversions with sensors underground, and refusals that come before the work."""

import json
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from processing import memory
from processing.eikonal import first_arrivals
from processing.errors import InputError
from processing.formats import read_picks, write_picks
from processing.formats.model_nc import read_model
from processing.tomography import Settings, checkerboard, invert
from processing.tomography.inversion import solve
from processing.tomography.memory import memory_needed
from processing.tomography.problem import Problem
from tests.processing.tomography import layouts

CASES = Path(__file__).parents[2] / "cases" / "tomography"
pytestmark = pytest.mark.filterwarnings("ignore:.*no uncertainty")


def worst(model, top, gradient):
    return np.abs(model.velocity / (top + gradient * model.z) - 1)[model.covered].max()


def test_a_well_is_no_pit(shotpoint, tmp_path):
    outcome = shotpoint("tomo", CASES / "vsp_pit/picks.sgt", "--out", tmp_path)
    summary, model = (
        json.loads((tmp_path / "summary.json").read_text()),
        read_model(tmp_path / "model.nc"),
    )
    assert "The ground is level at an elevation of 0 m" in outcome.stdout
    assert summary["ground"]["elevation_m"] == [0, 0]
    assert (summary["ground"]["buried_shots"], summary["ground"]["buried_stations"]) == (0, 29)
    assert (np.isfinite(model.velocity) == (model.z >= 0)).all()
    assert worst(model, 1800, 1.0) < 0.01
    assert not summary["suspect_shots"]
    assert not (tmp_path / "statics.csv").exists()


@pytest.mark.parametrize(
    ("case", "top", "gradient"),
    [("borehole_drift", 1500, 25), ("borehole_sigma", 1500, 25), ("closed_ring", 2500, 0)],
)
def test_wells_and_rings_have_no_air(case, top, gradient):
    found = invert(read_picks(CASES / case / "picks.sgt"))
    assert found.ground["kind"] == "none"
    assert np.isfinite(found.model.velocity).all()
    assert worst(found.model, top, gradient) < 0.01
    if gradient:
        assert found.picks.sigma[0] == pytest.approx(3e-5, rel=0.25)


def test_times_that_mean_not_picked_are_not_fitted(shotpoint, tmp_path):
    outcome = shotpoint("tomo", CASES / "no_pick_markers/picks.sgt", "--out", tmp_path, "--json")
    assert "19 of 115 times" in outcome.stderr
    assert outcome.json["picks"] == 96
    assert outcome.json["rms_s"] < 1e-4
    model = read_model(tmp_path / "model.nc")
    assert layouts.error(model, lambda nodes: 400 + 80 * nodes[..., 2], model.covered) < 0.03


@pytest.mark.parametrize("kind", [layouts.deviated_well, layouts.wells_and_line, layouts.ring])
def test_what_no_start_holds_is_recovered(kind):
    _, picks, _, velocity = layouts.draw(kind, 1)
    found = invert(picks, Settings(spacing=1))
    errors = [layouts.error(m, velocity, found.model.covered) for m in (found.model, found.start)]
    assert errors[0] < 0.015 < 0.04 < errors[1]
    assert not found.shot_statics


@pytest.fixture(scope="module")
def cross_hole(survey):
    """Picks between two wells, through soil with a sloping base and a deep slow bed."""
    x, z = np.ix_(np.arange(0, 30.1, 0.25), np.arange(0, 64, 0.25))
    velocity = np.where(z < 11 - x / 6, 700, np.where(np.abs(z - 48) < 3, 2200, 3000))
    wells = (np.column_stack(np.broadcast_arrays(at, 0, np.arange(4.0, 61, 2))) for at in (0, 30))
    return survey(
        *wells, lambda *ends: first_arrivals(velocity, 0.25, *(e[:, ::2] for e in ends)), 6e-5
    )


def test_sensors_in_the_soil_are_not_outliers_and_a_bad_trigger_is(cross_hole):
    late = replace(cross_hole, time=cross_hole.time + 0.002 * (cross_hole.shot == "12"))
    found = invert(late, Settings(spacing=0.5))
    assert found.suspect_shots == {"12": pytest.approx(0.002, rel=0.1)}
    assert found.outliers.mean() < 0.02
    assert found.model.velocity_at(1, 6) < 1200
    assert found.model.velocity_at(15, [35, 48, 56]) == pytest.approx([3000, 2200, 3000], rel=0.07)


def test_wells_resolve_checkers_at_their_toes():
    picks = read_picks(CASES / "borehole_sigma/picks.sgt")
    found = invert(picks, Settings(spacing=0.3))
    board = checkerboard(found, 7.5, amplitude=0.1)
    assert found.model.interpolate(board.semblance, 7.5, 25) > 0.8


def test_the_command_asks_and_takes_each_answer(shotpoint, tmp_path, monkeypatch):
    down = np.arange(4.0, 41, 2)
    survey = layouts.Survey(np.array([[-30.0, 0, 0], [-5, 0, 0]]), np.outer(down, (1, 0, 0.8)))
    write_picks(tmp_path / "picks.csv", layouts.shoot(survey, np.random.default_rng(0))[0])
    (tmp_path / "ground.csv").write_text("x_m,elevation_m\n-30,0\n40,7\n")
    command = "tomo", tmp_path / "picks.csv", "--out", tmp_path / "out", "--spacing-m", 1, "--force"
    for options in ((), ("--ground", "flat")):
        refusal = shotpoint(*command, *options)
        assert (refusal.status, "--ground" in refusal.stderr) == (2, True)
    monkeypatch.setattr("processing.plotting.tomograms.write_tomogram", lambda *_, **__: None)
    for answer, elevations in (
        ("2.5", [2.5, 2.5]),
        (tmp_path / "ground.csv", [0, 7]),
        ("None", None),
    ):
        taken = shotpoint(*command, "--ground", answer, "--json").json["ground"]
        assert taken["elevation_m"] == elevations


def test_a_run_too_large_for_memory_is_refused_before_any_time_is_solved(cross_hole, monkeypatch):
    monkeypatch.setattr("processing.tomography.memory.available_memory", lambda: 1e9)
    monkeypatch.setattr("processing.tomography.problem.map_spreads", None)
    with pytest.raises(InputError, match=r"need about .* GB of memory, and 1 GB .*--spacing-m"):
        invert(cross_hole, Settings(spacing=0.01))


def test_the_estimate_of_memory_covers_what_is_taken(hill):
    problem = Problem.pose(hill[0], Settings(spacing=0.25, iterations=1))
    solve(problem)  # So that no kernel is still to compile.
    tracemalloc.start()
    try:
        solve(problem)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < memory_needed(problem.layout, problem.mesh, len(problem.spreads)) < 4 * peak


def test_a_container_limits_the_memory(tmp_path, monkeypatch):
    (tmp_path / "max").write_text("3000000\n")
    (tmp_path / "stat").write_text("anon_thp 5\nanon 1000000\nfile 900000\n")
    monkeypatch.setattr(memory, "_GROUPS", [(tmp_path / "max", tmp_path / "stat", "anon")])
    assert memory.available_memory() == 2e6
    (tmp_path / "max").write_text("max\n")
    assert memory.available_memory() > 1e8


@pytest.mark.parametrize("options", [("--resolution",), ("--checkerboard-m", 0.1)])
def test_an_appraisal_that_cannot_be_made_is_refused_first(
    shotpoint, tmp_path, monkeypatch, options
):
    monkeypatch.setattr("processing.tomography.inversion.solve", None)
    outcome = shotpoint(
        "tomo", CASES / "borehole_sigma/picks.sgt", "--out", tmp_path, "--cell-m", 0.15, *options
    )
    assert (outcome.status, "larger" in outcome.stderr) == (2, True)
