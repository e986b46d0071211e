from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from acquisition import load_plan, scenarios
from acquisition.plan.copying import new_run
from acquisition.plan.fleet import _interleave
from acquisition.survey import Line, file_name
from acquisition.times import format_time, parse_time
from processing import InputError

LINE = """[[lines]]
name = "A"
start = { x_m = 0, y_m = 0 }
end = { x_m = 24_000, y_m = 18_000 }
stations = 12
"""
LAYER = "[[earth.layers]]\nbase_km = 30\nvp_km_s = 5.8\ngradient_per_s = 0.05\n"


@pytest.fixture(scope="module")
def sudbury():
    return load_plan("sudbury-1992")


@pytest.mark.parametrize("name", scenarios())
def test_every_bundled_scenario_loads(name):
    assert load_plan(name, seed=5).seed == 5


def test_sudbury_has_the_published_layout(sudbury):
    """Jiao (2001), chapter 4."""
    assert Counter(station.line for station in sudbury.stations) == {"AB": 278, "XY": 168}
    assert [round(line.length / 1000) for line in sudbury.lines.values()] == [265, 165]
    ab, xy = sudbury.lines.values()
    assert np.allclose(ab.at(98e3), xy.at(77e3), atol=100, rtol=0)
    assert len(sudbury.shots) == 15
    assert not {"ab5", "xy3"} & {shot.name for shot in sudbury.shots}
    published = {"prs1": 185, "prs4": 47, "sgr": 140, "sgr-8hz": 50}
    for deployment in sudbury.deployments:
        fleet = Counter(placement.instrument for placement in deployment.placements)
        assert fleet == pytest.approx({k: n * 446 / 422 for k, n in published.items()}, abs=1)


def test_sudbury_earth_agrees_with_both_published_sections(sudbury):
    ab, xy = (sudbury.earth.section(*line.ends) for line in sudbury.lines.values())
    layer = {rock.name: index for index, rock in enumerate(ab.rocks)}
    moho, lens = layer["mantle"], layer["lens"]
    assert ab.boundaries_at([20e3, 98e3, 250e3])[moho] == pytest.approx(
        [37e3, 37.7e3, 44e3], abs=50
    )
    assert xy.boundaries_at(77e3)[moho] == pytest.approx(37.9e3, abs=250)
    for section, first, last in ((ab, 80e3, 120e3), (xy, 65e3, 120e3)):
        x = np.arange(0, 160e3, 500.0)
        top, base = section.boundaries_at(x)[lens : lens + 2]
        inside = base - top > 30
        assert x[inside][[0, -1]] == pytest.approx([first, last], abs=1100)
        assert section.velocity_at(x, (top + base) / 2)[inside] == pytest.approx(6390, abs=30)
    for sheet, dip in {"sheet 1": 7, "sheet 2": 25, "sheet 5": 30}.items():
        near, far = ab.boundaries_at([205e3, 210e3])[layer[sheet] + 1]
        assert np.degrees(np.arctan2(far - near, 5e3)) == pytest.approx(dip, abs=0.5)
    z = np.arange(0, 37.7e3, 10.0)
    two_way = 2 * np.sum(10 / ab.velocity_at(98e3, z))
    assert two_way == pytest.approx(11.61, abs=0.04)  # from the column at the crossing


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stations = 12", "statons = 12", r"line 12: lines\[1\].statons: unknown .* 'stations'"),
        ("prs4 = 3", "prs44 = 3", r"line 16: fleet.prs44: .* 'prs4'"),
        ("at_km = 30,", 'at_km = 30, site = "rok",', r"line 5: shots\[2\].site: .* 'rock'"),
        ("at_km = 30,", 'at_km = 30, line = "B",', "no line 'B'"),
        ('"east"', '"WEST"', "two shots are called 'WEST'"),
        ('name = "A"', 'name = "3D"', "rename the line"),
        ("prs1 = 3", "prs1 = 1", "needs 12 recorders and there are 10"),
        ("vp_km_s = 5.8", "vp_km_s = 5800", "reaches 5801.5 km/s"),
        ("base_km = 30", "base_km = 30000", "check the unit"),
        ("1992-07-21T12", "1992-07-20T11", "not after first_shot"),
        ("at_km = 30,", "at_km = 30, time = 1992-08-01T00:00:00Z,", "is it UTC"),
        ("at_km = 30,", "latitude = 46, longitude = -81,", "mixes metres and degrees"),
        ("at_km = 30,", "x_m = 0, y_m = 5e6,", "km from the other stations"),
        ("stations = 12", "stations = 50_000", "less than or equal to 20000"),
        ("seed = 3", "seed = 3\nversion = 3", "upgrade"),
        ("seed = 3", "seed = ,", "not valid TOML"),
        ("seed = 3", 'stations_file = "absent.csv"', "no file 'absent.csv'"),
        ("seed = 3", f"seed = {2**64}", "seed: .* less than"),
        ("base_km = 30", "base_km = 0.03", r"shots\[1\].depth_m: the Earth ends 30 m under west"),
        ("base_km = 30", "base_km = [[0, 30], [30_000, 35]]", "30000 km along .* give kilometres"),
        ("base_km = 30", "thickness_km = [[0, 30], [9, -1]]", "thickness_km: this is negative"),
        (LAYER, LAYER + LAYER.replace("30", "20"), r"layers\[2\].base_km: .* absent everywhere"),
        (LAYER, f"[earth]\nelevation_m = 30_000\n{LAYER}", "metres above sea level"),
        ("[[lines]]", "[lines]", r"lines: .* double brackets"),
        ("retrieve =", 'lines = "A"\nretrieve =', r"lines: .* square brackets[^\n]*$"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(small_plan, old, new, message):
    path = small_plan((old, new))
    with pytest.raises(InputError, match=message) as error:
        load_plan(path)
    assert path.name in str(error.value)


def test_a_misspelt_scenario_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'sudbury-1992'"):
        load_plan("sudbury")


def test_tables_in_degrees_keep_their_distances(small_plan):
    shots = 'shots_file = "shots.csv"\nstations_file = "sites.csv"\nshots = ['
    path = small_plan((LINE, ""), ("shots = [", shots))
    rows = [f"S{i};46,5;{-81 + i / 50:.2f};{300 + i};{'PRS4' * (i == 0)}" for i in range(12)]
    sheet = ["Sites, as surveyed", "", "Station;Lat;Lon;Elev (m);Instrument", *rows]
    path.with_name("sites.csv").write_text("\r\n".join(sheet).replace(".", ","), "utf-16")
    path.with_name("shots.csv").write_text(
        "shot,lat,lon,charge_kg,site,time\nfar,46.9,-80.9,500,Lake,1992-07-20 15:00:00\n"
    )
    plan = load_plan(path)
    first, *_, last = plan.stations
    geodesic = Geod(ellps="WGS84").inv(-81, 46.5, -80.78, 46.5)[2]
    assert np.hypot(last.x - first.x, last.y - first.y) == pytest.approx(geodesic, rel=1e-3)
    assert plan.crs == "EPSG:32617"
    assert -plan.earth.surface([last.position]) == pytest.approx(311, abs=0.5)
    assert plan.deployments[0].placements[0].instrument == "prs4"
    far = plan.shots[-1]
    assert (far.line, far.site, format_time(far.time)) == ("", "lake", "1992-07-20T15:00:00Z")


@pytest.mark.parametrize(
    ("crs", "longitude", "stretch"), [("EPSG:3857", -81, "44%"), ("EPSG:32617", 81, "2%")]
)
def test_a_map_that_distorts_distances_is_refused(small_plan, crs, longitude, stretch):
    """Web Mercator stretches by the secant of the latitude; the other longitude lacks its sign."""
    degrees = ("x_m = 0, y_m = 0", f"latitude = 46, longitude = {longitude}")
    with pytest.raises(InputError, match=f"{crs} distorts distances here by {stretch}"):
        load_plan(small_plan(("seed = 3", f'crs = "{crs}"'), degrees))


def test_spans_that_meet_share_out_every_station(small_plan):
    def occupied(span):
        scatter = ("stations = 12", "stations = 11\nscatter_m = 300")
        plan = load_plan(small_plan(scatter, ("retrieve =", f"span_km = {span}\nretrieve =")))
        return [placement.station for placement in plan.deployments[0].placements]

    assert occupied([0, 15]) + occupied([15, 30]) == [f"A{n:03d}" for n in range(1, 12)]


def test_a_bad_row_is_named(small_plan):
    path = small_plan(("seed = 3", 'stations_file = "sites.csv"'))
    path.with_name("sites.csv").write_text("name,x_m,y_m\nP,0,0\n\nQ,5,\n")
    with pytest.raises(InputError, match=r"sites.csv, line 4: x_m: x_m and y_m go together"):
        load_plan(path)


def test_the_earth_can_be_a_table(small_plan):
    path = small_plan((LAYER, '[earth]\ntable = "crust.csv"\n'))
    path.with_name("crust.csv").write_text("depth_km,vp_km_s\n0,6\n30,6.9\n30,8\n")
    section = load_plan(path).earth.section((0, 0), (5e3, 9e3))
    assert section.velocity_at(1e3, [10e3, 29e3, 31e3]) == pytest.approx([6300, 6870, 8000])


def test_kilometres_in_a_column_of_metres_are_noticed(small_plan):
    path = small_plan((LAYER, '[earth]\ntable = "crust.csv"\n'))
    path.with_name("crust.csv").write_text("depth_m,vp_m_s\n0,6000\n30,6900\n30,8000\n")
    with pytest.warns(UserWarning, match="if depths are km, use depth_km"):
        load_plan(path)


def test_a_table_that_begins_underground_is_not_lifted_to_the_surface(small_plan):
    path = small_plan((LAYER, '[earth]\ntable = "crust.csv"\n'))
    path.with_name("crust.csv").write_text("depth_km,vp_km_s\n2,6\n30,6.9\n30,8\n")
    with pytest.raises(InputError, match="begins 2 km down; add a row for depth 0"):
        load_plan(path)


def test_the_earth_can_be_a_v_in(small_plan, field_data):
    from processing.formats.rayinvr import read_v_in

    v_in = field_data / "wideangle_zelt_example1" / "v.in"
    plan = load_plan(small_plan((LAYER, f"[earth]\nv_in = '{v_in}'\n")))
    x, z = np.meshgrid(np.linspace(1e3, 29e3, 9), np.linspace(3e3, 9e3, 5))
    under = plan.earth.section(*plan.lines["A"].ends).velocity_at(x, z)
    assert under == pytest.approx(read_v_in(v_in).model.velocity_at(x, z))


@pytest.mark.parametrize("seed_line", ["seed = 3", '"seed" = 3', ""])
def test_a_copied_plan_needs_nothing_that_was_left_behind(small_plan, tmp_path, seed_line):
    path = small_plan((LAYER, '[earth]\ntable = "models/crust.csv"\n'), ("seed = 3", seed_line))
    table = path.parent / "models" / "crust.csv"
    table.parent.mkdir()
    table.write_text("depth_km,vp_km_s\n0,5.5\n30,7\n")
    with new_run(load_plan(path, seed=77), tmp_path, force=False):
        pass
    table.unlink()
    copy = load_plan(tmp_path / "plan.toml")
    assert (copy.seed, copy.earth.vp_top.min()) == (77, 5500)


@given(st.lists(st.integers(1, 60), min_size=1, max_size=5), st.floats(0, 1))
def test_instruments_are_mixed_evenly_and_never_overdrawn(counts, used):
    shares = {str(kind): count for kind, count in enumerate(counts)}
    order = _interleave(shares, int(used * sum(counts)))
    for name, share in shares.items():
        so_far = np.cumsum(np.array(order) == name) if order else np.zeros(0)
        assert np.all(np.abs(so_far - share / sum(counts) * np.arange(1, len(order) + 1)) < 2)
        assert order.count(name) <= share


@given(st.integers(10**18 // 30, 7 * 10**18))
def test_times_survive_as_text_to_the_nanosecond(time):
    assert parse_time(format_time(time)) == time


@given(st.text(min_size=1, max_size=16), st.text(min_size=1, max_size=16))
def test_file_names_are_safe_and_distinct(one, other):
    assert not set(file_name(one)) & set('/\\:*?"<>|\0')
    assert not file_name(one).startswith(".")
    assert (file_name(one) == file_name(other)) == (one == other)


@given(st.floats(0, 6.28), st.floats(-5e4, 5e4), st.floats(-5e3, 5e3))
def test_a_line_maps_points_both_ways(angle, along, across):
    line = Line("A", (4e5, 5e6), (4e5 + 1e4 * np.cos(angle), 5e6 + 1e4 * np.sin(angle)))
    point = np.array([*line.at(along, across), 7.0])
    assert line.local(point) == pytest.approx([along, across, 7], abs=1e-5)
