"""Ordinary files that are easy to misread, and others of their kinds."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

from processing import InputError, InputWarning
from processing.formats import read_gathers, read_picks, write_picks
from processing.formats.velocity_table import read_velocity_table
from processing.picks import Picks
from processing.potential_fields import read_gravity_profile, read_map, read_points

pytestmark = pytest.mark.filterwarnings("error::processing.InputWarning")

CASES = Path(__file__).parents[2] / "cases"
FILES = CASES / "files"


def remarked(read, *arguments, **options):
    """What a reader returns, and all its warnings as one text."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = read(*arguments, **options)
    return result, "\n".join(str(w.message) for w in caught if w.category is InputWarning)


@pytest.mark.parametrize("name", ["open_quote.csv", "ditto.csv"])
def test_a_stray_quote_swallows_no_pick(name):
    picks, remarks = remarked(read_picks, FILES / name)
    assert picks.station.tolist() == list("ABCDE")
    assert "line 3: a quote is never closed" in remarks


def test_a_shot_may_be_called_number_one():
    picks, remarks = remarked(read_picks, FILES / "hash_shot.csv")
    assert picks.shot.tolist() == ["#1", "#1", "S2"]
    assert "line 2: # is read as part of a name" in remarks


def test_elevations_above_sea_level(seg2):
    (gather,), _ = remarked(list, read_gathers(seg2(), geometry=FILES / "geometry_masl.csv"))
    assert gather.receivers[:, 2].tolist() == [-600, -600.125, -600.25, -600.375]


def test_gravity_goes_by_its_headings():
    profile, remarks = remarked(read_gravity_profile, FILES / "gravity_station_first.csv")
    assert profile.x.tolist() == [0, 7500, 15000, 22500]
    assert remarks.endswith("column station is not used")
    assert read_gravity_profile(FILES / "gravity_ugal.csv").gravity[0] == pytest.approx(1.195e-5)


@pytest.mark.parametrize("heading", ["CBA (µGal)", "uGal", "Bouguer anomaly [microgal]"])
def test_microgals_under_any_heading(typed, heading):
    profile = read_gravity_profile(typed(f"Distance (ft),{heading}\n0,10\n100,20\n200,30\n"))
    assert (profile.x[1], profile.gravity[1]) == pytest.approx((30.48, 20e-8))


def test_a_bad_first_row_is_no_title(typed):
    with pytest.raises(InputError, match=r"line 2: gravity_mgal is '1\.195\*'"):
        read_gravity_profile(FILES / "gravity_first_row.csv")
    with pytest.raises(InputError, match=r"line 1: column 2 is '1\.195\*'"):
        read_gravity_profile(typed("0 1.195*\n750 0.092\n1500 -1.011\n2250 -2.114\n"))


@pytest.mark.parametrize("name", ["map_n_e.csv", "map_id_first.csv"])
def test_a_map_s_positions_go_by_their_headings(name):
    grid, _ = remarked(read_map, FILES / name)
    assert (*grid.origin, grid.values[1, 0], grid.units) == (440800, 4118600, 10, "nT")


def test_a_map_in_decimal_degrees():
    points = read_points(FILES / "map_lat_dd.csv")
    # 0.3076 degrees west of zone 17's meridian, where a degree spans 76.7 km
    assert (points.crs, points.easting[0]) == ("EPSG:32617", pytest.approx(476_400, abs=50))


@pytest.mark.parametrize("header", ["Nord Ost Wert", "a,b,c", "x,up,mag"])
def test_unknown_headings_are_not_taken_by_position(typed, header):
    rows = "0 0 1\n0 5 2\n5 0 3\n5 5 4\n".replace(" ", "," if "," in header else " ")
    with pytest.raises(InputError, match="head them x_m and y_m"):
        read_points(typed(f"{header}\n{rows}"))


@pytest.mark.parametrize(
    "title", ["Total field survey\n", "# Nord Ost Wert", "Northing Easting Total magnetic field"]
)
def test_a_title_that_could_be_a_header_is_named(typed, title):
    with pytest.warns(InputWarning, match="line 1: this is taken for a title"):
        assert read_points(typed(f"{title}\n500 0 1\n500 5 2\n")).values.tolist() == [1, 2]


def test_a_map_s_dummy_is_blank():
    with pytest.warns(InputWarning, match="line 8: .* -99999, which is taken for a blank"):
        grid = read_map(FILES / "map_dummy.xyz")
    assert (grid.blank.sum(), np.nanmin(grid.values)) == (1, 0)


def test_a_gradient_is_no_length(typed):
    points = read_points(typed("x_m,y_m,Gradient (nT/km)\n0,0,1\n0,5,2\n"))
    assert (points.values.tolist(), points.units) == ([1, 2], "")


def test_a_velocity_table_in_mixed_units(typed):
    model = read_velocity_table(typed("Depth (ft),Velocity (km/s)\n0,1\n100,2\n"))
    assert model.velocity_at(0, 15.24) == pytest.approx(1500)
    with pytest.raises(InputError, match="give its unit, as in depth_km or depth_m"):
        read_velocity_table(typed("depth,vp_km_s\n0,1\n100,2\n"))


def summary(picks):
    times = [round(1000 * time, 2) for time in (picks.time.min(), picks.time.max())]
    return len(picks), len(set(picks.shot)), len(set(picks.station)), *times


@pytest.mark.parametrize("name", ["line.vs", "picks.txt"])
def test_seisimager(typed, name):
    picks = read_picks(typed((FILES / "line.vs").read_text(), name))
    assert summary(picks) == (115, 5, 24, 4.97, 55.77)
    assert (picks.source[23, 0], picks.receiver[23, 0], round(picks.time[23], 9)) == (
        12,
        0,
        0.025399328,
    )


def test_seisimager_with_wrong_counts(typed):
    text = (FILES / "line.vs").read_text()
    with pytest.raises(InputError, match=r"line 26: .* 55\.7704 is no count"):
        read_picks(typed(text.replace("0.000000 23", "0.000000 22", 1), "a.vs"))
    with pytest.warns(InputWarning, match="line 99: .* the rest is not read"):
        read_picks(typed(text.replace("0 5 2", "0 4 2"), "a.vs"))
    with pytest.raises(InputError, match="the file ends before a receiver"):
        read_picks(typed("\n".join(text.split("\n")[:55]), "a.vs"))


def test_reflexw(typed):
    picks = read_picks(FILES / "shot.PCK")
    assert summary(picks) == (24, 1, 24, 5.71, 45)
    assert (picks.source[0, 0], *picks.receiver[[0, -1], 0]) == (-2, 0, 46)
    with pytest.warns(InputWarning, match="z is taken for elevation"):
        picks = read_picks(typed("0 5 -2 1 90 0 1 91\n2 9 -2 1 90 2 1 92\n", "a.pck"))
    assert picks.receiver.tolist() == [[0, 1, -91], [2, 1, -92]]


def test_times_of_minus_one_are_no_picks():
    with pytest.warns(InputWarning, match="19 of 115 times are taken to mean no pick"):
        assert len(read_picks(CASES / "tomography/no_pick_markers/picks.sgt")) == 96


X = [0, 10, 20, 30]
TYPED = {
    "s.csv": ("source_x_m,receiver_x_m,time_s\n", "0,{x},{s}\n"),
    "ms.csv": ("sx,gx,Travel time (ms)\n", "0,{x},{ms}\n"),
    "a.txt": ("", "0 {x} {s}\n"),
    "a.vs": ("1996 0 3.0\n0 1 10\n0 4 0\n", "{x} {ms} 1\n"),
    "a.pck": ("", "{x} {ms} 0 0 0 {x} 0\n"),
}


@pytest.mark.parametrize("marker", [-1, 0, -999])
@pytest.mark.parametrize("name", [*TYPED, "a.sgt", "tx.in", "a.fast", "a.picks"])
def test_every_format_s_marks_for_no_pick(typed, tmp_path, name, marker):
    times = [0, 0.01, marker, 0.03]
    if name in TYPED:
        head, row = TYPED[name]
        rows = zip(X, times, [0, 10, marker, 30], strict=True)
        typed(head + "".join(row.format(x=x, s=s, ms=ms) for x, s, ms in rows), name)
    else:
        write_picks(tmp_path / name, Picks("1", X, [0, 0, 0], np.outer(X, [1, 0, 0]), times, 1e-3))
    picks, remarks = remarked(read_picks, tmp_path / name)
    assert picks.time == pytest.approx([0, 0.01, 0.03])
    assert "left out" in remarks


def test_a_header_in_a_comment_counts(typed):
    assert read_picks(typed("# gx sx t_ms\n30 0 20\n", "a.txt")).time.tolist() == [0.02]
    with pytest.warns(InputWarning, match="t is taken for seconds"):
        assert read_picks(typed("# sx gx t\n0 30 0.02\n", "a.txt")).time.tolist() == [0.02]


def test_a_trigger_s_error_at_the_shot_is_a_pick(typed):
    assert len(read_picks(typed("sx,gx,time_ms\n0,0,-1\n0,1,-0.5\n0,30,29\n"))) == 3


def test_picks_in_a_workbook(shotpoint, tmp_path):
    book = Workbook()
    book.active.title = "Read me"
    book.active.append(["Picked on Monday"])
    sheet = book.create_sheet("Picks")
    for row in (["Line 4"], [], ["Shot X\n(m)", "Geophone X (m)", "Time (ms)"], [0, "2,5", 1.234]):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(InputWarning, match="only sheet Picks is read, and not Read me"):
        picks = read_picks(tmp_path / "a.xlsx")
    assert (picks.receiver[0, 0], picks.time[0]) == (2.5, 0.001234)
    assert "1 pick" in shotpoint("info", tmp_path / "a.xlsx").stdout
    del book["Read me"]
    sheet.append([0, 5, "=C4*2"])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"line 5: time_ms is '=C4\*2'"):
        read_picks(tmp_path / "a.xlsx")


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"])
def test_a_workbook_that_cannot_be_opened(tmp_path, start):
    (tmp_path / "a.xlsx").write_bytes(start + bytes(600))
    with pytest.raises(InputError, match=r"save it again as \.xlsx or CSV"):
        read_velocity_table(tmp_path / "a.xlsx")


def test_our_own_picks_serve_as_a_geometry_without_remark(seg2, tmp_path):
    points = np.outer([1, 3, 5, 7], [1, 0, 1])
    picks = Picks("1", range(4), [0, 0, 0], points, [0.004] * 4, file="made.seg2", trace=range(4))
    write_picks(tmp_path / "picks.csv", picks)
    (gather,) = read_gathers(seg2(), geometry=tmp_path / "picks.csv")
    assert gather.receivers.tolist() == points.tolist()
