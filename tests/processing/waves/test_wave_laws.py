"""What must hold in any ground."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.earth import ElasticGrid
from processing.waves import Simulation, reach, seismograms, stencils
from processing.waves.attenuation import Relaxation
from tests.processing.waves.cases import coast, edge_echo, late_motion, misfit, ricker, uniform

pytestmark = pytest.mark.filterwarnings("ignore:the mesh crosses the sloping sea floor")

DT = 4e-3
WAVELET = ricker(DT * np.arange(150) - 0.15, 8)
POINTS = st.tuples(st.floats(0, 600), st.floats(95, 300)) | st.just((20.0, 39.0))


@settings(max_examples=5)
@given(st.integers(0, 99), st.booleans(), POINTS, POINTS)
def test_source_and_receiver_may_change_places(seed, lossy, here, there):
    grid, push, listen = coast(seed, lossy), np.array([0.6, 0.8]), np.array([-0.8, 0.6])
    out, back = (
        b
        @ Simulation(grid, start, [end], 0.6, 20, "line")
        .run(WAVELET, DT, kind="force", direction=a)
        .velocity[0]
        for start, a, end, b in ((here, push, there, listen), (there, listen, here, push))
    )
    assert misfit(out, back) < 1e-3


def test_a_mirrored_earth_gives_mirrored_records():
    grid, receivers = coast(1, lossy=True), np.array([(100, 100), (250, 140), (500, 120)])
    mirrored = ElasticGrid(grid.vp[::-1], grid.vs[::-1], grid.density[::-1], 5, grid.qp[::-1], 20)
    one = seismograms(grid, (221, 130), receivers, WAVELET, DT, max_frequency=20)
    other = seismograms(
        mirrored, (379, 130), (600, 0) + receivers * (-1, 1), WAVELET, DT, max_frequency=20
    )
    assert misfit(other * [[-1], [1]], one) < 0.01


@pytest.mark.parametrize(
    "case", [(1700, 12, 30, "point", "explosion"), (900, 3, 16, "line", "force")]
)
def test_the_edges_give_no_echo(case):
    assert edge_echo(*case) < 0.002


@pytest.mark.parametrize("spreading", ["point", "line"])
def test_motion_dies_away_among_water_hills_and_soft_rock(spreading):
    tenths = late_motion(coast(2, vp_vs=5), (200, 150), spreading, 10_000)
    assert tenths[-1] < min(0.02, tenths[2])


def test_a_cliff_is_stable_and_is_remarked_on():
    x, z = np.ix_(5.0 * np.arange(121), 5.0 * np.arange(61))
    grid = ElasticGrid(np.where(z >= 90 * (x > 250), 1500.0, np.nan), 900, 2000, 5.0)
    with pytest.warns(UserWarning, match="slopes at up to"):
        assert late_motion(grid, (240, 20), "point", 6000)[-1] < 1e-3


def test_the_greatest_contrast_in_density_is_stable():
    light = np.kron(np.random.default_rng(1).random((7, 4)) < 0.5, np.ones((9, 9)))
    grid = ElasticGrid(np.full(light.shape, 3000.0), 1700, np.where(light, 60, 3000), 10.0)
    assert late_motion(grid, (240, 20), "point", 3000, 30)[-1] < 0.5


def test_threads_do_not_change_a_bit(monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "3")
    grid = uniform((4000, 4000), 3000, 1700, qp=50, qs=30)
    shot = Simulation(grid, (1500, 1900), [(2400, 3000), (1000, 500)], 0.7, 28, "line")
    one, three = (shot.run(WAVELET, DT, threads=count).velocity for count in (1, 3))
    assert one.any()
    np.testing.assert_array_equal(one, three)


def test_leaving_out_cells_that_cannot_matter_changes_nothing(monkeypatch):
    vp = np.tile(np.where(np.arange(150) < 20, 2000.0, 4500.0), (400, 1))
    grid, receivers = ElasticGrid(vp, vp / 1.8, 2500, 20.0), [(500, 0), (3000, 0), (5500, 0)]
    ends = np.array([0.8, 1.3, 2.0])
    lean = Simulation(grid, (0, 50), receivers, ends, 20)
    ours = lean.run(WAVELET, DT).velocity
    monkeypatch.setattr(reach, "_HASTE", 1e-6)
    whole = Simulation(grid, (0, 50), receivers, 2.0, 20)
    assert lean.cost.updates < 0.6 * whole.cost.updates
    for trace, truth, end in zip(ours, whole.run(WAVELET, DT).velocity, ends, strict=True):
        count = round(end / DT)
        assert misfit(trace[:, :count], truth[:, :count]) < 2e-3
    assert np.abs(ours[0, :, 300:]).max() < 1e-3 * np.abs(ours[0]).max()


def test_a_wavelet_keeps_its_last_value():
    grid, step = (
        uniform((400, 200), 3000, 1700),
        np.cumsum(np.exp(-((np.arange(90) - 45) ** 2) / 130)),
    )
    shot = Simulation(grid, (0, 50), [(300, 0)], 1.0, 20)
    short, long = (shot.run(each, DT).velocity for each in (step, np.pad(step, (0, 200), "edge")))
    assert misfit(short, long) < 1e-4
    assert np.abs(short[..., -20:]).max() < 0.01 * np.abs(short).max()


@pytest.mark.parametrize("q", [5, 20, 1000])
def test_q_is_nearly_constant(q):
    law = Relaxation.fitted(30, 30, q)
    unrelaxed, relaxed = law.limits(np.array(q))
    modulus = unrelaxed - (unrelaxed - relaxed) * law.response(np.geomspace(1.5, 30))
    np.testing.assert_allclose(modulus.real / modulus.imag, q, rtol=0.03)
    assert np.real(modulus[-1] ** -0.5) == pytest.approx(1, abs=0.06 / q)


def test_derivatives_at_the_surface_are_exact_for_parabolas():
    whole, half = np.arange(12.0), np.arange(12) + 0.5
    nodes = [(whole, half), (half, whole), (whole, whole), (half, half)]
    for matrix, (given_at, wanted) in zip(stencils.strain_matrices(), nodes, strict=True):
        np.testing.assert_allclose((matrix @ (3 + given_at))[:9], 1, atol=1e-6)
        residue = 0.04 if given_at is wanted is half else 1e-6
        np.testing.assert_allclose((matrix @ given_at**2)[:9], 2 * wanted[:9], atol=residue)
