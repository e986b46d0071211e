"""One finished run is judged against other targets, and with faults planted in its results.

``tests/benchmarks/verdicts.py`` rehearses plans that were made to fail.
"""

import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from acquisition.depths import Depths
from acquisition.scoring.finished import Run
from acquisition.scoring.scores import score
from acquisition.scoring.verdict.data_limits import missing_picks, wrong_picks
from acquisition.scoring.verdict.evidence import Evidence
from acquisition.scoring.verdict.judging import judge_shots, verdict
from acquisition.survey import Line
from processing.formats import read_picks, write_picks
from processing.formats.tables import write_rows

TARGET = 'depth_km = 2\nbody = "basin"'


@pytest.fixture
def run(quick_run, tmp_path):
    return shutil.copytree(quick_run, tmp_path / "run")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")


def evidence(folder):
    run = Run(folder)
    return Evidence(run, score(run))


def judged(folder, target):
    edit(folder / "plan.toml", TARGET, target)
    found = evidence(folder)
    return verdict(found.run.plan, judge_shots(found))


def plant_moho(folder, along, error, sigma):
    """The quickstart's Moho is level, at 35 km."""
    line = Run(folder).notes.lines["A"]
    rows = [("line", "A", *line.at(x), 35e3 + e, sigma) for x, e in zip(along, error, strict=True)]
    names = ("kind", "name", "x_m", "y_m", "depth_m", "sigma_m")
    write_rows(folder / "layers/moho.csv", rows, names)


def test_the_quickstart_reaches_both_its_targets_and_says_so_first(quick_run):
    found = json.loads((quick_run / "summary.json").read_text())["verdict"]
    assert found["met"] is True
    assert [(f["target"], f["met"]) for f in found["findings"]] == [
        ("body", True),
        ("depth_km", True),
    ]
    page = (quick_run / "report.html").read_text("utf-8")
    assert re.search("<h2>(.*?)<", page)[1] == "Verdict: Every target was reached"
    assert all(sentence in page for sentence in found["reasons"])


def test_no_target_is_neither_met_nor_missed(run):
    found = judged(run, "")
    assert found["met"] is None
    assert "no target" in found["reasons"][0]


def test_one_miss_among_several_targets_is_a_miss_and_short_offsets_are_named(run):
    found = judged(run, 'moho = true\nbody = "basin"\ndepth_km = 12')
    moho, body, depth = found["findings"]
    assert (found["met"], body["met"], body["limit"]) == (False, True, None)
    assert moho["limit"]["cause"] == depth["limit"]["cause"] == "offsets"
    # In the upper crust's gradient, a ray turns at 12 km when its ends are 129 km apart, and the
    # lower crust's wave overtakes at about 120 km.
    needed = float(re.search(r"beyond about (\d+) km", depth["limit"]["explanation"])[1])
    assert 110 <= needed <= 130
    assert float(re.search(r"offsets of (\d+) km", depth["limit"]["remedy"])[1]) > needed


@pytest.mark.parametrize(
    ("end", "error", "tolerance", "met"),
    [
        (50e3, 1500, "", True),
        (50e3, 2500, "", False),
        (50e3, 1500, "tolerance_m = 1000", False),
        (50e3, 2500, "tolerance_m = 3000", True),
        (20e3, 0, "", False),
    ],
)
def test_a_moho_must_be_right_along_enough_of_the_line(run, end, error, tolerance, met):
    along = np.arange(10e3, end + 1, 500)
    plant_moho(run, along, np.full(len(along), error), 1000)
    found = judged(run, f"moho = true\n{tolerance}")
    (moho,) = found["findings"]
    assert found["met"] is met
    assert (moho["depth_error_m"], moho["given_m"]) == pytest.approx((error, end - 10e3), abs=1)
    assert moho["within_2_sigma_share"] == (error < 2000)
    assert ("too small" in moho["result"]) == (error > 2000)
    assert ("default" in moho["result"]) == (not tolerance)


@pytest.mark.parametrize("seed", range(5))
def test_gaps_are_no_part_of_the_length_that_is_given(seed):
    random, line = np.random.default_rng(seed), Line("A", (5e3, -2e3), (-55e3, 78e3))
    ends = np.cumsum(random.integers(12, 22, 4)) * 1e3
    along = np.concatenate([np.arange(a, b + 1, 1e3) for a, b in ends.reshape(2, 2)])
    places = np.array([line.at(x) for x in random.permutation(along)])
    names = np.full(len(along), "line"), np.full(len(along), "A")
    found = Depths(*names, places, along, along)
    assert len(found.stretches(line)) == 2
    assert found.length(line) == pytest.approx(ends[1] - ends[0] + ends[3] - ends[2])


def test_a_body_thinner_than_a_quarter_wavelength_is_never_found(run):
    edit(run / "plan.toml", "[[12, 0.2], [26, 1.6], [36, 1.6], [48, 0.2]]", "0.05")
    body = judged(run, 'body = "basin"')["findings"][0]
    assert (body["met"], body["limit"]["cause"]) == (False, "thin_body")


def test_plain_arrivals_without_picks_are_the_picker_s_doing(run):
    picks = read_picks(run / "picks.csv")
    write_picks(run / "picks.csv", picks.select((picks.shot != "s2") | (picks.offsets < 5e3)))
    found = evidence(run)
    limit = missing_picks(found.replay(found.lines[0]))
    assert (limit.cause, "s2" in limit.remedy) == ("picking", True)


def test_a_reflection_that_is_unpicked_behind_good_first_breaks(run):
    found = evidence(run)
    limit = missing_picks(replace(found.replay(found.lines[0]), reflecting=20e3))
    assert (limit.cause, limit.evidence[:15]) == ("picking", "PmP has no pick")


def test_late_picks_are_told_from_late_clocks(run):
    picks = read_picks(run / "picks.csv")
    write_picks(run / "picks.csv", replace(picks, time=picks.time + 0.2 * (picks.shot == "s3")))
    found = evidence(run)
    replay = found.replay(found.lines[0])
    limit = wrong_picks(replay)
    assert (limit.cause, "shot s3 " in limit.remedy) == ("picking", True)
    late = replace(replay.outcomes, timing_error=0.2 * (replay.outcomes.shot == "s3"))
    assert wrong_picks(replace(replay, outcomes=late)).cause == "timing"


def test_the_console_opens_with_the_verdict_and_the_page_repeats_every_warning(
    run, shotpoint, monkeypatch
):
    monkeypatch.setattr("acquisition.reporting.shots.data_url", lambda *_: "data:,")
    edit(run / "trust.json", '"warnings": []', '"warnings": ["<b>odd</b> `shotpoint <i>`"]')
    edit(run / "plan.toml", TARGET, "depth_km = 20")
    outcome = shotpoint("report", run, "--force")
    assert (outcome.status, outcome.stdout.split("\n")[0]) == (0, "Verdict: The target was missed.")
    page = (run / "report.html").read_text("utf-8")
    assert "&lt;b&gt;odd&lt;/b&gt; <code>shotpoint &lt;i&gt;</code>" in page
    assert not re.search("<[bi]>", page)
