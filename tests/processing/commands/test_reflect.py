from dataclasses import replace

import numpy as np
import obspy
import pytest
import segyio

from processing.earth import GridModel
from processing.formats import read_gathers, write_picks, write_segy
from processing.formats.model_nc import write_model
from processing.picks import Picks
from processing.traces.sweeps import linear_sweep
from tests.processing.reflection.shapes import RATE, peak_times, roll_along, traces_at

SHOTS = 'shots = "shots.sgy"\n'


def record(shot, heard):
    return traces_at(np.hypot(0.3, 25 * (heard - shot) / 5500), 120)


@pytest.fixture
def reflect(shotpoint, tmp_path, monkeypatch):
    """Run a flow on a short straight line over one flat reflector."""
    monkeypatch.chdir(tmp_path)
    write_segy("shots.sgy", roll_along(record, stations=50, every=4, reach=40))

    def run(text, *options, encoding="utf-8"):
        (tmp_path / "flow.toml").write_text(text, encoding=encoding)
        options = options or ("--no-plots",)
        return shotpoint("reflect", "run", "flow.toml", "--out", "out", *options)

    return run


def stacked():
    with segyio.open("out/section.sgy", ignore_geometry=True) as file:
        return file.trace.raw[:]


def test_other_programs_read_the_section(reflect):
    summary = reflect(SHOTS + "[velocity]\nscan_m_s = [4500, 7000]", "--json", "--no-plots").json
    assert summary["median_velocity_m_s"] == pytest.approx(5500, rel=0.01)
    with segyio.open("out/section.sgy", ignore_geometry=True) as file:
        assert file.attributes(segyio.su.cdp)[:].tolist() == list(range(1, 100))
        assert file.attributes(segyio.su.cdpx)[:].tolist() == [12_500 * k for k in range(99)]
        assert file.attributes(segyio.su.nhs)[:].sum() == summary["traces"]
    assert peak_times(stacked()[:95]) == pytest.approx(0.3, abs=0.001)
    assert obspy.read("out/section.sgy")[40].data.tolist() == stacked()[40].tolist()
    with pytest.warns(UserWarning, match="no shot gather"):
        assert [len(gather) for gather in read_gathers("out/section.sgy")] == [99]


def test_reduced_records_stack_at_their_true_time(reflect):
    def reduced(shot, heard):
        offsets = 25 * np.abs(heard - shot)
        return traces_at(np.hypot(0.3, offsets / 5500) - offsets / 8000, 120)

    write_segy("shots.sgy", roll_along(reduced, stations=50, every=4, reach=40))
    reflect(SHOTS + "[velocity]\nm_s = 5500", "--reduced-km-s", 8, "--no-plots")
    assert peak_times(stacked()[:95]) == pytest.approx(0.3, abs=0.001)


def test_picked_velocities_can_be_given_back_but_are_never_overwritten(reflect, tmp_path):
    reflect(SHOTS + "[velocity]\nscan_m_s = [4500, 7000]")
    first = stacked()
    refused = reflect(SHOTS + '[velocity]\npicks = "out/velocities.csv"', "--force")
    assert (refused.status, "is also an input" in refused.stderr) == (2, True)
    (tmp_path / "out/velocities.csv").rename("mine.csv")
    assert "--force" in reflect(SHOTS).stderr
    reflect(SHOTS + '[velocity]\npicks = "mine.csv"', "--force", "--no-plots", encoding="utf-16")
    assert stacked() == pytest.approx(first, abs=1e-3)


def test_a_tomogram_gives_statics_and_an_overlay(reflect, tmp_path):
    model = GridModel((np.array([0, 1300.0]), np.array([0, 300.0])), np.full((2, 2), 2750))
    write_model("model.nc", model)
    text = '[statics]\nmethod = "tomogram"\ntomogram = "model.nc"\ndepth_m = 11\n'
    text += '[velocity]\nm_s = 5500\n[overlay]\ntomogram = "model.nc"\n[stack]\nmethod = "Median"'
    assert reflect(SHOTS + text, "--plots").status == 0
    assert peak_times(stacked()[20:80]) == pytest.approx(0.296, abs=0.001)
    assert sorted(path.name for path in (tmp_path / "out/qc").iterdir())[-1] == "05-overlay.png"


def test_given_first_breaks_and_a_given_track_are_used(reflect, tmp_path):
    picks = [
        Picks(g.shot, g.stations, g.source, g.receivers, 0.02 + g.offsets / 5000)
        for g in read_gathers("shots.sgy")
    ]
    write_picks("breaks.csv", Picks.concatenate(picks))
    (tmp_path / "track.csv").write_text("X;Y\n1000;0\n500;0\n")
    text = '[statics]\nmethod = "delay-times"\nweathering_m_s = 3000\npicks = "breaks.csv"\n'
    summary = reflect(SHOTS + text + '[bins]\ntrack = "track.csv"', "--json", "--no-plots").json
    table = np.genfromtxt("out/statics.csv", delimiter=",", names=True)
    assert table["weathering_m"] == pytest.approx(0.01 * 3000 / 0.8, abs=0.01)
    assert summary["bins"] == 41


def test_a_pilot_and_the_observers_log_are_followed(reflect):
    sweep = linear_sweep(5, 90, 1, RATE, 0.05)
    write_segy("pilot.sgy", replace(sweep, data=np.pad(sweep.data, [(0, 0), (0, 119)])))

    def wired_backwards(shot, heard):
        return [-np.convolve(trace, sweep.data[0]) for trace in record(shot, heard)]

    write_segy("shots.sgy", roll_along(wired_backwards, stations=20, every=4))
    text = f'[vibroseis]\npilot = "pilot.sgy"\n[edit]\nshots = [5, 6]\nreversed = {[*range(1, 21)]}'
    outcome = reflect(SHOTS + text + "\noutlier_factor = 1e9", "--json", "--no-plots")
    assert outcome.json["shots"] == 4
    assert "shots that are not in the records: 6" in outcome.stderr
    assert np.corrcoef(stacked()[20, :120], traces_at([0.3], 120))[0, 1] > 0.99


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[migraton]", "line 2: migraton: unknown key; did you mean 'migration'?"),
        ("[mute]\ndelay = 3", "line 3: mute.delay: unknown key; did you mean 'delay_ms'?"),
        ('[migration]\nmethod = "Kirchoff"', "did you mean 'kirchhoff'?"),
        ("[velocity]\nm_s = 6.0", "line 3: velocity.m_s: 6.0 is not valid"),
        ("[velocity]\nm_s = nan", "finite"),
        ("[filter]\nband_hz = [60, 10]", "lower number first"),
        ("[filter]\nband_hz = 60", "two numbers"),
        ("[filter]\nband_hz = [10, 200]", "Nyquist"),
        ("dmo = true", "write [dmo]"),
        ("[gain]\nagc_s = 0,5", "not valid TOML"),
        ('[statics]\nmethod = "gli"', "line 2: statics: the method 'gli' needs weathering_m_s"),
        ('[overlay]\ntomogram = "lost.nc"', "there is no lost.nc"),
        ("[vibroseis]\nsweep_s = 8", "or else a pilot"),
        ("[vibroseis]\nsweep_s = 8\nsweep_hz = [10, 60]", "leaves no listening time"),
        ("[bins]\nspacing_m = 0.0001", "check the positions and the spacing"),
        ("[deconvolution]\nlength_ms = 900", "shorter than the record"),
        ("[residual_statics]\nwindow_s = [200, 400]", "give times in seconds"),
        ("version = 2", "upgrade"),
    ],
)
def test_a_bad_flow_is_explained_and_leaves_nothing(reflect, tmp_path, text, advice):
    outcome = reflect(SHOTS + text)
    assert outcome.status == 2
    assert advice in outcome.stderr
    assert not (tmp_path / "out").exists()


def test_an_unknown_model_is_refused(shotpoint, tmp_path):
    outcome = shotpoint("reflect", "model", "south-range", "--out", tmp_path / "out")
    assert (outcome.status, "choose north-range" in outcome.stderr) == (2, True)
