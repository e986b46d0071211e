import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth import ElasticGrid, LayeredModel, LayeredVolume, Rock
from processing.earth.column import Column
from processing.earth.elastic import usual_q, usual_vs
from processing.errors import InputError

SECTION = LayeredModel(
    np.array([0.0, 1000.0]),
    np.array([[-50.0, 0.0], [20.0, 120.0], [400.0, 400.0]]),
    np.array([[1500.0, 1500.0], [4000.0, 5000.0]]),
    np.array([[1500.0, 1500.0], [4400.0, 5400.0]]),
    (Rock("lake", np.inf), Rock("rock", 2.0, 90, 40, 2500)),
)
EARTH = LayeredVolume.extrude(SECTION, np.array([100.0, 200.0]), np.array([0.6, 0.8]))


@given(st.floats(0, 1000), st.floats(-500, 500), st.floats(-100, 600))
def test_a_volume_is_its_section_drawn_out(along, across, z):
    x, y = 100 + 0.6 * along - 0.8 * across, 200 + 0.8 * along + 0.6 * across
    top = 20 + along / 10
    assert EARTH.horizon("rock", [[x, y]]) == pytest.approx(top, abs=1e-3)
    if np.abs(SECTION.boundaries_at(along) - z).min() > 1e-3:
        expected = SECTION.velocity_at(along, z)
        assert EARTH.velocity_at(x, y, z) == pytest.approx(expected, nan_ok=True)
        assert EARTH.inside("rock", x, y, z) == (z > top)


def test_a_sampled_section_has_air_water_and_rock():
    grid = EARTH.sample((100, 200), (700, 1000), (-45, 300), 10)
    ends = EARTH.surface([(100, 200), (700, 1000)])
    assert grid.surface[[0, -1]] == pytest.approx(np.maximum(ends + 45, 0))
    assert grid.vp.shape == (101, 36)
    assert np.isnan(grid.vp[-1, 0])
    assert (grid.vp[0, 0], grid.vs[0, 0], grid.density[0, 0]) == (1500, 0, 1030)
    rock = [getattr(grid, name)[0, 20] for name in ("vp", "vs", "density", "qp", "qs")]
    vp = 4000 + 400 * (155 - 20) / 380
    assert rock == pytest.approx([vp, vp / 2, 2500, 90, 40])


def test_an_unknown_name_and_an_impossible_rock_are_refused():
    with pytest.raises(InputError, match="no horizon called 'moho'"):
        EARTH.horizon("moho", [[0, 0]])
    with pytest.raises(InputError, match="vs must be"):
        ElasticGrid(np.full((2, 2), 3000), 2900, 2500, 10)


@given(st.floats(100, 9000))
def test_the_usual_rock_is_a_possible_solid(vp):
    vs = usual_vs(vp)
    assert np.sqrt(2) < vp / vs < 6
    assert usual_q(vs)[1] >= 13


def test_the_usual_granite_is_a_poisson_solid():
    assert 6000 / usual_vs(6000) == pytest.approx(np.sqrt(3), abs=0.05)


def test_joined_slices_keep_a_boundary_and_the_travel_time():
    top = np.arange(0, 60e3, 50)
    vp = np.where(top < 35e3, 5800 + 0.03 * (top + 25), 8100)
    column = Column.from_samples(top, vp, vp / 1.75, np.full_like(vp, 2800))
    assert len(column.top) < 30
    assert column.top[-1] == 35e3
    exact = 0.75 * np.log(6850 / 5800) / 0.03
    assert column.delays(0.0, 35e3)["Ps"] == pytest.approx(exact, rel=1e-4)
