"""Slips of the hand in options and typed tables, which must not pass in silence."""

import shutil
from pathlib import Path

import pytest

from acquisition.field.reading import read_field
from processing.errors import InputError, InputWarning

STORED = Path(__file__).parents[1] / "release/stored/0.1"


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("section a.sgy --reduce-km-s 6000", "--reduce-km-s is 6000, which looks like m/s"),
        ("tomo a.csv --out b --max-vp-m-s 6.5", "looks like km/s; give m/s"),
        ("crust gravity v.in --reduction-kg-m3 2.67", "looks like g/cm^3"),
        ("section a.sgy --reduce-km-s 8", "a.sgy"),
        ("tomo a.csv --out b --min-vp-m-s 0", "a.csv"),
    ],
)
def test_an_option_in_the_wrong_unit(shotpoint, words, advice):
    assert advice in shotpoint(*words.split(), "--json").json["error"]


@pytest.mark.parametrize("table", ["stations.csv", "earthquakes.csv"])
def test_a_repeated_row_in_the_field_records_of_an_array(tmp_path, table):
    field = shutil.copytree(STORED / "earthquakes/field", tmp_path / "field")
    rows = (field / table).read_text().splitlines(keepends=True)
    (field / table).write_text("".join([*rows, rows[-1]]))
    with pytest.raises(InputError, match=f"{table}: .* is given twice"):
        read_field(field)


def test_a_station_of_an_array_with_no_instrument(tmp_path):
    field = shutil.copytree(STORED / "earthquakes/field", tmp_path / "field")
    (field / "stations.csv").write_text("name,latitude,longitude\nWEST,45,-78.5\n")
    with pytest.raises(InputError, match=r"stations\.csv: WEST has no instrument"):
        read_field(field)


def test_an_elevation_in_millimetres(tmp_path):
    field = shutil.copytree(STORED / "shots/field", tmp_path / "field")
    rows = (field / "stations.csv").read_text().splitlines()
    rows[2] = rows[2].rpartition(",")[0] + ",285000"
    (field / "stations.csv").write_text("\n".join(rows))
    with pytest.warns(InputWarning, match=r"stations\.csv, line 3: elevation_m is 285000"):
        read_field(field)


def test_a_raw_upload_given_as_a_record(shotpoint, tmp_path):
    outcome = shotpoint(
        "pick", STORED / "shots/field/uploads/1/1001.upload", "--out", tmp_path / "p.csv"
    )
    assert "shotpoint process" in outcome.stderr
