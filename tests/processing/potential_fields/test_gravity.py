"""Talwani gravity against closed forms and Harmonica, and the fit of block densities."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import InputError
from processing.earth import GridModel, LayeredModel, Rock
from processing.formats.model_nc import write_model
from processing.potential_fields import GravityProfile, model_gravity
from processing.potential_fields.densities import DensitySection
from processing.potential_fields.talwani import polygon_gravity

G, MGAL = 6.6743e-11, 1e-5
X = np.linspace(0, 100e3, 41)


def crust(moho=(30e3, 30e3, 36e3, 36e3), densities=(None, None), surface=0.0):
    depth = [np.broadcast_to(row, 4) for row in (surface, moho, 50e3)]
    rocks = tuple(Rock(density=density) for density in densities)
    return LayeredModel([0, 40e3, 60e3, 100e3], depth, [[6000], [8000]], [[6800], [8100]], rocks)


def test_a_slab_a_cylinder_and_the_inside_of_one():
    slab = [(-1e8, 100), (1e8, 100), (1e8, 1100), (-1e8, 1100)]
    assert polygon_gravity(slab, 300, 0) == pytest.approx(2 * np.pi * G * 300 * 1000, rel=1e-4)
    angle = np.linspace(0, 2 * np.pi, 360, endpoint=False)
    circle = np.column_stack([50e3 + 2000 * np.cos(angle), 5000 + 2000 * np.sin(angle)])
    outside = 2 * G * 300 * np.pi * 2000**2 * 5000 / ((X - 50e3) ** 2 + 5000**2)
    for listed in (circle, circle[::-1]):
        assert polygon_gravity(listed, 300, X) == pytest.approx(outside, rel=1e-4)
    inside = polygon_gravity(circle, 300, 50e3, 4000)
    assert inside == pytest.approx(2 * np.pi * G * 300 * 1000, rel=1e-4)


@given(st.lists(st.integers(-5, 5), min_size=8, max_size=8))
def test_triangles_add_up_even_under_stations_on_their_edges(numbers):
    a, b, c, station = 100.0 * np.reshape(numbers, (4, 2))
    parts = [polygon_gravity([a, corner, (b + c) / 2], 1, *station) for corner in (b, c)]
    assert sum(parts) == pytest.approx(polygon_gravity([a, b, c], 1, *station), abs=1e-18)


def test_a_section_agrees_with_long_harmonica_prisms():
    import harmonica

    edges = np.linspace(40e3, 60e3, 201)
    bases = np.interp((edges[1:] + edges[:-1]) / 2, [40e3, 60e3], [30e3, 36e3])
    ramp = zip(edges[:-1], edges[1:], bases, strict=True)
    root = [(w, e, -1e8, 1e8, -base, -30e3) for w, e, base in (*ramp, (60e3, 1e8, 36e3))]
    fit = model_gravity(crust(densities=(2800, 3300)))
    stations = (fit.x, 0 * fit.x, 0 * fit.x)
    prisms = harmonica.prism_gravity(stations, root, [-500] * len(root), "g_z", parallel=False)
    assert fit.predicted / MGAL == pytest.approx(prisms - prisms.mean(), abs=1e-4 * np.ptp(prisms))


def test_a_grid_has_the_gravity_of_the_layers_that_it_samples():
    model = crust(surface=(-1000, -1000, 0, 0))
    grid = model.to_grid(np.linspace(0, 100e3, 51), np.arange(-1000, 50e3, 250.0))
    layered, gridded = (model_gravity(own).predicted for own in (model, grid))
    assert gridded == pytest.approx(layered, abs=0.02 * np.ptp(layered))


def test_hills_of_the_bouguer_density_have_no_bouguer_anomaly():
    hills = crust(30e3, (2670, 3300), surface=(0, -800, -800, 0))
    assert np.ptp(model_gravity(hills).predicted) < 0.001 * MGAL
    free_air = model_gravity(hills, reduction_density=0).predicted
    assert np.ptp(free_air) == pytest.approx(2 * np.pi * G * 2670 * 800, rel=0.03)


def test_the_sea_is_water_and_is_not_fitted():
    depth = [[0, 0], [1000, 4000], [20e3, 20e3]]
    section = DensitySection.of(LayeredModel([0, 1e5], depth, [[1500], [6000]], [[1500], [7000]]))
    assert set(section.density[section.block < 0]) == {1030}
    assert section.density[section.block >= 0].min() > 2700


def with_body(contrast):
    law = model_gravity(crust(), GravityProfile(X, X), scatter=0).predicted
    body = polygon_gravity([(20e3, 0), (40e3, 0), (40e3, 30e3), (20e3, 30e3)], contrast, X)
    return GravityProfile(X, law - law.mean() + body - 50 * MGAL, sigma=0.1 * MGAL)


def test_a_block_within_the_scatter_is_recovered():
    fit = model_gravity(crust(), with_body(60), blocks=5)
    upper, lower = fit.change.reshape(2, 5)
    assert upper - upper[0] == pytest.approx([0, 60, 0, 0, 0], abs=0.5)
    assert not lower.any()
    assert fit.summary()["agrees"]


def test_a_block_beyond_the_scatter_is_not_explained_away():
    fit = model_gravity(crust(), with_body(400), blocks=5)
    assert np.abs(fit.change).max() == pytest.approx(100, abs=0.01)
    assert not fit.summary()["agrees"]


def test_a_profile_that_misses_the_model_is_refused():
    with pytest.raises(InputError, match="same end"):
        model_gravity(crust(), GravityProfile(X + 5e5, X))
    with pytest.warns(UserWarning, match="x_km"):
        model_gravity(crust(), replace(with_body(0), x=X / 1000))


def test_a_volume_is_checked_along_a_track(shotpoint, tmp_path):
    section = crust().to_grid(np.linspace(0, 100e3, 11), np.linspace(0, 50e3, 11))
    axes = (np.array([0, 10e3, 20e3]), section.x, section.z)
    write_model(path := tmp_path / "model.nc", GridModel(axes, section.velocity))
    assert "--track" in shotpoint("crust", "check", path).stderr
    result = shotpoint("crust", "check", path, "--track", "5e3,0,5e3,1e5", "--json").json
    expected = model_gravity(section).summary()["predicted_range_mgal"]
    assert result["predicted_range_mgal"] == pytest.approx(expected, rel=1e-4)
    assert 30 < result["moho_km"] < 36


def test_hartousov_is_fitted(field_data, shotpoint, tmp_path):
    (basin := tmp_path / "basin.csv").write_text("depth_m,vp_m_s\n0,3000\n200,3200\n600,3500\n")
    observed = field_data / "grav_hartousov/hartousov.txt"
    options = "--scatter-kg-m3", 500, "--block-count", 40, "--fit-depth-km", 0.6, "--json"
    result = shotpoint("crust", "gravity", basin, "--observed", observed, *options).json
    assert result["stations"] == 176
    assert result["observed_range_mgal"] == pytest.approx(1.195 + 9.421)
    assert result["rms_mgal"] < 0.1 < 3 < result["law_rms_mgal"]
    assert shotpoint("crust", "check", basin, "--observed", observed).status == 1
