"""Grids, polygons and heterogeneity, each against a closed form."""

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import signal, special

from processing.earth import GridModel, LayeredModel, LayeredVolume, Rock
from processing.earth.altered import AlteredEarth, Block, Body, Heterogeneity, Prism
from processing.earth.elastic import Materials
from processing.earth.gridded import GriddedEarth
from processing.earth.heterogeneity import VonKarman
from processing.errors import InputError, InputWarning
from processing.formats.earth_nc import read_earth

X, Z = np.arange(0, 1001, 50.0), np.arange(-100, 401, 20.0)
VP = 2000 + X[:, np.newaxis] + 2 * Z


def prism(*corners, **more):
    return Prism((0.0, 0.0), (1.0, 0.0), np.array(corners, float), **more)


@pytest.fixture
def layers():
    speeds = [[2000], [6000], [8000]]
    rocks = Rock("cover"), Rock("basement"), Rock("mantle")
    section = LayeredModel([0, 1e4], [[0], [1000], [5000], [9000]], speeds, speeds, rocks)
    return LayeredVolume.extrude(section, np.zeros(2), np.array([1.0, 0.0]))


def written(tmp_path, **variables):
    velocity = {"velocity": (("x", "z"), VP)}
    xarray.Dataset(velocity | variables, {"x": X, "z": Z}).to_netcdf(tmp_path / "m.nc")
    return tmp_path / "m.nc"


def test_a_section_lies_along_its_line_and_goes_on_past_its_edges():
    earth = GriddedEarth(GridModel((X, Z), VP), origin=(10.0, 20.0), direction=(0.6, 0.8))
    x, y = np.array([10, 20]) + 333 * np.array([0.6, 0.8]) + 900 * np.array([-0.8, 0.6])
    np.testing.assert_allclose(
        earth.velocity_at(x, y, [-101, 7, 5000]), [np.nan, 2347, 3133], rtol=1e-9
    )
    np.testing.assert_allclose(earth.materials_at(x, y, 7), Materials.from_vp(np.array(2347.0)))


def test_a_volume_lies_on_the_map():
    earth = GriddedEarth(GridModel((X, X, Z), VP[:, np.newaxis] + 3 * X[:, np.newaxis]))
    assert earth.velocity_at(120, 70, 5) == pytest.approx(2000 + 120 + 210 + 10)


def test_the_ground_is_where_the_air_ends():
    ground = -80 + 0.1 * X
    earth = GriddedEarth(GridModel((X, Z), np.where(ground[:, np.newaxis] > Z, np.nan, VP)))
    surface = earth.surface(np.column_stack([X, X]))
    assert np.abs(surface - ground).max() <= 11
    assert np.isfinite(earth.velocity_at(X, 0, surface)).all()
    assert np.isnan(earth.velocity_at(X, 0, surface - 0.01)).all()


def test_a_file_gives_properties_in_its_own_units_and_the_laws_give_the_rest(tmp_path):
    earth = read_earth(
        written(
            tmp_path,
            Vs=(("z", "x"), VP.T / 2000, {"units": "km/s"}),
            density=("z", np.full(len(Z), 2.1), {"units": "g/cm3"}),
            horizon_chalk=("x", 0.1 + X / 1e4, {"units": "km"}),
            horizon_granite=("x", np.full(len(X), 300.0)),
        )
    )
    rock = earth.materials_at(500, 0, 250)
    # Brocher's (2008) Qs at 1.5 km/s.
    np.testing.assert_allclose(rock, [3000, 1500, 2100, 222.35, 111.18], rtol=1e-4)
    assert earth.horizon("chalk", [(500, 9)]) == pytest.approx(150)
    assert earth.inside("chalk", 500, 0, [140, 160, 310]).tolist() == [False, True, False]


def test_the_sea_floor_has_no_mud_between_water_and_rock(tmp_path):
    vs = np.where(Z < 0, 0, VP / 2)
    rock = read_earth(written(tmp_path, vs=(("x", "z"), vs))).materials_at(0, 0, np.arange(-30, 9))
    assert {*np.round(rock.vs / rock.vp, 6)} == {0, 0.5}


def test_gaps_under_the_ground_are_filled_with_a_warning(tmp_path):
    path = written(tmp_path, velocity=(("x", "z"), np.where(Z > 200, np.nan, VP)))
    with pytest.warns(InputWarning, match="210 nodes under the ground"):
        assert read_earth(path).velocity_at(100, 0, 390) == pytest.approx(2500)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("vs", 1.5, "set its `units`"),
        ("vs", 1900, "Vp/Vs"),
        ("density", 2.4, "kg/m"),
        ("qs", 0, "qs is 0 at x = 0, z = -100 m"),
        ("horizon_moho", 35_000, "nowhere within"),
    ],
)
def test_impossible_values_are_refused(tmp_path, name, value, words):
    with pytest.raises(InputError, match=f"m.nc: .*{words}"):
        read_earth(written(tmp_path, **{name: ("x", np.full(len(X), value))}))


def test_a_grid_has_a_moho_where_it_reaches_the_mantles_speed():
    earth = GriddedEarth(GridModel((X, Z), 7000 + 0 * VP + 4 * Z))
    assert earth.moho([(3, 4)]) == pytest.approx(150, abs=0.01)


@given(st.integers(0, 1000))
def test_a_polygon_holds_what_matplotlibs_does(seed):
    random = np.random.default_rng(seed)
    corners, points = random.random((7, 2)), random.uniform(-0.2, 1.2, (200, 2))
    inside = prism(*corners).contains(points[:, 0], 5.0, points[:, 1])
    assert np.array_equal(inside, Path(corners).contains_points(points))


def test_a_body_replaces_the_rock_but_never_the_air(layers):
    box = prism((2000, -500), (4000, -500), (4000, 2000), (2000, 2000), across=(-100, 300))
    earth = AlteredEarth(layers, (Body("plug", box, 4500, vp_vs=1.8),))
    np.testing.assert_allclose(
        earth.velocity_at(3000, [0, 0, 0, -200], [-10, 10, 2100, 10]), [np.nan, 4500, 6000, 2000]
    )
    assert earth.materials_at(3000, 0, 10).vs == pytest.approx(2500)
    np.testing.assert_allclose(earth.horizon("plug", [(3000, 0), (0, 0)]), [0, np.nan])
    assert not earth.inside("cover", 3000, 0, 10)


def test_a_thrust_repeats_the_layers_that_it_carries(layers):
    hanging_wall = prism((0, 3000), (6000, 0), (0, 0))
    earth = AlteredEarth(layers, (Block("sheet", hanging_wall, (1200, -600)),))
    column = earth.velocity_at(4400, 0, [100, 500, 900, 1100])
    assert column.tolist() == [2000, 6000, 2000, 6000]
    places = [(4400, 0), (8000, 0)]
    np.testing.assert_allclose(earth.horizon("basement", places), [400, 1000], atol=0.01)
    np.testing.assert_allclose(earth.boundaries(places)[1:3], [[400, 1000], [5000] * 2], atol=0.01)


def test_a_dropped_block_is_filled_with_its_topmost_rock_and_moves_the_moho(layers):
    block = prism((0, -100), (5000, -100), (5000, 9000), (0, 9000))
    earth = AlteredEarth(layers, (Block("", block, (0, 700)),))
    assert earth.velocity_at(100, 0, [0, 1600, 1800]).tolist() == [2000, 2000, 6000]
    np.testing.assert_allclose(earth.moho([(100, 0), (6000, 0)]), [5700, 5000], atol=0.01)


@pytest.mark.parametrize("hurst", [0.1, 0.5])
def test_heterogeneity_has_von_karmans_spectrum_along_and_down(hurst):
    field, run = VonKarman(300, 50, hurst, seed=1), np.arange(2**14) / 100
    apart = 5000.0 * np.arange(6)[:, np.newaxis]
    for values in (field.at(180 * run, 240 * run, apart), field.at(apart, 0, 50 * run)):
        cycles, power = signal.welch(values, fs=100, nperseg=2**12, detrend=False)
        k = 2 * np.pi * cycles
        scale = 4 * np.sqrt(np.pi) * special.gamma(hurst + 0.5) / special.gamma(hurst)
        ratio = power.mean(axis=0) / (scale * (1 + k**2) ** -(hurst + 0.5))
        for low, high in ((0.2, 2), (2, 8), (8, 25)):
            assert ratio[(k > low) & (k < high)].mean() == pytest.approx(1, abs=0.25)


def test_heterogeneity_keeps_to_its_layer_and_every_section_sees_the_same(layers):
    earth = AlteredEarth(layers, (), (Heterogeneity("basement", 0.04, VonKarman(99, 99, 0.3, 7)),))
    east = earth.sample((0, 500), (4000, 500), (0, 6000), 50)
    south = earth.sample((1000, 2000), (1000, 0), (500, 6000), 100)
    np.testing.assert_allclose(east.vp[20, 10::2], south.vp[15])
    assert np.std(east.vp[:, 20:100] / 6000) == pytest.approx(0.04, rel=0.1)
    assert np.all(east.vp[:, :20] == 2000)
    np.testing.assert_allclose(east.vp / east.vs, np.sqrt(3))
    assert VonKarman(99, 99, 0.3, 8).at(1, 2, 3) != VonKarman(99, 99, 0.3, 7).at(1, 2, 3)
