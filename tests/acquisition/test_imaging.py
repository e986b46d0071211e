"""The tomography of a rehearsal: Pn, the volume and its score, and cabled lines."""

import json
from dataclasses import replace

import numpy as np
import pytest

from acquisition import load_plan
from acquisition.field.notes import FieldNotes
from acquisition.plan.source import Source
from acquisition.scoring.finished import Run
from acquisition.scoring.verdict.depth import judge_cable_depth
from acquisition.scoring.volume import Volume, read_volume, sample_earth
from acquisition.workflows.imaging import invert_volume, mantle_crossover
from processing.eikonal import first_arrivals
from processing.errors import InputError
from processing.formats.model_nc import read_model
from processing.parallel import silent
from processing.picks import Picks

CABLED = """
kind = "cabled"
line = { stations = 120, interval_m = 50, road_km = [[0.5, 0.5], [1.2, 3], [0.8, 6.6]] }
spread = { shot_every = 6, channels = 161 }
picks = { sigma_ms = 3, static_ms = 2 }
grid = { volume_km = [[0, 2], [0, 7], [-0.1, 0.9]], spacing_m = 100, truth_spacing_m = 62.5 }
inversion = { checkerboard_m = 1000 }

[earth]
vp_km_s = 4
gradient_per_s = 2
units = [{ stations = [40, 70], vp_km_s = 4.6 }]
"""


@pytest.mark.parametrize("no_pn", [(0, 0), (200e3, 265e3), (200e3, 240e3)])
@pytest.mark.parametrize(("length", "crossover"), [(265e3, 168e3), (150e3, None)])
def test_the_mantle_crossover(length, crossover, no_pn):
    x = np.linspace(1e3, length, 400)
    missed = (np.arange(400) % 2 == 0) | ((no_pn[0] < x) & (x <= no_pn[1]))
    time = np.where(missed, x / 6000, np.minimum(x / 6000, 7 + x / 8000))
    found = mantle_crossover(Picks("s", "r", np.zeros(3), np.outer(x, [1, 0, 0]), time))
    assert found == pytest.approx(crossover, abs=11e3)


@pytest.mark.parametrize("present", [True, False])
def test_the_sudbury_lens_shows_only_if_it_is_there(present, tmp_path, monkeypatch):
    """From exact first arrivals at every third station, with 4 ms of noise."""
    monkeypatch.setattr("acquisition.workflows.imaging._VOLUME_ITERATIONS", 4)
    plan = load_plan("sudbury-1992")
    extent = (412e3, 570e3), (5031e3, 5261e3), (-2e3, 25e3)
    axes = tuple(np.arange(*ends, step) for ends, step in zip(extent, (2e3, 2e3, 500), strict=True))
    earth, lens = sample_earth(plan.earth, axes, "lens")
    velocity = np.where(np.isnan(earth.velocity), 6000, earth.velocity)
    if not present:
        velocity = np.where(lens, 6100 + 0.013 * axes[2], velocity)
    pairs = [(shot, station) for shot in plan.shots for station in plan.stations[::3]]
    names = ([end.name for end in ends] for ends in zip(*pairs, strict=True))
    places = [np.array([end.position for end in ends]) for ends in zip(*pairs, strict=True)]
    time = first_arrivals(velocity, (2e3, 2e3, 500), *(p - np.array(extent)[:, 0] for p in places))
    time += 0.004 * np.random.default_rng(0).normal(size=len(time))
    stations = {station.name: station for station in plan.stations}
    notes = FieldNotes("", None, plan.lines, stations, plan.shots, {}, {}, (), (), (), extent)
    picks = Picks(*names, *places, time, 0.004)

    invert_volume(notes, picks.select(picks.offsets < 170e3), tmp_path, silent)

    model, start = (read_model(tmp_path / "3d/model.nc", v) for v in ("velocity", "start_velocity"))
    fit = json.loads((tmp_path / "3d/summary.json").read_text())
    score = Volume(model, start, *sample_earth(plan.earth, model.axes, "lens"), fit).summary()
    assert score["nodes"] == [159, 231, 28]
    if present:
        assert score["body"]["contrast_m_s"] > 50
        assert score["body"]["peak_miss_m"] <= 2000
        assert score["velocity_error_m_s"] < min(100, score["starting_error_m_s"])
    else:
        assert score["body"]["contrast_m_s"] < 15
        assert score["body"]["peak_miss_m"] > 10_000


def test_red_lake_has_the_published_size():
    site = load_plan("red-lake")
    recipe, places = site.pick_model.recipe, np.array([s.position for s in site.stations])
    assert tuple(map(len, recipe.axes(recipe.spacing_m))) == (481, 871, 16)
    assert np.hypot(*np.diff(places[:, :2], axis=0).T) == pytest.approx(25, abs=0.05)
    assert 340 <= -places[:, 2].max() < -places[:, 2].min() <= 430
    assert len(site.shots) == 625


def test_a_cabled_line_is_rehearsed_from_picks_to_report(shotpoint, tmp_path):
    (plan := tmp_path / "line.toml").write_text(CABLED)
    run = tmp_path / "run"
    assert shotpoint("simulate", plan, "--out", run, "--json").json["shots"] == 20
    assert "In 3-D" in shotpoint("process", run).stdout
    summary = shotpoint("rehearse", plan, "--out", run, "--json").json
    fit, levels = summary["volume"], summary["checkers"]["levels"]
    assert fit["chi2"] < 1.1
    assert fit["velocity_error_m_s"] < fit["starting_error_m_s"] / 2
    assert levels[0]["semblance"] > 0.7 > levels[-1]["semblance"]
    assert (run / "report.html").read_text().count("<img") == 4
    assert shotpoint("rehearse", plan, "--out", run).status == 2
    assert summary["verdict"]["met"] is None
    finished = Run(run)
    found = [judge_cable_depth(finished, read_volume(finished), z) for z in (300, 2000)]
    assert [(each.met, each.limit and each.limit.cause) for each in found] == [
        (True, None),
        (False, "offsets"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stations = 120", "stations = 900", "lengthen it"),
        ("[0, 7]", "[0, 5]", "leaves this box"),
        ("= 62.5", "= 0.5", "truth_spacing_m"),
        ("sigma_ms", "sigma", "sigma_ms"),
    ],
)
def test_a_bad_cabled_plan_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        load_plan(replace(Source.open("red-lake"), text=CABLED.replace(old, new)))
