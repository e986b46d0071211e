"""What ``process`` says of its own results, with no truth to go by."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

import acquisition
from acquisition.field.reading import read_field
from acquisition.workflows.trust import assess, read_trust
from processing.errors import InputWarning, caution, noting_warnings
from processing.formats import read_picks, write_picks
from processing.parallel import meanwhile

STORED = Path(__file__).parents[1] / "release/stored"


def doubts(run):
    trust = assess(read_field(run / "field"), run, [])
    return trust["grade"], " ".join(d for result in trust["results"] for d in result["doubts"])


def test_a_good_survey_is_sound(quick_run):
    assert json.loads((quick_run / "trust.json").read_text())["grade"] == "sound"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chi2_inliers": 9}, "3.0 times the picks' errors"),
        ({"outliers": 50, "picks": 200}, "25% of its picks are outliers"),
        ({"suspect_shots": [{"shot": "s2", "delay_s": -0.08}]}, "s2 (80.0 ms early) is suspect"),
    ],
)
def test_a_poor_fit_is_doubted(quick_run, tmp_path, changes, words):
    run = shutil.copytree(quick_run, tmp_path / "run")
    path = run / "tomography/A/summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    grade, said = doubts(run)
    assert (grade, words in said) == ("doubtful", True)


def test_a_line_that_is_heard_from_one_end_is_doubted(quick_run, tmp_path):
    run = shutil.copytree(quick_run, tmp_path / "run")
    picks = read_picks(run / "picks.csv")
    write_picks(run / "picks.csv", picks.select(picks.shot == "s1"))
    assert "of its 160 traces have a first break" in doubts(run)[1]
    assert "one shot point" in doubts(run)[1]


def test_process_keeps_its_warnings_even_if_the_user_hides_them(tmp_path):
    shutil.copytree(STORED / "0.1/shots/field", tmp_path / "field")
    with warnings.catch_warnings(action="ignore"):
        trust = acquisition.process(tmp_path)["trust"]
    assert trust == read_trust(read_field(tmp_path / "field"), tmp_path)
    assert trust["grade"] == "missing"
    assert any("has no section" in warning for warning in trust["warnings"])


def test_a_doubtful_gather_reaches_the_warnings(tmp_path, monkeypatch):
    monkeypatch.setattr("processing.survey_picking.symptoms._RISKY", 0)
    shutil.copytree(STORED / "0.1/shots/field", tmp_path / "field")
    with warnings.catch_warnings(action="ignore"):
        said = acquisition.process(tmp_path)["trust"]["warnings"]
    assert any(warning.endswith("look at it in picks.sheet.png") for warning in said)
    assert ",doubtful," in (tmp_path / "picks.grades.csv").read_text()
    assert (tmp_path / "picks.sheet.png").exists()


def test_the_stored_trust_opens():
    trust = read_trust(read_field(STORED / "0.1/shots/field"), STORED / "0.2/trust")
    assert (trust["grade"], len(trust["warnings"])) == ("missing", 1)


def test_warnings_are_noted_from_any_thread_but_not_where_code_hushes_them():
    with pytest.warns(InputWarning) as shown, noting_warnings() as heard:
        with meanwhile(lambda: caution("elsewhere")):
            pass
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            caution("a trial")
        caution("here")
    assert heard == [str(warning.message) for warning in shown] == ["elsewhere", "here"]
