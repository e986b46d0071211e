"""``tomo`` and ``view``, and the files that they write."""

import numpy as np
import pytest
import xarray

from processing.earth import GridModel
from processing.errors import InputError
from processing.formats import write_picks
from processing.formats.model_nc import read_model, write_model
from tests.processing.tomography.crusts import crust, crustal_survey


@pytest.fixture
def picks(hill, tmp_path):
    write_picks(tmp_path / "picks.csv", hill[0])
    return tmp_path / "picks.csv"


@pytest.fixture
def volume():
    axes = np.arange(0, 1001, 100.0), np.arange(0, 601, 100.0), np.arange(-100, 301, 100.0)
    x, y, z = np.ix_(*axes)
    return GridModel(axes, np.where(z < 0, np.nan, 2000 + x + 2 * y + 3 * z), x < 550)


def test_tomo_writes_what_it_reports(shotpoint, picks, tmp_path):
    out, table = tmp_path / "out", tmp_path / "start.csv"
    table.write_text("depth_m,vp_m_s\n0,700\n50,3700\n")
    options = (
        "--statics",
        "--start-model",
        table,
        "--checkerboard-m",
        20,
        "--ensemble",
        2,
        "--spacing-m",
        1,
    )
    options += "--resolution", "--cell-m", 4
    result = shotpoint("tomo", picks, "--out", out, "--sigma-ms", 0.6, *options, "--json").json
    rows = np.genfromtxt(out / "predicted.csv", delimiter=",", names=True)
    rms = np.sqrt(np.mean((rows["time_s"] - rows["predicted_s"]) ** 2))
    assert (result["rms_s"], result["chi2"]) == pytest.approx((rms, (rms / 6e-4) ** 2), rel=1e-3)
    model = xarray.load_dataset(out / "model.nc")
    assert model["velocity"].dims == ("x", "z")
    assert {"coverage", "hits", "resolvable_size", "velocity_spread"} < set(model)
    assert {path.stem for path in out.glob("[!.]*")} == {
        *("model", "fit", "appraisal", "statics", "predicted", "summary", "resolution")
    }
    linear = xarray.load_dataset(out / "resolution.nc")
    best = int(np.argmax(np.diag(linear["resolution"])))
    there = model.sel(
        x=float(linear["x"][best]), z=float(linear["z"][best]) + 0.5, method="nearest"
    )
    error = np.sqrt(linear["covariance"][best, best]) * linear["velocity"][best]
    assert float(there["velocity_error"]) == pytest.approx(float(error), rel=0.3)
    again = shotpoint("tomo", picks, "--out", out)
    assert (again.status, "--force" in again.stderr) == (2, True)


@pytest.mark.parametrize(
    "options",
    [
        ("--sigma-ms", 0),
        ("--min-vp-m-s", 900, "--max-vp-m-s", 800),
        ("--checkerboard-m", "big"),
        ("--checkerboard-m", "0.01"),
        ("--ensemble", 1),
        ("--method", "art", "--resolution"),
        ("--max-offset-m", 0.01),
        ("--start-model", "nowhere.nc"),
    ],
)
def test_bad_options_leave_no_result(shotpoint, picks, tmp_path, options):
    outcome = shotpoint("tomo", picks, "--out", tmp_path / "out", *options)
    assert (outcome.status, "Error: " in outcome.stderr) == (2, True)
    assert not (tmp_path / "out" / "model.nc").exists()


def test_a_crooked_section_and_a_slice_of_a_linear_field(volume):
    section = volume.section([(0, 0), (400, 300), (900, 300)])
    assert section.x[-1] == 1000
    assert section.velocity_at([200, 700], 100) == pytest.approx([2700, 3500])
    assert section.covered[:, 2].tolist() == [True] * 7 + [False] * 4
    velocity, covered = volume.depth_slice(150)
    assert (velocity[2, 3], covered[5, 0], covered[6, 0]) == (3250, True, False)
    with pytest.raises(InputError, match="misses the model"):
        volume.section([(5000, 0), (6000, 0)])


def test_a_foreign_model_is_turned_to_our_axes_and_units(volume, tmp_path):
    foreign = volume.to_xarray().transpose("z", "y", "x")
    foreign["z"] = "z", -volume.z / 1000, {"units": "km", "positive": "up"}
    foreign.sortby("z").to_netcdf(tmp_path / "model.nc")
    model = read_model(tmp_path / "model.nc")
    assert model.z == pytest.approx(volume.z)
    assert np.array_equal(model.velocity, volume.velocity, equal_nan=True)
    (tmp_path / "cut.nc").write_bytes((tmp_path / "model.nc").read_bytes()[:300])
    with pytest.raises(InputError, match="truncated or damaged"):
        read_model(tmp_path / "cut.nc")


def test_view_draws_and_exports(shotpoint, volume, tmp_path):
    path = tmp_path / "model.nc"
    write_model(path, volume, extra={"velocity_spread": (volume.velocity / 100, "m/s")})
    views = {
        "slices.png": ("--elevation-m", "0,-200"),
        "change.png": ("--minus", path, "--track", "0,0,900,500"),
        "cut.nc": ("--track", "0,0,1000,0"),
        "model.vtk": (),
    }
    for name, options in views.items():
        assert shotpoint("view", path, "--out", tmp_path / name, *options).status == 0
    assert np.array_equal(read_model(tmp_path / "cut.nc").velocity, volume.velocity[:, 0], True)
    vtk = (tmp_path / "model.vtk").read_bytes()
    assert b"DIMENSIONS 11 7 5\n" in vtk
    values = np.frombuffer(vtk.partition(b"velocity 1 385 float\n")[2], ">f4", 385)
    assert values[[0, 1, 11, 77]].tolist() == [2900, 3000, 3100, 2600]  # x runs fastest, z upwards
    spread = np.frombuffer(vtk.partition(b"velocity_spread 1 385 float\n")[2], ">f4", 385)
    assert spread == pytest.approx(values / 100, nan_ok=True)
    assert shotpoint("view", path, "--out", tmp_path / "a.png", "--elevation-m", 900).status == 2


def test_shots_in_files_of_their_own_keep_their_own_statics(shotpoint, hill, tmp_path):
    picks, out = hill[0], tmp_path / "out"
    files = {shot: tmp_path / f"{shot}.fast" for shot in set(picks.shot)}
    for shot, file in files.items():
        write_picks(file, picks.select(picks.shot == shot))
    shotpoint("tomo", *files.values(), "--out", out, "--statics", "--iterations", 1)
    rows = (out / "statics.csv").read_text().splitlines()[1:]
    assert sum(row.startswith("shot,") for row in rows) == len(files) > 1


def test_tomo_gives_an_interface_and_its_files(shotpoint, tmp_path):
    model, out = crust("orogen", 7), tmp_path / "out"
    write_picks(tmp_path / "picks.csv", crustal_survey(model, 7, stations=30, shots=5))
    options = "--reflected", "PmP", "--spacing-m", 1500, "--rayinvr"
    result = shotpoint("tomo", tmp_path / "picks.csv", "--out", out, *options, "--json").json
    rows = np.genfromtxt(out / "interface.csv", delimiter=",", names=True)
    assert rows.dtype.names == ("x_m", "y_m", "depth_m", "sigma_m", "hits")
    assert len(rows) == result["interfaces"][0]["nodes_held"] and rows["hits"].min() >= 2
    assert np.median(np.abs(rows["depth_m"] - model.boundaries_at(rows["x_m"])[-2])) < 1000
    stored = xarray.load_dataset(out / "model.nc")["horizon_interface"]
    assert np.interp(rows["x_m"], stored["x"], stored) == pytest.approx(rows["depth_m"], abs=1)
    assert (out / "interface.png").exists() and (out / "rayinvr/v.in").exists()
