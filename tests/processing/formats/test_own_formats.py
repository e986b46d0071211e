"""Our picks, SEG-Y and models: what other programs find in them, and what later releases may do."""

import csv

import numpy as np
import pytest
import segyio
import xarray
from scipy.io import netcdf_file

from processing import InputError, InputWarning
from processing.earth import GridModel
from processing.formats import read_model, read_picks, write_model, write_picks, write_segy
from processing.gather import Gather

MODEL = GridModel((np.array([0.0, 1000.0]), np.array([0.0, 500.0])), [[np.nan, 4000], [3000, 5000]])
PICKS = "source_x_m,receiver_x_m,time_s,{}\n0,5,0.01,{}\n"


def foreign_model(path, velocity, units=None, length="m", **attributes):
    axes = {name: (name, [0.0, 1.0], {"units": length}) for name in "xz"}
    values = (("x", "z"), np.broadcast_to(velocity, (2, 2)), {"units": units} if units else {})
    xarray.Dataset({"velocity": values}, axes, attributes).to_netcdf(path, engine="scipy")
    return path


def test_picks_state_their_version_under_a_plain_header(typed, tmp_path):
    write_picks(tmp_path / "a.csv", read_picks(typed(PICKS.format("phase", "Pg"))))
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text("utf-8").splitlines())
    assert (row["time_s"], row["format_version"]) == ("0.01", "1")


def test_later_picks_ask_for_an_upgrade_whatever_their_columns(typed):
    with pytest.raises(InputError, match=r"version 2, .* upgrade"):
        read_picks(typed("from,to,format_version\nA,B,2\n"))


@pytest.mark.parametrize(
    ("given", "words"),
    [("source_z_m", "rename it if it is source_elev_m"), ("Error", "as in sigma_s or sigma_ms")],
)
def test_a_column_that_was_meant_to_count_is_not_dropped_in_silence(typed, given, words):
    with pytest.warns(InputWarning, match=words):
        read_picks(typed(PICKS.format(given, 3)))


def test_a_column_of_errors_is_the_uncertainty_unless_that_is_given(typed):
    assert read_picks(typed(PICKS.format("Error (ms)", 7))).sigma.tolist() == [0.007]
    with pytest.warns(InputWarning, match="column error_ms is not used"):
        picks = read_picks(typed(PICKS.format("error_ms,sigma_ms", "7,2")))
    assert picks.sigma.tolist() == [0.002]


def test_our_segy_leaves_alone_whatever_scales_or_shifts_a_trace(tmp_path):
    places = [0, 0, 0], [[5, 0, 0], [9, 0, 0]]
    gather = Gather(np.eye(2), 100, *places, clock_corrections=[np.nan, 0.3], stations=["W" * 22])
    write_segy(tmp_path / "a.sgy", gather)
    names = "TraceWeightingFactor TotalStaticApplied LagTimeA LagTimeB InstrumentGainConstant"
    fields = [getattr(segyio.TraceField, name) for name in names.split()]
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert {header[field] for header in file.header for field in fields} == {0}


def test_a_model_states_its_version_and_units(tmp_path):
    write_model(tmp_path / "a.nc", MODEL)
    with netcdf_file(tmp_path / "a.nc", mmap=False) as file:
        assert file.shotpoint_format_version == 1
        assert (file.variables["velocity"].units, file.variables["z"].positive) == (b"m/s", b"down")
    np.testing.assert_array_equal(read_model(tmp_path / "a.nc").velocity, MODEL.velocity)


def test_a_later_model_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match=r"version 2, .* upgrade"):
        read_model(foreign_model(tmp_path / "a.nc", 5000.0, shotpoint_format_version=2))


@pytest.mark.parametrize(("units", "length"), [("km.s-1", "kilometers"), ("KM/S", "km")])
def test_anothers_model_is_read_in_its_own_units_and_version(tmp_path, units, length):
    model = read_model(foreign_model(tmp_path / "a.nc", 5.0, units, length, version=7))
    assert (model.x[1], model.velocity[0, 0]) == (1000, 5000)


@pytest.mark.parametrize(
    ("velocity", "units", "words"),
    [
        (5.0, None, "set its `units`"),
        (5000.0, "km/s", "set its `units`"),
        (5000.0, "ft/s", "use m or km"),
        ([-9999.0, 5000.0], "m/s", "mark air and gaps with NaN"),
        (np.nan, "m/s", "NaN everywhere"),
    ],
)
def test_a_model_that_no_ground_could_be_is_refused(tmp_path, velocity, units, words):
    with pytest.raises(InputError, match=rf"a\.nc: .*{words}"):
        read_model(foreign_model(tmp_path / "a.nc", velocity, units))


def test_a_truncated_model_is_not_blamed_on_a_missing_package(tmp_path):
    path = tmp_path / "model.nc"
    write_model(path, MODEL)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"model\.nc: .* truncated or damaged; copy it again"):
        read_model(path)
