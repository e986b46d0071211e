"""What a caller of the wave solver sees: costs, refusals, progress and snapshots."""

import pickle
import re

import numpy as np
import pytest

from processing.earth import ElasticGrid
from processing.errors import InputError, InputWarning
from processing.waves import Simulation, grid_spacing, seismograms
from tests.processing.waves.cases import coast, misfit, ricker, uniform

pytestmark = pytest.mark.filterwarnings("ignore:the mesh crosses the sloping sea floor")

DT = 4e-3
WAVELET = ricker(DT * np.arange(100) - 0.15, 8)
GRID = uniform((400, 200), 3000, 1700)


def solve(grid=GRID, source=(50, 20), receivers=((300, 0),), wavelet=WAVELET, dt=DT, **options):
    return seismograms(grid, source, receivers, wavelet, dt, **{"max_frequency": 20} | options)


def test_progress_states_the_cost_first_and_reaches_its_total():
    reports = []
    ours = solve(receivers=[(0, 0), (50, 90), (400, 200)], progress=lambda *r: reports.append(r))
    tasks, done, totals = zip(*reports, strict=True)
    assert ours.shape == (3, 2, 100)
    assert re.search(r"about \d+ s on one core, and \d+ MB", tasks[0])
    assert (done[0], done[-1]) == (0, totals[0])
    assert list(done) == sorted(done)


@pytest.mark.parametrize("frequency", [150, 1e6])
def test_what_will_not_fit_is_refused_with_a_frequency_that_would(frequency):
    crust = uniform((300e3, 60e3), 6000, 3500, spacing=2000), (0, 100), [(290e3, 0)], 60
    with pytest.raises(InputError, match="lower max_frequency to") as refusal:
        Simulation(*crust, frequency).run(WAVELET, 0.4 / frequency)
    offered = float(re.search(r"max_frequency to ([\d.]+) Hz", str(refusal.value))[1])
    assert Simulation(*crust, offered).cost.fits
    assert not Simulation(*crust, 1.3 * offered).cost.fits


def test_a_thin_soil_does_not_set_the_mesh_but_a_thick_one_does():
    def spacing(thickness):
        vp = np.tile(np.where(np.arange(400) < thickness, 500.0, 5000.0), (400, 1))
        grid = ElasticGrid(vp, vp / 2, 2000, 1.0)
        return Simulation(grid, (0, 30), [(390, 0)], 1, 10).cost.spacing

    assert spacing(2) > 0.7 * spacing(0)
    assert spacing(40) == pytest.approx(spacing(0) / 10)
    assert grid_spacing(250, 10) < spacing(40)


@pytest.mark.parametrize("spreading", ["point", "line"])
def test_snapshots_agree_with_seismograms(spreading):
    grid, times = coast(3), [0.3, 0.0, 0.22]
    first = Simulation(grid, (300, 220), [(0, 200)], 0.4, 20, spreading, snapshot_times=times)
    record = first.run(WAVELET, DT)
    nodes = np.array([(6, 16), (12, 17), (38, 18), (44, 15)])
    traces = solve(grid, (300, 220), nodes * record.snapshot_spacing, spreading=spreading)
    pictured = record.snapshots[:, :, nodes[:, 0], nodes[:, 1]]
    assert misfit(pictured, traces[..., [75, 0, 55]].T) < 0.1
    assert np.isnan(record.snapshots[:, :, -1, 0]).all()
    assert np.isfinite(record.snapshots[:, :, :, -1]).all()


def test_air_above_flat_ground_changes_nothing():
    vp = np.pad(GRID.vp, ((0, 0), (3, 0)), constant_values=np.nan)
    raised = solve(ElasticGrid(vp, 1700, 2000, 20.0), (50, 80), [(300, 60), (300, 45)])
    assert misfit(raised, np.repeat(solve(), 2, axis=0)) < 1e-4


def test_a_stated_surface_sets_the_depth_of_a_shot():
    vp = np.pad(GRID.vp, ((0, 0), (1, 0)), constant_values=np.nan)
    grid = ElasticGrid(vp, 1700, 2000, 20.0, surface=4.0)
    assert misfit(solve(grid, (50, 19), [(300, 4)]), solve(source=(50, 15))) < 1e-3


def test_one_q_serves_for_both():
    both = solve(uniform((400, 200), 3000, 1700, qp=10, qs=10))
    assert misfit(both, solve()) > 0.1
    for name in ("qp", "qs"):
        np.testing.assert_array_equal(solve(uniform((400, 200), 3000, 1700, **{name: 10})), both)


def test_silence_and_receivers_out_of_reach_give_zeros():
    assert not solve(wavelet=np.zeros(50)).any()
    far = solve(uniform((20e3, 200), 3000, 1700), receivers=[(300, 0), (19e3, 0)])
    assert np.abs(far[1]).max() < 1e-9 * np.abs(far[0]).max()


def test_a_simulation_can_be_sent_to_a_worker():
    shot = Simulation(GRID, (50, 20), [(300, 0)], 0.4, 20)
    assert shot.cost.fits
    sent = pickle.loads(pickle.dumps(shot))
    np.testing.assert_array_equal(sent.run(WAVELET, DT).velocity, solve())


def test_a_wavelet_above_the_band_is_remarked_on():
    with pytest.warns(InputWarning, match="above max_frequency"):
        solve(max_frequency=8)


def test_a_sloping_sea_floor_is_remarked_on():
    with pytest.warns(InputWarning, match="sloping sea floor"):
        solve(coast(0), (100, 200), [(500, 100)])


def holed(*nodes):
    vp = GRID.vp.copy()
    vp[nodes] = np.nan
    return ElasticGrid(vp, 1700, 2000, 20.0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"source": (-5, 0)}, "source at .* is outside the grid"),
        ({"source": [(5, 0), (9, 0)]}, "one source"),
        ({"receivers": [(10, np.nan)]}, "receiver at .* is outside"),
        ({"receivers": [(1, 2, 3)]}, r"as \(x, z\)"),
        ({"receivers": []}, r"as \(x, z\)"),
        ({"grid": holed(slice(None), slice(4))}, "up in the air"),
        ({"grid": holed(3, 5)}, "x = 60 m the grid has air beneath"),
        ({"grid": holed(2, slice(None))}, "x = 40 m .* no ground"),
        ({"grid": uniform((400, 200), 3000, 1700, qp=9, qs=1)}, "a Q of 1"),
        ({"grid": uniform((400, 200), 3000, 1700, [1.2] + [2000] * 10)}, "give air as NaN"),
        ({"wavelet": [0, np.nan]}, "NaN"),
        ({"wavelet": np.ones((2, 9))}, "row of samples"),
        ({"dt": 0}, "dt above 0"),
        ({"dt": 0.1}, "nothing above 5 Hz"),
        ({"max_frequency": np.nan}, "max_frequency above 0"),
        ({"kind": "hammer"}, "kind must be"),
        ({"spreading": "plane"}, "spreading must be"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(InputError, match=words):
        solve(**change)


def test_a_point_force_must_be_vertical():
    with pytest.raises(InputError, match="must be vertical"):
        Simulation(GRID, (0, 0), [(99, 0)], 1, 20).run(WAVELET, DT, kind="force", direction=(1, 1))
