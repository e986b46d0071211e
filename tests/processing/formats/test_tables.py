"""Text, tables, cards and atomic results."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from processing.errors import InputError, InputWarning
from processing.formats.cards import parse_card, read_cards, write_cards
from processing.formats.ground_csv import read_ground
from processing.formats.tables import read_table, write_table
from processing.formats.text import parse_number, read_text

CLEAN = "station,x_m\nÉcho,1234.5\nB,-2\n"


def contents(path):
    table = read_table(path, ["station", "x_m"])
    return table.text("station").tolist(), table.numbers("x_m").tolist()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_any_encoding_and_line_end(typed, encoding, newline):
    assert read_text(typed(CLEAN.replace("\n", newline), encoding=encoding)) == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "Station;X (m)\nÉcho;1.234,5\nB;-2",
        'sep=,\n"station","x_m",,\n"Écho","1,234.5",,\n,,,\nB,\u22122,,',
        "Survey of station x_m, day 2\n\n x_m\tstation \n1 234,5\t Écho\n# moved\n-2\tB",
        "# station x_m\nE\u0301cho   1.2345e3\nB  -2.\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(typed, text):
    assert contents(typed(text)) == (["Écho", "B"], [1234.5, -2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("staton,x_m\nA,1", "line 1: no column station; rename staton"),
        ("station,x_m\n\nA,", "line 3: x_m is blank"),
        ("station,x_m\nA,inf", "line 2: x_m is 'inf'"),
        ("station,x_m\nA,1,5", "line 2: 3 values under 2 columns"),
        ("station,x_m,X (m)\nA,1,2", "two columns are called x_m"),
        ("", "empty"),
        ("PK\x03\x04\x00\x00 a workbook", "not a text file"),
    ],
)
def test_a_wrong_table_names_the_place(typed, text, message):
    with pytest.raises(InputError, match=rf"typed\.csv.*{message}"):
        contents(typed(text))


def test_a_stray_byte_spoils_nothing_and_another_alphabet_is_doubted(tmp_path):
    (tmp_path / "mixed").write_bytes("Süd ".encode() + "Écho".encode("cp1252"))
    assert read_text(tmp_path / "mixed") == "Süd Écho"
    (tmp_path / "cyrillic").write_bytes(b"station\n\xce\xe7\xe5\xf0\xee")
    with pytest.warns(InputWarning, match="line 2.*save the file as UTF-8"):
        read_text(tmp_path / "cyrillic")


def test_a_file_past_the_limit_is_refused(typed):
    with pytest.raises(InputError, match="past the limit"):
        read_text(typed(CLEAN), limit=10)


@pytest.mark.parametrize(
    ("text", "comma", "value"),
    [
        ("1,234", False, 1234),
        ("1,234", True, 1.234),
        ("0,125", False, 0.125),
        ("1'000.5", False, 1000.5),
    ],
)
def test_a_lone_separator_follows_the_file(text, comma, value):
    assert parse_number(text, comma) == value


NAMES = st.text("=+-@'\",;# aé1", min_size=1).filter(lambda name: name == name.strip())


@given(st.lists(st.tuples(NAMES, st.floats(-1e9, 1e9)), min_size=1, max_size=5))
def test_written_tables_read_back_and_hold_no_formula(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    names, values = map(list, zip(*rows, strict=True))
    write_table(path, {"station": names, "x_m": values})
    assert contents(path) == (names, pytest.approx(values, rel=1e-11))
    for cell, _ in csv.reader(path.read_text("utf-8").splitlines()):
        assert cell[0] not in "=+-@" or cell[1:].isdecimal()


def test_cards_whose_values_touch_are_read_by_column():
    assert parse_card("-12345.678-12345.678     1.D-2         3", 4) == [-12345.678] * 2 + [0.01, 3]


def test_cards_keep_the_decimals_that_a_hammer_line_needs(tmp_path):
    rows = [[0.00094, 0.00612, 1], [350.0, -12.5, 2]]
    write_cards(tmp_path / "cards", rows, code_width=3)
    assert (tmp_path / "cards").read_text() == "   0.00094   0.00612  1\n   350.000   -12.500  2\n"
    np.testing.assert_array_equal(read_cards(tmp_path / "cards", "xtc")[0], rows)
    with pytest.raises(InputError, match="ten columns"):
        write_cards(tmp_path / "cards", [[1e7, 1]], code_width=3)


def test_a_failed_formula_is_not_taken_for_a_comment(typed):
    table = read_table(typed("x_m,station\n# a note\n#DIV/0!,A\n"), ["x_m"])
    with pytest.raises(InputError, match="line 3: x_m is '#DIV/0!'"):
        table.numbers("x_m")


def test_a_column_that_is_needed_is_not_offered_for_renaming(typed):
    with pytest.raises(InputError, match="no column magnitude; name it in the header row"):
        read_table(typed("time,latitude\n1,2\n"), ["time", "latitude", "magnitude"])


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        ("Elevation (ft)", "elevation_m", 0.3048),
        ("ELEV [ftUS]", "elevation_m", 1200 / 3937),
        ("depth in metres", "depth_km", 0.001),
        ("ReceiverX_km", "receiver_x_m", 1000),
        ("Time, msec", "time_s", 0.001),
        ("Vp (ft/s)", "vp_km_s", 0.0003048),
        ("Weight (lbs)", "charge_kg", 0.45359237),
        ("Density (g/cm³)", "density_kg_m3", 1000),
        ("Pressure (kbar)", "pressure_mpa", 100),
        ("P time (ms)", "p_time_us", 1000),
        ("Lat (°N)", "latitude", 1),
        ("Longitude (E)", "longitude", 1),
        ("TimeMs", "time_s", 0.001),
        ("rcv_x (yd)", "receiver_x_m", 0.9144),
    ],
)
def test_a_heading_s_unit_is_converted(typed, heading, column, value):
    table = read_table(typed(f"name;{heading}\nA;1\n"), ["name", column])
    assert table.numbers(column) == pytest.approx([value], rel=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "station,x\n,km\nÉcho,1.2345\nB,-0.002\n",
        'station,"x\n(m)"\nÉcho,1234.5 m\nB,-200 cm\n',
        "```\n| station | x_m |\n|---|---|\n| Écho | 1234.5 |\n| B | -2 |\n```\n",
        "station,x_m\nÉcho,1234.5\nstation,x_m\nB,-2\n",
        "station x_m\nÉcho 1234.5 # moved\nB -2\n",
        'station,x_m\nÉcho,1234.5\n\ufeff"Station",X_m\nB,-2\n',
        '"station,x_m"\n"Écho,""1,234.5"""\n"B,-2"\n',
        "Station name   UTM E (m)\nÉcho           1234.5\nB              -2\n",
    ],
)
def test_ordinary_layouts_need_no_remark(typed, text):
    assert contents(typed(text)) == (["Écho", "B"], [1234.5, -2])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (CLEAN + "#C,7\n", "line 4: this row is left out as a comment"),
        ("C,7\n" + CLEAN, "line 1: this is left out as a title"),
        (CLEAN + "Total,1232.5\nSurveyed in May\n", "line 4: .* total or a footnote .*1 more"),
        ("station,x_m,crew,\nÉcho,1234.5,,9\nB,-2,,\n", "columns crew and 4 are not used"),
    ],
)
def test_what_is_left_out_is_named(typed, text, doubt):
    with pytest.warns(InputWarning, match=doubt):
        assert contents(typed(text)) == (["Écho", "B"], [1234.5, -2])


@pytest.mark.parametrize(
    ("cells", "values", "doubt"),
    [
        ("310 -9999 312", [310, 0, 312], "line 3: elev_m is -9999, which is taken for a blank"),
        ("1 2 3 99999", [1, 2, 3, 0], "line 5: elev_m is 99999, which is taken for a blank"),
        ("0 -999 2500", [0, -999, 2500], "line 3: elev_m is -999, and is used as it stands"),
        ("1 2 3 999", [1, 2, 3, 999], "line 5: elev_m is 999, and is used as it stands"),
        ("1 2 -2147483648", [1, 2, 0], "line 4: elev_m is -2147483648, which is taken for a blank"),
        ("1,5 1.234", [1.5, 1234], "line 3: elev_m is 1.234, which is read as 1234"),
    ],
)
def test_a_doubtful_value_is_named(typed, cells, values, doubt):
    table = read_table(
        typed("\n".join(["name;elev_m", *(f"A;{c}" for c in cells.split())])), ["name", "elev_m"]
    )
    with pytest.warns(InputWarning, match=doubt):
        assert table.numbers("elev_m", 0.0).tolist() == values


def test_metres_are_not_assumed_in_silence_beside_feet(typed):
    with pytest.warns(InputWarning, match="metres are assumed for depth, beside elev_ft"):
        read_table(typed("elev_ft,depth\n1,2\n"), ["elevation_m", "depth_m"])


@pytest.mark.parametrize(
    "cell", ["81.51 W", "W81,51°", "81°30'36\"W", "-81° 30.6'", "81 30 36 w", "W 81°30.6"]
)
def test_a_longitude_as_a_map_shows_it(typed, cell):
    table = read_table(typed(f"name;lon\nA;{cell}\n"), ["name", "longitude"])
    assert table.numbers("longitude") == pytest.approx([-81.51], rel=1e-12)


@pytest.mark.parametrize("cell", ["-81.5 W", "46.5 N", "81°75'W", "81.5°30'W", "8130.6 W", "81 30"])
def test_a_longitude_that_is_in_doubt_is_refused(typed, cell):
    with pytest.raises(InputError, match="line 2: lon is"):
        read_table(typed(f"name;lon\nA;{cell}\n"), ["name", "longitude"]).numbers("longitude")


def test_a_plural_is_not_in_seconds(typed):
    with pytest.raises(InputError, match="no column time_s"):
        read_table(typed("name,times\nA,1\n"), ["name", "time_s"])


def test_degrees_west_are_not_offered_for_renaming_as_they_stand(typed):
    with pytest.warns(InputWarning, match="head it longitude, with west and south negative"):
        read_table(typed("name,Long (°W)\nA,81\n"), ["name"], known=["longitude"])


def test_a_dummy_is_named_in_a_ground_without_a_header(typed):
    with pytest.warns(InputWarning, match="line 2: column 2 is -9999"):
        read_ground(typed("0 1\n1 -9999\n2 3\n"))


@pytest.mark.filterwarnings("error")
def test_a_merged_cell_speaks_for_all_its_rows(tmp_path):
    book = Workbook()
    for row in (["name", "x", "elev"], [None, "km", "m"], ["A", 1, 310], ["B", 2], ["C", 3]):
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("C3:C4")
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", ["name", "x_m", "elevation_m"])
    assert table.numbers("x_m").tolist() == [1000, 2000, 3000]
    assert table.numbers("elevation_m", 0.0).tolist() == [310, 310, 0]


def test_a_ditto_mark_is_no_name(typed):
    with pytest.raises(InputError, match="line 3: a quote is never closed"):
        contents(typed('station,x_m\nA,1\n",2\n",3\n'))
