"""One shot through a model's file: against closed forms, reciprocity, and bad input."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from processing import InputError, InputWarning
from processing.earth import GridModel
from processing.formats import read_gathers, write_model, write_segy
from processing.gather import Gather
from processing.modelling import Layout, SyntheticShot, read_profile
from processing.modelling.layout import Places, levelled

ROCK = "depth_m,vp_m_s,qp,qs\n0,3000,9000,9000\n"
SEA = "depth_m,vp_m_s\n0,1500\n300,1500\n300,3000\n900,3000\n"
V_IN = """\
 1    0.00   4.00
 0    0.00   0.00
         0      0
 1    4.00
 0    1.50
         0
 1    4.00
 0    1.50
         0
 2    0.00   4.00
 0    0.20   0.60
         0      0
 2    4.00
 0    3.00
         0
 2    4.00
 0    4.00
         0
 3    4.00
 0    2.00
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="model.csv"):
        (tmp_path / name).write_text(text)
        return name

    return write


def misfit(one, other):
    return np.linalg.norm(one - other) / np.linalg.norm(other)


def test_a_buried_explosion_arrives_on_time_and_at_its_true_size(file):
    profile = read_profile(file(ROCK))
    gather = SyntheticShot(profile, Layout(50, [10], 1500), size=10, end=0.7).run().gather
    trace, density = gather.data[0], profile.materials_at(0, 0, 1.0).density
    # Straight above it, the surface doubles the far field of a moment of 1e9 exp(-(pi f t)^2).
    far_field = 2e9 * (10 * np.pi) ** 2 / (4 * np.pi * density * 3000**3 * 1500)
    assert gather.times[trace.argmax()] == pytest.approx(0.5, abs=0.006)
    assert trace.max() == pytest.approx(2 * far_field, rel=0.06)


@pytest.mark.parametrize("component", ["vertical", "pressure"])
def test_a_receiver_gather_holds_what_each_of_its_shots_would_give(file, component):
    profile = read_profile(file(SEA))

    def trace(layout):
        shot = SyntheticShot(profile, layout, size=5, component=component, end=1.2)
        return shot.run().gather.data[0]

    assert misfit(trace(Layout(0, [700], reciprocal=True)), trace(Layout(700, [-700]))) < 0.08


def test_the_command_takes_a_reduced_record_s_layout_and_samples(file, shotpoint):
    offsets = np.array([-600.0, -300, 400, 800])
    source, heading = np.array([5e5, 4e6, 0]), np.array([0.8, 0.6, 0])
    noise = np.random.default_rng(0).normal(size=(4, 125))
    write_segy("real.sgy", Gather(noise, 250, source, source + np.outer(offsets, heading)))
    words = "synth", file(ROCK), "--observed", "real.sgy", "--reduced-km-s", 5, "--out", "made"
    outcome = shotpoint(*words, "--peak-hz", 8, "--depth-m", 400, "--json")
    assert "Solving waves to 20 Hz (about" in outcome.stderr
    assert (outcome.json["traces"], outcome.json["source_depth_m"]) == (4, 400)
    (real,), (made,) = read_gathers("real.sgy", reduced=5000), read_gathers("made/synthetic.sgy")
    assert made.times == pytest.approx(real.times, abs=1e-6)
    assert made.receivers == pytest.approx(real.receivers, abs=0.01)
    peaks = made.times[made.data.argmax(axis=1)]
    assert peaks == pytest.approx(np.hypot(offsets, 400) / 3000, abs=0.015)


def test_a_v_in_s_sea_is_water_and_its_waves_are_animated(file, shotpoint, monkeypatch):
    monkeypatch.setattr("processing.commands.synth._FRAMES", 3)
    options = "--offsets-m -900 900 600 --shot-km 2 --max-frequency-hz 3 --to-s 1.2 --animate"
    facts = shotpoint("synth", file(V_IN, "v.in"), *options.split(), "--out", "made", "--json").json
    (made,) = read_gathers("made/synthetic.sgy")
    assert (facts["water"], facts["source_depth_m"]) == (True, 8)
    assert made.receivers[:, 2] == pytest.approx(200 + made.receivers[:, 0] / 10, abs=0.1)
    with Image.open("made/wavefield.gif") as animation:
        assert animation.n_frames == 3


def test_a_floor_is_levelled_near_the_instrument_and_nowhere_else(file):
    grid = read_profile(file(V_IN, "v.in")).sample((0, 0), (4000, 0), (0, 1000), 10)
    before, after = (10 * np.argmax(g.vs > 0, axis=1) for g in (grid, levelled(grid, 2000, 500)))
    assert set(after[150:251]) == {400}
    assert np.array_equal(after[:101], before[:101])
    assert np.all(np.diff(after) >= 0)


def test_a_grid_s_sea_is_found_but_wet_soil_is_not(tmp_path):
    x, z = np.linspace(0, 1000, 21), np.linspace(0, 500, 11)
    vp = np.tile(np.where(z < 180, 1500.0, 3000), (len(x), 1))
    write_model(tmp_path / "sea.nc", GridModel((x, z), vp))
    write_model(tmp_path / "soil.nc", GridModel((x, z - 300), vp))
    with pytest.warns(InputWarning, match="so it is water"):
        sea = read_profile(tmp_path / "sea.nc", vp_vs=2, qs=40)
    rock = sea.materials_at(500, 0, np.array([100, 400]))
    assert (rock.vs.tolist(), rock.qp[1], rock.qs[1]) == ([0, 1500], 80, 40)
    assert rock.qp[0] > 1e4
    assert read_profile(tmp_path / "soil.nc").materials_at(500, 0, -200).vs > 0


def test_a_volume_is_cut_along_its_track(tmp_path):
    axis = np.linspace(0, 1000, 3)
    x, y, _ = np.meshgrid(axis, axis, axis, indexing="ij")
    write_model(path := tmp_path / "model.nc", GridModel((axis,) * 3, 2000 + x + 2 * y))
    profile = read_profile(path, track=[(900, 100), (600, 500)])
    assert profile.span == pytest.approx((0, 500))
    assert profile.velocity_at(250, 0, 10) == pytest.approx(2000 + 750 + 2 * 300)
    with pytest.raises(InputError, match="--track"):
        read_profile(path)


def test_recorded_heights_put_instruments_on_the_floor_afloat_or_down_a_well(file):
    def depths(model, source, receivers, **options):
        at = [(x, 0, z) for x, z in receivers]
        layout = Layout.like(Gather(np.zeros((len(at), 9)), 100, (0, 0, source), at), **options)
        return Places.of(layout, read_profile(file(model))).depth

    floor = pytest.approx([8, 300, 12], abs=0.01)
    assert depths(SEA, 0, [(1000, 295), (2000, 12)]) == floor
    assert depths(SEA, 305, [(1000, 0), (2000, 12)], reciprocal=True)[[1, 0, 2]] == floor
    with pytest.warns(InputWarning, match="1 instruments are under"):
        assert depths(ROCK, 0, [(100, 0.5), (100, 60)]) == pytest.approx([0, 0, 60], abs=0.01)
    with pytest.warns(InputWarning, match="600 m off"):
        assert depths(ROCK, -600, [(100, -600)]) == pytest.approx([0, 0], abs=0.01)


def test_the_frequency_fits_the_budget_or_the_shot_is_refused(file):
    shot = SyntheticShot(read_profile(file(SEA)), Layout(0, [60e3]), end=30)
    assert shot.cost.seconds <= 30
    with pytest.raises(InputError, match="lower max_frequency to"):
        replace(shot, max_frequency=2000).run()


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("model.csv", "", "give --offsets-m"),
        ("model.csv", "--offsets-m 0 1e6 1", "widen the step"),
        ("model.csv", "--offsets-m 0 0 1", "every offset is 0"),
        ("model.csv", "--offsets-m 9 9 1 --component pressure", "in water"),
        ("model.csv", "--offsets-m 9 9 1 --receiver-gather", "--source force"),
        ("v.in", "--shot-km 40", "misses the model"),
        ("v.in", "--source hammer --charge-kg 2", "takes --energy-j"),
        ("v.in", "--source force --max-frequency-hz 3", "is an explosion"),
        ("v.in", "--vp-vs 1", "Vp/Vs is 1"),
        ("v.in", "--qp 5", "waves need 4"),
        ("v.in", "--to-s -1", "later end"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(
    file, shotpoint, tmp_path, model, options, message
):
    file(ROCK), file(V_IN, "v.in")
    outcome = shotpoint("synth", model, *options.split(), "--out", "made")
    assert outcome.status == 2
    assert message in outcome.stderr
    assert not (tmp_path / "made").exists()
