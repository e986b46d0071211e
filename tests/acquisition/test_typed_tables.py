"""The tables of plans and of crews, as people type them and spreadsheets save them."""

import re
import shutil
from pathlib import Path

import pytest
from openpyxl import Workbook

from acquisition import load_plan
from acquisition.field.reading import read_field
from acquisition.merging.timing import drifts
from acquisition.plan.tables import read_shots, read_stations
from acquisition.plan.teleseisms import read_earthquakes
from processing import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error::processing.InputWarning")

TESTS = Path(__file__).parents[1]
VALLEY = TESTS / "cases/files/valley_ft"
STORED = TESTS / "release/stored/0.1"


@pytest.fixture
def field(tmp_path):
    return shutil.copytree(STORED / "shots/field", tmp_path / "field")


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text())
    assert count
    path.write_text(text)
    return path


def test_our_own_tables_need_no_remark():
    assert read_field(STORED / "shots/field").shot_corrections == {"west": -0.046588}
    assert read_field(STORED / "earthquakes/field").earthquakes


def test_a_plan_in_feet():
    plan = load_plan(VALLEY / "valley.toml")
    assert plan.stations[1].elevation == pytest.approx(1285 * 0.3048, abs=0.5)
    assert [shot.depth for shot in plan.shots] == pytest.approx([9.2964, 6.096, 7.62])


@pytest.mark.parametrize("heading", ["z", "elev_masl", "Elevation (m a.s.l.)", "Altitude"])
def test_the_usual_words_for_elevation(tmp_path, heading):
    path = edit(Path(shutil.copy(VALLEY / "stations.csv", tmp_path)), "elevation_ft", heading)
    assert read_stations(path)[1][0].elevation_m == 310.5


def test_a_blaster_s_log(tmp_path):
    (tmp_path / "shots.csv").write_text(
        "Shot No.,Easting,Northing,Lat,Long,Charge (lb),hole_depth_m,Date,Time (UTC),Blaster\n"
        "7,465467,5149705,46.5,-81.45,1000,12,2027-07-20,5:00:01.25,Ann\n"
    )
    with pytest.warns(InputWarning) as doubts:
        (shot,) = read_shots(tmp_path / "shots.csv")[1]
    assert [str(doubt.message).partition(": ")[2] for doubt in doubts] == [
        "column blaster is not used",
        "easting and northing are not used where latitude and longitude are given",
    ]
    assert (shot.name, shot.latitude, shot.x_m, shot.depth_m) == ("7", 46.5, None, 12)
    assert shot.charge_kg == pytest.approx(453.59237)
    assert shot.time.isoformat() == "2027-07-20T05:00:01.250000+00:00"


def test_a_plan_s_tables_may_be_workbooks(tmp_path):
    folder = shutil.copytree(VALLEY, tmp_path / "valley")
    for table in folder.glob("*.csv"):
        book = Workbook()
        for line in table.read_text().splitlines():
            book.active.append(
                [float(c) if re.fullmatch(r"[-\d.]+", c) else c for c in line.split(",")]
            )
        book.save(table.with_suffix(".xlsx"))
        table.unlink()
    plan = load_plan(edit(folder / "valley.toml", r"\.csv", ".xlsx"))
    typed = load_plan(VALLEY / "valley.toml")
    assert (plan.stations, plan.shots) == (typed.stations, typed.shots)


def test_a_real_workbook_of_shots(field_data):
    with pytest.warns(InputWarning, match="julian, .* are not used"):
        shots = read_shots(field_data / "nodal_imush_geometry/iMUSH_shot_metadata.xlsx")[1]
    assert (len(shots), shots[0].name, shots[0].latitude) == (23, "AI1", 46.081308)
    assert {round(shot.charge_kg) for shot in shots} == {454, 907}


def test_a_shot_s_correction_is_read_or_named(field):
    edit(field / "shots.csv", r"(?s)correction_s(.*)-0.046588", r"correction_ms\g<1>-46.588")
    assert read_field(field).shot_corrections == pytest.approx({"west": -0.046588})
    edit(field / "shots.csv", "correction_ms", "Correction")
    with pytest.warns(InputWarning, match="correction is ignored; .* or correction_ms"):
        read_field(field)


def test_an_absurd_correction_is_refused(field):
    edit(field / "shots.csv", "-0.046588", "1e300")
    with pytest.raises(InputError, match=r"shots\.csv, line 2: correction_s is more than a day"):
        read_field(field)


@pytest.mark.parametrize("kept", ["", r"\g<1>"], ids=["whole seconds", "hundredths"])
def test_clocks_that_a_spreadsheet_rounded_come_from_the_uploads(field, kept):
    true = [drift.gained for drift in drifts(read_field(field)).values()]
    edit(field / "clocks.csv", r"(\.\d\d)\d*Z", kept)
    with pytest.warns(InputWarning, match=r"clocks\.csv: .* lost decimals, so the uploads' own"):
        found = drifts(read_field(field)).values()
    assert [drift.gained for drift in found] == pytest.approx(true, abs=1e-6)
    assert min(map(abs, true)) > 1e-4
    assert not any(drift.doubt for drift in found)


def test_whole_seconds_that_no_upload_can_mend_are_named(field):
    edit(field / "clocks.csv", r"\.\d+Z", "")
    shutil.rmtree(field / "uploads")
    with pytest.warns(InputWarning, match="whole seconds, which hides the drift"):
        read_field(field)


def test_a_comparison_that_the_crew_corrected_stands(field):
    edit(field / "clocks.csv", r"28\.019668157Z,(.*)28\.010948704Z", r"28.25Z,\g<1>28Z")
    assert read_field(field).clock_checks[1].error == 0.25


def test_an_event_s_time_needs_its_seconds(field, tmp_path):
    edit(field / "shots.csv", "T05:00:00Z", " 05:00")
    with pytest.warns(InputWarning, match="line 2: time is 2027-07-20T05:00, with no seconds"):
        read_field(field)
    (tmp_path / "q.csv").write_text("time,lat,lon,depth,mag\n2003-02-03,-20,-68,120,6.5\n")
    with pytest.raises(InputError, match="line 2: time is 2003-02-03, with no time of day"):
        read_earthquakes(tmp_path / "q.csv")


@pytest.mark.parametrize(
    "time",
    ["7/20/2027 5:00:00 AM", "20/07/2027 05:00:00", "20.07.2027 5:00:00", "20 Jul 2027 05:00:00"],
)
def test_a_time_as_a_spreadsheet_shows_it(field, time):
    (shot,) = read_field(field).shots
    edit(field / "shots.csv", "2027-07-20T05:00:00Z", time)
    assert read_field(field).shots[0].time == shot.time


def test_a_day_that_could_be_a_month_is_refused(field):
    edit(field / "shots.csv", "2027-07-20T05:00:00Z", "10/07/2027 05:00:00")
    with pytest.raises(InputError, match=r"line 2: time: .* write it as 1992-07-21T"):
        read_field(field)


def test_the_program_says_each_thing_once(shotpoint, tmp_path):
    (tmp_path / "a.csv").write_text("source_x_m,receiver_x_m,time_s,crew\n0,5,0.01,A\n")
    outcome = shotpoint("info", tmp_path / "a.csv", tmp_path / "a.csv")
    assert outcome.stderr.count("column crew is not used") == 1
