import csv
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from processing.formats import read_picks, write_segy
from processing.plotting import contact_sheet
from processing.proving.outcomes import graded_draws, outcome
from processing.survey_picking import pick_survey
from processing.survey_picking.grades import worst_first, write_grades
from tests.manual import ROOT
from tests.processing.survey_picking.conftest import FREQUENCY, X, blow, line, onsets, with_wave


def only(arrivals):
    """A gather that shows one wave, and not the true one."""
    gather = with_wave(blow(-10), arrivals, 1.0)
    return replace(gather, data=gather.data - blow(-10, noise=0).data)


@pytest.mark.parametrize(
    ("gather", "reason"),
    [
        (only(0.02), "one instant"),
        (replace(only(0.02), receivers=np.zeros(3)), "one instant"),
        (only((X + 10) / 335), "speed of sound"),
        (replace(blow(-10), receivers=blow(-10).receivers[::-1]), "stated position"),
        (replace(blow(1.5), start=-0.03), "before the shot"),
        (blow(-10).select([0, 1, 2]), "only 3 picks"),
    ],
)
def test_picks_that_no_wave_in_the_ground_would_give_are_doubted(gather, reason):
    (graded,) = pick_survey([gather]).gathers
    assert graded.grade == "doubtful"
    assert reason in str(graded.reasons)


def test_wrong_gathers_are_flagged_and_many_good_ones_are_not():
    flagged = {"wrong": [], "good": [], "middling": []}
    for shot in graded_draws(3, 60):
        (graded,) = pick_survey([shot.gather], feature=shot.feature).gathers
        flagged[outcome(shot, graded.picks)].append(graded.grade != "sound")
    assert len(flagged["wrong"]) >= 5
    assert np.mean(flagged["wrong"]) >= 0.8
    assert np.mean(flagged["good"]) <= 0.7


@pytest.mark.parametrize("gathers", [[], [blow(0).select([])], [blow(0).select([3])]])
def test_next_to_nothing_is_graded_and_drawn(gathers, tmp_path):
    survey = pick_survey(gathers)
    assert [gather.grade == "sound" for gather in survey.gathers] == [False] * len(gathers)
    contact_sheet.write_contact_sheet(tmp_path / "sheet.png", survey)
    assert Image.open(tmp_path / "sheet.png").width > 500


def test_the_sheet_begins_with_the_doubtful_and_marks_every_pick(tmp_path):
    survey = pick_survey([blow(-1.5), replace(only(0.02), shot="bad", receivers=np.zeros(3))])
    assert [gather.shot for gather in worst_first(survey)] == ["bad", "-1.5"]
    contact_sheet.write_contact_sheet(tmp_path / "sheet.png", survey)
    left, right = np.array_split(
        np.asarray(Image.open(tmp_path / "sheet.png").convert("RGB")), 2, 1
    )
    assert [(half == (179, 38, 30)).all(axis=2).any() for half in (left, right)] == [True, False]
    orange = (right == (213, 94, 0)).all(axis=2)
    starts = np.flatnonzero(np.diff(orange.any(axis=0) * 1) == 1) + 1
    assert np.corrcoef(orange.argmax(axis=0)[starts], onsets(-1.5))[0, 1] > 0.995


@pytest.fixture
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_segy("line.sgy", [*line()[:3], blow(34.5, "=noise", noise=1e4)])
    return "line.sgy"


def test_grades_reach_the_console_the_json_and_a_table(shotpoint, records, tmp_path):
    told = shotpoint("pick", records, "--out", "picks.csv", "--json")
    assert [row["grade"] for row in told.json["grades"]] == 3 * ["sound"] + ["missing"]
    assert "shows no first breaks; look at it in picks.sheet.png" in told.stderr
    with (tmp_path / told.json["grades_file"]).open() as file:
        rows = list(csv.DictReader(file))
    assert sum(int(row["picks"]) for row in rows) == len(read_picks("picks.csv"))
    assert rows[3]["reasons"] == "shows no first breaks"


def test_old_grades_give_way_and_a_user_s_file_does_not(shotpoint, records, tmp_path):
    shotpoint("pick", records, "--out", "picks.csv")
    (tmp_path / "picks.csv").unlink()
    assert "3 sound and 1 missing" in shotpoint("pick", records, "--out", "picks.csv").stdout
    (mine := tmp_path / "other.grades.csv").write_text("mine")
    assert shotpoint("pick", records, "--out", "other.csv", "--force").status == 2
    assert mine.read_text() == "mine"


def test_the_command_picks_a_trough(shotpoint, records):
    shotpoint("pick", records, "--out", "picks.csv", "--feature", "trough")
    picks = read_picks("picks.csv").select(np.arange(24))
    cycles = FREQUENCY * np.median(picks.time - onsets(-1.5))
    assert cycles == pytest.approx(0.27, abs=0.05)  # of the Berlage wavelet


def test_records_without_positions_get_no_advice_on_triggers(shotpoint, tmp_path):
    folder = ROOT / "tests/cases/picking/no_positions"
    told = shotpoint("pick", folder, "--out", tmp_path / "picks.csv", "--json")
    assert (told.json["picks"], told.json["reciprocal_pairs"]) == (120, 0)
    assert "trigger" not in told.stderr


@pytest.mark.filterwarnings("ignore::processing.errors.InputWarning")
def test_two_real_blows_agree(shotpoint, field_data, tmp_path):
    shotpoint("pick", field_data / "shots_wghs", "--out", tmp_path / "picks.csv")
    picks, times = read_picks(tmp_path / "picks.csv"), np.full((2, 24), np.nan)
    times[1 * (picks.shot == "32"), picks.trace] = picks.time
    assert np.abs(times[0] - times[1])[12:].max() < 0.002


def test_the_table_keeps_the_columns_of_its_first_version(tmp_path):
    write_grades(tmp_path / "new.csv", pick_survey([]))
    stored = (ROOT / "tests/release/stored/0.2/grades/picks.grades.csv").read_text().split()[0]
    assert set(stored.split(",")) <= set((tmp_path / "new.csv").read_text().strip().split(","))
