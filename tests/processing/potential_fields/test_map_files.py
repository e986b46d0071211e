"""Maps and profiles, read from every format, and points gridded."""

import sys

import numpy as np
import pytest
import xarray

from processing import InputError, InputWarning
from processing.potential_fields import (
    Map,
    Points,
    grid_points,
    read_gravity_profile,
    read_map,
    read_points,
    write_map,
)

VALUES = np.array([[1, 2, 3], [4, np.nan, 6.5]])


@pytest.fixture
def file(tmp_path):
    def write(text, name="map.txt", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def assert_is_sample(grid):
    np.testing.assert_allclose(grid.values, VALUES)
    assert (*grid.origin, *grid.spacing) == pytest.approx((100, 200, 10, 20))


@pytest.mark.parametrize(
    ("ending", "rotation"), [(".nc", 0), (".nc", 30), (".GXF", -30), (".csv", 0), (".xyz", 0)]
)
def test_what_is_written_reads_back(tmp_path, ending, rotation):
    write_map(tmp_path / f"a{ending}", Map(VALUES, (100, 200), (10, 20), rotation, "nT"))
    found = read_map(tmp_path / f"a{ending}")
    assert_is_sample(found)
    assert (found.rotation, found.units) == (pytest.approx(rotation), "nT")


@pytest.mark.parametrize(
    ("sense", "stored"),
    [
        (1, "1 2 3\n4 -9 6.5"),
        (-1, "1 4\n2 -9\n3 6.5"),
        (2, "4 1\n-9 2\n6.5 3"),
        (-2, "4 -9 6.5\n1 2 3"),
        (3, "6.5 -9 4\n3 2 1"),
        (-3, "6.5 3\n-9 2\n4 1"),
        (4, "3 6.5\n2 -9\n1 4"),
        (-4, "3 2 1\n6.5 -9 4"),
    ],
)
def test_gxf_in_every_sense(file, sense, stored):
    rows = stored.count("\n") + 1
    along, across = (10, 20) if rows == 2 else (20, 10)
    header = (
        f"A title\n#POINTS\n{6 // rows}\n#ROWS\n{rows}\n#SENSE\n{sense}\n#DUMMY\n-9.0\n"
        f"#XORIGIN\n100\n#YORIGIN\n200\n#PTSEPARATION\n{along}\n#RWSEPARATION\n{across}\n#GRID\n"
    )
    assert_is_sample(read_map(file(f"{header}{stored}\n")))


def test_a_gxf_that_is_cut_anywhere_says_so(tmp_path):
    path = tmp_path / "cut.gxf"
    write_map(path, Map(np.array([[1e-30, np.nan], [-2.5, 7]])))
    whole = path.read_bytes()
    for size in range(len("#POINTS"), len(whole) - len("7\n")):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"cut\.gxf: the file is cut short"):
            read_map(path)


def test_a_gxf_that_is_cut_within_its_last_number(file):
    whole = "#POINTS\n2\n#ROWS\n2\n#GRID\n1.25 2.50\n3.00 -417.53"
    assert read_map(file(whole)).values[1, 1] == -417.53
    for lost in range(1, len("-417.53")):
        with pytest.raises(InputError):
            read_map(file(whole[:-lost]))
    with pytest.warns(InputWarning, match="-41, may be cut short"):
        read_map(file("#POINTS\n2\n#ROWS\n2\n#GRID\n1 2\n3 -41"))


def test_a_failed_formula_is_no_remark(file):
    with pytest.raises(InputError, match="line 3: x_m is '#REF!'"):
        read_gravity_profile(file("x_m,gravity_mgal\n0,1\n#REF!,2\n20,3\n30,4\n"))


def test_degrees_without_a_header_are_doubted(file):
    with pytest.warns(InputWarning, match="head them lon and lat"):
        read_points(file("-81.2 46.5 1\n-81.1 46.52 2\n-81.15 46.61 3\n-81.3 46.7 2\n"))


def test_compressed_gxf_with_a_transform_and_kilometres(file):
    header = "#POINTS\n4\n#ROWS\n2\n#GTYPE\n2\n#TRANSFORM\n0.5,-10\n#UNIT_LENGTH\nkm,1000\n#GRID\n"
    found = read_map(file(header + '%%%&&%!!\n""%(\n%/&&\n'))
    np.testing.assert_array_equal(found.values, [[-10, -9.5, 35, np.nan], [-5, -5, -5, 35.5]])
    assert found.spacing == (1000, 1000)


@pytest.mark.parametrize(
    "text",
    [
        "100 200 1\n110 200 2\n120 200 3\n100 220 4\n120 220 6.5\n",
        "Survey of 2001\n\nY (km);X (km);Mag (nT)\n0,2;0,1;1\n0,2;0,11;2\n0,2;0,12;3\n;;\n"
        "0,22;0,1;4\n0,22;0,11;NaN\n0,22;0,12;6,5\n",
        "/ exported\n/  X  Y  MAG\n/===\nLine 10\n100 200 1\n110 200 2\n120 200 3\nTie 20\n"
        "120 220 6.5\n110 220 *\n100 220 4\n",
        'station,easting,northing,g\n"A, 1",100,200,1\nB,110,200,2\nC,120,200,3\nD,100,220,4\n'
        "E,110,220,-1e32\nF,120,220,6.5\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xyz_as_people_and_programs_write_it(file, text, encoding):
    assert_is_sample(read_map(file(text, encoding=encoding)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y a b\n1 2 3 4\n", "could be in a, b; name one with --column"),
        ("1 2 3\n4 5\n", "line 2: 2 values"),
        ("x,y,g\n1,2,3\n4,5,oops\n", "line 3: g is 'oops'"),
        ("0 0 1\n1 0.3 2\n2.7 5 3\n9 9.1 4\n", "fields grid"),
        ("Dear Sir\n", "no rows of numbers"),
        ("#POINTS\n3\n#ROWS\n2\n#GRID\n1 2 3\n4 5\n", "5 values, where #ROWS and #POINTS make 6"),
        ("#POINTS\n2\n#ROWS\n2\n#GRID\n1 2\n4 x\n", "line 7"),
        ("#POINTS\n1e6\n#ROWS\n1e6\n#GRID\n1\n", "past the limit"),
    ],
)
def test_bad_files_are_explained(file, text, message):
    with pytest.raises(InputError, match=f"map.txt.*{message}"):
        read_map(file(text))


def test_grouped_thousands_and_a_value_without_a_place(file):
    with pytest.warns(UserWarning, match="line 3: this value has no position"):
        points = read_points(file("x;y;g\n440.800,5;4.118.600;-12,25\n;4.118.650;3\n"))
    assert (*points.easting, *points.northing, *points.values) == (440800.5, 4118600, -12.25)


def test_netcdf_in_any_order_and_in_degrees(tmp_path):
    coords = {"x": ("x", [0.1, 0.11, 0.12], {"units": "km"}), "y": [220, 200]}
    xarray.DataArray(VALUES[::-1].T, coords, ("x", "y"), "z").to_netcdf(tmp_path / "gmt.grd")
    assert_is_sample(read_map(tmp_path / "gmt.grd"))
    coords = {"lat": [0, 0.01], "lon": [-81.01, -81, -80.99]}
    xarray.DataArray(VALUES, coords, ("lat", "lon")).to_netcdf(tmp_path / "world.nc")
    points = read_points(tmp_path / "world.nc")
    assert points.crs == "EPSG:32617"
    assert (points.easting[1], points.northing[1]) == pytest.approx((500e3, 0), abs=1e-3)


def test_a_profile_in_kilometres_with_heights_and_errors(file):
    text = "Gravity (mGal),X (km),Elev (m),sigma_mgal\n-2,3,10,0.5\n1,1,,0.5\n,2,5,\n4,0,30,1\n"
    profile = read_gravity_profile(file(text))
    np.testing.assert_allclose(profile.x, [0, 1000, 3000])
    np.testing.assert_allclose(profile.gravity, [4e-5, 1e-5, -2e-5])
    np.testing.assert_allclose(profile.elevation, [30, np.nan, 10])
    np.testing.assert_allclose(profile.sigma, [1e-5, 5e-6, 5e-6])


@pytest.mark.parametrize(
    "kind", ["byte", "short", "long", "float", "double", "compress", "order", "rotate"]
)
def test_geosoft_grids(field_data, kind):
    folder = field_data / "mag_montaj_filters"
    found, expected = read_map(folder / f"om_{kind}.grd"), read_map(folder / "om_expected.nc")
    np.testing.assert_allclose(found.values, expected.values, atol=0.2 if kind == "byte" else 1e-3)
    assert found.blank.sum() == 655
    assert found.rotation == (-30 if kind == "rotate" else 0)


def test_a_geosoft_grid_cut_short(field_data, tmp_path):
    for kind in ("float", "compress"):
        whole = (field_data / f"mag_montaj_filters/om_{kind}.grd").read_bytes()
        (tmp_path / "cut.grd").write_bytes(whole[:3001])
        with pytest.raises(InputError, match="cut short"):
            read_map(tmp_path / "cut.grd")


def test_blanca_reads_as_its_authors_describe_it(field_data, shotpoint):
    result = shotpoint(
        "fields", "info", field_data / "mag_blanca_colorado/brtpgrd.gxf", "--json"
    ).json
    assert (result["columns"], result["rows"], result["blanks"]) == (629, 707, 191_945)
    found = [result[key] for key in ("min", "max", "mean")]
    assert found == pytest.approx([-758.81, 301.31, -417.53], abs=0.01)


def test_a_map_too_small_to_have_every_strike_is_drawn(shotpoint, tmp_path):
    values = np.random.default_rng(0).normal(size=(16, 16))
    write_map(tmp_path / "a.gxf", Map(values, spacing=(100, 100)))
    assert shotpoint("fields", "spectrum", tmp_path / "a.gxf", "--out", tmp_path).status == 0
    assert ",\n" in (tmp_path / "angular.csv").read_text()


def hill(x, y):
    return 0.002 * (x - 5e5) + 30 * np.exp(-((x - 505e3) ** 2 + (y - 4e3) ** 2) / 2000**2)


@pytest.mark.parametrize("lines", [False, True])
def test_gridding_follows_the_field_and_leaves_a_lake_blank(lines):
    x, y = np.random.default_rng(0).uniform(0, 10e3, (2, 20_000 if lines else 500))
    x = 5e5 + (np.round(x / 400) * 400 if lines else x)
    dry = np.hypot(x - 502e3, y - 8e3) > 1500
    grid = grid_points(Points(x[dry], y[dry], hill(x, y)[dry]), spacing=100 if lines else None)
    assert np.nanmax(np.abs(grid.values - hill(*grid.nodes()))) < 0.3
    assert np.isnan(grid.at(502e3, 8e3))
    assert grid.blank.mean() < 0.12


def test_many_points_are_gridded_truly_right_to_their_edge():
    x, y = np.random.default_rng(0).uniform(0, 10, (2, 2600))
    grid = grid_points(Points(x, y, np.sin(x) * np.cos(y)))
    east, north = grid.nodes()
    assert np.nanmax(np.abs(grid.values - np.sin(east) * np.cos(north))) < 0.05
    assert grid.blank.mean() < 0.08


def test_a_missing_extra_gives_the_command_that_installs_it(monkeypatch, shotpoint, file):
    monkeypatch.setitem(sys.modules, "verde", None)
    points = file("0 0 1\n1 0.3 2\n2.7 5 3\n9 9.1 4\n")
    outcome = shotpoint("fields", "grid", points, "--out", points.with_name("map.nc"))
    assert outcome.status == 2
    assert "pip install 'shotpoint[fields]'" in outcome.stderr


def test_the_filter_command_chains_and_replaces_nothing_unasked(shotpoint, tmp_path):
    k = 2 * np.pi / 800
    wave = np.sin(k * 100 * np.arange(32)) * np.ones((16, 1))
    write_map(source := tmp_path / "in.gxf", Map(wave, spacing=(100, 100), units="nT"))
    command = "fields", "filter", source, "--out", tmp_path / "out.nc", "--pad-share", 0
    assert shotpoint(*command, "--up-m", 50, "--derivative", 1, "--json").json["units"] == "nT/m"
    assert shotpoint(*command).status == 2
    assert shotpoint(*command, "--force", "--pole-deg", 100, 0).status == 2
    found = read_map(tmp_path / "out.nc").values
    np.testing.assert_allclose(found, k * np.exp(-50 * k) * wave, atol=1e-9)
