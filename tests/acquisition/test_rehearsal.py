import json
import re
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

import acquisition
from processing.errors import InputWarning
from processing.formats import read_picks, write_picks


def contents(folder, *patterns):
    paths = [path for pattern in patterns for path in folder.glob(pattern) if path.is_file()]
    assert paths
    return {path.relative_to(folder): path.read_bytes() for path in paths}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_seed_gives_the_same_bytes_on_one_thread_or_two(small_plan, tmp_path, monkeypatch):
    plan, runs = small_plan(("power_loss = 0", "power_loss = 0.2")), []
    for threads in "12":
        monkeypatch.setenv("SHOTPOINT_THREADS", threads)
        acquisition.simulate(plan, tmp_path / threads)
        acquisition.process(tmp_path / threads)
        runs.append(contents(tmp_path / threads, "field/**/*", "truth/*", "gathers/*", "*.csv"))
    assert runs[0] == runs[1]
    acquisition.simulate(acquisition.load_plan(plan, seed=4), tmp_path / "other")
    others = contents(tmp_path / "other", "field/uploads/*/*")
    assert all(runs[0][name] != upload for name, upload in others.items() if len(upload) > 1000)


def test_processing_needs_only_the_field_folder(quick_run, tmp_path, shotpoint, monkeypatch):
    """And it gives the same bytes a shot at a time, as a survey too large to hold must go."""
    monkeypatch.setattr("processing.survey_picking.passes._BATCH_BYTES", 1)
    shutil.copytree(quick_run / "field", tmp_path / "field")
    outcome = shotpoint("process", tmp_path, "--json")
    assert (outcome.status, outcome.json["gathers"]) == (0, 4)
    results = "*.csv", "gathers/*", "tomography/*/predicted.csv"
    assert contents(tmp_path, *results) == contents(quick_run, *results)
    refusal = shotpoint("report", tmp_path)
    assert (refusal.status, "plan.toml" in refusal.stderr) == (2, True)


def test_the_quickstart_recovers_its_earth(quick_run):
    summary = json.loads((quick_run / "summary.json").read_text())
    assert summary["timing"]["within_5_ms_share"] == 1
    assert summary["picks"]["near_picked_share"] > 0.85
    assert summary["picks"]["near_within_50_ms_share"] > 0.9
    section = summary["tomography"]["A"]
    assert section["velocity_error_m_s"] < section["starting_error_m_s"]


def test_scores_see_errors_that_are_planted_in_the_picks(quick_run, tmp_path):
    run = shutil.copytree(quick_run, tmp_path / "run")
    truth = read_picks(run / "truth" / "arrivals.csv")
    first = truth.select((truth.phase == "first") & (truth.shot != "s4"))
    late = np.where(first.shot == "s1", 0.06, 0.0)
    planted = type(first)(
        first.shot, first.station, first.source, first.receiver, first.time + late
    )
    write_picks(run / "picks.csv", planted)
    picks = acquisition.report(run, force=True)["picks"]
    assert picks["near_picked_share"] == pytest.approx(3 / 4)
    assert picks["near_within_50_ms_share"] == pytest.approx(2 / 3)
    assert list(picks["near_mean_error_s"].values()) == pytest.approx([0.02] * 4, abs=1e-6)


def test_the_report_stands_alone_and_has_every_part(quick_run):
    page = Page(quick_run / "report.html")
    links = [
        value for _, keys in page.tags for key, value in keys.items() if key in ("src", "href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert {link[1:] for link in links if link[0] == "#"} <= {k.get("id") for _, k in page.tags}
    pictures = " ".join(keys["alt"] for tag, keys in page.tags if tag == "img")
    for part in ("Map", "crew", "drift", "each trace", "section of shot s4", "recovered velocity"):
        assert part in pictures
    assert "unplugged geophone" in page.text
    assert not re.search(r"\bnan\b", page.text)


def test_odd_names_stay_text_from_plan_to_report(small_plan, tmp_path, shotpoint):
    plan = small_plan(
        ("seed = 3", 'name = "<script>alert(1)</script>"'),
        ('"west"', "'=1+1/../$x^$'"),
        ('name = "A"', 'name = "<b>Lé"'),
    )
    outcome = shotpoint("rehearse", plan, "--out", tmp_path / "my run", "--seed", 8, "--json")
    assert (outcome.status, outcome.json["seed"]) == (0, 8)
    page = Page(tmp_path / "my run" / "report.html")
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert "=1+1/../$x^$" in page.text
    assert "\n=" not in (tmp_path / "my run" / "picks.csv").read_text(encoding="utf-8")
    assert len(list((tmp_path / "my run" / "gathers").iterdir())) == 2


@pytest.mark.filterwarnings("ignore:line A has no section")
def test_a_survey_that_hears_nothing_still_gets_its_report(small_plan, tmp_path):
    deaf = ("unplugged_geophone = 0", "unplugged_geophone = 1"), ("stations = 12", "stations = 3")
    summary = acquisition.rehearse(small_plan(*deaf), tmp_path)
    assert (summary["recovery"]["usable_share"], summary["picks"]["count"]) == (0, 0)
    assert "No line has enough first breaks" in Page(tmp_path / "report.html").text


def test_a_shot_too_far_for_its_record_costs_only_its_own_section(small_plan, tmp_path):
    plan = small_plan(("at_km = 30", "at_km = 700"), ("stations = 12", "stations = 3"))
    with pytest.warns(InputWarning, match="no section"):
        acquisition.rehearse(plan, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("section of shot west" in page, "section of shot east" in page) == (True, False)


def test_an_earlier_run_is_replaced_only_when_asked(quick_run, small_plan, tmp_path, shotpoint):
    run = shutil.copytree(quick_run, tmp_path / "run")
    (run / "my notes.txt").write_text("keep")
    before = contents(run, "**/*")
    for command in (["simulate", small_plan(), "--out", run], ["process", run], ["report", run]):
        refusal = shotpoint(*command)
        assert (refusal.status, "--force" in refusal.stderr) == (2, True)
    assert contents(run, "**/*") == before
    assert shotpoint("simulate", small_plan(), "--out", run, "--force").status == 0
    left = {path.name for path in run.glob("[!.]*")}
    assert left == {"field", "truth", "plan.toml", "my notes.txt"}
