"""Moveout, bins, H-kappa and CCP."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

from processing.errors import InputError, InputWarning
from processing.formats.projection import unproject
from processing.receiver_functions import (
    Bins,
    Column,
    Grid,
    Image,
    Ray,
    Station,
    correct_moveout,
    h_kappa,
    map_moho,
    read_functions,
    stack,
    stack_ccp,
    write_functions,
)
from processing.receiver_functions.ccp import piercing_points
from processing.seeds import generator


@pytest.mark.parametrize(("phase", "delay"), [("Ps", 5.182), ("PpPs", 16.515)])
def test_moveout_aligns_a_phase(synthetic, phase, delay):
    functions = synthetic.functions(synthetic.crust(), synthetic.fan())
    aligned = correct_moveout(functions, model=synthetic.crust(), slowness=6e-5, phase=phase)
    lags = delay + np.arange(-1, 1, 0.01)
    assert np.ptp(functions.at(lags).argmax(axis=1)) > 25
    assert lags[aligned.at(lags).argmax(axis=1)] == pytest.approx(delay, abs=0.07)


def test_stacks_keep_stations_and_bins_apart_and_count_each_earthquake_once(synthetic):
    turns = [
        (synthetic.station, 355),
        (synthetic.station, 5),
        (synthetic.station, 15),
        (Station("B"), 5),
    ]
    functions = synthetic.functions(synthetic.crust(), [Ray(*turn, 6.1e-5) for turn in turns])
    functions = replace(functions, data=functions.data * [[1], [2], [6], [9]])
    binned = stack(functions, bins=Bins())
    assert binned.counts.tolist() == [1, 2, 1]
    np.testing.assert_allclose(stack(binned).data, stack(functions).data, atol=1e-12)
    assert stack(functions).back_azimuth == pytest.approx([5, 5])


@settings(max_examples=6)
@given(st.floats(25e3, 60e3), st.floats(1.68, 1.92))
def test_h_kappa_finds_any_crust(synthetic, thickness, kappa):
    crust = synthetic.crust(thickness, 6300, 6300 / kappa)
    result = h_kappa(synthetic.functions(crust, synthetic.fan()), bootstrap=20)
    assert result.resolved
    assert (result.thickness, result.kappa) == (
        pytest.approx(thickness, abs=300),
        pytest.approx(kappa, abs=0.01),
    )


def test_the_surface_is_the_plain_sum_and_errors_grow_with_noise(synthetic):
    clean = synthetic.functions(synthetic.crust(), synthetic.fan(30), gauss=1.5)
    result = h_kappa(clean, vp=6500)
    delays = Column([0], 6500, 6500 / result.kappas[70], 1).delays(
        clean.slowness, result.thicknesses
    )
    plain = sum(
        w * clean.at(delays[name]) for name, w in (("Ps", 0.7), ("PpPs", 0.2), ("PpSs", -0.1))
    )
    np.testing.assert_allclose(result.surface[70], plain.mean(axis=0), atol=5e-4)
    noise = np.random.default_rng(0).normal(0, 0.05, clean.data.shape)
    noisy = h_kappa(replace(clean, data=clean.data + noise), vp=6500)
    assert result.errors[0] < noisy.errors[0]
    assert abs(noisy.thickness - 40e3) < 3 * noisy.errors[0]
    assert not h_kappa(replace(clean, data=noise)).resolved
    assert "fewer than 3" in h_kappa(clean.select([0, 9])).describe()
    assert "edge" in h_kappa(clean, vp=6500, thickness=(30e3, 39e3), kappa=(1.7, 1.8)).describe()


@pytest.mark.parametrize(("count", "noise"), [(8, 0.05), (80, 0.3)])
def test_each_draw_peaks_where_a_whole_search_of_its_traces_does(synthetic, count, noise):
    clean = synthetic.functions(synthetic.crust(), synthetic.fan(count))
    noisy = replace(clean, data=np.random.default_rng(0).normal(clean.data, noise))
    picks = generator(0, "bootstrap").multinomial(count, np.full(count, 1 / count), 10)
    drawn = [replace(noisy, counts=times) for times in picks]
    alone = [h_kappa(own, nodes=(101, 41), bootstrap=0) for own in drawn]
    draws = h_kappa(noisy, nodes=(101, 41), bootstrap=10).draws
    assert draws.tolist() == [[result.thickness, result.kappa] for result in alone]
    assert len(np.unique(draws, axis=0)) > 2


def test_h_kappa_at_real_stations(field_data, shotpoint, tmp_path):
    def hk(pattern, *options):
        return shotpoint("rf", "hk", *field_data.glob(pattern), "--json", *options).json

    kul, q20a, oplo = (
        hk("rf_kul_turkey/pp.*", "--out", tmp_path),
        hk("rf_q20a*/ears"),
        hk("rf_oplo*/rf"),
    )
    assert (kul["h_km"], kul["kappa"]) == (pytest.approx(31, abs=1), pytest.approx(1.73, abs=0.03))
    assert q20a["h_km"] == pytest.approx(47, abs=2)
    assert [(r["traces"], r["resolved"]) for r in (kul, q20a, oplo)] == [
        (5, True),
        (66, True),
        (11, False),
    ]
    assert "Vp/Vs is poorly constrained" in q20a["doubts"]
    assert "sediment" in oplo["doubts"][-1]
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["KUL.hk.png", "hk.csv"]
    assert "rf compute" in hk("rf_kul_turkey/KUL.[zrt]")["error"]


def test_conversion_points_lie_towards_the_source_even_far_from_the_maps_middle(synthetic):
    stations = [Station("W", 70, -90), Station("E", 70, -60)]
    functions = synthetic.functions(synthetic.crust(), [Ray(s, 30, 6e-5) for s in stations])
    grid = Grid.under(stations, cell=50e3, layer=3e3, max_depth=60e3)
    points = piercing_points(functions, grid, synthetic.crust(), np.array([40e3]))[:, 0]
    longitude, latitude, _ = unproject(np.column_stack([points, [0, 0]]), grid.crs).T
    azimuth, _, distance = Geod(ellps="WGS84").inv(
        [-90, -60], [70, 70], list(longitude), list(latitude)
    )
    assert azimuth == pytest.approx([30, 30], abs=0.05)
    assert distance == pytest.approx([8849, 8849], rel=0.003)


def test_ccp_finds_a_step_in_the_moho_below_sea_level(synthetic, tmp_path):
    stations = [Station("W", 45, -79, 2000), Station("E", 45, -77)]
    rays = [ray for station in stations for ray in synthetic.fan(station=station)]
    columns = [synthetic.crust(44e3)] * 12 + [synthetic.crust(33e3)] * 12
    functions, model = synthetic.functions(columns, rays), synthetic.crust(60e3)
    stack_ccp(functions, model=model).write(tmp_path / "ccp.nc")
    maps = map_moho([Image.read(tmp_path / "ccp.nc")])
    assert maps.under(stations)["ccp"] == pytest.approx([42e3, 33e3], abs=300)
    assert np.isnan(maps.under([Station("between", 45, -78)])["ccp"])
    plain = stack_ccp(functions, model=model, smoothing=0).values
    assert (plain["fold"].sum(axis=(0, 1)) == 24).all()
    assert (np.isnan(plain["amplitude"]) == (plain["fold"] == 0)).all()


def test_an_image_from_a_later_release_asks_for_an_upgrade(synthetic, tmp_path):
    image = stack_ccp(synthetic.functions(synthetic.crust(), synthetic.fan(1)))
    image.to_xarray().assign_attrs(shotpoint_format_version=2).to_netcdf(tmp_path / "ccp.nc")
    with pytest.raises(InputError, match="upgrade"):
        Image.read(tmp_path / "ccp.nc")


def test_a_copied_file_is_read_once(synthetic, tmp_path):
    names = write_functions(tmp_path, synthetic.functions(synthetic.crust(), synthetic.fan(3)))
    (tmp_path / "copy.R.sac").write_bytes((tmp_path / names[0]).read_bytes())
    with pytest.warns(InputWarning, match="is a copy of"):
        assert len(read_functions([tmp_path])) == 3


def test_a_noisy_trace_hardly_counts_in_an_image(synthetic):
    clean = synthetic.functions(synthetic.crust(), synthetic.fan())
    noise = np.random.default_rng(1).normal(0, 0.01, clean.data.shape)
    noise[3] *= 300
    image = stack_ccp(replace(clean, data=clean.data + noise), model=synthetic.crust())
    assert map_moho([image]).under([synthetic.station])["ccp"] == pytest.approx([40e3], abs=500)


def test_impossible_grids_are_refused(synthetic):
    with pytest.raises(InputError, match="past the limit"):
        Grid.under([synthetic.station], cell=10, layer=1e3, max_depth=100e3)
    with pytest.raises(InputError, match="stla"):
        Grid.under([Station("NOWHERE")], cell=15e3, layer=1e3, max_depth=100e3)
